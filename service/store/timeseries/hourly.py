"""The hourly roll-ups of the good points, which outlive the samples.

A point is counted as it is packed, in the same transaction, and so exactly once. An hour is sealed
when retention deletes its samples. It then counts no more, because a repeat can no longer be known.
"""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..maintenance.schema import HOUR_US
from .points import Columns, Times, TimeSeries

# An old SQLite takes 999 parameters.
_ROWS_A_STATEMENT = 160


class Buckets(NamedTuple):
    time_us: Times
    size: NDArray[np.int64]
    total: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    @classmethod
    def of(cls, points: TimeSeries, step_us: int) -> "Buckets":
        time_us, values = points.good()
        return cls(time_us, np.ones(len(values), np.int64), values, values, values)._in(step_us)

    @classmethod
    def joined(cls, parts: Sequence["Buckets"], step_us: int) -> "Buckets":
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = columns[0].argsort(kind="stable")
        return cls(*(column[order] for column in columns))._in(step_us)

    def _in(self, step_us: int) -> "Buckets":
        if not len(numbers := self.time_us // step_us):
            return self
        starts = np.flatnonzero(np.append(True, numbers[1:] != numbers[:-1]))
        return Buckets(
            numbers[starts] * step_us,
            np.add.reduceat(self.size, starts),
            np.add.reduceat(self.total, starts),
            np.minimum.reduceat(self.low, starts),
            np.maximum.reduceat(self.high, starts),
        )


def add(connection: Connection, columns: Columns) -> None:
    rows = []
    for series, points in columns.items():
        time_us, *totals = Buckets.of(points, HOUR_US)
        cells = (column.tolist() for column in (time_us // HOUR_US, *totals))
        rows += [(series, *row) for row in zip(*cells, strict=True)]
    # Many rows to a statement: each call gives Python's lock away, and must wait to get it back.
    for start in range(0, len(rows), _ROWS_A_STATEMENT):
        part = rows[start : start + _ROWS_A_STATEMENT]
        connection.execute(
            f"INSERT INTO hourly VALUES {', '.join(['(?, ?, ?, ?, ?, ?, 0)'] * len(part))} "
            "ON CONFLICT (series, hour) DO UPDATE SET count = count + excluded.count, "
            "total = total + excluded.total, low = min(low, excluded.low), "
            "high = max(high, excluded.high) WHERE NOT sealed",
            [cell for row in part for cell in row],
        )


def seal(connection: Connection, series: int, first_us: int, last_us: int) -> None:
    connection.execute(
        "UPDATE hourly SET sealed = 1 WHERE series = ? AND hour BETWEEN ? AND ? AND NOT sealed",
        (series, first_us // HOUR_US, last_us // HOUR_US),
    )
