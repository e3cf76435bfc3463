"""`/metrics`, in base units."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import product

from prometheus_client import ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ....analytics.monitor.data.quantities import DEVICE, FEEDER, QUANTITY_UNITS
from ....analytics.monitor.detectors import detectors
from ....analytics.monitor.events import BUS_KINDS, Kind
from ....analytics.monitor.logic.data_trouble import DATA_HEALTH
from ...events.event import PRIORITIES
from ...influx import line_queue
from ...notify import outbox
from ...runtime.runtime import Runtime
from ...runtime.status import UnitStatus
from ...store import events, records
from ...store.database import pragma

Series = Iterable[tuple[Sequence[str], float | None]]
_RELEASE = version("statorwatch")
_SUFFIXES = {"W": "_watts", "var": "_vars", "V": "_volts", "A": "_amperes", "ohm": "_ohms"}
_SUFFIXES |= {"Hz": "_hertz", "degC": "_celsius", "": ""}
_COUNTERS = {
    "samples": ("source", "Points stored since the start."),
    "messages_rejected": ("source", "Messages that could not be read."),
    "alerts_sent": ("target", "Alerts delivered."),
    "alert_failures": ("target", "Attempts to deliver an alert that failed."),
}
_DERIVED = {
    "expected_vn3": ("_volts", "The neutral's normal third harmonic at this load."),
    "expected_vn3_low": ("_volts", "The lowest normal third harmonic at this load."),
    "expected_vn3_high": ("_volts", "The highest normal third harmonic at this load."),
    "vn3_share": ("_ratio", "The third-harmonic ratio, vn3 / (vn3 + vt3)."),
    "vn_shift": ("_ratio", "The neutral displacement, per unit of the phase voltage."),
    "insulation_conductance": (
        "_siemens",
        "The conductance to ground, without the grounding resistor.",
    ),
    "capacitance": ("_farads", "The capacitance to ground that the injection measures."),
}
_PERCENTAGES = {
    "coverage": "The part of the winding on which a solid fault would be detected.",
    "resistor_rating_used": "How much of a bus resistor's rated time is used.",
}
_STRIKES = {
    "strikes_per_day": ("strikes_per_day", "An arcing fault's strikes in the last 24 hours."),
    "fault_resistance_ohm": ("fault_resistance_ohms", "By the last record within 30 days."),
}
_KINDS = {
    "bus": (*BUS_KINDS, *DATA_HEALTH),
    "generator": tuple(
        kind for kind in dict.fromkeys((*Kind, *detectors())) if kind not in BUS_KINDS
    ),
}


@dataclass
class Scrape(Collector):
    runtime: Runtime
    units: Sequence[UnitStatus]

    def collect(self) -> Iterator[Metric]:
        yield from _machines(self.units)
        yield from _store(self.runtime, self.units)
        yield from _service(self.runtime)
        yield from ProcessCollector(registry=None).collect()


def _metric(name: str, text: str, labels: Sequence[str], series: Series) -> Metric:
    """A name that ends in `_total` is a counter. A value of None is left out."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"statorwatch_{name}", text, labels=labels)
    for owners, value in series:
        if value is not None:
            family.add_metric(owners, value)
    return family


def _single(name: str, text: str, value: float) -> Metric:
    return _metric(name, text, (), [((), value)])


def _machines(units: Sequence[UnitStatus]) -> Iterator[Metric]:
    live = [unit for unit in units if not unit["stale"]]
    for quantity, si_unit in QUANTITY_UNITS.items():
        series = (([unit["name"]], unit["values"].get(quantity)) for unit in live)
        yield _metric(
            quantity + _SUFFIXES[si_unit], f"The latest good {quantity}.", ["unit"], series
        )
    for quantity, (suffix, text) in _DERIVED.items():
        series = (([unit["name"]], unit.get("derived", {}).get(quantity)) for unit in live)
        yield _metric(quantity + suffix, text, ["unit"], series)
    for key, (name, text) in _STRIKES.items():
        yield _metric(name, text, ["unit"], (([unit["name"]], unit.get(key)) for unit in units))
    for name, text in _PERCENTAGES.items():
        known = (
            unit for unit in units if unit.get(f"{name}_pct") is not None and unit["quantities"]
        )
        series = (([u["name"]], u[f"{name}_pct"] / 100 * (not u["stale"])) for u in known)
        yield _metric(f"{name}_ratio", text, ["unit"], series)
    for prefix, name, text in (
        (FEEDER, "feeder_current_amperes", "A bus feeder's zero-sequence current."),
        (DEVICE, "transformer_device_operated", "Whether the device has operated."),
    ):
        series = (
            ([unit["name"], quantity.removeprefix(prefix)], value)
            for unit in live
            for quantity, value in unit["values"].items()
            if quantity.startswith(prefix)
        )
        yield _metric(name, text, ["unit", prefix.rstrip(".")], series)
    series = (([unit["name"]], unit["watched"]) for unit in units if unit["quantities"])
    yield _metric("unit_watched", "Whether recent samples are evaluated.", ["unit"], series)
    stamps = ((unit["name"], unit["last_sample_time"]) for unit in units)
    series = (
        ([name], datetime.fromisoformat(stamp).timestamp()) for name, stamp in stamps if stamp
    )
    yield _metric(
        "last_sample_timestamp_seconds", "The time of the newest sample.", ["unit"], series
    )


def _store(runtime: Runtime, units: Sequence[UnitStatus]) -> Iterator[Metric]:
    with runtime.database.reading() as connection:
        counts, unsent = events.counts(connection), outbox.unsent(connection)
        analysed, backlog = records.count(connection), line_queue.backlog(connection)
        alarmed = events.find(connection, events.Filter(open=True))
        size_bytes = pragma(connection, "page_count") * pragma(connection, "page_size")
    tallies = {(u["name"], str(kind)): (0, 0) for u in units for kind in _KINDS[u["type"]]}
    tallies |= {(unit or "", kind): (total, active) for unit, kind, total, active in counts}
    labels = ["unit", "kind"]
    yield _metric(
        "events_total", "Events stored.", labels, ((k, n) for k, (n, _) in tallies.items())
    )
    are_active = ((key, bool(active)) for key, (_, active) in tallies.items())
    yield _metric("condition_active", "Whether the condition is active.", labels, are_active)
    # A rule on these could not say that its alert is a test. Only the demo's streams are tests.
    alarmed = [event for event in alarmed if event.from_stream or not event.test]
    waiting = Counter(
        (e.unit or "", e.priority) for e in alarmed if e.state.endswith("unacknowledged")
    )
    keys = product(["", *runtime.plant.watched], PRIORITIES)
    text = "Alarms that no one has acknowledged, shelved or put under maintenance."
    yield _metric(
        "alarms_unacknowledged", text, ["unit", "priority"], ((k, waiting[k]) for k in keys)
    )
    unsent_by_target = (([target], unsent.get(target, 0)) for target in runtime.plant.notify)
    yield _metric("alerts_waiting", "Alerts not yet delivered.", ["target"], unsent_by_target)
    yield _single("records_total", "Records analysed.", analysed)
    yield _single("store_size_bytes", "The size of the store's file.", size_bytes)
    if runtime.plant.influxdb:
        yield _single("influxdb_backlog_lines", "Lines not yet written.", backlog)
        yield _single("influxdb_up", "Whether the last write succeeded.", runtime.influx_up)
        for fate in ("sent", "rejected"):
            name = f"influxdb_lines_{fate}"
            yield _single(f"{name}_total", f"Lines {fate}.", runtime.counts[name, "influxdb"])


def _service(runtime: Runtime) -> Iterator[Metric]:
    sources, now_s = runtime.health.items(), time.time()
    links = (([name], health.up) for name, health in sources)
    yield _metric("source_up", "Whether the source's link is up.", ["source"], links)
    ages = (([name], health.age_s(now_s)) for name, health in sources)
    yield _metric("source_age_seconds", "The age of the last good sample.", ["source"], ages)
    yield _single(
        "store_writable", "Whether the store can be written.", not runtime.store_health.alarm
    )
    yield _metric("build_info", "The release.", ["version"], [([_RELEASE], 1)])
    for name, (label, text) in _COUNTERS.items():
        owners = runtime.plant.notify if label == "target" else {"http", *runtime.health}
        series = (([owner], runtime.counts[name, owner]) for owner in sorted(owners))
        yield _metric(f"{name}_total", text, [label], series)
