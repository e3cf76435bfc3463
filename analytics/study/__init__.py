"""The settings study: what a ground fault does, and what the elements see of it."""
