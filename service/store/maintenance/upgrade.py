"""Packing the samples of a store of format 1 to 3, which kept a row for each point.

It is done before anything else uses the store. The rows stay in the old file (`old_file.py`), which
is only read, and is deleted last. The table `old_rows` lists each of its series, with the time from
which its points are still only there, and whether its roll-ups have been copied. Each step moves
some points and notes that in one transaction, so after a kill the work goes on where it stopped.

The first release of format 4 did this while it ran, so newer points may be in the store already.
"""

import logging
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path
from sqlite3 import Connection

import numpy as np

from ....analytics.errors import InputError
from ..timeseries import packing, packs
from ..timeseries.points import FIRST_US, LAST_US, Columns, Points, between
from . import old_file

Factors = Mapping[str, Mapping[str, float]]
"""By unit and quantity; see `packing.note_factors`."""
_ROW = np.dtype([("time_us", "i8"), ("value", "f8")])
_REPORT_EVERY_S = 10.0
# Its messages are warnings: nothing is watched meanwhile, and every command prints those.
logger = logging.getLogger(__name__)


def waiting_units(connection: Connection) -> list[str]:
    """Those that still need the old file."""
    query = (
        "SELECT DISTINCT unit FROM old_rows JOIN series ON series = id "
        "WHERE from_us <= last_us OR NOT has_roll_ups"
    )
    return [unit for (unit,) in connection.execute(query)]


def finish(writer: Connection, store: Path, factors: Factors) -> None:
    """Pack whatever is still in the old file, and delete the file."""
    old, units = old_file.beside(store), waiting_units(writer)
    with old_file.attached(writer, store) as is_own:
        if units and not is_own:
            raise InputError(
                f"some of its samples are still in {old}, which cannot be opened; "
                "put that file back, or restore a backup"
            )
        try:
            _pack(writer, units, factors)
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"its upgrade stopped at {_done_pct(writer)} %: {error}. Keep {old}, which holds "
                "the other samples. Put this right and start again, and the upgrade goes on"
            ) from error
    if is_own:
        try:
            old.unlink()
        except OSError as error:  # on Windows, a backup may be reading it
            logger.warning("%s is no longer needed, but cannot be deleted yet: %s", old, error)


def _pack(writer: Connection, units: list[str], factors: Factors) -> None:
    report_s = time.monotonic()
    for unit in units:
        more = True
        while more:
            if time.monotonic() >= report_s:
                report_s = time.monotonic() + _REPORT_EVERY_S
                logger.warning(
                    "Upgrading the store: %d %% done. It is safe to stop and start again.",
                    _done_pct(writer),
                )
            with writer:
                writer.execute("BEGIN IMMEDIATE")
                packing.note_factors(writer, unit, factors.get(unit, {}))
                more = _copy_roll_ups(writer, unit) or _pack_rows(writer, unit)
    if units:
        logger.warning("The store is upgraded.")


def _copy_roll_ups(writer: Connection, unit: str) -> bool:
    """Those of one series; false if none was left. They count its old points already."""
    query = "SELECT id FROM old_rows JOIN series ON series = id WHERE unit = ? AND NOT has_roll_ups"
    if not (row := writer.execute(query, (unit,)).fetchone()):
        return False
    writer.execute("INSERT INTO hourly SELECT * FROM old.hourly WHERE series = ?", (row[0],))
    writer.execute("UPDATE old_rows SET has_roll_ups = 1 WHERE series = ?", (row[0],))
    return True


def _pack_rows(writer: Connection, unit: str) -> bool:
    """About as many as fill a pack; true if there are more."""
    columns, end_us = _next_rows(writer, unit)
    while columns:
        columns = between(columns, packs.put(writer, unit, columns), LAST_US)
    writer.execute(
        "UPDATE old_rows SET from_us = max(from_us, min(?, last_us + 1)) "
        "WHERE series IN (SELECT id FROM series WHERE unit = ?)",
        (end_us, unit),
    )
    return end_us < LAST_US


def _next_rows(writer: Connection, unit: str) -> tuple[Columns, int]:
    """The earliest points that are not packed, and the time up to which they are all."""
    query = "SELECT id, from_us FROM old_rows JOIN series ON series = id WHERE unit = ?"
    columns, end_us = {}, LAST_US
    for series, from_us in writer.execute(query, (unit,)).fetchall():
        cursor = writer.execute(
            "SELECT time_us, value FROM old.samples "
            "WHERE series = ? AND time_us >= ? AND time_us < ? ORDER BY time_us LIMIT ?",
            (series, from_us, end_us, packs.FULL_SCANS + 1),
        )
        cursor.row_factory = None
        rows = np.array(cursor.fetchall(), _ROW)  # null becomes NaN
        columns[series] = Points(rows["time_us"].copy(), rows["value"].copy())
        if len(rows) > packs.FULL_SCANS:
            end_us = int(rows["time_us"][-1])
    return between(columns, FIRST_US, end_us), end_us


def _done_pct(connection: Connection) -> int:
    """By the time that each series spans, since counting the rows would take minutes."""
    query = "SELECT total(from_us - first_us) / total(last_us + 1 - first_us) FROM old_rows"
    return int(100 * connection.execute(query).fetchone()[0])
