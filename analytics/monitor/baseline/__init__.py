"""What is normal for a unit, and how that is learned."""
