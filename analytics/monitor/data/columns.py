"""Running values over columns, which carry on from one block of scans to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indexes = NDArray[np.intp]
Values = Any
"""A column, or one number for every row."""


def latest_row(where: Bools) -> Indexes:
    """For each row, the last one up to it that is marked; 0 if there is none."""
    return np.maximum.accumulate(np.arange(len(where)) * where)


def running_total(values: Floats, restart: Bools) -> Floats:
    sums = values.cumsum()
    return sums - (sums - values)[latest_row(restart)]


class Memory:
    """Each running value has a name, under which its last value is kept for the next block.

    It must therefore be worked out for every block, whether or not it is needed there.
    """

    def __init__(self, kept: dict[str, float]) -> None:
        self._kept, self._columns = kept, dict[str, Floats]()

    def last(self, name: str, where: Bools, values: Values) -> Floats:
        """The value in the last row that is marked; NaN if there has been none."""
        column = np.empty(len(where) + 1)
        column[0], column[1:] = self._kept.get(name, np.nan), values
        marked = np.count_nonzero(where)
        if marked == len(where):
            column = column[1:]
        elif marked:
            column = column.take(np.maximum.accumulate(np.arange(1, len(column)) * where))
        else:
            column = np.full(len(where), column[0])
        self._columns[name] = column
        return column

    def previous(self, name: str, values: Values) -> Floats:
        """The value in the row before."""
        column = np.empty(len(values) + 1)
        column[0], column[1:] = self._kept.get(name, np.nan), values
        self._columns[name] = column[1:]
        return column[:-1]

    def before(self, name: str, where: Bools, values: Values) -> Floats:
        """As `last`, but a row does not see itself."""
        column = self.last(name, where, values)
        return np.concatenate(((self._kept.get(name, np.nan),), column[:-1]))

    def total(self, name: str, values: Values, restart: Bools | None = None) -> Floats:
        """The sum from the last row at which it restarts, with that row."""
        sums = np.empty(len(values) + 1)
        sums[0], sums[1:] = self._kept.get(name, 0.0), values
        sums = sums.cumsum()
        column = sums[1:]
        if restart is not None and restart.any():
            rows = np.maximum.accumulate(np.arange(1, len(sums)) * restart)
            column = column - np.concatenate(((0.0,), sums))[rows]
        self._columns[name] = column
        return column

    def keep(self, row: int) -> None:
        """The next block begins after this row."""
        for name, column in self._columns.items():
            value = column.item(row)
            if value == value:
                self._kept[name] = value
            else:
                self._kept.pop(name, None)


@dataclass(slots=True)
class Pair:
    """Two quantities as they were at one and the same moment."""

    first: Floats
    second: Floats
    time_s: Floats
    is_new: Bools


def paired(
    memory: Memory, time_s: Floats, values: tuple[Floats, Floats], sent: tuple[Bools, Bools]
) -> Pair:
    """At the older one's last report, with the other on the line between its two reports.

    A compressed archive means such a line, and tags that are polled in turn are close to one.
    Holding the older value instead would tilt their ratio on every ramp of the load.
    """
    at_s = [memory.last(f"pair_s_{n}", sent[n], time_s) for n in (0, 1)]
    pair_s = np.minimum(*at_s)
    is_new = pair_s > np.nan_to_num(memory.previous("pair_s", pair_s), nan=-np.inf)
    both = []
    for n in (0, 1):
        earlier_s = memory.previous(f"pair_earlier_s_{n}", at_s[n])
        earlier = memory.previous(f"pair_earlier_{n}", values[n])
        on_line = values[n] + (earlier - values[n]) * (at_s[n] - pair_s) / (at_s[n] - earlier_s)
        both.append(
            memory.last(f"pair_{n}", is_new, np.where(at_s[n] > pair_s, on_line, values[n]))
        )
    return Pair(both[0], both[1], pair_s, is_new)
