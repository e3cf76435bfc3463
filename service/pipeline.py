"""Samples and records in; samples, state, events and alerts out, in one transaction.

Not thread-safe: the service calls it from one thread. Every method is told the time.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from sqlite3 import Connection
from typing import Any

from ..analytics.finding import Verdict
from ..analytics.monitor.block import Block
from ..analytics.monitor.monitor import UnitMonitor
from .clock import iso_time
from .events import UNREADABLE_RECORD, Event
from .journal import Journal
from .plant import Plant
from .store import events, monitors, records, samples
from .store.database import Database


@dataclass(frozen=True)
class Arrival:
    """A record in a watched folder, and what came of reading it."""

    source: str
    name: str
    signature: str
    pages: bool
    unit: str | None = None
    """The folder's unit, if it has only one."""
    problem: str | None = None
    digest: str = ""
    findings: dict[str, tuple[float | None, dict[str, Any]]] = field(default_factory=dict)
    """By unit: the onset in Unix time, if the record has a clock, and the finding."""


class Pipeline:
    def __init__(self, plant: Plant, database: Database, now_s: float) -> None:
        self.plant, self.database = plant, database
        self._monitors: dict[str, UnitMonitor] = {}
        self._heard_s = dict.fromkeys(plant.units, now_s)
        self._unflushed, self._silent = set(plant.units), set[str]()

    def add_samples(self, blocks: Mapping[str, Block], now_s: float) -> int:
        """The number of points that were new."""
        added = 0
        with self._transaction() as connection:
            journal = Journal(connection, self.plant, now_s, pages=True)
            for name, block in blocks.items():
                new = samples.add(connection, name, block)
                if not new:  # a repeat is no sign of life
                    continue
                monitor, last_s = self._monitor(connection, name), float(block.time_s.max())
                if _has_run_ahead(monitor, last_s, now_s):
                    journal.apply(name, monitor.flush())
                    monitor.rewind()
                journal.apply(name, monitor.feed(block))
                monitors.save(connection, name, monitor)
                added, self._heard_s[name] = added + new, now_s
                self._unflushed.add(name)
                self._silent.discard(name)
        return added

    def quiet_units(self, now_s: float) -> dict[str, bool]:
        """Those that need a `tick`, and whether they have been silent for the whole hold."""
        quiet = {}
        for name, unit in self.plant.units.items():
            settings, quiet_s = unit.monitor_settings, now_s - self._heard_s[name]
            flush = name in self._unflushed and quiet_s > settings.lateness_s
            silent = name not in self._silent and quiet_s > settings.hold_s
            if settings.quantities and (flush or silent):
                quiet[name] = silent
        return quiet

    def tick(self, now_s: float) -> None:
        """Stop waiting for late points once a unit falls quiet, and name a long silence."""
        for name, silent in self.quiet_units(now_s).items():
            settings = self.plant.units[name].monitor_settings
            with self._transaction() as connection:
                monitor = self._monitor(connection, name)
                changes = monitor.flush()
                if silent and self._expects_stream(monitor):
                    last_s = monitor.newest_s or self._heard_s[name]
                    changes += monitor.silence(last_s + settings.hold_s)
                Journal(connection, self.plant, now_s, pages=True).apply(name, changes)
                monitors.save(connection, name, monitor)
            self._unflushed.discard(name)
            if silent:
                self._silent.add(name)

    def add_record(self, arrival: Arrival, now_s: float) -> None:
        with self._transaction() as connection:
            journal = Journal(connection, self.plant, now_s, arrival.pages)
            problem_id = self._report_problem(connection, journal, arrival, now_s)
            for unit, (onset_s, finding) in arrival.findings.items():
                if records.is_known(connection, arrival.digest, unit):
                    continue
                event_id, time_s = None, now_s if onset_s is None else onset_s
                if finding["verdict"] != Verdict.HEALTHY:
                    content = {key: finding[key] for key in ("evidence", "next_step")}
                    content |= {"message": finding["summary"], "finding": finding}
                    content["record"] = arrival.name
                    event = Event(
                        unit, finding["verdict"], time_s, content, now_s, from_record=True
                    )
                    event_id = journal.add_from_record(event)
                key = (arrival.digest, unit)
                records.add(connection, key, arrival.name, (time_s, now_s), event_id, finding)
            records.mark_done(
                connection, arrival.source, arrival.name, arrival.signature, problem_id
            )

    def open_folder(self, source: str, present: Mapping[str, str]) -> dict[str, tuple[str, bool]]:
        with self._transaction() as connection:
            return records.open_folder(connection, source, present)

    def forget_file(self, source: str, name: str, now_s: float) -> None:
        """The file is gone, and with it any complaint that it cannot be read."""
        with self._transaction() as connection:
            _clear(connection, records.file_problem(connection, source, name), now_s)
            records.forget_file(connection, source, name)

    def reset_baseline(self, name: str, now_s: float) -> None:
        with self._transaction() as connection:
            monitor = self._monitor(connection, name)
            changes = monitor.reset_baseline(now_s)
            Journal(connection, self.plant, now_s, pages=False).apply(name, changes)
            monitors.delete_baseline(connection, name)
            monitors.save(connection, name, monitor)

    def unit_statuses(self, now_s: float) -> list[dict[str, Any]]:
        statuses = []
        with self.database.reading() as connection:
            for name, unit in self.plant.units.items():
                monitor = self._monitor(connection, name)
                newest_s = monitor.newest_s
                statuses.append(
                    {
                        "name": name,
                        "rated_mva": unit.rated_mva,
                        "rated_kv": unit.rated_kv,
                        "quantities": list(unit.monitor_settings.quantities),
                        "last_sample_time": newest_s and iso_time(newest_s),
                        "stale": bool(newest_s and now_s - newest_s > monitor.settings.hold_s),
                    }
                    | monitor.status()
                )
        return statuses

    def _expects_stream(self, monitor: UnitMonitor) -> bool:
        """Tags may be mapped for replay alone; then silence is no trouble."""
        streams = any(source.type != "comtrade_folder" for source in self.plant.sources.values())
        return streams or monitor.newest_s is not None

    def _report_problem(
        self, connection: Connection, journal: Journal, arrival: Arrival, now_s: float
    ) -> int | None:
        known_id = records.file_problem(connection, arrival.source, arrival.name)
        known = known_id and events.get(connection, known_id)
        if arrival.problem is None:
            _clear(connection, known_id, now_s)
            return None
        content = {
            "message": f"A record cannot be read: {arrival.problem}",
            "evidence": [],
            "next_step": "Fetch it again, or mend the plant file and restart. It is then retried.",
            "record": arrival.name,
        }
        if known:
            known.content = content
            return events.save(connection, known)
        event = Event(arrival.unit, UNREADABLE_RECORD, now_s, content, now_s, None, True)
        event.from_record = True
        return journal.add(event)

    def _monitor(self, connection: Connection, name: str) -> UnitMonitor:
        if name not in self._monitors:
            self._monitors[name] = monitors.load(connection, name, self.plant.units[name])
        return self._monitors[name]

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self.database.transaction() as connection:
                yield connection
        except BaseException:
            # They have seen samples that the store has not, and that will be sent again.
            self._monitors.clear()
            raise


def _has_run_ahead(monitor: UnitMonitor, time_s: float, now_s: float) -> bool:
    """Whether samples from a fast clock have put this one, which is on time, in the past."""
    newest_s, slack_s = monitor.newest_s or 0, 30 + monitor.settings.lateness_s
    return newest_s > max(now_s, time_s) + slack_s and abs(time_s - now_s) < slack_s


def _clear(connection: Connection, event_id: int | None, now_s: float) -> None:
    if event := event_id and events.get(connection, event_id):
        event.active, event.cleared_s = False, now_s
        events.save(connection, event)
