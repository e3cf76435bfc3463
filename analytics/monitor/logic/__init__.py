"""From signals to conditions: pickups, dropouts and their delays."""
