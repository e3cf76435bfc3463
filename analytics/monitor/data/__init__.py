"""Samples and scans in columns, and the running values that are kept over them."""
