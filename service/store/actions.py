"""The log of who did what, and when."""

import json
from sqlite3 import Connection
from typing import Any

from ..clock import iso_time, microseconds


def add(
    connection: Connection,
    deed: tuple[float, str, str],
    unit: str | None,
    event_id: int | None,
    details: dict[str, Any],
) -> None:
    """`deed` is when, who and what."""
    connection.execute(
        "INSERT INTO actions VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (microseconds(deed[0]), *deed[1:], unit, event_id, json.dumps(details)),
    )


def page(
    connection: Connection, event_id: int | None, before_id: int | None, limit: int
) -> list[dict[str, Any]]:
    """The newest first."""
    where = "id < :before" + " AND event = :event" * (event_id is not None)
    rows = connection.execute(
        f"SELECT * FROM actions WHERE {where} ORDER BY id DESC LIMIT :limit",
        {"before": 2**62 if before_id is None else before_id, "event": event_id, "limit": limit},
    )
    return [
        {key: row[key] for key in ("id", "who", "action", "unit")}
        | {"time": iso_time(row["time_us"] / 1e6), "event_id": row["event"]}
        | json.loads(row["details"])
        for row in rows
    ]
