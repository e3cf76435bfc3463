"""Which files of a record source have been seen, also when its address changes."""

from collections.abc import Collection, Mapping
from sqlite3 import Connection

from . import events, meta

_TO_COMPARE, _REPLACED = "new_address", "replaced"
# A trip of the last day may have come while the change was being made.
_FRESH_S = 86400.0


def open_folder(
    connection: Connection, source: str, present: Mapping[str, str]
) -> dict[str, tuple[str, bool]]:
    """Each known file's signature and whether it is done. One not done is first-start backlog."""
    _compare(connection, source, present)
    marker = f"folder:{source}"
    if connection.execute("INSERT OR IGNORE INTO meta VALUES (?, '')", (marker,)).rowcount:
        rows = [(source, name, signature) for name, signature in present.items()]
        connection.executemany("INSERT INTO files VALUES (?, ?, ?, 0, NULL)", rows)
    known = connection.execute(
        "SELECT name, signature, done FROM files WHERE source = ?", (source,)
    )
    return {name: (signature, bool(done)) for name, signature, done in known}


def file_problem(connection: Connection, source: str, name: str) -> int | None:
    query = "SELECT problem FROM files WHERE source = ? AND name = ?"
    row = connection.execute(query, (source, name)).fetchone()
    return row and row[0]


def mark_done(
    connection: Connection, source: str, name: str, signature: str, problem: int | None
) -> None:
    connection.execute(
        "REPLACE INTO files VALUES (?, ?, ?, 1, ?)", (source, name, signature, problem)
    )


def unreadable_files(connection: Connection, source: str) -> list[str]:
    query = "SELECT name FROM files WHERE source = ? AND problem NOT NULL"
    return [name for (name,) in connection.execute(query, (source,))]


def forget_file(connection: Connection, source: str, name: str) -> None:
    connection.execute("DELETE FROM files WHERE source = ? AND name = ?", (source, name))


def note_new_address(connection: Connection, source: str, now_s: float) -> None:
    meta.save(connection, _TO_COMPARE, source, now_s)


def _compare(connection: Connection, source: str, present: Collection[str]) -> None:
    """A new address with none of the known files is another folder, whose archive is no news."""
    if changed_s := meta.load(connection, _TO_COMPARE, source):
        meta.delete(connection, _TO_COMPARE, source)
        known = connection.execute("SELECT name, problem FROM files WHERE source = ?", (source,))
        problems = dict(map(tuple, known))
        if problems.keys().isdisjoint(present):
            for event_id in problems.values():
                events.clear(connection, event_id, changed_s)
            forget(connection, source)
            meta.save(connection, _REPLACED, source, changed_s)


def is_fresh(connection: Connection, source: str, onset_s: float) -> bool:
    """Whether a record in the archive of a folder that replaced another is news after all."""
    changed_s = meta.load(connection, _REPLACED, source)
    return changed_s is not None and onset_s > changed_s - _FRESH_S


def forget(connection: Connection, source: str) -> None:
    connection.execute("DELETE FROM files WHERE source = ?", (source,))
    for topic in ("folder", _TO_COMPARE, _REPLACED):
        meta.delete(connection, topic, source)
