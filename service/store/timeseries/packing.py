"""Moving samples into packs, in steps so short that no alert waits for one.

Each step is one transaction, so a kill leaves every point in one place or the other.
"""

from collections.abc import Mapping
from sqlite3 import Connection

from . import hourly, packs, points, recent
from .points import FIRST_US, LAST_US

# Late points may be spread over many packs, each of which must be rewritten.
_PACKS_A_STEP = 2


def note_factors(connection: Connection, unit: str, factors: Mapping[str, float]) -> None:
    """What each quantity's values are multiplied by as they arrive. Knowing it saves space."""
    query = "SELECT id, quantity, factor FROM series WHERE unit = ?"
    for series, quantity, known in connection.execute(query, (unit,)).fetchall():
        if (factor := abs(factors.get(quantity, known))) != known:
            connection.execute("UPDATE series SET factor = ? WHERE id = ?", (factor, series))


def pack_some(connection: Connection, unit: str) -> bool:
    """Pack a unit's earliest recent points, and count them in the roll-ups; true if more wait."""
    columns = recent.take(connection, unit)
    for _ in range(_PACKS_A_STEP):
        if columns:
            until_us = packs.put(connection, unit, columns)
            hourly.add(connection, points.between(columns, FIRST_US, until_us))
            columns = points.between(columns, until_us, LAST_US)
    recent.add(connection, unit, columns)
    return recent.has_any(connection, unit, LAST_US)


def pack_all(connection: Connection, unit: str) -> None:
    while pack_some(connection, unit):
        pass
