"""Setting aside a store from before packing, and starting a new file in its place.

SQLite can shrink only a file that was made with `auto_vacuum`, and the earlier ones were not.
Rebuilding one would stop the watch for minutes. So everything but the samples and their roll-ups is
copied to a new file at once, and those follow while the service runs (`old_rows.py`).
"""

import os
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from ....analytics.errors import InputError

NAME = "old-samples.db"
_COPIED_LATER = ("samples", "hourly")


def beside(store: Path) -> Path:
    """A link to a store on another disk is followed."""
    return store.resolve().with_name(NAME)


def recover(store: Path) -> None:
    """After a kill between the two renames. The old file is still the whole store."""
    if not store.exists() and beside(store).exists():
        beside(store).rename(store.resolve())


def set_aside(store: Path, migrate: Callable[[sqlite3.Connection], None]) -> None:
    """No connection may be open. Until the last step, the store is as it was."""
    store, old = store.resolve(), beside(store)
    if old.exists():
        raise InputError(f"{old} is left from the upgrade of another store; move it away first")
    draft = store.with_suffix(".new")
    draft.unlink(missing_ok=True)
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


def attach(connection: sqlite3.Connection, store: Path) -> bool:
    """As the schema `old`; false if this store's own old file is not there.

    Do it before reading: the file is deleted only after the store has ceased to need it.
    """
    if not (old := beside(store)).exists():
        return False
    is_own = "SELECT 1 FROM main.meta JOIN old.meta USING (key, value) WHERE key = 'store_id'"
    with suppress(sqlite3.DatabaseError):
        connection.execute("ATTACH ? AS old", (f"{old.as_uri()}?mode=ro&immutable=1",))
        if connection.execute(is_own).fetchall():
            return True
    detach(connection)
    return False


def detach(connection: sqlite3.Connection) -> None:
    if any(name == "old" for _, name, _ in connection.execute("PRAGMA database_list").fetchall()):
        connection.execute("DETACH old")


def sync_folder(folder: Path) -> None:
    """So that a new name survives a power cut. Windows neither needs nor allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
