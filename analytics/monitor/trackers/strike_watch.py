"""Following the strikes through a block of scans."""

import numpy as np

from ..events import ConditionChange, Kind
from ..logic.conditions import Conditions
from ..logic.timer_inputs import Marks
from ..signals.combined import Signals
from .strike_log import PICKUP, QUIET_S, SCAN, Sighting, StrikeLog

_KIND, _FAULT = Kind.INTERMITTENT_GROUND_FAULT, Kind.STATOR_GROUND_FAULT


class StrikeWatch:
    def __init__(self, signals: Signals, log: StrikeLog, conditions: Conditions) -> None:
        self._signals, self._log, self._conditions = signals, log, conditions
        strikes = signals.strikes
        self._struck = Marks((strikes.displacement_pu > 0) | (strikes.pickups > 0))

    def next_scan(self, scan: int) -> int:
        due, signals = self._struck.first_from(scan), self._signals
        if _KIND not in self._conditions.active:
            return due
        if _FAULT in self._of_this_run():
            return scan
        moves = self._is_quiet() | (signals.point.idle & (not self._log.stopped))
        return min(due, Marks(moves).first_from(scan))

    def _of_this_run(self) -> set[str]:
        return self._conditions.active.keys() - self._conditions.carried()

    def _is_quiet(self) -> np.ndarray:
        """Only a running unit, with a tag that would show a strike, can show that they are over."""
        scans = self._signals.scans
        watched = (scans.has("vn") | scans.has("ground_pickup")) & ~self._signals.point.idle
        return watched & (scans.time_s > self._log.last_s + QUIET_S)

    def step(self, scan: int) -> list[ConditionChange]:
        signals, log, conditions = self._signals, self._log, self._conditions
        time_s, changes = signals.scans.time_s.item(scan), list[ConditionChange]()
        lasts = _FAULT in self._of_this_run()
        if _KIND in conditions.active and (lasts or self._is_quiet()[scan]):
            changes.append(conditions.clear(_KIND, time_s))
        log.stopped |= bool(signals.point.idle[scan])
        seen = []
        if (height_pu := signals.strikes.displacement_pu.item(scan)) > 0:
            seen.append(Sighting(time_s, 1, [SCAN], height_pu))
        if pickups := round(signals.strikes.pickups.item(scan)):
            seen.append(Sighting(time_s, pickups, [PICKUP]))
        if lasts or not seen:
            return changes
        for sighting in seen:
            log.add(sighting)
        # While the neutral is still up, the pickup may be the beginning of a fault that lasts.
        if not signals.neutral.overvoltage[scan]:
            changes += log.review(signals.machine, conditions, time_s)
        return changes
