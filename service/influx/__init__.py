"""Samples, derived values and events on their way to InfluxDB."""
