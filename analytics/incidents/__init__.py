"""Which evidence belongs to one fault, and what it says together."""
