"""Which conditions a block of signals shows, and in which scans their timers can move."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..data.columns import Bools, Indexes
from ..data.quantities import INJECTION_QUANTITIES
from ..events import Kind
from ..signals.combined import Signals
from .conditions import Conditions
from .data_trouble import GOOD_DATA
from .detector import Detector, Dropout, Pickup


class Marks:
    """The scans in which something holds."""

    def __init__(self, rows: Bools) -> None:
        self._rows: Indexes = rows.nonzero()[0]
        self._end = len(rows)

    def first_from(self, scan: int) -> int:
        """The number of scans, if there is none."""
        at = int(self._rows.searchsorted(scan))
        return self._rows.item(at) if at < len(self._rows) else self._end


class TimerInputs:
    """One condition in one block."""

    def __init__(
        self, detector: Detector, signals: Signals, pickups: Sequence[Pickup], shown: Bools
    ) -> None:
        self.detector, self.shown, self._signals, self._pickups = detector, shown, signals, pickups
        # Now, as it may have running values to keep.
        is_active = detector.kind in signals.active
        self._own_dropouts = detector.dropouts(signals) if detector.dropouts and is_active else ()
        self.shown_before = signals.never
        if is_active and detector.is_of_machine:
            self.shown_before = signals.memory.previous(f"{detector.kind}_shown", shown) == 1

    @cached_property
    def at_rest(self) -> Bools:
        """Where work on the stopped unit may be the cause, so that a window may keep it quiet."""
        signals, kind = self._signals, self.detector.kind
        if kind == Kind.STATOR_GROUND_FAULT:  # it may be confirmed only once the unit has stopped
            return signals.point.stopped & ~signals.life.tripped
        if self.detector.is_of_machine or (table := signals.scans.problems.get(Kind(kind))) is None:
            return signals.point.stopped
        # The injection is switched off for the work. The other tags must still show a start.
        others = [
            row for q, row in signals.scans.quantities.items() if q not in INJECTION_QUANTITIES
        ]
        return signals.point.stopped & ~table[others].any(axis=0)

    @cached_property
    def tested(self) -> Bools:
        """Where a condition that was carried over a stop is put to a fresh test."""
        return self._signals.life.field_on if self.detector.is_of_machine else ~self.at_rest

    @cached_property
    def _shown_in_test(self) -> Marks:
        return Marks(self.shown & self.tested)

    @cached_property
    def _dropouts(self) -> Sequence[Dropout]:
        return self._own_dropouts if self.detector.dropouts else [Dropout(~self.shown, GOOD_DATA)]

    @cached_property
    def _shown(self) -> Marks:
        return Marks(self.shown)

    @cached_property
    def _sure(self) -> Marks:
        doubts = [one.rows & one.doubtful for one in self._pickups if one.doubtful is not None]
        return Marks(self.shown & ~np.logical_or.reduce([self._signals.never, *doubts]))

    @cached_property
    def _healthy(self) -> Marks:
        rows = [self._signals.never, *(dropout.rows for dropout in self._dropouts)]
        return Marks(np.logical_or.reduce(rows) & ~self.shown)

    def next_scan(self, conditions: Conditions, scan: int) -> int:
        """The first from this one on that can move its timers. Most scans cannot."""
        kind = self.detector.kind
        if kind in conditions.pending:
            return scan
        if (active := conditions.active.get(kind)) is None:
            return self._shown.first_from(scan)
        due = self._healthy.first_from(scan)
        if active.clearing:
            return min(due, self._shown.first_from(scan))
        if active.carried:
            due = min(due, self._shown_in_test.first_from(scan))
        return due if active.certain else min(due, self._sure.first_from(scan))

    def pickup(self, scan: int) -> Pickup | None:
        return next(one for one in self._pickups if one.rows[scan]) if self.shown[scan] else None

    def dropout(self, scan: int) -> Dropout | None:
        return next((dropout for dropout in self._dropouts if dropout.rows[scan]), None)


def timer_inputs(
    signals: Signals, conditions: Conditions, detectors: Mapping[str, Detector]
) -> dict[str, TimerInputs]:
    """The conditions that show in these scans, are active, or are being confirmed."""
    inputs, explained = {}, signals.never
    for kind, detector in detectors.items():
        pickups, shown = detector.pickups(signals), signals.never
        for pickup in pickups:
            shown = shown | pickup.rows
        if pickups and detector.rank is not None:
            shown, explained = shown & ~explained, explained | shown
        if (pickups and shown.any()) or conditions.any_of((kind,)):
            inputs[kind] = TimerInputs(detector, signals, pickups, shown)
    return inputs
