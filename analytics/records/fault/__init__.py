"""From the measurements of a ground fault to its location."""
