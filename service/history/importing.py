"""Importing a history into the store."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from ...analytics.monitor.block import Block
from ...analytics.monitor.events import Change
from ..events.event import Event
from ..events.event_log import EventLog
from ..ingest.influx_lines import derived_lines, new_lines
from ..ingest.journal import Journal
from ..plant import Plant
from ..store import influx, monitors, packing, samples, upkeep
from ..store.database import Database


@dataclass(frozen=True)
class Imported:
    points: int
    new_points: int
    events: list[Event]
    learned_hours: float
    oldest_days: float
    """How far its first sample lies before the unit's newest."""


def import_history(
    database: Database, plant: Plant, name: str, blocks: Iterable[Block], now_s: float
) -> Imported:
    """Store the samples and events, and update the baseline. No alerts are sent.

    A history that follows what the store has carries the unit's conditions forward. An earlier
    one is evaluated apart, and leaves the present conditions alone. It is all one transaction.
    """
    unit, log, blocks = plant.watched[name], EventLog(name), iter(blocks)
    points = new_points = 0
    with database.transaction() as connection:
        stored, first = monitors.load(connection, name, unit), next(blocks)
        follows = stored.newest_s is None or first.time_s[0] > stored.newest_s
        settings = replace(unit.monitor_settings, quantities=first.quantities)
        monitor = unit.new_monitor(stored.state if follows else None, stored.baseline, settings)
        journal = Journal(connection, plant, now_s, pages=False)

        monitor.derived = [] if plant.influxdb else None

        def take(changes: list[Change]) -> None:
            if plant.influxdb:
                influx.add(connection, derived_lines(name, monitor))
            log.apply(changes)
            if follows:
                journal.apply(name, changes)

        for block in chain([first], blocks):
            points += int(block.sent.sum())
            new_points += (new := samples.add(connection, name, block))
            if plant.influxdb:
                influx.add(connection, new_lines(connection, name, block, new))
            take(monitor.feed(block))
            packing.note_factors(connection, name, unit.tag_factors)
            packing.pack_all(connection, name)
        take(monitor.flush())
        if follows:
            monitors.save(connection, name, monitor)
        elif new_points:
            monitors.save_baseline(connection, name, monitor.baseline)
            for event in log.events:
                journal.add_from_stream(replace(event, active=False, received_s=now_s))
    upkeep.shrink_all(database.writer)
    oldest_s = max(monitor.newest_s or 0, stored.newest_s or 0) - float(first.time_s[0])
    learned_hours = monitor.baseline.learned_s / 3600
    return Imported(points, new_points, log.events, learned_hours, oldest_s / 86400)
