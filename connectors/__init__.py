"""The outside world: a module for each format or protocol."""
