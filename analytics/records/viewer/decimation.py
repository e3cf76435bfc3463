"""A part of a record in no more points than a screen can show, with every peak and every pulse."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..dsp.excerpts import Reader
from ..dsp.waveforms import Floats, readable

RowNumbers = NDArray[np.intp]
# One lost sample doubles a step, and a timestamp's rounding changes it by far less.
_GAP_STEPS = 1.75
_ROWS_AT_ONCE = 2**20


def rows_after_gaps(time_s: Floats) -> RowNumbers:
    """A gap is a step much longer than is usual around it, which a change of rate is not."""
    steps_s = np.diff(time_s)
    uneven = np.flatnonzero(
        (steps_s[1:] > _GAP_STEPS * steps_s[:-1]) | (steps_s[:-1] > _GAP_STEPS * steps_s[1:])
    )
    suspects = np.union1d(uneven, uneven + 1)
    around = np.abs(suspects[:, None] + np.arange(-2, 3))  # mirrored at the record's ends
    around = np.abs(len(steps_s) - 1 - np.abs(len(steps_s) - 1 - around))
    return suspects[steps_s[suspects] > _GAP_STEPS * np.median(steps_s[around], axis=1)] + 1


class Thinned:
    """The samples of a period or, if they are too many, the extremes of equal parts of it."""

    def __init__(
        self, time_s: Floats, gaps: RowNumbers, period_s: tuple[float, float], parts: int
    ) -> None:
        # With a sample more at each end, so that a line reaches the period's edges.
        first = max(int(np.searchsorted(time_s, period_s[0], "right")) - 1, 0)
        stop = min(int(np.searchsorted(time_s, period_s[1])) + 1, len(time_s))
        self.rows, self._all_s = slice(first, stop), time_s
        self.is_reduced = stop - first > 2 * parts
        gaps = gaps[(gaps > first) & (gaps < stop)]
        if self.is_reduced:
            edges_s = np.linspace(*period_s, parts + 1)
            gaps = gaps[time_s[gaps] - time_s[gaps - 1] > edges_s[1] - edges_s[0]]
            cuts = np.concatenate([[first, stop], np.searchsorted(time_s, edges_s[1:-1]), gaps])
            self._bounds = np.unique(cuts)
            rows = np.column_stack([self._bounds[:-1], self._bounds[1:] - 1]).ravel()
        else:
            self._bounds = np.arange(first, stop + 1)
            rows = self._bounds[:-1]
        self._breaks = np.searchsorted(rows, gaps)
        self.time_s = np.insert(time_s[rows], self._breaks, (time_s[gaps - 1] + time_s[gaps]) / 2)

    def values(self, read: Reader) -> Floats:
        """One for each of `time_s`. NaN breaks the line, at a gap or at missing samples."""
        if not self.is_reduced:
            return np.insert(readable(read(self.rows)), self._breaks, np.nan)
        marks = np.arange(self.rows.start, self.rows.stop, _ROWS_AT_ONCE)
        cuts = np.union1d(np.searchsorted(self._bounds, marks), len(self._bounds) - 1)
        pieces = [_extremes(read, self._bounds[a : b + 1]) for a, b in pairwise(cuts)]
        return np.insert(readable(np.concatenate(pieces)), self._breaks, np.nan)

    def changes(self, states: NDArray[np.bool_]) -> Floats:
        """When a digital channel, given for `rows`, changes. One part keeps one change or two."""
        rows = np.flatnonzero(states[1:] != states[:-1]) + self.rows.start + 1
        firsts = np.searchsorted(rows, self._bounds)
        counts = np.diff(firsts)
        # An even number ends in the state it began in, so the last change is needed too.
        lasts = firsts[1:][(counts > 0) & (counts % 2 == 0)] - 1
        return self._all_s[rows[np.union1d(firsts[:-1][counts > 0], lasts)]]


def _extremes(read: Reader, bounds: RowNumbers) -> Floats:
    """Of each part, in the order that keeps a rising or a falling line smooth."""
    values, starts = read(slice(bounds[0], bounds[-1])), bounds[:-1] - bounds[0]
    pairs = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    falls = values[starts] > values[bounds[1:] - bounds[0] - 1]
    return np.where(falls[:, None], pairs[:, ::-1], pairs).ravel()
