"""Samples and trends."""

from sqlite3 import Connection
from typing import Any

import numpy as np

from ...analytics.monitor.block import Block
from ..clock import iso_time, microseconds

_LAST_US = 2**62


def add(connection: Connection, unit: str, block: Block) -> int:
    """The number that were new. Of two values for one time, the first stays."""
    added, time_us = 0, np.rint(block.time_s * 1e6).astype(np.int64)
    for column, quantity in enumerate(block.quantities):
        sent = block.sent[:, column]
        if not sent.any():
            continue
        series = _series(connection, unit, quantity)
        if series is None:
            insert = "INSERT INTO series (unit, quantity) VALUES (?, ?)"
            series = connection.execute(insert, (unit, quantity)).lastrowid
        times, values = time_us[sent].tolist(), block.values[sent, column].tolist()
        rows = zip([series] * len(times), times, values, strict=True)  # SQLite stores NaN as null
        added += connection.executemany(
            "INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", rows
        ).rowcount
    return added


def trend(
    connection: Connection,
    unit: str,
    quantity: str,
    span_us: tuple[int | None, int | None],
    step_s: float | None,
    limit: int,
) -> tuple[list[dict[str, Any]], int | None]:
    """Good samples or buckets from the start up to the end, and where the next page starts."""
    series = _series(connection, unit, quantity)
    end_us = _LAST_US if span_us[1] is None else span_us[1]
    where = "FROM samples WHERE series = ? AND time_us >= ? AND time_us < ? AND value NOT NULL"

    def raw(from_us: int, count: int) -> list[Any]:
        query = f"SELECT time_us, value {where} ORDER BY time_us LIMIT ?"
        return connection.execute(query, (series, from_us, end_us, count)).fetchall()

    rows = raw(span_us[0] or 0, 1 if step_s else limit + 1)
    if not step_s or not rows:
        items = [{"time": iso_time(time_us / 1e6), "value": value} for time_us, value in rows]
        return items[:limit], rows[limit][0] if len(rows) > limit else None
    # Buckets lie on multiples of the step, so they are the same whatever the range or page.
    step_us, first_us = microseconds(step_s), rows[0][0]
    page_end_us = min((first_us // step_us + limit) * step_us, end_us)
    buckets = connection.execute(
        f"SELECT time_us / ? AS bucket, avg(value), min(value), max(value), count(*) {where} "
        "GROUP BY bucket ORDER BY bucket",
        (step_us, series, first_us, page_end_us),
    )
    items = [
        {"time": iso_time(b * step_us / 1e6), "value": mean, "min": low, "max": high, "count": n}
        for b, mean, low, high, n in buckets
    ]
    following = raw(page_end_us, 1)
    return items, following[0][0] if following else None


def _series(connection: Connection, unit: str, quantity: str) -> int | None:
    query = "SELECT id FROM series WHERE unit = ? AND quantity = ?"
    row = connection.execute(query, (unit, quantity)).fetchone()
    return row and row[0]
