"""The four dashboards, in PromQL and in InfluxQL, which InfluxDB 1, 2 and 3 all speak."""

import json
from collections.abc import Sequence
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as models

from ...analytics.generator.machine import CERTAIN_DISPLACEMENT_PU
from ...analytics.monitor.settings import MonitorSettings
from .panels import (
    ANY_IS_BAD,
    INFLUXDB,
    NONE_IS_BAD,
    PROMETHEUS,
    Query,
    event_table,
    influxql,
    lines,
    number,
    override,
    points,
    promql,
    scatter,
)

_UNIT = '"unit" =~ /^${unit:regex}$/'
_PROM_UNIT = 'unit=~"$unit"'
_EVENTS = f'FROM "statorwatch_event" WHERE {_UNIT}'
_FAULTS = f"{_EVENTS} AND \"kind\" = 'stator_ground_fault' AND $timeFilter"
# Grafana takes a panel with no version for a very old one, and converts its options. That leaves
# an XY chart with no series. 11.1 is the first version with the options that are written here.
_PANEL_VERSION = "11.1.0"


def _means(*fields: str, by_unit: bool = False, as_table: bool = False) -> Query:
    chosen = ", ".join(f'mean("{field}") AS "{field}"' for field in fields)
    groups = "time($__interval)" + ', "unit"' * by_unit
    text = f'SELECT {chosen} FROM "statorwatch" WHERE {_UNIT} AND $timeFilter GROUP BY {groups}'
    gaps = "none" if as_table else "null"
    return influxql(f"{text} fill({gaps})", "$tag_unit" if by_unit else "$col", as_table)


def _neutral_voltage(query: Query) -> Any:
    about = (
        "The neutral voltage is shown as a percentage of phase voltage. The line is the usual 59N "
        "setting, 5 %."
    )
    steps = ((None, "text"), (CERTAIN_DISPLACEMENT_PU, "red"))
    return lines("Neutral voltage", about, "percentunit", query, steps=steps)


def _overview() -> list[Any]:
    def active(kinds: str) -> Query:
        return promql(f"sum(statorwatch_condition_active{{{_PROM_UNIT}, {kinds}}})", instant=True)

    unacknowledged = f"sum(statorwatch_alarms_unacknowledged{{{_PROM_UNIT}}})"
    covered = promql(f"statorwatch_coverage_ratio{{{_PROM_UNIT}}}", "{{unit}}", instant=True)
    columns = '"unit", "priority", "state", "message", "link"'
    return [
        number(
            "Plant conditions",
            "This is the number of active machine alarms. It is red when there is at least one.",
            "none",
            active('kind!~"data_.*"'),
            ANY_IS_BAD,
        ),
        number(
            "Data trouble",
            "This is the number of active alarms about missing or invalid data. It is orange "
            "when there is at least one.",
            "none",
            active('kind=~"data_.*"'),
            ((None, "text"), (1, "orange")),
        ),
        number(
            "Unacknowledged",
            "This is red when the count is one or more.",
            "none",
            promql(unacknowledged, instant=True),
            ANY_IS_BAD,
        ),
        number(
            "Winding covered",
            "This is the part of the winding in which a solid ground fault would be detected "
            "now. It is orange below 95 %, which is what 59N alone covers.",
            "percentunit",
            covered,
            ((None, "orange"), (0.95, "text")),
        ),
        event_table(
            "Active conditions",
            "All active conditions are listed, including those that began before the selected "
            "time range.",
            influxql(
                f'SELECT {columns} {_EVENTS} AND "active" = 1 ORDER BY time DESC', as_table=True
            ),
        ),
        lines("Load", "Active power.", "watt", _means("active_power", by_unit=True)),
        _neutral_voltage(_means("vn_shift", by_unit=True)),
        lines(
            "Third harmonic at the neutral",
            "The voltage is in primary volts. It normally changes with the load.",
            "volt",
            _means("vn3", by_unit=True),
        ),
        lines(
            "Third-harmonic ratio",
            "This is the third harmonic at the neutral divided by the sum at the neutral and the "
            "terminals. It should stay constant at every load.",
            "percentunit",
            _means("vn3_share", by_unit=True),
        ),
    ]


def _unit() -> list[Any]:
    band = ("vn3", "expected_vn3", "expected_vn3_low", "expected_vn3_high")
    by_time = lines(
        "Third harmonic",
        "The shaded band is the normal range for the load at that time.",
        "volt",
        _means(*band),
    )
    override(
        by_time,
        "expected_vn3_high",
        custom__fillBelowTo="expected_vn3_low",
        custom__fillOpacity=15,
        custom__lineWidth=0,
    )
    override(by_time, "expected_vn3_low", custom__lineWidth=0)
    by_load = scatter(
        "Third harmonic against load",
        "The measured values are shown with the lowest and highest normal values for each load.",
        "volt",
        _means("active_power", "vn3", "expected_vn3_low", "expected_vn3_high", as_table=True),
    )
    alarm_ohm, trip_ohm = MonitorSettings.insulation_alarm_ohm, MonitorSettings.insulation_trip_ohm
    leakage = (
        "This panel needs injection. The lines are the default 64S alarm and trip settings, "
        f"{alarm_ohm / 1e3:g} and "
        f"{trip_ohm / 1e3:g} kΩ."
    )
    steps = ((None, "text"), (1 / alarm_ohm, "orange"), (1 / trip_ohm, "red"))
    return [
        by_time,
        override(by_load, "active_power", unit="watt"),
        _neutral_voltage(_means("vn_shift")),
        lines(
            "Third-harmonic ratio",
            "This is the third harmonic at the neutral divided by the sum at the neutral and the "
            "terminals. A ground near the neutral lowers it.",
            "percentunit",
            _means("vn3_share"),
        ),
        lines(
            "Insulation conductance", leakage, "si:S", _means("insulation_conductance"), steps=steps
        ),
        lines(
            "Capacitance to ground",
            "This panel needs injection. The capacitance falls when the generator breaker opens.",
            "farad",
            _means("capacitance"),
        ),
        lines(
            "Neutral and terminal voltages",
            "The voltages are in primary volts.",
            "volt",
            _means("vn", "vt3"),
        ),
        lines("Load", "Active power.", "watt", _means("active_power")),
        lines(
            "Strikes per day",
            "These are the strikes of an arcing fault in the 24 hours before each time, from "
            "records, scans and 59N pickups. A healthy unit has none.",
            "none",
            promql(f"statorwatch_strikes_per_day{{{_PROM_UNIT}}}", "{{unit}}"),
        ),
        lines(
            "Fault resistance",
            "This is from the last record of a fault. It falls as the fault burns in.",
            "ohm",
            promql(f"statorwatch_fault_resistance_ohms{{{_PROM_UNIT}}}", "{{unit}}"),
        ),
    ]


def _faults() -> list[Any]:
    def located(field: str) -> Query:
        return influxql(
            f'SELECT "{field}" {_FAULTS} AND "located" = 1 GROUP BY "unit"', "$tag_unit"
        )

    location = ("location_pct", "location_low_pct", "location_high_pct")
    resistance = ("fault_resistance_ohm", "fault_resistance_low_ohm", "fault_resistance_high_ohm")
    columns = ", ".join(
        f'"{name}"' for name in ("unit", "phase", *location, *resistance, "test", "link")
    )
    listed = event_table(
        "Located faults",
        "The low and high columns are the ends of the 95 % confidence intervals. "
        "A 1 in the test column marks a simulated fault.",
        influxql(f'SELECT {columns} {_FAULTS} AND "located" = 1 ORDER BY time DESC', as_table=True),
    )
    for field in location:
        override(listed, field, unit="percent", decimals=1)
    for field in resistance:
        override(listed, field, unit="ohm")
    others = f'SELECT "unit", "kind", "state", "message", "link" {_EVENTS} AND $timeFilter'
    return [
        listed,
        points(
            "Location",
            "The location is a percentage of the turns, counted from the neutral.",
            "percent",
            located("location_pct"),
        )
        .min(0)
        .max(100),
        points(
            "Fault resistance",
            "The fault resistance is shown only when the data allows it to be calculated.",
            "ohm",
            located("fault_resistance_ohm"),
        ),
        event_table(
            "All events",
            "The latest 200 events are listed, including faults that could not be located.",
            influxql(f"{others} ORDER BY time DESC LIMIT 200", as_table=True),
        ),
    ]


def _service() -> list[Any]:
    def now(text: str, legend: str = "__auto") -> Query:
        return promql(text, legend, instant=True)

    def rate(counter: str, legend: str) -> Query:
        return promql(f"rate({counter}_total[$__rate_interval])", legend)

    job = '{job="statorwatch"}'
    lag = f"time() - statorwatch_last_sample_timestamp_seconds{{{_PROM_UNIT}}}"
    stale = ((None, "text"), (MonitorSettings.hold_s, "red"))
    return [
        number(
            "Answering",
            "This is red when Prometheus cannot read the service's metrics.",
            "bool",
            now(f"up{job}", "{{instance}}"),
            NONE_IS_BAD,
        ),
        number(
            "Sources up",
            "This is red while the connection to a source is down.",
            "bool",
            now("statorwatch_source_up", "{{source}}"),
            NONE_IS_BAD,
        ),
        number(
            "Store writable",
            "This is red when the store cannot be written, for example because the disk is full.",
            "bool",
            now("statorwatch_store_writable"),
            NONE_IS_BAD,
        ),
        number(
            "Alerts waiting",
            "This is red when the count is one or more.",
            "none",
            now("sum(statorwatch_alerts_waiting) or 0 * sum(statorwatch_store_writable)"),
            ANY_IS_BAD,
        ),
        lines(
            "Age of the newest sample",
            "The line is at 15 minutes. By default, an older value counts as stale.",
            "s",
            promql(lag, "{{unit}}"),
            steps=stale,
        ),
        lines(
            "Points stored",
            "Each second.",
            "suffix:/s",
            rate("statorwatch_samples", "{{source}}"),
            rate("statorwatch_messages_rejected", "{{source}}, rejected messages"),
        ),
        lines(
            "InfluxDB backlog",
            "This is the number of lines that have not yet been written to InfluxDB.",
            "short",
            promql("statorwatch_influxdb_backlog_lines", "waiting"),
            promql("statorwatch_influxdb_lines_rejected_total", "refused since the start"),
        ),
        lines(
            "Store and memory",
            "These are the size of the store's file and the memory that the service uses.",
            "bytes",
            promql("statorwatch_store_size_bytes", "store"),
            promql(f"process_resident_memory_bytes{job}", "memory"),
        ),
        lines(
            "Processor",
            "The load is a percentage of one processor core. If it stays above the line at 80 %, "
            "divide the units between two instances.",
            "percentunit",
            promql(f"rate(process_cpu_seconds_total{job}[$__rate_interval])", "{{instance}}"),
            steps=((None, "text"), (0.8, "orange")),
        ),
    ]


def _board(name: str, title: str, span: str, panels: Sequence[Any]) -> dict[str, Any]:
    board = dashboard.Dashboard(f"Statorwatch: {title}").uid(f"statorwatch-{name}")
    board.tags(["statorwatch"]).time(f"now-{span}", "now").refresh("30s")
    others = dashboard.DashboardLink("Statorwatch").type(models.DashboardLinkType.DASHBOARDS)
    board.link(others.tags(["statorwatch"]).keep_time(True))
    for source in ("influxdb", "prometheus"):
        board.with_variable(dashboard.DatasourceVariable(source).type(source))
    # The service's health must show when InfluxDB is what is down.
    own_health = name == "service"
    units = (
        dashboard.QueryVariable("unit")
        .label("Unit")
        .datasource(PROMETHEUS if own_health else INFLUXDB)
    )
    # A unit that has only records has events but no samples.
    measurement = "statorwatch_event" if name == "faults" else "statorwatch"
    units.query(
        "label_values(statorwatch_last_sample_timestamp_seconds, unit)"
        if own_health
        # Given no time, InfluxDB 3 lists only the units that were written to in the last day.
        else f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "unit" WHERE $timeFilter'
    )
    units.refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
    if name != "unit":
        units.multi(True).include_all(True).all_value(".*")
        units.current(models.VariableOption(text="All", value="$__all"))
    board.with_variable(units)
    for panel_id, panel in enumerate(panels, start=1):
        board.with_panel(panel.id(panel_id))
    document = json.loads(JSONEncoder().encode(board.build()))
    for panel in document["panels"]:
        panel["pluginVersion"] = _PANEL_VERSION
        for letter, target in zip("ABCDEF", panel["targets"], strict=False):
            target["refId"] = letter
        panel.get("options", {}).pop("footer", None)  # the SDK's; Grafana's tables have dropped it
    for variable in document["templating"]["list"]:
        for key in ("auto", "auto_count", "auto_min"):  # the SDK's, and only for interval variables
            variable.pop(key, None)
    return document | {"annotations": {"list": [] if own_health else [_annotation()]}}


def _annotation() -> dict[str, Any]:
    query = f'SELECT "message", "unit", "kind" {_EVENTS} AND "kind" !~ /^data_/ AND $timeFilter'
    target = {"refId": "A", "query": query, "rawQuery": True, "fromAnnotations": True}
    return {
        "name": "Events",
        "datasource": INFLUXDB.to_json(),
        "enable": True,
        "iconColor": "red",
        "target": target | {"textColumn": "message", "tagsColumn": "unit,kind"},
    }


def documents() -> dict[str, str]:
    """By file name. InfluxDB 3 Core refuses a query of more than about three days of samples."""
    boards = (
        ("overview", "plant overview", "24h", _overview()),
        ("unit", "unit", "2d", _unit()),
        ("faults", "faults", "90d", _faults()),
        ("service", "service health", "6h", _service()),
    )
    return {
        f"statorwatch-{board[0]}.json": json.dumps(_board(*board), indent=1, sort_keys=True) + "\n"
        for board in boards
    }
