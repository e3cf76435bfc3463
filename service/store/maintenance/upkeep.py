"""Retention, and giving space back."""

import sqlite3

from .. import import_queue
from ..database import pragma
from ..timeseries import hourly, packing, packs, recent
from ..timeseries.points import FIRST_US
from .schema import HOUR_US

_DAY_US = 24 * HOUR_US
# Each of these is some milliseconds of work.
_PACKS_AT_ONCE, _HOURS_AT_ONCE, _PAGES_AT_ONCE = 4, 5000, 512
# A busy store would take this share of its pages again at once.
_SPARE_SHARE = 0.02


def all_units(connection: sqlite3.Connection) -> list[str]:
    return [unit for (unit,) in connection.execute("SELECT DISTINCT unit FROM series")]


def prune(
    connection: sqlite3.Connection, unit: str, now_us: int, raw_days: float, hourly_days: float
) -> bool:
    """Delete a little of what is too old; true if there is more.

    Age counts from each series' own newest sample, so a unit that is laid up keeps its history,
    and a clock that jumps ahead deletes nothing.
    """
    # An hour that is only partly here must not be sealed.
    if import_queue.is_importing(connection, unit):
        return False
    query = "SELECT id, min(newest_us, ?) FROM series WHERE unit = ?"
    newest_us = dict(map(tuple, connection.execute(query, (now_us, unit))))

    def first_hours(days: float) -> dict[int, int]:
        return {series: int(at - days * _DAY_US) // HOUR_US for series, at in newest_us.items()}

    before_us = {series: hour * HOUR_US for series, hour in first_hours(raw_days).items()}
    end_us = max(before_us.values(), default=FIRST_US)
    # They must be counted in their roll-ups before those are sealed.
    if recent.has_any(connection, unit, end_us) and packing.pack_some(connection, unit):
        return True
    if _prune_packs(connection, unit, before_us, end_us):
        return True
    for series, hour in first_hours(hourly_days).items():
        deleted = connection.execute(
            "DELETE FROM hourly WHERE series = :series AND hour IN "
            "(SELECT hour FROM hourly WHERE series = :series AND hour < :before LIMIT :most)",
            {"series": series, "before": hour, "most": _HOURS_AT_ONCE},
        )
        if deleted.rowcount == _HOURS_AT_ONCE:
            return True
    return False


def _prune_packs(
    connection: sqlite3.Connection, unit: str, before_us: dict[int, int], end_us: int
) -> bool:
    trimmed, start_us = 0, FIRST_US
    while trimmed < _PACKS_AT_ONCE:
        found = packs.overlapping(connection, unit, start_us, end_us)
        pack = next((p for p in found if any(before_us[s] > p.first_us for s in p.series)), None)
        found.close()
        if pack is None:
            return False
        for series in pack.series:
            hourly.seal(connection, series, pack.first_us, min(pack.last_us, before_us[series] - 1))
        trimmed += packs.trim(connection, unit, pack, before_us)
        start_us = pack.last_us + 1
    return True


def shrink(writer: sqlite3.Connection) -> bool:
    """Give some free pages back to the disk; true if there are more. Not within a transaction."""
    if pragma(writer, "freelist_count") > _SPARE_SHARE * pragma(writer, "page_count"):
        writer.executescript(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")
        return pragma(writer, "auto_vacuum") > 0 and pragma(writer, "freelist_count") > 0
    return False


def shrink_all(writer: sqlite3.Connection) -> None:
    while shrink(writer):
        pass


def empty_log(writer: sqlite3.Connection) -> None:
    """The write-ahead log would keep its largest size. If it is being read, it is left for now."""
    patience_ms = pragma(writer, "busy_timeout")
    writer.execute("PRAGMA busy_timeout = 0")
    try:
        writer.execute("PRAGMA main.wal_checkpoint(TRUNCATE)").fetchall()
    finally:
        writer.execute(f"PRAGMA busy_timeout = {patience_ms}")
