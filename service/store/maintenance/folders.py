"""Record sources whose address has changed, or which are gone."""

from collections.abc import Collection
from sqlite3 import Connection

from .. import events, meta

_TO_COMPARE, _REPLACED = "new_address", "replaced"
# A trip of the last day may have come while the change was being made.
_FRESH_S = 86400.0


def note_new_address(connection: Connection, source: str, now_s: float) -> None:
    meta.save(connection, _TO_COMPARE, source, now_s)


def compare(connection: Connection, source: str, present: Collection[str]) -> None:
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
