"""A clock that is ahead or behind.

A sample's lag is its arrival less its timestamp. Old samples are no sign of a wrong clock, for
they may be a backlog. The pace tells the two apart: a backlog catches up, so its lag shrinks,
while a wrong clock keeps its lag from one delivery to the next.

One source may carry several devices, so each lag that is seen is followed as a clock of its own.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from ....analytics.monitor.data.block import Block
from ....analytics.monitor.settings import MonitorSettings

# Plant clocks that are not synchronised drift this far; more is a wrong clock.
_DRIFT_S = 30.0
# Polling and the network vary a sample's delay by about this much.
_JITTER_S = 1.0
# A backlog that drains less than this much faster than real time would take all day to.
_CATCHING_UP = 0.1
# A clock that falls back by half of the time that passes is rather a history, sent in parts.
_FALLING_BACK = 0.5
# Deliveries at a steady lag that show a wrong clock. The lag of a time zone is evidence in
# itself, and a backlog that has been catching up may only have stalled.
_ENOUGH, _ENOUGH_FOR_ZONE, _ENOUGH_AFTER_BACKLOG = 3, 2, 10
# Every time zone is a whole number of quarter hours from UTC, and none is further than 14 h.
_ZONE_STEP_S, _NEAREST_ZONE_S, _FURTHEST_ZONE_S = 900.0, 3600.0, 14 * 3600.0
# Just under the nearest time zone. A sample that is further ahead is moved at once.
_SURELY_AHEAD_S = 3500.0
_MOST_CLOCKS, _MOST_UNPLACED = 8, 64


def slack_s(settings: MonitorSettings) -> float:
    """The lag, either way, at which a sample still counts as on time."""
    return settings.lateness_s + min(_DRIFT_S, settings.hold_s)


def refuse_future_history(times_s: Sequence[float], now_s: float) -> None:
    """Arrival shows the time of the latest scans, but not that of a long history."""
    newest_s, oldest_s = max(times_s, default=0.0), min(times_s, default=0.0)
    if newest_s > now_s + _SURELY_AHEAD_S and newest_s - oldest_s > _ZONE_STEP_S:
        raise InputError("time: the list ends in the future; check the clock and zone")


@dataclass
class Clock:
    newest_s: float
    """Its own newest stamp."""
    lag_s: float
    """The least of the deliveries that are being counted."""
    heard_s: float
    offset_s: float | None = None
    """What is added to its stamps, if they are moved."""
    is_wrong: bool = False
    first_lag_s: float = 0.0
    since_s: float = 0.0
    counted_s: float = 0.0
    count: int = 0
    gained_s: float = 0.0
    unplaced: deque[Block] = field(default_factory=lambda: deque(maxlen=_MOST_UNPLACED))
    """The deliveries that are being counted, which were stored under their own stamps."""

    @property
    def usual_lag_s(self) -> float:
        return self.lag_s if self.offset_s is None else self.offset_s

    def count_afresh(self, lag_s: float, now_s: float) -> None:
        self.lag_s, self.since_s, self.counted_s, self.count = lag_s, now_s, now_s, 1
        self.first_lag_s = lag_s
        self.unplaced.clear()

    def keeps_pace(self, lag_s: float, now_s: float, went_back: bool, slack_s: float) -> bool:
        """Take in a delivery; true when enough of them have kept their lag."""
        elapsed_s, gain_s = now_s - self.since_s, self.first_lag_s - lag_s
        self.gained_s += max(self.lag_s - lag_s, 0.0)
        if (
            not self.count
            or gain_s > _JITTER_S + _CATCHING_UP * elapsed_s
            or (went_back and -gain_s > _JITTER_S + _FALLING_BACK * elapsed_s)
        ):
            self.count_afresh(lag_s, now_s)
            self.is_wrong &= self.offset_s is not None or self.gained_s <= slack_s
            return False
        self.lag_s = min(self.lag_s, lag_s)
        if now_s - self.counted_s >= _JITTER_S / 2:
            self.count, self.counted_s = self.count + 1, now_s
        enough = _ENOUGH_FOR_ZONE if zone_s(self.lag_s, 2 * _JITTER_S) else _ENOUGH
        enough = _ENOUGH_AFTER_BACKLOG if self.gained_s > slack_s else enough
        return self.count >= enough and elapsed_s >= (enough - 1.5) * _JITTER_S

    def move_by(self, lag_s: float) -> None:
        self.offset_s, self.is_wrong = zone_s(lag_s, 2 * _JITTER_S) or round(lag_s, 6), True


def zone_s(lag_s: float, within_s: float) -> float | None:
    """The offset of the time zone that would explain this lag."""
    nearest_s = round(lag_s / _ZONE_STEP_S) * _ZONE_STEP_S
    fits = _NEAREST_ZONE_S <= abs(nearest_s) <= _FURTHEST_ZONE_S
    return nearest_s if fits and abs(lag_s - nearest_s) <= within_s else None


@dataclass
class Placed:
    block: Block
    wrong: Clock | None = None
    rewinds: bool = False
    """Whether the monitor has been following the clock that is now corrected."""
    misplaced_s: tuple[float, float] | None = None
    """The span of the samples that were stored under wrong stamps, and are in `block` again."""


@dataclass(frozen=True)
class Delivery:
    now_s: float
    monitor_s: float
    """The newest time that the unit's monitor has seen."""
    is_stored: Callable[[Block], bool]


class Offsets:
    """Of one source, for one unit."""

    def __init__(self, settings: MonitorSettings, clocks: list[Clock]) -> None:
        self.clocks, self._slack_s, self._hold_s = clocks, slack_s(settings), settings.hold_s
        self._lateness_s = max(settings.lateness_s, 2 * _JITTER_S)
        self._newest_s: dict[str, float] = {}
        """By quantity, after any move."""

    def place(self, block: Block, delivery: Delivery) -> Placed:
        placed, now_s, first_s = Placed(block), delivery.now_s, block.time_s.item(0)
        if (
            self.clocks
            or first_s < now_s - self._slack_s
            or block.time_s.item(-1) > now_s + self._slack_s
            or first_s < max(self._newest_s.values(), default=0.0) - self._lateness_s
        ):
            self._place_by_clock(placed, delivery)
        for time_s, points in placed.block.last_reports().rows():
            for quantity in points:
                if time_s > self._newest_s.get(quantity, 0.0):
                    self._newest_s[quantity] = time_s
        return placed

    def distrust_ahead(self, now_s: float) -> None:
        """Samples that are on time have come, so those from the future must make way."""
        self._newest_s = {q: time_s for q, time_s in self._newest_s.items() if time_s <= now_s}
        for clock in self.clocks:
            if clock.offset_s is None and clock.lag_s < -self._slack_s:
                clock.move_by(clock.lag_s)

    def _place_by_clock(self, placed: Placed, delivery: Delivery) -> None:
        block, now_s = placed.block, delivery.now_s
        heads_s, parts, on_time = _heads_s(block), list[Block](), False
        oldest_s = {id(clock): clock.newest_s - self._slack_s for clock in self.clocks}
        for head_s in np.unique(heads_s)[::-1].tolist():
            rows = block[heads_s == head_s]
            sent = compress(rows.quantities, _newest_s(rows).tolist())
            passed_s = max((self._newest_s.get(quantity, 0.0) for quantity in sent), default=0.0)
            went_back = head_s < passed_s - self._lateness_s
            clock = self._clock_of(head_s, now_s, went_back, oldest_s)
            on_time |= clock is None
            if clock and not (
                went_back and clock.offset_s is None and delivery.is_stored(rows[-1:])
            ):
                parts += self._follow(clock, rows, went_back, delivery, placed)
            else:
                parts.append(rows)
        placed.block = Block.joined(parts).in_time_order()
        # A clock that has been set right is forgotten, or it would move the next backlog.
        self.clocks = [c for c in self.clocks if not on_time or now_s - c.heard_s <= self._hold_s]

    def _clock_of(
        self, head_s: float, now_s: float, went_back: bool, oldest_s: dict[int, float]
    ) -> Clock | None:
        """None for a sample that is on time."""
        lag_s, slack = now_s - head_s, self._slack_s
        fitting = [
            clock
            for clock in self.clocks
            if oldest_s[id(clock)] <= head_s and lag_s >= clock.usual_lag_s - slack
        ]
        if abs(lag_s) <= slack and not went_back:
            # The backlog of a fast clock passes through the present.
            fast = (c for c in fitting if (c.offset_s or 0) < -2 * slack)
            return next((c for c in fast if abs(head_s - c.newest_s) <= slack), None)
        if fitting:
            return min(fitting, key=lambda c: (c.offset_s is None, abs(lag_s - c.usual_lag_s)))
        self.clocks.sort(key=lambda clock: (clock.is_wrong, clock.heard_s))
        self.clocks = [*self.clocks[1 - _MOST_CLOCKS :], Clock(-math.inf, lag_s, now_s)]
        oldest_s[id(self.clocks[-1])] = head_s - slack
        return self.clocks[-1]

    def _follow(
        self, clock: Clock, rows: Block, went_back: bool, delivery: Delivery, placed: Placed
    ) -> list[Block]:
        now_s, head_s = delivery.now_s, float(rows.time_s[-1])
        lag_s, again = now_s - head_s, list[Block]()
        steady = head_s > clock.newest_s and clock.keeps_pace(
            lag_s, now_s, went_back, self._slack_s
        )
        clock.newest_s, clock.heard_s = max(clock.newest_s, head_s), now_s
        if clock.offset_s is None:
            clock.is_wrong |= lag_s < -_SURELY_AHEAD_S
            if steady:
                # A mean is stamped with the start of its interval, and sent at the end.
                interval_s = (now_s - clock.since_s) / (clock.count - 1)
                late = clock.lag_s > self._slack_s + interval_s
                clock.is_wrong = went_back or late or clock.lag_s < -self._slack_s
            again = self._start_moving(clock, head_s, went_back, delivery, placed)
        elif lag_s < clock.offset_s - 2 * _JITTER_S:  # or it would be moved into the future
            clock.move_by(lag_s)
        elif steady and clock.lag_s > clock.offset_s + self._lateness_s:  # it runs slow
            clock.move_by(clock.lag_s)
        if steady:
            clock.count_afresh(lag_s, now_s)
            clock.gained_s = 0.0
        placed.wrong = clock if clock.is_wrong else placed.wrong
        if clock.offset_s is None:
            clock.unplaced.append(rows)
            return [rows]
        return [part.at(np.round(part.time_s + clock.offset_s, 6)) for part in (*again, rows)]

    def _start_moving(
        self, clock: Clock, head_s: float, went_back: bool, delivery: Delivery, placed: Placed
    ) -> list[Block]:
        """Only if need be: a lag that does no harm may be the link's, and the stamps right."""
        is_behind = went_back or head_s < delivery.monitor_s - self._lateness_s
        is_far = clock.lag_s < -_SURELY_AHEAD_S or zone_s(clock.lag_s, self._slack_s)
        if not (clock.is_wrong and (is_behind or is_far)):
            return []
        clock.move_by(clock.lag_s)
        was_followed = not is_behind and clock.lag_s > 0
        placed.rewinds |= was_followed or delivery.monitor_s > delivery.now_s + self._lateness_s
        if clock.unplaced:
            placed.misplaced_s = float(clock.unplaced[0].time_s[0]), head_s
        return list(clock.unplaced)


def _newest_s(block: Block) -> NDArray[np.float64]:
    """For each quantity; 0 if it is not in the block."""
    return np.where(block.sent, block.time_s[:, None], 0.0).max(axis=0)


def _heads_s(block: Block) -> NDArray[np.float64]:
    """For each row, the newest stamp of its quantities: the earlier ones are just its history.

    Across a gap as wide as a step between time zones, a row may be from another clock.
    """
    starts = np.flatnonzero(np.diff(block.time_s, prepend=-math.inf) > _ZONE_STEP_S).tolist()
    runs = (block[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))
    return np.concatenate([np.where(run.sent, _newest_s(run), 0.0).max(axis=1) for run in runs])
