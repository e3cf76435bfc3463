"""The samples of a store from before packing, a row for each point, until they are packed.

They stay in the old file, which is only read. The table `old_rows` lists each of its series, with
the time from which its points are still only there, and whether its roll-ups have been copied.
"""

from collections.abc import Collection
from sqlite3 import Connection

import numpy as np

from ..timeseries.packs import FULL_SCANS
from ..timeseries.points import Columns, Points, between

_ROW = np.dtype([("time_us", "i8"), ("value", "f8")])
_WAITING = "old_rows JOIN series ON series = id WHERE from_us <= last_us"


def read(
    connection: Connection, unit: str, wanted: Collection[int] | None, start_us: int, end_us: int
) -> tuple[Columns, int]:
    """The first points in the span, a bounded number, and the time up to which they are all."""
    columns = {}
    for series, from_us in waiting(connection, unit).items():
        if wanted is not None and series not in wanted:
            continue
        cursor = connection.execute(
            "SELECT time_us, value FROM old.samples "
            "WHERE series = ? AND time_us >= ? AND time_us < ? ORDER BY time_us LIMIT ?",
            (series, max(start_us, from_us), end_us, FULL_SCANS + 1),
        )
        cursor.row_factory = None
        rows = np.array(cursor.fetchall(), _ROW)  # null becomes NaN
        columns[series] = Points(rows["time_us"].copy(), rows["value"].copy())
        if len(rows) > FULL_SCANS:
            end_us = int(rows["time_us"][-1])
    return between(columns, start_us, end_us), end_us


def last_us(connection: Connection, unit: str, series: int, before_us: int) -> int | None:
    if series not in waiting(connection, unit):
        return None
    query = "SELECT max(time_us) FROM old.samples WHERE series = ? AND time_us < ?"
    return connection.execute(query, (series, before_us)).fetchone()[0]


def mark_packed(connection: Connection, unit: str, until_us: int) -> None:
    connection.execute(
        "UPDATE old_rows SET from_us = max(from_us, min(?, last_us + 1)) "
        "WHERE series IN (SELECT id FROM series WHERE unit = ?)",
        (until_us, unit),
    )


def roll_up_table(connection: Connection, series: int) -> str:
    query = "SELECT 1 FROM old_rows WHERE series = ? AND NOT has_roll_ups"
    return "old.hourly" if connection.execute(query, (series,)).fetchone() else "hourly"


def copy_roll_ups(connection: Connection, unit: str) -> bool:
    """Those of one series; false if none was left. They must be here before they are changed."""
    query = "SELECT id FROM old_rows JOIN series ON series = id WHERE unit = ? AND NOT has_roll_ups"
    if not (row := connection.execute(query, (unit,)).fetchone()):
        return False
    connection.execute("INSERT INTO hourly SELECT * FROM old.hourly WHERE series = ?", (row[0],))
    connection.execute("UPDATE old_rows SET has_roll_ups = 1 WHERE series = ?", (row[0],))
    return True


def units(connection: Connection) -> list[str]:
    """Those that still need the old file."""
    query = f"SELECT DISTINCT unit FROM {_WAITING} OR NOT has_roll_ups"
    return [unit for (unit,) in connection.execute(query)]


def waiting(connection: Connection, unit: str) -> dict[int, int]:
    """The series that have points left, each with the time from which they are."""
    query = f"SELECT id, from_us FROM {_WAITING} AND unit = ?"
    return dict(map(tuple, connection.execute(query, (unit,))))


def packed_fraction(connection: Connection) -> float:
    """By the time that each series spans, since counting the rows would take minutes."""
    query = "SELECT total(from_us - first_us) / total(last_us + 1 - first_us) FROM old_rows"
    (fraction,) = connection.execute(query).fetchone()
    return 1.0 if fraction is None else fraction
