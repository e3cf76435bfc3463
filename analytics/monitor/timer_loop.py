"""Running the timers and the trackers through a block, in only the scans that can move one.

Each is a `Follower`. A tracker has its state in `GeneratorState` and its place in `_followers`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from .detectors import detectors, machine_kinds
from .events import ConditionChange, Kind, Updated
from .logic.conditions import Indication
from .logic.data_trouble import GOOD_DATA
from .logic.timer_inputs import Marks, TimerInputs, timer_inputs
from .signals.combined import Signals
from .state import GeneratorState
from .trackers.fault_watch import SHOWN_AGAIN, TRIPPED
from .trackers.fresh_test import FreshTest, settle_twins
from .trackers.insulation_trend import begins_hour
from .trackers.relay_elements import Moment, multiples
from .trackers.strike_watch import StrikeWatch
from .trackers.transformer_devices import contacts_change

_FAULT, _DEGRADING = Kind.STATOR_GROUND_FAULT, Kind.INSULATION_DEGRADING
Follower = tuple[Callable[[int], int], Callable[[int], None]]
"""The first scan from a given one that it needs, and what it does with that scan."""


class TimerLoop:
    def __init__(self, signals: Signals, state: GeneratorState) -> None:
        self._signals, self._state = signals, state
        self._conditions, self._scans = state.conditions, signals.scans
        self._inputs = timer_inputs(signals, state.conditions, detectors())
        self._test = FreshTest(signals, state.conditions, self._inputs)
        self._hours, self._view_of = begins_hour(signals), lru_cache(1)(signals.scans.view)
        self._trended, self._is_over, self._first_change = 0, False, 0
        self.changes: list[ConditionChange] = []
        troubled = signals.never | any(kind in signals.active for kind in machine_kinds())
        for kind, one in self._inputs.items():
            if one.detector.is_of_machine or one.detector.rank or kind == Kind.INCONSISTENT:
                troubled = troubled | one.shown
        self.healthy = ~(troubled | signals.third.lost)
        """Where nothing is wrong with the machine, and nothing is suspected."""

    def run(self, last: int) -> int:
        """To that scan, or to an earlier one that changes the machine's conditions."""
        followers = self._followers()
        due = [first_from(0) for first_from, _ in followers]
        while (scan := min(due, default=last + 1)) <= last:
            self._first_change = len(self.changes)
            for index, (first_from, step) in enumerate(followers):
                # A condition that changes in this scan may make the scan due for those after it.
                if due[index] == scan or (self._is_over and first_from(scan) == scan):
                    step(scan)
                    due[index] = first_from(scan + 1)
            last = scan if self._is_over else last
        self._add_to_trends(last)
        return last

    def _followers(self) -> list[Follower]:
        signals, conditions, followers = self._signals, self._conditions, list[Follower]()
        if (gaps := ~np.isnan(self._scans.gap_s)).any():
            followers.append((Marks(gaps).first_from, self._after_gap))
            stale = TimerInputs(detectors()[Kind.STALE], signals, (), signals.never)
            self._inputs.setdefault(Kind.STALE, stale)
        if _DEGRADING in conditions.active:
            followers.append((Marks(self._hours).first_from, self._update_trend))
        for one in self._inputs.values():
            first_from = partial(one.next_scan, conditions)
            if one.detector.kind == Kind.STALE and gaps.any():  # a gap raises it from outside
                first_from = partial(_earlier, first_from, Marks(gaps).first_from)
            followers.append((first_from, partial(self._step, one)))
        if _FAULT in conditions.active and self._state.fault.needs_voltage:
            followers.append((self._next_to_locate, self._locate))
        if self._inputs:
            followers.append((self._test.next_stop, self._carry_over))
        if conditions.active:
            followers.append((Marks(signals.life.starts).first_from, self._start))
        strikes = StrikeWatch(signals, self._state.strikes, conditions)
        followers.append((strikes.next_scan, lambda scan: self.changes.extend(strikes.step(scan))))
        if signals.settings.elements:
            followers.append((self._next_for_relay, self._follow_relay))
        if signals.settings.devices:
            followers.append((Marks(contacts_change(signals)).first_from, self._follow_devices))
        return followers

    def _after_gap(self, scan: int) -> None:
        scans = self._scans
        self.changes += self._state.fall_silent(scans.gap_s.item(scan), scans.hold_s.item(scan))
        self._conditions.pending.clear()
        self._state.relay.lose_track()
        self._carry_over(scan)  # the unit may have been stopped and started in it

    def _step(self, inputs: TimerInputs, scan: int) -> None:
        conditions, fault, kind = self._conditions, self._state.fault, inputs.detector.kind
        view, pickup = self._view_of(scan), inputs.pickup(scan)
        was = conditions.certainties().get(kind)
        if pickup:
            if kind == _FAULT and was is None:
                fault.take_values(self._signals, scan, view, kind not in conditions.pending)
            indication = pickup.indication(scan, in_words=False)
            is_confirmed = conditions.confirm(kind, indication, view, bool(inputs.tested[scan]))
            if is_confirmed and was is None:
                self._raise(inputs, pickup.indication(scan), scan)
            elif is_confirmed:
                self._energise(kind, scan)
        elif conditions.pending.pop(kind, None) and was is None:
            if kind == _FAULT and fault.confirmed_by_trip(self._signals, scan):
                self._raise(inputs, Indication(GOOD_DATA, "", (TRIPPED,)), scan)
        elif was is not None and (dropout := inputs.dropout(scan)):
            self.changes += conditions.show_health(kind, dropout.delay, view)
        # The signals were worked out with the machine's conditions as they were.
        if inputs.detector.dropouts and conditions.certainties().get(kind) != was:
            self._is_over = True

    def _raise(self, inputs: TimerInputs, indication: Indication, scan: int) -> None:
        signals, conditions, kind = self._signals, self._conditions, inputs.detector.kind
        if kind == _FAULT:
            indication = self._state.fault.with_finding(signals.machine, indication)
            self._state.relay.restarted = False
            self._state.strikes.since_s = self._scans.time_s.item(scan)
        elif kind == _DEGRADING:
            self._add_to_trends(scan)
            trend = self._state.trends.describe(signals, scan)
            evidence = (*indication.evidence, trend["summary"])
            indication = replace(indication, evidence=evidence, details={"trend": trend})
        time_s, at_rest = self._scans.time_s.item(scan), bool(inputs.at_rest[scan])
        self.changes.append(conditions.raise_now(kind, indication, time_s, at_rest))
        self.changes += settle_twins(conditions, kind, time_s)

    def _add_to_trends(self, scan: int) -> None:
        self._state.trends.add(self._signals, self._trended, scan + 1)
        self._trended = scan + 1

    def _update_trend(self, scan: int) -> None:
        self._add_to_trends(scan)
        trend = self._state.trends.describe(self._signals, scan)
        self.changes.append(Updated(_DEGRADING, {"trend": trend}))

    def _next_to_locate(self, scan: int) -> int:
        if not self._state.fault.needs_voltage or _FAULT not in self._conditions.active:
            return len(self._scans)
        signals = self._signals
        rows = self._inputs[_FAULT].shown & signals.point.excited & self._scans.is_sent("vn")
        return Marks(rows).first_from(scan)

    def _locate(self, scan: int) -> None:
        signals, fault, view = self._signals, self._state.fault, self._view_of(scan)
        if not fault.has_moved(signals, scan):
            self.changes += fault.locate_late(signals, scan, view)
            return
        self.changes.append(self._conditions.clear(_FAULT, view.time_s))
        fault.take_values(signals, scan, view, True)
        self._raise(self._inputs[_FAULT], Indication(GOOD_DATA, "", (SHOWN_AGAIN,)), scan)
        self._is_over = True

    def _carry_over(self, scan: int) -> None:
        if rested := self._test.carry_over(scan):
            self.changes += rested
            self._is_over = True

    def _start(self, scan: int) -> None:
        if _FAULT in self._signals.carried:
            self._state.relay.start_again()
        for kind in self._test.shown_until_start(scan):
            self._energise(kind, scan)

    def _energise(self, kind: str, scan: int) -> None:
        self.changes += self._test.fail(kind, scan)
        if kind == _FAULT:
            self._state.fault.compare_again()
        self._is_over = True

    @cached_property
    def _multiples(self) -> tuple[np.ndarray, Marks]:
        table = multiples(self._signals)
        return table, Marks(np.logical_or.reduce(table >= 1))

    def _next_for_relay(self, scan: int) -> int:
        if self._is_over or self._state.relay.needs_every_scan(self._conditions):
            return scan
        return self._multiples[1].first_from(scan)

    def _follow_relay(self, scan: int) -> None:
        multiples = self._multiples[0][:, scan].tolist()
        moment = Moment(self._signals, scan, self._view_of(scan), self._conditions, multiples)
        self.changes += self._state.relay.follow(moment, self.changes[self._first_change :])

    def _follow_devices(self, scan: int) -> None:
        devices, view = self._signals.settings.devices, self._view_of(scan)
        self.changes += self._state.devices.follow(devices, view, self._conditions)


def _earlier(one: Callable[[int], int], other: Callable[[int], int], scan: int) -> int:
    return min(one(scan), other(scan))
