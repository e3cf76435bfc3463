"""The log of who did what, and when."""

import json
from collections.abc import Mapping
from sqlite3 import Connection
from typing import cast

from ..clock import iso_time, microseconds
from ..events.event_json import FoundLocation, Time, UnitName
from .database import newest_rows


class _Details(FoundLocation, total=False):
    neutral_mv: float
    terminal_mv: float
    comment: str
    until: Time
    start: Time
    end: Time


class ActionJson(_Details):
    """Something that an operator or the service did. The optional keys depend on the action."""

    id: int
    who: str
    action: str
    unit: UnitName | None
    time: Time
    event_id: int | None


def add(
    connection: Connection,
    deed: tuple[float, str, str],
    unit: str | None,
    event_id: int | None,
    details: Mapping[str, object],
) -> None:
    """`deed` is when, who and what."""
    connection.execute(
        "INSERT INTO actions VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (microseconds(deed[0]), *deed[1:], unit, event_id, json.dumps(details)),
    )


def last_annunciations(connection: Connection) -> dict[int | None, int]:
    """For each open alarm that was raised again, the id of the last action that did so."""
    rows = connection.execute(
        "SELECT event, max(id) FROM actions WHERE event IN (SELECT id FROM events WHERE open = 1) "
        "AND action IN ('sounded', 'unshelved') GROUP BY event"
    )
    return dict(map(tuple, rows))


def page(
    connection: Connection, event_id: int | None, before_id: int | None, limit: int
) -> list[ActionJson]:
    """The newest first."""
    rows = newest_rows(connection, "actions", {"id < ?": before_id, "event = ?": event_id}, limit)
    return [
        {
            "id": row["id"],
            "who": row["who"],
            "action": row["action"],
            "unit": row["unit"],
            "time": iso_time(row["time_us"] / 1e6),
            "event_id": row["event"],
            **cast(_Details, json.loads(row["details"])),
        }
        for row in rows
    ]
