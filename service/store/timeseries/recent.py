"""Samples that are not packed yet, and not yet counted in the hourly roll-ups.

All the points that a unit gets in one transaction are one plain row, so storing them is cheap.
"""

from collections.abc import Collection, Iterable
from sqlite3 import Connection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .packs import FULL_SCANS
from .points import Columns, between, in_order, scan_times

RECORD = np.dtype([("series", "<u4"), ("time_us", "<i8"), ("value", "<f8")])
"""A point in a row. This is part of the store's format."""
# Each packing rewrites the unit's last pack, so a fleet must not do it often. Each query reads the
# rows one by one, so there must not be many.
_DUE_SCANS, _DUE_ROWS = FULL_SCANS // 4, 256


def add_records(connection: Connection, unit: str, records: NDArray[Any], scans: int) -> None:
    time_us = records["time_us"]
    connection.execute(
        "INSERT INTO recent VALUES (NULL, ?, ?, ?, ?, ?)",
        (unit, int(time_us.min()), int(time_us.max()), scans, records.tobytes()),
    )


def add(connection: Connection, unit: str, columns: Columns) -> None:
    time_us = scan_times(columns)
    for start in range(0, len(time_us), FULL_SCANS):
        own_us = time_us[start : start + FULL_SCANS]
        parts = [
            np.rec.fromarrays([np.full(len(points.values), series), *points], RECORD)
            for series, points in between(columns, own_us[0], own_us[-1] + 1).items()
        ]
        add_records(connection, unit, np.concatenate(parts), len(own_us))


def read(
    connection: Connection, unit: str, wanted: Collection[int], start_us: int, end_us: int
) -> Columns:
    query = "SELECT points FROM recent WHERE unit = ? AND last_us >= ? AND first_us < ?"
    rows = connection.execute(query, (unit, start_us, end_us)).fetchall()
    return between(_columns((row[0] for row in rows), wanted), start_us, end_us) if rows else {}


def take(connection: Connection, unit: str) -> Columns:
    """Remove the earliest rows, about as many as fill a pack."""
    query = "SELECT id, scans, points FROM recent WHERE unit = ? ORDER BY last_us LIMIT ?"
    rows, taken, scans = connection.execute(query, (unit, 2 * _DUE_ROWS)), {}, 0
    for row in rows:
        taken[row["id"]], scans = row["points"], scans + row["scans"]
        if scans >= FULL_SCANS:
            break
    rows.close()
    connection.execute(f"DELETE FROM recent WHERE id IN ({','.join(map(str, taken))})")
    return _columns(taken.values())


def has_any(connection: Connection, unit: str, before_us: int) -> bool:
    query = "SELECT 1 FROM recent WHERE unit = ? AND first_us < ? LIMIT 1"
    return bool(connection.execute(query, (unit, before_us)).fetchone())


def due_units(connection: Connection) -> list[str]:
    """Those with enough to be worth packing."""
    query = "SELECT unit FROM recent GROUP BY unit HAVING sum(scans) >= ? OR count(*) >= ?"
    return [unit for (unit,) in connection.execute(query, (_DUE_SCANS, _DUE_ROWS))]


def _columns(rows: Iterable[bytes], wanted: Collection[int] | None = None) -> Columns:
    records, columns = np.frombuffer(b"".join(rows), RECORD), {}
    ids = records["series"].copy()
    for series in np.unique(ids).tolist() if wanted is None else wanted:
        if len(own := np.flatnonzero(ids == series)):
            columns[series] = in_order(records["time_us"][own], records["value"][own])
    return columns
