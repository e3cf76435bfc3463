"""`python -m statorwatch.dashboards.grafana` writes the JSON files anew."""

from .. import GRAFANA
from .boards import documents

for name, text in documents().items():
    (GRAFANA / name).write_text(text, encoding="utf-8", newline="\n")
