"""The tasks that bring samples and records in, one module for each type of source."""
