"""What a source remembers across restarts, and the messages that were rejected."""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any

from typing_extensions import TypedDict

from ...connectors.protocols.source import Rejected
from ...connectors.tables.text import encodable
from ..clock import iso_time, microseconds
from ..events.event_json import Time
from . import meta
from .database import newest_rows

KEPT_REJECTED, _KEPT_BYTES = 1000, 1024


class RejectedJson(TypedDict):
    """A message that could not be used. where is its topic, node or point."""

    id: int
    source: str
    received: Time
    where: str
    content: str
    reason: str


def load_memory(connection: Connection, source: str) -> dict[str, Any]:
    return meta.load(connection, "memory", source) or {}


def save_memory(connection: Connection, source: str, memory_json: str) -> None:
    meta.save_json(connection, "memory", source, memory_json)


def session_name(connection: Connection, source: str) -> str:
    """The name that a broker keeps the source's queue under. It outlives a change of name."""
    return meta.load(connection, "session", source) or source


def name_session(connection: Connection, source: str, session: str) -> None:
    meta.save(connection, "session", source, session)


def inherited_sessions(connection: Connection) -> set[str]:
    return set(meta.load_all(connection, "session").values())


def add_rejected(
    connection: Connection, source: str, rejected: Sequence[Rejected], now_s: float
) -> None:
    def text(words: str) -> str:
        return encodable(words[:_KEPT_BYTES])

    connection.executemany(
        "INSERT INTO rejected (source, received_us, place, content, reason) VALUES (?, ?, ?, ?, ?)",
        [
            (source, microseconds(now_s), text(r.where), r.content[:_KEPT_BYTES], text(r.reason))
            for r in rejected
        ],
    )
    newest = "SELECT max(id) FROM rejected"
    connection.execute(f"DELETE FROM rejected WHERE id <= ({newest}) - ?", (KEPT_REJECTED,))


def rejected_page(connection: Connection, before_id: int | None, limit: int) -> list[RejectedJson]:
    return [
        {
            "id": row["id"],
            "source": row["source"],
            "received": iso_time(row["received_us"] / 1e6),
            "where": row["place"],
            "content": row["content"].decode(errors="backslashreplace"),
            "reason": row["reason"],
        }
        for row in newest_rows(connection, "rejected", {"id < ?": before_id}, limit)
    ]
