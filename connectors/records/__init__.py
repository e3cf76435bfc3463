"""A module or folder for each format of record. One that sets `FORMAT` is found by itself."""
