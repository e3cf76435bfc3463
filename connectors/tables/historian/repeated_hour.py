"""Telling apart the two passes of the hour that is written twice when the clocks go back."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..times import DAY_S


@dataclass(frozen=True)
class _Stamp:
    line: int
    tag: int
    time_s: float
    """As if in the first pass."""
    repeat_s: float


class RepeatedHours:
    """Only the order of the rows can tell, and that is known once they have all been read.

    If the whole export is in time order, the clock's one step back divides the rows of all tags,
    also those of a tag that is stored only when it changes. If not, each tag is on its own.
    """

    def __init__(self) -> None:
        self._rows: list[_Stamp] = []
        self._last = np.empty((3, 0))
        self._rises = self._falls = self._tag_changes = 0
        self._tags = set[int]()

    def add(
        self, lines: list[int], tags: list[int], time_s: np.ndarray, repeat_s: np.ndarray
    ) -> None:
        """`repeat_s` is how much later each row may be: 0, outside the repeated hour."""
        for row in np.flatnonzero(repeat_s).tolist():
            self._rows.append(_Stamp(lines[row], tags[row], time_s[row], repeat_s[row]))
        known = np.array([time_s, repeat_s, tags])[:, np.isfinite(time_s)]
        times_s, repeats_s, series = both = np.hstack([self._last, known])
        steps_s = np.diff(times_s)[(repeats_s[1:] == 0) | (repeats_s[:-1] == 0)]
        self._rises += np.count_nonzero(steps_s > 0)
        self._falls += np.count_nonzero(steps_s < 0)
        self._tag_changes += np.count_nonzero(np.diff(series))
        self._tags.update(tags)
        self._last = both[:, -1:]

    def settle(self) -> tuple[dict[int, float], list[int]]:
        """The seconds to add to each line of a second pass, and the lines that stay in doubt."""
        nights = defaultdict[int, list[_Stamp]](list)
        for row in self._rows[:: -1 if self._falls > self._rises else 1]:
            # Zones change on a Sunday or near it, so weeks from a Thursday never split a night.
            nights[int(row.time_s // (7 * DAY_S))].append(row)
        in_time_order = not (self._rises and self._falls) and self._tag_changes >= len(self._tags)
        later, doubtful = dict[int, float](), list[int]()
        for night in nights.values():
            by_tag = [[row for row in night if row.tag == tag] for tag in {r.tag for r in night}]
            for rows in [night] if in_time_order and len(_steps_back(night)) == 1 else by_tag:
                steps = _steps_back(rows)
                if len(steps) != 1:
                    doubtful += [row.line for row in rows]
                if steps:
                    later |= {row.line: row.repeat_s for row in rows[steps[0] :]}
        return later, sorted(doubtful)


def _steps_back(rows: list[_Stamp]) -> list[int]:
    """Where the clock steps back; or, in hourly samples, where a tag's time first comes again."""
    if back := [n for n, (a, b) in enumerate(pairwise(rows), start=1) if b.time_s < a.time_s]:
        return back
    if rows[0].time_s != rows[-1].time_s:
        return []
    tags = [row.tag for row in rows]
    return [n for n, tag in enumerate(tags[:1000]) if tag in tags[:n]][:1]
