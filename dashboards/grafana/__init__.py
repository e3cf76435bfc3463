"""The Grafana dashboards, and the code that writes them. Only that code needs the SDK."""
