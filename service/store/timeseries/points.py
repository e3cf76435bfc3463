"""Stored points in memory: the times and values of each series, as arrays."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]
FIRST_US, LAST_US = -(2**62), 2**62


class TimeSeries(NamedTuple):
    """Of one series, in time order, with no time twice."""

    time_us: Times
    values: NDArray[np.float64]
    """NaN where the quality is bad."""

    def where(self, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "TimeSeries":
        return TimeSeries(self.time_us[which], self.values[which])

    def between(self, start_us: int, end_us: int) -> "TimeSeries":
        return self.where(slice(*self.time_us.searchsorted((start_us, end_us))))

    def good(self) -> "TimeSeries":
        return self.where(~np.isnan(self.values))


NO_POINTS = TimeSeries(np.empty(0, np.int64), np.empty(0))
Columns = dict[int, TimeSeries]
"""Of one unit, by the id of the series. A series with no points is left out."""


def in_order(time_us: Times, values: NDArray[np.float64]) -> TimeSeries:
    """Of two values for one time, the first stays."""
    if (time_us[1:] > time_us[:-1]).all():
        return TimeSeries(time_us, values)
    time_us, firsts = np.unique(time_us, return_index=True)
    return TimeSeries(time_us, values[firsts])


def merged(parts: Iterable[Columns]) -> Columns:
    gathered: dict[int, list[TimeSeries]] = {}
    for part in parts:
        for series, points in part.items():
            gathered.setdefault(series, []).append(points)
    return {
        series: in_order(*map(np.concatenate, zip(*runs, strict=True))) if runs[1:] else runs[0]
        for series, runs in gathered.items()
    }


def without_empty(columns: Columns) -> Columns:
    return {series: points for series, points in columns.items() if len(points.time_us)}


def between(columns: Columns, start_us: int, end_us: int) -> Columns:
    return without_empty({s: points.between(start_us, end_us) for s, points in columns.items()})


def scan_times(columns: Columns) -> Times:
    """Every time at which any of the series has a point."""
    first, *others = [points.time_us for points in columns.values()] or [NO_POINTS.time_us]
    others = [time_us for time_us in others if not np.array_equal(time_us, first)]
    if not others:
        return first
    every_us = np.sort(np.concatenate([first, *others]))
    return every_us[np.append(True, every_us[1:] > every_us[:-1])]


def count(columns: Columns) -> int:
    return sum(len(points.time_us) for points in columns.values())
