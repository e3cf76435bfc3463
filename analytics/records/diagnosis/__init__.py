"""From a record's measurements to the verdict on each of its steady states."""
