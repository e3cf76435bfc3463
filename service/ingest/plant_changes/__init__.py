"""Bringing the store into line with a plant file that has changed, at a start or a reload."""
