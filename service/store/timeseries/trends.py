"""One quantity over time: raw, or in buckets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from sqlite3 import Connection
from typing import Any

import numpy as np

from ...clock import microseconds
from ..database import snapshot
from ..maintenance.schema import HOUR_US
from . import recent
from .hourly import Buckets
from .points import NO_POINTS, TimeSeries
from .samples import SpanUs, bounded, pages, series_id

TrendPoint = tuple[Any, ...]
"""The time in microseconds and the value; for a bucket, its mean and then min, max and count."""
_BUCKET = np.dtype(list(zip(Buckets._fields, ("i8", "i8", "f8", "f8", "f8"), strict=True)))
_HOURS = "WHERE series = ? AND hour >= ? AND hour < ?"


def trend(
    connection: Connection,
    unit: str,
    quantity: str,
    span_us: SpanUs,
    step_s: float | None,
    limit: int,
) -> tuple[list[TrendPoint], int | None]:
    """Good samples or buckets from the start up to the end, and where the next page starts."""
    with snapshot(connection):
        if (found := series_id(connection, unit, quantity)) is None:
            return [], None
        series = _Series(connection, unit, found, *bounded(span_us))
        return series.buckets(microseconds(step_s), limit) if step_s else series.raw(limit)


@dataclass
class _Series:
    connection: Connection
    unit: str
    id: int
    start_us: int
    end_us: int

    def raw(self, limit: int) -> tuple[list[TrendPoint], int | None]:
        rows: list[TrendPoint] = []
        for time_us, values in self._good(self.start_us, self.end_us):
            room = limit - len(rows)
            rows += zip(time_us[:room].tolist(), values[:room].tolist(), strict=True)
            if len(time_us) > room:
                return rows, int(time_us[room])
        return rows, None

    def buckets(self, step_us: int, limit: int) -> tuple[list[TrendPoint], int | None]:
        first_us = self._first_us(self.start_us, step_us)
        if first_us is None:
            return [], None
        # Buckets lie on multiples of the step, so they are the same whatever the range or page.
        start_us = max(self.start_us, first_us // step_us * step_us)
        end_us = min((first_us // step_us + limit) * step_us, self.end_us)
        hours_from_us, hours_end_us = _rolled_up(start_us, end_us, step_us)
        edges = (start_us, hours_from_us), (hours_end_us, end_us)
        parts = [Buckets.of(points, step_us) for edge in edges for points in self._good(*edge)]
        if hours_from_us < hours_end_us:
            parts.append(self._roll_ups(hours_from_us, hours_end_us, step_us))
            parts.append(Buckets.of(self._uncounted.between(hours_from_us, hours_end_us), step_us))
        time_us, size, total, low, high = Buckets.joined(parts, step_us)
        columns = (column.tolist() for column in (time_us, total / size, low, high, size))
        is_last = self._first_us(end_us, step_us) is None
        return list(zip(*columns, strict=True)), None if is_last else end_us

    def _good(self, start_us: int, end_us: int) -> Iterator[TimeSeries]:
        for columns in pages(self.connection, self.unit, [self.id], start_us, end_us):
            if len((points := columns[self.id].good()).time_us):
                yield points

    def _first_us(self, start_us: int, step_us: int) -> int | None:
        """A time in the first bucket that is not empty."""
        from_us, end_us = _rolled_up(start_us, self.end_us, step_us)
        for points in self._good(start_us, from_us):
            return int(points.time_us[0])
        if from_us < end_us:
            query = f"SELECT hour * {HOUR_US} FROM hourly {_HOURS} ORDER BY hour LIMIT 1"
            rolled_us = [time_us for (time_us,) in self._by_hours(query, from_us, end_us)]
            if found := rolled_us + self._uncounted.between(from_us, end_us).time_us[:1].tolist():
                return min(found)
        return next((int(points.time_us[0]) for points in self._good(end_us, self.end_us)), None)

    def _roll_ups(self, start_us: int, end_us: int, step_us: int) -> Buckets:
        query = (
            f"SELECT hour / {step_us // HOUR_US} AS bucket, sum(count), sum(total), "
            f"min(low), max(high) FROM hourly {_HOURS} GROUP BY bucket"
        )
        rows = np.array(self._by_hours(query, start_us, end_us), _BUCKET)
        rows["time_us"] *= step_us
        return Buckets(*(rows[name] for name in Buckets._fields))

    @cached_property
    def _uncounted(self) -> TimeSeries:
        """The good points that the roll-ups will count when they are packed."""
        columns = recent.read(self.connection, self.unit, [self.id], self.start_us, self.end_us)
        points = columns.get(self.id, NO_POINTS).good()
        if not len(points.time_us):
            return points
        query = f"SELECT hour FROM hourly {_HOURS} AND sealed"
        sealed = self._by_hours(query, int(points.time_us[0]), int(points.time_us[-1]) + HOUR_US)
        return points.where(~np.isin(points.time_us // HOUR_US, sealed)) if sealed else points

    def _by_hours(self, query: str, start_us: int, end_us: int) -> list[tuple[Any, ...]]:
        cursor = self.connection.execute(query, (self.id, start_us // HOUR_US, end_us // HOUR_US))
        cursor.row_factory = None
        return cursor.fetchall()


def _rolled_up(start_us: int, end_us: int, step_us: int) -> tuple[int, int]:
    """The part of a span that the roll-ups can give: its whole hours, if they fit the step."""
    from_us, until_us = -(-start_us // HOUR_US) * HOUR_US, end_us // HOUR_US * HOUR_US
    return (end_us, end_us) if step_us % HOUR_US or from_us >= until_us else (from_us, until_us)
