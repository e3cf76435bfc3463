"""The units' monitors in memory, kept in step with the samples and the state in the store."""

import logging
from collections.abc import Callable
from functools import partial
from sqlite3 import Connection, OperationalError
from typing import Any

from ...analytics.monitor.data.block import Block
from ...analytics.monitor.events import ConditionChange, Kind, Raised
from ...analytics.monitor.scan_monitor import Monitor
from ..events.event import MONITOR_FAILING
from ..influx.lines import derived_lines, new_lines
from ..plant import Plant
from ..store import monitors
from ..store.database import all_or_nothing
from ..store.timeseries import samples, write_buffer
from ..store.timeseries.write_buffer import WriteBuffer
from .arrivals import UnitArrivals
from .backlog import Backlog
from .batching import BatchPeriod
from .clocks.offsets import Delivery, slack_s
from .clocks.registry import SourceClocks
from .journal import Journal
from .watch_alarms import WatchAlarms, monitor_failing

FLEET_UNITS = 20
"""With this many units or more, samples go through the store's write buffer."""
_BUFFERED_S, _MOST_BUFFERED_ROWS = 30.0, 30
# A monitor may fail only as it raises a condition. Most are confirmed within this time.
_RECOVERED_AFTER_S = 300.0
# A monitor takes as long over a few scans as over one, so a fleet's steady scans go in together.
# A block takes about 4 ms, so they take a seventh of a core, whatever the size of the fleet.
_STEADY_BLOCKS_A_SECOND = 35
logger = logging.getLogger(__name__)


class LiveMonitors:
    """It remembers what is stored, so make a new one after a transaction fails."""

    def __init__(self, plant: Plant, arrivals: UnitArrivals) -> None:
        self._plant, self._arrivals = plant, arrivals
        self._monitors: dict[str, Monitor[Any]] = {}
        self._places = {name: place for place, name in enumerate(plant.watched)}
        self._is_fleet = len(plant.watched) >= FLEET_UNITS
        self.buffer, self.is_recovered = WriteBuffer(), False
        self.lines: list[str] = []
        """For InfluxDB, from the transaction in hand."""

    def recover(self, connection: Connection) -> None:
        """Before any change: after a kill or a failed commit, the buffered rows are evaluated."""
        plant, heard_s = self._plant, self._arrivals.heard_s
        self._monitors.clear()
        self._alarms, self._backlog = WatchAlarms(connection, plant), Backlog(connection, plant)
        self.clocks = SourceClocks(connection, plant, self._alarms, max(heard_s.values()))
        for name in write_buffer.units(connection):
            block = write_buffer.take(connection, name)
            if name in plant.watched:
                self.evaluate(connection, name, heard_s[name], partial(self._feed, name, block))
        self.is_recovered = True

    def get(self, connection: Connection, name: str) -> Monitor[Any]:
        if name not in self._monitors:
            monitor = monitors.load(connection, name, self._plant.watched[name])
            monitor.derived = [] if self._plant.influxdb else None
            self._monitors[name] = monitor
        return self._monitors[name]

    def hold_s(self, name: str) -> float:
        """0 for a monitor that has not been needed yet. Any thread may ask."""
        return monitor.hold_s if (monitor := self._monitors.get(name)) else 0.0

    def place(
        self, connection: Connection, source: str, name: str, block: Block, now_s: float
    ) -> Block:
        """Correct the source's clock where need be, and the monitor's with it."""
        monitor = self.get(connection, name)
        monitor_s = monitor.newest_s or 0.0
        delivery = Delivery(now_s, monitor_s, partial(self._is_stored, connection, name))
        placed = self.clocks.place(connection, source, name, block, delivery)
        if placed.misplaced_s:
            self._backlog.forget(connection, name, *placed.misplaced_s)
        # Samples from a fast clock would put all those that are on time in the past.
        newest_s = max(now_s, placed.block.time_s.item(-1))
        is_ahead = monitor_s > newest_s + slack_s(monitor.settings)
        if is_ahead:
            self.clocks.distrust_ahead(name, now_s)
        if is_ahead or placed.rewinds:
            self.evaluate(connection, name, now_s, _rewind)
        return placed.block

    def _is_stored(self, connection: Connection, name: str, block: Block) -> bool:
        if name in self.buffer.since_s:
            self.save(connection, name)
        return samples.has(connection, name, block)

    def add(
        self, connection: Connection, source: str, name: str, block: Block, now_s: float
    ) -> int:
        """Store the samples and evaluate them. Gives the number of points that were new."""
        is_short = self._is_fleet and len(block) <= _MOST_BUFFERED_ROWS
        if is_short and (new := self.buffer.add(connection, name, block, now_s)):
            period = BatchPeriod(_BUFFERED_S, self._places[name])
            buffered = period.holds_both(self.buffer.since_s[name], now_s)
        else:
            if self._is_fleet:
                self.save(connection, name)
            new, buffered = samples.add(connection, name, block), False
        if new:  # a repeat is no sign of life
            if self._plant.influxdb:
                self.lines += new_lines(connection, name, block, new)
            self._arrivals.note(name, source, now_s)
            self.evaluate(connection, name, now_s, partial(self._feed, name, block), buffered)
        return new

    def _feed(self, name: str, block: Block, monitor: Monitor[Any]) -> list[ConditionChange]:
        if (count := len(self._places)) <= _STEADY_BLOCKS_A_SECOND:
            return monitor.feed(block)
        period = BatchPeriod(count / _STEADY_BLOCKS_A_SECOND, self._places[name])
        return period.feed(monitor, block)

    def save(self, connection: Connection, name: str) -> None:
        self.buffer.flush(connection, name)
        monitors.save(connection, name, self.get(connection, name))

    def evaluate(
        self,
        connection: Connection,
        name: str,
        now_s: float,
        step: Callable[[Monitor[Any]], list[ConditionChange]],
        buffered: bool = False,
    ) -> None:
        """Run one step of a unit's monitor, and store what comes of it."""
        monitor = self.get(connection, name)
        try:
            if changes := step(monitor):
                with all_or_nothing(connection):
                    journal = Journal(connection, self._plant, now_s, pages=True)
                    journal.apply(name, self._without_echo(name, monitor, changes))
            self.lines += derived_lines(name, monitor)
        except OperationalError:  # the store's own trouble: the samples will be sent again
            raise
        except Exception as error:  # refused, these samples would block all that follow
            self.start_afresh(connection, name, error, now_s)
            return
        self._backlog.note(connection, name, monitor, now_s)
        if changes or not buffered:
            self.save(connection, name)
        is_failing = self._alarms.is_active(MONITOR_FAILING, name)
        if is_failing and monitor.unbroken_s >= min(_RECOVERED_AFTER_S, monitor.settings.hold_s):
            self._alarms.clear(connection, MONITOR_FAILING, name, now_s)

    def _without_echo(
        self, name: str, monitor: Monitor[Any], changes: list[ConditionChange]
    ) -> list[ConditionChange]:
        """A silent source has its one alarm, so its units do not each add that they are stale."""
        if not self._arrivals.has_silent_source(name):
            return changes
        kept = [c for c in changes if not (isinstance(c, Raised) and c.kind == Kind.STALE)]
        if len(kept) < len(changes):
            monitor.withdraw(Kind.STALE)
        return kept

    def start_afresh(
        self, connection: Connection, name: str, error: Exception, now_s: float
    ) -> None:
        """Go back to the saved monitor, without the samples in it that may be the cause."""
        if not self._alarms.is_active(MONITOR_FAILING, name):
            logger.error("%s: the monitor failed", name, exc_info=error)
        self._alarms.raise_once(connection, monitor_failing(name, error, now_s))
        self.drop(connection, name)
        self.get(connection, name).rewind()
        self.save(connection, name)

    def drop(self, connection: Connection, name: str) -> None:
        """The watch goes on from the monitor that is in the store."""
        self._monitors.pop(name, None)
        self._backlog = Backlog(connection, self._plant)  # it may hold the former monitor

    def has_backlog(self, now_s: float) -> bool:
        """Any thread may ask."""
        return not self.is_recovered or self._backlog.due(now_s) is not None

    def catch_up(self, connection: Connection, now_s: float) -> None:
        """Go on with any samples that arrived late."""
        if name := self._backlog.due(now_s):
            self.evaluate(connection, name, now_s, partial(self._advance, connection, name, now_s))

    def _advance(
        self, connection: Connection, name: str, now_s: float, monitor: Monitor[Any]
    ) -> list[ConditionChange]:
        self.save(connection, name)  # the backlog is read from the store
        self._backlog.advance(connection, name, monitor, now_s)
        return []


def _rewind(monitor: Monitor[Any]) -> list[ConditionChange]:
    changes = monitor.flush()
    monitor.rewind()
    return changes
