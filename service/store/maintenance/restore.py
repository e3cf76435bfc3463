"""Noticing that a store is a copy, so that it never gives out an id that the original gave."""

import logging
from pathlib import Path
from sqlite3 import Connection

from .. import meta

_MARK_FILE, _KEY = "origin", "origin"
_TABLES_WITH_SHOWN_IDS = ("events", "records", "actions", "windows", "outbox", "rejected")
# Seconds since 2020 outrun any plant's count of events, and fit a 32-bit integer until 2088.
_YEAR_2020_S = 1_577_836_800
logger = logging.getLogger(__name__)


def settle_in(connection: Connection, folder: Path, now_s: float) -> None:
    """Tie the store to this folder. If it was tied to another, its ids jump ahead.

    The mark is renewed each time, so that an older copy of the database alone is noticed too.
    """
    mark_file = folder / _MARK_FILE
    stored = meta.load_text(connection, _KEY)
    if stored and not (mark_file.exists() and stored == _mark(mark_file)):
        floor = int(now_s) - _YEAR_2020_S
        for table in _TABLES_WITH_SHOWN_IDS:
            _skip_ids(connection, table, floor)
        logger.warning("%s was restored or moved, so new ids start above %d", folder, floor)
    mark_file.unlink(missing_ok=True)  # it may belong to another user
    mark_file.touch()
    meta.save_text(connection, _KEY, _mark(mark_file))


def mark_as_copy(connection: Connection) -> None:
    """For a backup, whose database may be put back into the very folder that it came from."""
    meta.save_text(connection, _KEY, "backup")


def _skip_ids(connection: Connection, table: str, floor: int) -> None:
    query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
    (last,) = connection.execute(query, (table,)).fetchone() or (0,)
    connection.execute("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
    connection.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, max(last, floor)))


def _mark(path: Path) -> str:
    """No copying tool keeps both a file's number and the time at which its entry last changed."""
    status = path.stat()
    return f"{status.st_ino}:{status.st_ctime_ns}"
