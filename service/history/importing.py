"""Importing a history into the store, directly or through the running service."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from pydantic import TypeAdapter

from ...analytics.errors import InputError
from ...analytics.monitor.baseline.learning import Baseline
from ...analytics.monitor.data.block import Block, gathered
from ...analytics.monitor.events import ConditionChange
from ..events.event import Event
from ..events.event_log import EventLog
from ..influx import line_queue
from ..influx.lines import derived_lines, new_lines
from ..ingest.journal import Journal
from ..plant import Plant
from ..store import import_queue, monitors
from ..store.database import Database, read_beside_service
from ..store.maintenance import upkeep
from ..store.timeseries import packing, samples

_ASK_EVERY_S = 0.05


@dataclass(frozen=True)
class Imported:
    points: int
    new_points: int
    events: list[Event]
    learned_hours: float
    oldest_days: float
    """How far its first sample lies before the unit's newest."""

    def as_answer(self) -> dict[str, Any]:
        return {"imported": TypeAdapter(Imported).dump_python(self, mode="json", by_alias=True)}


class Evaluation:
    """A history through a monitor of its own. Only `finish` writes, and it sends no alerts.

    A history that follows what the store has carries the unit's conditions forward. An earlier
    one is evaluated apart, and leaves the present conditions alone.
    """

    def __init__(
        self, connection: Connection, plant: Plant, name: str, first: Block, may_follow: bool = True
    ) -> None:
        self._plant, self._name, unit = plant, name, plant.watched[name]
        stored, self._first_s = monitors.load(connection, name, unit), float(first.time_s[0])
        follows = may_follow and (stored.newest_s is None or self._first_s > stored.newest_s)
        self._followed = stored.state if follows else None
        self._experience = _experience(stored.baseline)
        settings = replace(unit.monitor_settings, quantities=first.quantities)
        self._monitor = unit.new_monitor(self._followed, stored.baseline, settings)
        self._monitor.derived = [] if plant.influxdb else None
        self._changes: list[list[ConditionChange]] = []
        self._points = 0

    def feed(self, block: Block) -> list[str]:
        """Returns the derived values, as lines for InfluxDB."""
        self._points += int(block.sent.sum())
        return self._take(self._monitor.feed(block))

    def _take(self, changes: list[ConditionChange]) -> list[str]:
        self._changes.append(changes)
        return derived_lines(self._name, self._monitor) if self._plant.influxdb else []

    def is_outdated(self, connection: Connection, plant: Plant) -> bool:
        """Whether what it started from has changed since, by more than a little learning."""
        if plant is not self._plant:
            return True
        stored = monitors.load(connection, self._name, plant.watched[self._name])
        (learned_s, had_former), (now_s, has_former) = (
            self._experience,
            _experience(stored.baseline),
        )
        is_reset = now_s < learned_s - 1 or has_former != had_former
        return is_reset or self._followed not in (None, stored.state)

    def finish(self, connection: Connection, new_points: int, now_s: float) -> Imported:
        name, monitor, log = self._name, self._monitor, EventLog(self._name)
        newest_s = monitors.load(connection, name, self._plant.watched[name]).newest_s
        journal = Journal(connection, self._plant, now_s, pages=False)
        line_queue.add(connection, self._take(monitor.flush()))
        for changes in self._changes:
            log.apply(changes)
            if self._followed:
                journal.apply(name, changes)
        if self._followed:
            journal.end_history(name, monitor.scanned_s or 0.0)
            monitors.save(connection, name, monitor)
        elif new_points:
            monitors.save_baseline(connection, name, monitor.baseline)
            for event in log.events:
                journal.add_from_stream(replace(event, active=False, received_s=now_s))
        oldest_s = max(monitor.newest_s or 0, newest_s or 0) - self._first_s
        learned_hours = monitor.baseline.learned_s / 3600
        return Imported(self._points, new_points, log.events, learned_hours, oldest_s / 86400)


def _experience(baseline: Baseline) -> tuple[float, bool]:
    return baseline.learned_s + sum(baseline.learned.watched_s), baseline.former is not None


def store_samples(connection: Connection, plant: Plant, name: str, block: Block) -> int:
    """The number that were new."""
    new = samples.add(connection, name, block)
    if plant.influxdb:
        line_queue.add(connection, new_lines(connection, name, block, new))
    return new


def import_history(
    database: Database, plant: Plant, name: str, blocks: Iterable[Block], now_s: float
) -> Imported:
    """Store the samples and events, and update the baseline, all in one transaction."""
    blocks, new_points = gathered(blocks), 0
    with database.transaction() as connection:
        evaluation = Evaluation(connection, plant, name, first := next(blocks))
        for block in chain([first], blocks):
            new_points += store_samples(connection, plant, name, block)
            line_queue.add(connection, evaluation.feed(block))
            packing.note_factors(connection, name, plant.watched[name].tag_factors)
            packing.pack_all(connection, name)
        done = evaluation.finish(connection, new_points, now_s)
    upkeep.shrink_all(database.writer)
    return done


def hand_to_service(
    data_folder: Path, name: str, factors: dict[str, float], blocks: Iterable[Block]
) -> tuple[Path, int]:
    """The file in its queue, and the number of rows."""
    try:
        return import_queue.enqueue(data_folder, name, factors, gathered(blocks))
    except OSError as error:
        raise InputError(f"{data_folder}: {error.strerror or error}") from error


def await_service(
    data_folder: Path, name: str, path: Path, show_rows: Callable[[int], None]
) -> Imported:
    with read_beside_service(data_folder) as connection:
        while True:
            is_queued, is_served = path.exists(), import_queue.is_served(data_folder)
            answer = import_queue.answer(connection, path)
            if answer and not (is_queued and is_served):  # by then, the service has tidied up
                break
            if not is_queued:
                raise InputError(f"{path} was deleted before the service had imported it")
            if not is_served:
                raise InputError(
                    "the service stopped during the import. It will finish it when it starts "
                    f"again, unless you delete {path}"
                )
            show_rows(import_queue.progress(connection, name, path).rows)
            time.sleep(_ASK_EVERY_S)
    if "error" in answer:
        raise InputError(answer["error"])
    return TypeAdapter(Imported).validate_python(answer["imported"])
