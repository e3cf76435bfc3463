"""A simulated generator and its grounding circuit."""
