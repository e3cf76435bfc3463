"""Ground faults on station-service buses (IEEE C62.92.3-1993)."""
