"""Setting aside a store from before packing, and starting a new file in its place.

SQLite can shrink only a file that was made with `auto_vacuum`, and the earlier ones were not.
Rebuilding one would need as much room again. So everything but the samples and their roll-ups is
copied to a new file at once, and those follow in steps (`upgrade.py`).
"""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ....analytics.errors import InputError

NAME = "old-samples.db"
_COPIED_LATER = ("samples", "hourly")
# Packs take about this share of the rows' room, or up to a third if the values have 17 digits.
_PACKED_SHARE = 0.1


def beside(store: Path) -> Path:
    """A link to a store on another disk is followed."""
    return store.resolve().with_name(NAME)


def current(store: Path) -> Path:
    """After a kill between the two renames, the old file is still the whole store."""
    return beside(store) if not store.exists() and beside(store).exists() else store


def set_aside(store: Path, migrate: Callable[[sqlite3.Connection], None]) -> None:
    """No connection may be open. Until the last step, the store is as it was."""
    store, old = store.resolve(), beside(store)
    if old.exists():
        raise InputError(f"{old} is left from the upgrade of another store; move it away first")
    draft = store.with_suffix(".new")
    draft.unlink(missing_ok=True)
    _check_room(store)
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as new:
            new.executescript("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY")
            new.execute("ATTACH ? AS old", (str(store),))
            _copy_tables(new)
            migrate(new)
            _list_series(new)
        shutil.copymode(store, draft)
        with suppress(AttributeError, PermissionError):  # root may be upgrading another's store
            os.chown(draft, store.stat().st_uid, store.stat().st_gid)
        # This empties the write-ahead log, and fails if another program has the file open.
        with closing(sqlite3.connect(store)) as connection:
            if connection.execute("PRAGMA journal_mode = DELETE").fetchone()[0] != "delete":
                raise sqlite3.OperationalError("database is locked")
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    store.rename(old)
    sync_folder(store.parent)
    draft.rename(store)
    sync_folder(store.parent)


@contextmanager
def attached(connection: sqlite3.Connection, store: Path) -> Iterator[bool]:
    """As the schema `old`. Gives false if this store's own old file is not there."""
    query = "SELECT 1 FROM main.meta JOIN old.meta USING (key, value) WHERE key = 'store_id'"
    is_own = False
    with suppress(sqlite3.DatabaseError):
        connection.execute("ATTACH ? AS old", (f"{beside(store).as_uri()}?mode=ro&immutable=1",))
        is_own = bool(connection.execute(query).fetchall())
    try:
        yield is_own
    finally:
        with suppress(sqlite3.OperationalError):  # it may not have been attached
            connection.execute("DETACH old")


def sync_folder(folder: Path) -> None:
    """So that a new name survives a power cut. Windows neither needs nor allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _check_room(store: Path) -> None:
    """Asked first, because the earlier release cannot open a store whose upgrade has begun."""
    need_mb = _PACKED_SHARE * store.stat().st_size / 1e6
    if (free_mb := shutil.disk_usage(store.parent).free / 1e6) < need_mb:
        raise InputError(
            f"its upgrade needs at least {need_mb:.1f} MB of free space, and the disk has "
            f"{free_mb:.1f} MB. Nothing was changed; free some space and start again"
        )


def _copy_tables(new: sqlite3.Connection) -> None:
    query = "SELECT type, name, sql FROM old.sqlite_master WHERE name NOT GLOB 'sqlite_*'"
    new.execute("BEGIN")
    for kind, name, sql in new.execute(f"{query} ORDER BY type != 'table'").fetchall():
        new.execute(sql)
        if kind == "table" and name not in _COPIED_LATER:
            table = name.replace('"', '""')
            new.execute(f'INSERT INTO main."{table}" SELECT * FROM old."{table}"')
    new.execute("DELETE FROM main.sqlite_sequence")
    new.execute("INSERT INTO main.sqlite_sequence SELECT * FROM old.sqlite_sequence")
    (version,) = new.execute("PRAGMA old.user_version").fetchone()
    new.execute(f"PRAGMA main.user_version = {version}")
    new.commit()


def _list_series(new: sqlite3.Connection) -> None:
    first, last = (
        f"(SELECT {end}(time_us) FROM old.samples WHERE series = id)" for end in ("min", "max")
    )
    new.execute(f"UPDATE main.series SET newest_us = coalesce({last}, 0)")
    new.execute(
        "INSERT INTO old_rows SELECT id, first_us, newest_us, first_us, 0 "
        f"FROM (SELECT id, newest_us, coalesce({first}, 0) AS first_us FROM main.series)"
    )
