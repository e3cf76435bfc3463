"""A record is measured here, once. The later stages read these values, and never the record."""
