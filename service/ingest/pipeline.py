"""Samples and records in; samples, state, events and alerts out, in one transaction.

Not thread-safe: the service calls it from one thread. Every method is told the time.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from sqlite3 import Connection
from typing import Any, TypeVar, cast

from ...analytics.monitor.data.block import Block
from ...analytics.monitor.events import ConditionChange
from ...analytics.monitor.scan_monitor import Monitor
from ...analytics.monitor.trackers.strike_log import StrikeLog
from ...analytics.monitor.unit_monitor import UnitMonitor
from ..alarms.manager import CLOCK, AlarmManager
from ..events.event import SOURCE_SILENT, Event
from ..influx import line_queue
from ..plant import Plant
from ..records.alarm import record_alarm
from ..records.intake import Arrival
from ..store import events, folders, monitors
from ..store.database import Database
from .arrivals import UnitArrivals
from .journal import Journal
from .live_monitors import LiveMonitors
from .plant_changes.at_start import follow_plant_file
from .record_journal import RecordJournal
from .strikes import alarm_again, count_record, is_counted

Result = TypeVar("Result")
MOST_UNITS_AT_ONCE = 50
"""In one transaction, so that a record never waits long behind a fleet that has all fallen quiet
or all been moved by a disturbance. Each unit then takes about 4 ms to evaluate."""


class Pipeline:
    def __init__(
        self, plant: Plant, database: Database, now_s: float, serving: bool = True
    ) -> None:
        """`serving` is false for a command that runs while the service is stopped."""
        self.database = database
        self._follow(plant, now_s, serving)
        self.flush_samples(())

    def change_plant(self, plant: Plant, now_s: float) -> None:
        """As a restart would, but a unit's silence still counts from when it was last heard."""
        self.flush_samples(self.plant.watched)
        before = self.arrivals
        self._follow(plant, now_s, serving=True)
        self.arrivals.go_on_from(before)

    def _follow(self, plant: Plant, now_s: float, serving: bool) -> None:
        """If the store cannot be brought into line with the plant, nothing changes."""
        with self.database.transaction() as connection:
            follow_plant_file(connection, plant, now_s, serving)
            active = events.find(connection, events.Filter(kind=SOURCE_SILENT, active=True))
        silent_sources = {event.content["source"]: event.id for event in active}
        self.plant, self.arrivals = plant, UnitArrivals(plant, now_s, silent_sources)
        self._live = LiveMonitors(plant, self.arrivals)

    def add_samples(
        self,
        blocks: Mapping[str, Block],
        now_s: float,
        source: str = "http",
        historical: bool = False,
    ) -> int:
        """The number of points that were new. Historical ones say nothing of the source's clock."""
        added = 0
        with self._transaction() as connection:
            live = self._live
            for name, block in blocks.items():
                if historical:
                    block = live.clocks.place_historical(source, name, block, now_s)
                elif len(block):
                    block = live.place(connection, source, name, block, now_s)
                added += live.add(connection, source, name, block, now_s)
        return added

    def flush_samples(self, names: Iterable[str]) -> None:
        """Make all that has been acknowledged for these units readable."""
        waiting = self._live.buffer.since_s.keys() & set(names)
        if waiting or not self._live.is_recovered:
            with self._transaction() as connection:
                for name in waiting:
                    self._live.save(connection, name)

    def report_failure(self, name: str, error: Exception, now_s: float) -> None:
        """For a monitor that has failed outside the pipeline."""
        with self._transaction() as connection:
            self._live.start_afresh(connection, name, error, now_s)

    def source_fell_silent(self, alarm: Event) -> None:
        with self._transaction() as connection:
            event_id = Journal(connection, self.plant, alarm.time_s, pages=True).add(alarm)
        self.arrivals.silent_sources[alarm.content["source"]] = event_id

    def source_returned(self, name: str, now_s: float) -> None:
        with self._transaction() as connection:
            # Evaluate the samples after the gap while it is excused.
            for unit in self.arrivals.units_of(name):
                self._live.evaluate(connection, unit, now_s, Monitor.flush)
            events.clear(connection, self.arrivals.silent_sources[name], now_s)
        del self.arrivals.silent_sources[name]

    def review_alarms(self, now_s: float) -> None:
        """End the maintenance windows and shelving times that are over, and send reminders."""
        with self._transaction() as connection:
            manager = AlarmManager(connection, self.plant, now_s, CLOCK)
            for event in events.find(connection, events.Filter(active=True)):
                is_quiet = event.alarm.window_id or event.alarm.untold
                if is_quiet and event.unit in self.plant.watched:
                    manager.review_active(event, self.monitor(connection, event.unit))
            self._live.clocks.review(connection, now_s)
            manager.unshelve_expired()
            manager.remind()

    def note(self, event: Event) -> None:
        """Keep an event that is over, and has been told of already."""
        with self._transaction() as connection:
            events.save(connection, event)

    def needs_tick(self, now_s: float) -> bool:
        live = self._live
        return bool(self.arrivals.quiet_units(now_s, live.hold_s)) or live.has_backlog(now_s)

    def tick(self, now_s: float) -> None:
        """Stop waiting for late points, name a long silence, and go on with any backlog."""
        quiet = self.arrivals.quiet_units(now_s, self._live.hold_s)
        quiet = dict(islice(quiet.items(), MOST_UNITS_AT_ONCE))
        with self._transaction() as connection:
            for name, silent in quiet.items():
                step = partial(self._fall_quiet, name, silent)
                self._live.evaluate(connection, name, now_s, step)
            self._live.catch_up(connection, now_s)
        self.arrivals.note_attended(quiet)

    def _fall_quiet(self, name: str, silent: bool, monitor: Monitor[Any]) -> list[ConditionChange]:
        changes = monitor.flush()
        # Tags may be mapped for replay alone; then silence is no trouble.
        if silent and (self.arrivals.streams or monitor.newest_s is not None):
            last_s = monitor.newest_s or self.arrivals.heard_s[name]
            changes += monitor.silence(last_s + monitor.hold_s)
        return changes

    def add_record(self, arrival: Arrival, now_s: float) -> None:
        with self._transaction() as connection:
            pages = arrival.pages or any(
                folders.is_fresh(connection, arrival.source, one.onset_s or 0.0)
                for one in arrival.analysed
            )
            journal = RecordJournal(connection, self.plant, now_s, pages)
            self._add_findings(connection, journal, arrival, now_s, pages)
            problem_id = journal.report_problem(arrival)
            folders.mark_done(
                connection, arrival.source, arrival.name, arrival.signature, problem_id
            )

    def add_upload(self, arrival: Arrival, now_s: float) -> list[int | None]:
        """Each finding's event. Its sender is told of a record that cannot be read."""
        with self._transaction() as connection:
            journal = RecordJournal(connection, self.plant, now_s, arrival.pages)
            if arrival.abandoned:  # no source holds it, so nothing would clear an active alarm
                journal.add(replace(record_alarm(arrival, now_s), active=False))
            return self._add_findings(connection, journal, arrival, now_s, arrival.pages)

    def _add_findings(
        self,
        connection: Connection,
        journal: RecordJournal,
        arrival: Arrival,
        now_s: float,
        pages: bool,
    ) -> list[int | None]:
        event_ids = journal.add_findings(arrival.analysed)
        for one, event_id in zip(arrival.analysed, event_ids, strict=True):
            if one.unit in self.plant.units and is_counted(one, self.plant):
                has_climbed = count_record(self.strikes(connection, one.unit), one, now_s)
                self._live.save(connection, one.unit)
                if has_climbed and event_id and pages:
                    alarm_again(connection, journal, event_id, now_s)
        return event_ids

    def open_folder(self, source: str, present: Mapping[str, str]) -> dict[str, tuple[str, bool]]:
        with self._transaction() as connection:
            return folders.open_folder(connection, source, present)

    def forget_file(self, source: str, name: str, now_s: float) -> None:
        """The file is gone, and with it any complaint that it cannot be read."""
        with self._transaction() as connection:
            events.clear(connection, folders.file_problem(connection, source, name), now_s)
            folders.forget_file(connection, source, name)

    def reset_baseline(self, name: str, now_s: float) -> None:
        with self._transaction() as connection:
            monitor = self.monitor(connection, name)
            changes = monitor.reset_baseline(now_s)
            Journal(connection, self.plant, now_s, pages=True).apply(name, changes)
            monitors.delete_baseline(connection, name)
            self._live.save(connection, name)

    def with_unit_saved(self, name: str, work: Callable[[Connection], Result]) -> Result:
        """For an import: `work` finds all of the unit's samples and its monitor in the store."""
        with self._transaction() as connection:
            if name in self.plant.watched:
                self._live.save(connection, name)
            return work(connection)

    def replace_monitor(self, name: str, work: Callable[[Connection], Result]) -> Result:
        """Likewise, and the watch goes on from the monitor that `work` leaves in the store."""

        def replace(connection: Connection) -> Result:
            result = work(connection)
            self._live.drop(connection, name)
            self.arrivals.review_silence(name)
            return result

        return self.with_unit_saved(name, replace)

    def monitor(self, connection: Connection, name: str) -> Monitor[Any]:
        return self._live.get(connection, name)

    def strikes(self, connection: Connection, generator: str) -> StrikeLog:
        return cast(UnitMonitor, self.monitor(connection, generator)).strikes

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        live = self._live
        try:
            with self.database.transaction() as connection:
                if not live.is_recovered:
                    live.recover(connection)
                yield connection
                line_queue.add(connection, live.lines)
                live.lines.clear()
        except BaseException:
            # They have seen samples that the store has not, and that will be sent again.
            self._live = LiveMonitors(self.plant, self.arrivals)
            raise
