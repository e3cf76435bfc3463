"""Which conditions a block of signals shows, and in which scans their timers can move."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..data.columns import Bools, Indexes
from ..quality.problems import GOOD_DATA
from ..signals.signals import Signals
from .conditions import Conditions, Indication
from .detector import Detector, Gone, Sign, detectors


class Marks:
    """The scans in which something holds."""

    def __init__(self, rows: Bools) -> None:
        self._rows: Indexes = rows.nonzero()[0]
        self._end = len(rows)

    def first_from(self, scan: int) -> int:
        """The number of scans, if there is none."""
        at = int(self._rows.searchsorted(scan))
        return self._rows.item(at) if at < len(self._rows) else self._end


class Judged:
    """One condition in one block."""

    def __init__(
        self, detector: Detector, signals: Signals, signs: Sequence[Sign], shown: Bools
    ) -> None:
        self.detector, self.shown, self._signals, self._signs = detector, shown, signals, signs
        # Now, as it may have running figures to keep.
        self._gone = (
            detector.gone(signals) if detector.gone and detector.kind in signals.active else ()
        )

    @cached_property
    def _ways_out(self) -> Sequence[Gone]:
        return self._gone if self.detector.gone else [Gone(~self.shown, GOOD_DATA)]

    @cached_property
    def _shown(self) -> Marks:
        return Marks(self.shown)

    @cached_property
    def _sure(self) -> Marks:
        doubts = [sign.rows & sign.doubtful for sign in self._signs if sign.doubtful is not None]
        return Marks(self.shown & ~np.logical_or.reduce([self._signals.never, *doubts]))

    @cached_property
    def _healthy(self) -> Marks:
        ways = [self._signals.never, *(way.rows for way in self._ways_out)]
        return Marks(np.logical_or.reduce(ways) & ~self.shown)

    def next_scan(self, conditions: Conditions, scan: int) -> int:
        """The first from this one on that can move its timers. Most scans cannot."""
        active = conditions.active.get(self.detector.kind)
        if active is None:
            return (
                scan if self.detector.kind in conditions.pending else self._shown.first_from(scan)
            )
        healthy = self._healthy.first_from(scan)
        if active.clearing:
            return min(healthy, self._shown.first_from(scan))
        return healthy if active.certain else min(healthy, self._sure.first_from(scan))

    def sign(self, scan: int) -> Sign | None:
        return next(sign for sign in self._signs if sign.rows[scan]) if self.shown[scan] else None

    def way_out(self, scan: int) -> Gone | None:
        return next((way for way in self._ways_out if way.rows[scan]), None)


def indication_of(sign: Sign, scan: int, in_words: bool = True) -> Indication:
    certain = sign.doubtful is None or not sign.doubtful[scan]
    if not in_words:
        return Indication(sign.delay, "", (), certain=certain)
    message = sign.message if isinstance(sign.message, str) else sign.message(scan)
    return Indication(sign.delay, message, tuple(filter(None, sign.evidence(scan))), {}, certain)


def judge(signals: Signals, conditions: Conditions) -> dict[str, Judged]:
    """The conditions that show in these scans, are active, or are being confirmed."""
    judged, explained = {}, signals.never
    for kind, detector in detectors().items():
        signs, shown = detector.signs(signals), signals.never
        for sign in signs:
            shown = shown | sign.rows
        if signs and detector.rank is not None:
            shown, explained = shown & ~explained, explained | shown
        if (signs and shown.any()) or conditions.any_of((kind,)):
            judged[kind] = Judged(detector, signals, signs, shown)
    return judged
