"""Samples, from the write buffer to packs and hourly roll-ups, and their trends."""
