"""Moving what is stored under one name to another."""

from collections.abc import Mapping
from sqlite3 import Connection

from .. import meta, sources
from ..timeseries import packing, packs, samples
from ..timeseries.points import FIRST_US, LAST_US

_TABLES_BY_UNIT = (
    "series", "packs", "monitors", "baselines", "events", "records", "actions", "windows"
)  # fmt: skip


def known_units(connection: Connection) -> set[str]:
    """Those that the store holds anything of."""
    tables = ("series", "baselines", "events", "records", "unfiled")
    query = " UNION ".join(f"SELECT unit FROM {table} WHERE unit NOT NULL" for table in tables)
    return {unit for (unit,) in connection.execute(query)}


def move_series(connection: Connection, unit: str, old: str, new: str) -> None:
    """Rename a quantity. Samples that the new one has already are merged in."""
    kept, merged = (samples.series_id(connection, unit, quantity) for quantity in (old, new))
    if kept and merged:
        _merge(connection, unit, unit, {merged: kept})
    connection.execute("UPDATE series SET quantity = ? WHERE id = ?", (new, kept))


def _merge(connection: Connection, source: str, target: str, into: Mapping[int, int]) -> None:
    """Move series of one unit into series of another, or of the same. The source's are deleted."""
    for unit in (source, target):
        packing.pack_all(connection, unit)
    # The samples bring their own roll-ups. An hour that is sealed has lost its samples.
    connection.executemany(
        "INSERT OR IGNORE INTO hourly SELECT ?2, hour, count, total, low, high, sealed "
        "FROM hourly WHERE series = ?1 AND sealed",
        into.items(),
    )
    for columns in samples.pages(connection, source, into, FIRST_US, LAST_US):
        samples.add_columns(connection, target, {into[s]: own for s, own in columns.items()})
        packing.pack_all(connection, target)
    for pack in list(packs.overlapping(connection, source, FIRST_US, LAST_US)):
        if not pack.series.isdisjoint(into):
            packs.trim(connection, source, pack, dict.fromkeys(into, LAST_US))
    for table, key in (("hourly", "series"), ("series", "id")):
        connection.executemany(f"DELETE FROM {table} WHERE {key} = ?", [(s,) for s in into])


def move_unit(connection: Connection, old: str, new: str) -> None:
    """Where both have a monitor or a baseline, the old one's is kept."""
    found = connection.execute("SELECT id, quantity FROM series WHERE unit = ?", (new,)).fetchall()
    into = {
        series: samples.series_id(connection, old, quantity)
        or samples.new_series(connection, old, quantity)
        for series, quantity in found
    }
    _merge(connection, new, old, into)
    has_baseline = "EXISTS (SELECT 1 FROM baselines WHERE unit = :old)"
    read_again = "digest IN (SELECT digest FROM records WHERE unit = :old)"
    for statement in (
        f"DELETE FROM baselines WHERE unit = :new AND {has_baseline}",
        f"DELETE FROM records WHERE unit = :new AND {read_again}",
        *(
            f"UPDATE OR REPLACE {table} SET unit = :new WHERE unit = :old"
            for table in _TABLES_BY_UNIT
        ),
    ):
        connection.execute(statement, {"old": old, "new": new})


def move_source(connection: Connection, old: str, new: str) -> None:
    sources.name_session(connection, new, sources.session_name(connection, old))
    meta.delete(connection, "session", old)
    for topic in ("folder", "memory"):
        meta.move(connection, topic, old, new)
    connection.execute("UPDATE OR REPLACE files SET source = ? WHERE source = ?", (new, old))
