"""What is followed over many scans: a fault, the relay's elements, the insulation, contacts."""
