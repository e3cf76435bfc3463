"""Samples and records in; samples, state, events and alerts out, in one transaction.

Not thread-safe: the service calls it from one thread. Every method is told the time.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from operator import methodcaller
from sqlite3 import Connection, OperationalError
from typing import Any, TypeVar

from ...analytics.monitor.base import Monitor
from ...analytics.monitor.block import Block
from ...analytics.monitor.events import Change, Kind, Raised
from ...analytics.monitor.turns import Turns
from ...connectors.protocols.source import SampleSource
from ..alarms.manager import CLOCK, AlarmManager
from ..events.event import MONITOR_FAILING, SOURCE_SILENT, Event
from ..plant import Plant
from ..records.intake import Arrival
from ..store import events, folders, influx, monitors, records, samples, write_buffer
from ..store.database import Database, all_or_nothing
from ..store.write_buffer import WriteBuffer
from .backlog import Backlog
from .clocks.offsets import Delivery, slack_s
from .clocks.registry import SourceClocks
from .influx_lines import derived_lines, new_lines
from .journal import Journal
from .plant_changes.at_start import follow_plant_file
from .watch_alarms import WatchAlarms, monitor_failing

Result = TypeVar("Result")
FLEET_UNITS = 20
"""With this many units or more, samples go through `store/write_buffer.py`."""
_BUFFERED_S, _MOST_BUFFERED_ROWS = 30.0, 30
# So that a record never waits long behind a fleet that has all fallen quiet.
_MOST_IN_A_TICK = 50
# A monitor may fail only as it raises a condition. Most are confirmed within this time.
_RECOVERED_AFTER_S = 300.0
# A monitor takes as long over a few scans as over one, so a fleet's steady scans go in together.
_STEADY_BLOCKS_A_SECOND = 50
logger = logging.getLogger(__name__)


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
        before, streams, silent = self.plant.watched, self._streams, self._silent
        heard_s, fed_by = self._heard_s, self._fed_by
        self._follow(plant, now_s, serving=True)
        same = {
            name
            for name, unit in plant.watched.items()
            if name in before and before[name].points == unit.points and streams == self._streams
        }
        self._heard_s |= {name: heard_s[name] for name in same}
        self._fed_by = {name: fed_by[name] for name in same & fed_by.keys()}
        self._silent = silent & same

    def _follow(self, plant: Plant, now_s: float, serving: bool) -> None:
        """If the store cannot be brought into line with the plant, nothing changes."""
        with self.database.transaction() as connection:
            follow_plant_file(connection, plant, now_s, serving)
            active = events.find(connection, events.Filter(kind=SOURCE_SILENT, active=True))
        self.plant = plant
        self._monitors: dict[str, Monitor[Any]] = {}
        self._heard_s = dict.fromkeys(plant.watched, now_s)
        self._awaiting_late_points, self._silent = set(plant.watched), set[str]()
        self._streams = {
            n for n, source in plant.sources.items() if isinstance(source, SampleSource)
        }
        self._lines: list[str] = []
        """For InfluxDB, from the transaction in hand."""
        self._fed_by: dict[str, set[str]] = {}
        self._phases = {name: n / len(plant.watched) for n, name in enumerate(plant.watched)}
        self._is_fleet = len(plant.watched) >= FLEET_UNITS
        self._buffer, self._recovered = WriteBuffer(), False
        self.silent_sources = {event.content["source"]: event.id for event in active}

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
            for name, block in blocks.items():
                self.monitor(connection, name)
                if historical:
                    block = self._clocks.place_historical(source, name, block, now_s)
                elif len(block):
                    block = self._place(connection, source, name, block, now_s)
                turns = Turns(_BUFFERED_S, self._phases[name])
                due = not turns.are_one(self._buffer.since_s.get(name, now_s), now_s)
                buffered = self._is_fleet and not due and len(block) <= _MOST_BUFFERED_ROWS
                new = self._buffer.add(connection, name, block, now_s) if buffered else 0
                if not new:
                    buffered, new = False, self._store_now(connection, name, block)
                if not new:  # a repeat is no sign of life
                    continue
                if self.plant.influxdb:
                    self._lines += new_lines(connection, name, block, new)
                self._fed_by.setdefault(name, set()).add(source)
                self._evaluate(connection, name, now_s, methodcaller("feed", block), buffered)
                added, self._heard_s[name] = added + new, now_s
                self._awaiting_late_points.add(name)
                self._silent.discard(name)
        return added

    def _place(
        self, connection: Connection, source: str, name: str, block: Block, now_s: float
    ) -> Block:
        """Correct the source's clock where need be, and the monitor's with it."""
        monitor = self._monitors[name]
        monitor_s = monitor.newest_s or 0.0
        delivery = Delivery(now_s, monitor_s, partial(self._is_stored, connection, name))
        placed = self._clocks.place(connection, source, name, block, delivery)
        if placed.misplaced_s:
            self._backlog.forget(connection, name, *placed.misplaced_s)
        # Samples from a fast clock would put all those that are on time in the past.
        is_ahead = monitor_s > max(now_s, placed.block.time_s[-1]) + slack_s(monitor.settings)
        if is_ahead:
            self._clocks.distrust_ahead(name, now_s)
        if is_ahead or placed.rewinds:
            self._evaluate(connection, name, now_s, _rewind)
        return placed.block

    def _is_stored(self, connection: Connection, name: str, block: Block) -> bool:
        if name in self._buffer.since_s:
            self._save(connection, name)
        return samples.has(connection, name, block)

    def _store_now(self, connection: Connection, name: str, block: Block) -> int:
        if self._is_fleet:
            self._save(connection, name)
        return samples.add(connection, name, block)

    def _save(self, connection: Connection, name: str) -> None:
        self._buffer.flush(connection, name)
        monitors.save(connection, name, self._monitors[name])

    def flush_samples(self, names: Iterable[str]) -> None:
        """Make all that has been acknowledged for these units readable."""
        waiting = self._buffer.since_s.keys() & set(names)
        if waiting or not self._recovered:
            with self._transaction() as connection:
                for name in waiting:
                    self._save(connection, name)

    def _evaluate(
        self,
        connection: Connection,
        name: str,
        now_s: float,
        step: Callable[[Monitor[Any]], list[Change]],
        buffered: bool = False,
    ) -> None:
        """Run one step of a unit's monitor, and store what comes of it."""
        monitor = self.monitor(connection, name)
        try:
            if changes := step(monitor):
                with all_or_nothing(connection):
                    journal = Journal(connection, self.plant, now_s, pages=True)
                    journal.apply(name, self._without_echo(name, monitor, changes))
            if self.plant.influxdb:
                self._lines += derived_lines(name, monitor)
        except OperationalError:  # the store's own trouble: the samples will be sent again
            raise
        except Exception as error:  # refused, these samples would block all that follow
            self._start_afresh(connection, name, error, now_s)
            return
        self._backlog.note(connection, name, monitor, now_s)
        if changes or not buffered:
            self._save(connection, name)
        if monitor.unbroken_s >= min(_RECOVERED_AFTER_S, monitor.settings.hold_s):
            self._alarms.clear(connection, MONITOR_FAILING, name, now_s)

    def _start_afresh(
        self, connection: Connection, name: str, error: Exception, now_s: float
    ) -> None:
        """Go back to the saved monitor, without the samples in it that may be the cause."""
        if not self._alarms.is_active(MONITOR_FAILING, name):
            logger.error("%s: the monitor failed", name, exc_info=error)
        self._alarms.raise_once(connection, monitor_failing(name, error, now_s))
        self._monitors.pop(name, None)
        self._backlog = Backlog(connection, self.plant)  # it may hold the monitor that failed
        self.monitor(connection, name).rewind()
        self._save(connection, name)

    def report_failure(self, name: str, error: Exception, now_s: float) -> None:
        """For a monitor that has failed outside the pipeline."""
        with self._transaction() as connection:
            self._start_afresh(connection, name, error, now_s)

    def _without_echo(
        self, name: str, monitor: Monitor[Any], changes: list[Change]
    ) -> list[Change]:
        """A silent source has its one alarm, so its units do not each add that they are stale."""
        if self._fed_by.get(name, self._streams).isdisjoint(self.silent_sources):
            return changes
        kept = [c for c in changes if not (isinstance(c, Raised) and c.kind == Kind.STALE)]
        if len(kept) < len(changes):
            monitor.withdraw(Kind.STALE)
        return kept

    def source_fell_silent(self, alarm: Event) -> None:
        with self._transaction() as connection:
            event_id = Journal(connection, self.plant, alarm.time_s, pages=True).add(alarm)
        self.silent_sources[alarm.content["source"]] = event_id

    def source_returned(self, name: str, now_s: float) -> None:
        with self._transaction() as connection:
            for unit, sources in self._fed_by.items():
                if name in sources:  # evaluate the samples after the gap while it is excused
                    self._evaluate(connection, unit, now_s, Monitor.flush)
            events.clear(connection, self.silent_sources[name], now_s)
        del self.silent_sources[name]

    def review_alarms(self, now_s: float) -> None:
        """End the maintenance windows and shelving times that are over, and send reminders."""
        with self._transaction() as connection:
            manager = AlarmManager(connection, self.plant, now_s, CLOCK)
            for event in events.find(connection, events.Filter(active=True)):
                if event.alarm.window_id and event.unit in self.plant.watched:
                    manager.review_window(event, self.monitor(connection, event.unit))
            self._clocks.review(connection, now_s)
            manager.unshelve_expired()
            manager.remind()

    def note(self, event: Event) -> None:
        """Keep an event that is over, and has been told of already."""
        with self._transaction() as connection:
            events.save(connection, event)

    def _quiet_units(self, now_s: float) -> dict[str, bool]:
        """Those that need a `tick`, and whether they have been silent for the whole hold."""
        quiet = {}
        for name, unit in self.plant.watched.items():
            settings, quiet_s = unit.monitor_settings, now_s - self._heard_s[name]
            flush = name in self._awaiting_late_points and quiet_s > settings.lateness_s
            silent = name not in self._silent and quiet_s > settings.hold_s
            silent = silent and (
                name not in self._monitors or quiet_s > self._monitors[name].hold_s
            )
            if settings.quantities and (flush or silent):
                quiet[name] = silent
        return quiet

    def needs_tick(self, now_s: float) -> bool:
        return bool(self._quiet_units(now_s) or self._backlog.due(now_s))

    def tick(self, now_s: float) -> None:
        """Stop waiting for late points, name a long silence, and go on with any backlog."""
        quiet = dict(islice(self._quiet_units(now_s).items(), _MOST_IN_A_TICK))
        with self._transaction() as connection:
            for name, silent in quiet.items():
                self._evaluate(connection, name, now_s, partial(self._fall_quiet, name, silent))
            if name := self._backlog.due(now_s):
                self._evaluate(connection, name, now_s, partial(self._catch_up, name, now_s))
        self._awaiting_late_points -= quiet.keys()
        self._silent |= {name for name, silent in quiet.items() if silent}

    def _catch_up(self, name: str, now_s: float, monitor: Monitor[Any]) -> list[Change]:
        connection = self.database.writer
        self._save(connection, name)  # the backlog is read from the store
        self._backlog.advance(connection, name, monitor, now_s)
        return []

    def _fall_quiet(self, name: str, silent: bool, monitor: Monitor[Any]) -> list[Change]:
        changes = monitor.flush()
        # Tags may be mapped for replay alone; then silence is no trouble.
        if silent and (self._streams or monitor.newest_s is not None):
            last_s = monitor.newest_s or self._heard_s[name]
            changes += monitor.silence(last_s + monitor.hold_s)
        return changes

    def add_record(self, arrival: Arrival, now_s: float) -> None:
        with self._transaction() as connection:
            pages = arrival.pages or any(
                folders.is_fresh(connection, arrival.source, one.onset_s or 0.0)
                for one in arrival.analysed
            )
            journal = Journal(connection, self.plant, now_s, pages)
            journal.add_findings(arrival.analysed)
            problem_id = journal.report_problem(arrival)
            records.mark_done(
                connection, arrival.source, arrival.name, arrival.signature, problem_id
            )

    def add_upload(self, arrival: Arrival, now_s: float) -> list[int | None]:
        """Each finding's event. Its sender is told of any problem, so that is no event."""
        with self._transaction() as connection:
            journal = Journal(connection, self.plant, now_s, arrival.pages)
            return journal.add_findings(arrival.analysed)

    def open_folder(self, source: str, present: Mapping[str, str]) -> dict[str, tuple[str, bool]]:
        with self._transaction() as connection:
            folders.compare(connection, source, present)
            return records.open_folder(connection, source, present)

    def forget_file(self, source: str, name: str, now_s: float) -> None:
        """The file is gone, and with it any complaint that it cannot be read."""
        with self._transaction() as connection:
            events.clear(connection, records.file_problem(connection, source, name), now_s)
            records.forget_file(connection, source, name)

    def reset_baseline(self, name: str, now_s: float) -> None:
        with self._transaction() as connection:
            monitor = self.monitor(connection, name)
            changes = monitor.reset_baseline(now_s)
            Journal(connection, self.plant, now_s, pages=True).apply(name, changes)
            monitors.delete_baseline(connection, name)
            self._save(connection, name)

    def with_unit_saved(self, name: str, work: Callable[[Connection], Result]) -> Result:
        """For an import: `work` finds all of the unit's samples and its monitor in the store."""
        with self._transaction() as connection:
            if name in self.plant.watched:
                self.monitor(connection, name)
                self._save(connection, name)
            return work(connection)

    def replace_monitor(self, name: str, work: Callable[[Connection], Result]) -> Result:
        """Likewise, and the watch goes on from the monitor that `work` leaves in the store."""

        def replace(connection: Connection) -> Result:
            result = work(connection)
            self._monitors.pop(name, None)
            self._silent.discard(name)
            self._backlog = Backlog(connection, self.plant)  # it may hold the former monitor
            return result

        return self.with_unit_saved(name, replace)

    def is_overdue(self, name: str) -> bool:
        """Whether the unit should be fed, and nothing has arrived for the hold time."""
        return name in self._silent and bool(self._streams or name in self._fed_by)

    def streams_of(self, name: str) -> set[str]:
        """The sources that have fed a unit; until one has, any might."""
        return self._fed_by.get(name, self._streams) & self._streams

    def monitor(self, connection: Connection, name: str) -> Monitor[Any]:
        if name not in self._monitors:
            self._monitors[name] = monitors.load(connection, name, self.plant.watched[name])
            self._monitors[name].derived = [] if self.plant.influxdb else None
            if (count := len(self.plant.watched)) > _STEADY_BLOCKS_A_SECOND:
                self._monitors[name].turns = Turns(
                    count / _STEADY_BLOCKS_A_SECOND, self._phases[name]
                )
        return self._monitors[name]

    def _recover(self, connection: Connection) -> None:
        """After a kill or a failed commit, bring the monitors up to their buffered rows."""
        if self._recovered:
            return
        self._monitors.clear()
        self._alarms = WatchAlarms(connection, self.plant)
        self._backlog = Backlog(connection, self.plant)
        self._clocks = SourceClocks(
            connection, self.plant, self._alarms, max(self._heard_s.values())
        )
        for name in write_buffer.units(connection):
            block = write_buffer.take(connection, name)
            if name in self.plant.watched:
                self._evaluate(connection, name, self._heard_s[name], methodcaller("feed", block))
        self._recovered = True

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self.database.transaction() as connection:
                self._lines = []
                self._recover(connection)
                yield connection
                influx.add(connection, self._lines)
        except BaseException:
            # They have seen samples that the store has not, and that will be sent again.
            self._monitors.clear()
            self._buffer, self._recovered = WriteBuffer(), False
            raise


def _rewind(monitor: Monitor[Any]) -> list[Change]:
    changes = monitor.flush()
    monitor.rewind()
    return changes
