"""What operators see: the page's files, and charts."""

from pathlib import Path

CONSOLE = Path(__file__).with_name("console")
GRAFANA = Path(__file__).with_name("grafana")
