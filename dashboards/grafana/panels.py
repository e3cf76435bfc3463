"""Stock panels and their queries, in the look that all the dashboards share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries, xychart
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.xychart import SeriesMapping, XYShowMode

INFLUXDB = kinds.DataSourceRef("influxdb", "${influxdb}")
PROMETHEUS = kinds.DataSourceRef("prometheus", "${prometheus}")
Steps = Sequence[tuple[float | None, str]]
"""Each threshold with the colour above it; the first is None."""
# Colour is for the abnormal, as in the console.
NORMAL: Steps = ((None, "text"),)
ANY_IS_BAD: Steps = ((None, "text"), (1, "red"))
NONE_IS_BAD: Steps = ((None, "red"), (1, "text"))


@dataclass(frozen=True)
class Query:
    """The SDK has no builder for InfluxQL, so both languages go as plain targets."""

    source: kinds.DataSourceRef
    target: dict[str, Any]

    def build(self) -> Any:
        return {"datasource": self.source} | self.target


def influxql(text: str, alias: str = "$col", as_table: bool = False) -> Query:
    form = (
        {"resultFormat": "table"} if as_table else {"resultFormat": "time_series", "alias": alias}
    )
    return Query(INFLUXDB, {"query": text, "rawQuery": True} | form)


def promql(text: str, legend: str = "__auto", instant: bool = False) -> Query:
    target = {"expr": text, "legendFormat": legend, "instant": instant, "range": not instant}
    return Query(PROMETHEUS, target)


def _panel(
    panel: Any, title: str, about: str, queries: Sequence[Query], unit: str, steps: Steps
) -> Any:
    thresholds = dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE)
    thresholds.steps([models.Threshold(value, colour) for value, colour in steps])
    panel.title(title).description(about).datasource(queries[0].source).targets(list(queries))
    return panel.unit(unit).thresholds(thresholds).height(8).span(12)


def _with_legend(panel: Any) -> Any:
    legend = common.VizLegendOptions().show_legend(True).placement(kinds.LegendPlacement.BOTTOM)
    return panel.legend(legend).tooltip(common.VizTooltipOptions())


def lines(title: str, about: str, unit: str, *queries: Query, steps: Steps = NORMAL) -> Any:
    panel = _with_legend(_panel(timeseries.Panel(), title, about, queries, unit, steps))
    if len(steps) > 1:
        style = common.GraphThresholdsStyleConfig().mode(kinds.GraphThresholdsStyleMode.DASHED)
        panel.thresholds_style(style)
    # A gap as long as the monitor's default hold is drawn as a gap.
    return panel.span_nulls(900_000).color_scheme(_classic())


def points(title: str, about: str, unit: str, *queries: Query) -> Any:
    panel = lines(title, about, unit, *queries).draw_style(kinds.GraphDrawStyle.POINTS)
    return panel.point_size(9).show_points(kinds.VisibilityMode.ALWAYS)


def scatter(title: str, about: str, unit: str, query: Query) -> Any:
    """The first number in the table is x, and each other one is a series."""
    panel = _with_legend(_panel(xychart.Panel(), title, about, [query], unit, NORMAL))
    return panel.mapping(SeriesMapping.AUTO).show(XYShowMode.POINTS).color_scheme(_classic())


def number(title: str, about: str, unit: str, query: Query, steps: Steps = NORMAL) -> Any:
    panel = _panel(stat.Panel(), title, about, [query], unit, steps).height(4).span(6)
    latest = common.ReduceDataOptions().calcs(["lastNotNull"])
    return panel.reduce_options(latest).graph_mode(kinds.BigValueGraphMode.NONE)


def event_table(title: str, about: str, query: Query) -> Any:
    """The query's `link` column leads to the event's page in the console."""
    link = [{"title": "Open the event", "url": "${__value.raw}", "targetBlank": True}]
    panel = _panel(table.Panel(), title, about, [query], "none", NORMAL).span(24)
    return override(panel, "link", links=link)


def override(panel: Any, field: str, **settings: Any) -> Any:
    """A double underscore in a setting's name stands for a point."""
    values = [models.DynamicConfigValue(k.replace("__", "."), v) for k, v in settings.items()]
    return panel.override_by_name(field, values)


def _classic() -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(models.FieldColorModeId.PALETTE_CLASSIC)
