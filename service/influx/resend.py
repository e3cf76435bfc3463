"""Sending stored history to InfluxDB again."""

from collections.abc import Iterator, Sequence
from sqlite3 import Connection

from ..plant import Plant
from ..store import events, monitors
from ..store.database import store_id
from ..store.timeseries import samples
from ..store.timeseries.samples import SpanUs
from .lines import derived_lines, event_lines, sample_lines


def stored_lines(
    connection: Connection, plant: Plant, units: Sequence[str], span_us: SpanUs, base_url: str
) -> Iterator[list[str]]:
    """A part at a time. Derived values are worked out anew, against today's baseline."""
    for name in units:
        unit = plant.watched[name]
        monitor = unit.new_monitor(baseline=monitors.load(connection, name, unit).baseline)
        monitor.derived = []
        for block in samples.blocks(connection, name, tuple(unit.points), span_us):
            monitor.feed(block)
            yield sample_lines(name, block) + derived_lines(name, monitor)
        monitor.flush()
        yield derived_lines(name, monitor)
    whole_plant = len(units) == len(plant.watched)
    for name in [None] if whole_plant else units:
        wanted = events.Filter(name, start_us=span_us[0], end_us=span_us[1])
        for page in events.pages(connection, wanted):
            yield event_lines(page, store_id(connection), base_url)
