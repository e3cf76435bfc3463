"""Carrying conditions over a stop, so that every application of the field is a fresh test."""

from collections.abc import Mapping
from functools import cached_property

from ..detectors import machine_kinds
from ..events import ConditionChange, Kind, Rested
from ..logic.conditions import Conditions
from ..logic.timer_inputs import Marks, TimerInputs
from ..signals.combined import Signals


class FreshTest:
    def __init__(
        self, signals: Signals, conditions: Conditions, inputs: Mapping[str, TimerInputs]
    ) -> None:
        self._signals, self._conditions, self._inputs = signals, conditions, inputs

    @cached_property
    def _stops(self) -> Marks:
        return Marks(self._signals.point.idle)

    def _of_this_run(self) -> list[str]:
        active = self._conditions.active
        return [kind for kind in machine_kinds() if kind in active and not active[kind].carried]

    def next_stop(self, scan: int) -> int:
        return self._stops.first_from(scan) if self._of_this_run() else len(self._signals.scans)

    def carry_over(self, scan: int) -> list[ConditionChange]:
        kinds, time_s = self._of_this_run(), self._signals.scans.time_s.item(scan)
        for kind in kinds:
            self._conditions.active[kind].carried = True
        return [Rested(kind, time_s) for kind in kinds]

    def shown_until_start(self, scan: int) -> list[str]:
        """What the injection showed up to this start is told before the voltage is up."""
        if self._signals.life.after_gap[scan]:
            return []
        return [
            kind
            for kind, active in self._conditions.active.items()
            if active.carried and not active.clearing
            if kind in self._inputs and self._inputs[kind].shown_before[scan]
        ]

    def fail(self, kind: str, scan: int) -> list[ConditionChange]:
        """The condition is still there."""
        life, time_s = self._signals.life, self._signals.scans.time_s.item(scan)
        start_was_seen = bool(life.field_on[scan] and life.stop_was_seen[scan])
        again = self._conditions.energise(kind, time_s, start_was_seen)
        return [again, *settle_twins(self._conditions, kind, time_s)]


def settle_twins(conditions: Conditions, kind: str, time_s: float) -> list[ConditionChange]:
    """An open neutral settles an earlier "grounded, or open"."""
    twins = (Kind.NEUTRAL_GROUNDED, Kind.STATOR_GROUND_FAULT) if kind == Kind.NEUTRAL_OPEN else ()
    doubtful = [twin for twin in twins if conditions.certainties().get(twin) is False]
    return [conditions.clear(twin, time_s) for twin in doubtful]
