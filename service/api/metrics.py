"""`/metrics`, in base units."""

import time
from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...analytics.monitor.events import Kind
from ...analytics.monitor.settings import QUANTITY_UNITS
from ..runtime import Runtime
from ..store import events, outbox, records

_SUFFIXES = {
    "W": "_watts",
    "var": "_vars",
    "V": "_volts",
    "A": "_amperes",
    "ohm": "_ohms",
    "Hz": "_hertz",
    "": "",
}
_COUNTERS = {
    "samples": ("source", "Points stored since the start."),
    "messages_rejected": ("source", "Messages that could not be read."),
    "alerts_sent": ("target", "Alerts delivered."),
    "alert_failures": ("target", "Attempts to deliver an alert that failed."),
}


def render(runtime: Runtime) -> bytes:
    """Call it on the store's thread: it reads the monitors."""
    registry = CollectorRegistry()
    registry.register(_Snapshot(runtime))
    return generate_latest(registry)


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"statorwatch_{name}", text, labels=labels)


class _Snapshot(Collector):
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[Metric]:
        yield from self._machines()
        yield from self._store()
        runtime = self._runtime
        up = _gauge("source_up", "Whether the source's link is up.", "source")
        age = _gauge("source_age_seconds", "Since the source's last good sample.", "source")
        for name, health in runtime.health.items():
            up.add_metric([name], health.up)
            age.add_metric([name], health.age_s(time.time()))
        writable = _gauge("store_writable", "Whether the store can be written.")
        writable.add_metric([], runtime.store_health.alarm is None)
        yield from (up, age, writable)
        for name, (label, text) in _COUNTERS.items():
            counter = CounterMetricFamily(f"statorwatch_{name}", text, labels=[label])
            owners = runtime.plant.notify if label == "target" else {"http", *runtime.health}
            for owner in sorted(owners):
                counter.add_metric([owner], runtime.counts[name, owner])
            yield counter

    def _machines(self) -> Iterator[Metric]:
        units = self._runtime.pipeline.unit_statuses(time.time())
        live = [unit for unit in units if not unit["stale"]]
        for quantity, si_unit in QUANTITY_UNITS.items():
            gauge = _gauge(quantity + _SUFFIXES[si_unit], f"The latest good {quantity}.", "unit")
            for unit in live:
                if quantity in unit["values"]:
                    gauge.add_metric([unit["name"]], unit["values"][quantity])
            yield gauge
        last = _gauge("last_sample_timestamp_seconds", "The time of the newest sample.", "unit")
        for unit in units:
            if stamp := unit["last_sample_time"]:
                last.add_metric([unit["name"]], datetime.fromisoformat(stamp).timestamp())
        yield last

    def _store(self) -> Iterator[Metric]:
        plant = self._runtime.plant
        with self._runtime.database.reading() as connection:
            counts, unsent = events.counts(connection), outbox.unsent(connection)
            analysed = records.count(connection)
        tallies = {(unit, str(kind)): (0, 0) for unit in plant.watched for kind in Kind}
        tallies |= {(unit or "", kind): (total, active) for unit, kind, total, active in counts}
        totals = CounterMetricFamily(
            "statorwatch_events", "Events stored.", labels=["unit", "kind"]
        )
        standing = _gauge("condition_active", "Whether the condition stands.", "unit", "kind")
        for labels, (total, active) in tallies.items():
            totals.add_metric(labels, total)
            standing.add_metric(labels, bool(active))
        waiting = _gauge("alerts_waiting", "Alerts not yet delivered.", "target")
        for target in plant.notify:
            waiting.add_metric([target], unsent.get(target, 0))
        yield from (totals, standing, waiting)
        yield CounterMetricFamily("statorwatch_records", "Records analysed.", value=analysed)
