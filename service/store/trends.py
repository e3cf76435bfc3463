"""One quantity over time: raw, or in buckets."""

from sqlite3 import Connection
from typing import Any

from ..clock import microseconds
from .samples import Span, bounded, series_id
from .schema import HOUR_US

Point = tuple[Any, ...]
"""The time in microseconds and the value; for a bucket, its mean and then min, max and count."""
_RAW = "FROM samples WHERE series = ? AND time_us >= ? AND time_us < ? AND value NOT NULL"


def trend(
    connection: Connection,
    unit: str,
    quantity: str,
    span_us: Span,
    step_s: float | None,
    limit: int,
) -> tuple[list[Point], int | None]:
    """Good samples or buckets from the start up to the end, and where the next page starts."""
    series = series_id(connection, unit, quantity)
    start_us, end_us = bounded(span_us)
    if not step_s:
        query = f"SELECT time_us, value {_RAW} ORDER BY time_us LIMIT ?"
        rows = connection.execute(query, (series, start_us, end_us, limit + 1)).fetchall()
        return list(map(tuple, rows[:limit])), rows[limit][0] if len(rows) > limit else None
    step_us = microseconds(step_s)

    def first_from(from_us: int) -> int | None:
        firsts = (
            connection.execute(f"{query} ORDER BY {key} LIMIT 1", values).fetchone()
            for query, key, values in _parts(series, from_us, end_us, step_us)
        )
        return min((row[0] for row in firsts if row), default=None)

    first_us = first_from(start_us)
    if first_us is None:
        return [], None
    # Buckets lie on multiples of the step, so they are the same whatever the range or page.
    page_end_us = min((first_us // step_us + limit) * step_us, end_us)
    parts = _parts(series, max(start_us, first_us // step_us * step_us), page_end_us, step_us)
    buckets = connection.execute(
        "SELECT time_us / ? * ? AS bucket, sum(total) / sum(n), min(low), max(high), sum(n) FROM "
        f"({' UNION ALL '.join(query for query, _, _ in parts)}) GROUP BY bucket ORDER BY bucket",
        (step_us, step_us, *(value for _, _, values in parts for value in values)),
    )
    return list(map(tuple, buckets)), None if first_from(page_end_us) is None else page_end_us


def _parts(
    series: int | None, start_us: int, end_us: int, step_us: int
) -> list[tuple[str, str, tuple[Any, ...]]]:
    """Queries that cover a span, each with its sort key: roll-ups for whole hours if they fit."""
    raw = f"SELECT time_us, 1 AS n, value AS total, value AS low, value AS high {_RAW}"
    first_hour, end_hour = -(-start_us // HOUR_US), end_us // HOUR_US
    if step_us % HOUR_US or first_hour >= end_hour:
        return [(raw, "time_us", (series, start_us, end_us))]
    hourly = (
        f"SELECT hour * {HOUR_US}, count, total, low, high FROM hourly "
        "WHERE series = ? AND hour >= ? AND hour < ?"
    )
    return [
        (raw, "time_us", (series, start_us, first_hour * HOUR_US)),
        (hourly, "hour", (series, first_hour, end_hour)),
        (raw, "time_us", (series, end_hour * HOUR_US, end_us)),
    ]
