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
from typing import Any

import numpy as np

from ....analytics.errors import InputError
from .. import meta
from ..timeseries import packing, packs
from ..timeseries.points import FIRST_US, LAST_US, Columns, TimeSeries, between
from . import old_file
from .schema import HOUR_US

Factors = Mapping[str, Mapping[str, float]]
"""By unit and quantity; see `packing.note_factors`."""
_ROW = np.dtype([("time_us", "i8"), ("value", "f8")])
_WAITING = "old_rows JOIN series ON series = id WHERE from_us <= last_us"
_REPORT_EVERY_S = 10.0
_DAMAGED = "old_file_damaged"
# Its messages are warnings: nothing is watched meanwhile, and every command prints those.
logger = logging.getLogger(__name__)


def waiting_units(connection: Connection) -> list[str]:
    """Those that still need the old file."""
    query = f"SELECT DISTINCT unit FROM {_WAITING} OR NOT has_roll_ups"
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
    if is_own and meta.load_text(writer, _DAMAGED):
        logger.error("%s is damaged, so some history is missing. It is kept for a repair.", old)
    elif is_own:
        try:
            old.unlink()
        except OSError as error:  # on Windows, a backup may be reading it
            logger.warning("%s is no longer needed, but cannot be deleted yet: %s", old, error)


def _pack(writer: Connection, units: list[str], factors: Factors) -> None:
    report_s = time.monotonic()
    for unit in units:
        packing.note_factors(writer, unit, factors.get(unit, {}))
        _copy_roll_ups(writer, unit)
        end_us = FIRST_US
        while end_us < LAST_US:
            if time.monotonic() >= report_s:
                report_s, done_pct = time.monotonic() + _REPORT_EVERY_S, _done_pct(writer)
                logger.warning("Upgrading the store: %d %% done. It is safe to stop.", done_pct)
            columns, end_us = _next_rows(writer, unit)
            _store_rows(writer, unit, columns, end_us)
    if units:
        logger.warning("The store is upgraded.")


def _copy_roll_ups(writer: Connection, unit: str) -> None:
    """They count the old points already."""
    query = "SELECT id FROM old_rows JOIN series ON series = id WHERE unit = ? AND NOT has_roll_ups"
    for (series,) in writer.execute(query, (unit,)).fetchall():
        rows, _ = _readable(writer, "SELECT * FROM old.hourly WHERE series = ?", series)
        with writer:
            writer.execute("BEGIN IMMEDIATE")
            writer.executemany("INSERT INTO hourly VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            writer.execute("UPDATE old_rows SET has_roll_ups = 1 WHERE series = ?", (series,))


def _store_rows(writer: Connection, unit: str, columns: Columns, end_us: int) -> None:
    with writer:
        writer.execute("BEGIN IMMEDIATE")
        while columns:
            columns = between(columns, packs.put(writer, unit, columns), LAST_US)
        writer.execute(
            "UPDATE old_rows SET from_us = max(from_us, min(?, last_us + 1)) "
            "WHERE series IN (SELECT id FROM series WHERE unit = ?)",
            (end_us, unit),
        )


def _next_rows(writer: Connection, unit: str) -> tuple[Columns, int]:
    """About a pack of the earliest points that wait, and the time up to which they are all."""
    columns, end_us = {}, LAST_US
    waiting = writer.execute(f"SELECT id, from_us FROM {_WAITING} AND unit = ?", (unit,))
    for series, from_us in waiting.fetchall():
        query = (
            "SELECT time_us, value FROM old.samples "
            "WHERE series = ? AND time_us >= ? AND time_us < ? ORDER BY time_us LIMIT ?"
        )
        rows, is_whole = _readable(writer, query, series, from_us, end_us, packs.FULL_SCANS + 1)
        table = np.array(rows, _ROW)  # null becomes NaN
        columns[series] = TimeSeries(table["time_us"].copy(), table["value"].copy())
        if len(rows) > packs.FULL_SCANS:
            end_us = rows[-1][0]
        elif not is_whole:  # go up to the damage, and then over it an hour at a time
            end_us = min(end_us, rows[-1][0] + 1 if rows else from_us + HOUR_US)
    return between(columns, FIRST_US, end_us), end_us


def _readable(writer: Connection, query: str, *arguments: int) -> tuple[list[Any], bool]:
    """The rows before any damage, and whether they are all. Damage must not stop the watch."""
    rows, cursor = [], writer.cursor()
    cursor.row_factory = None
    try:
        rows.extend(cursor.execute(query, arguments))
    except sqlite3.DatabaseError as error:
        if not error.sqlite_errorname.startswith("SQLITE_CORRUPT"):
            raise
        meta.save_text(writer, _DAMAGED, "yes")
        return rows, False
    return rows, True


def _done_pct(connection: Connection) -> int:
    """By the time that each series spans, since counting the rows would take minutes."""
    query = "SELECT total(from_us - first_us) / total(last_us + 1 - first_us) FROM old_rows"
    return int(100 * connection.execute(query).fetchone()[0])
