"""What waits to be written to InfluxDB. Lines are queued in their samples' own transaction."""

from collections.abc import Sequence
from sqlite3 import Connection

from ...connectors.sinks.influxdb import BATCH_LINES
from ..store import meta

_MARK = ("influxdb", "revision")


def add(connection: Connection, lines: Sequence[str]) -> None:
    parts = (lines[start : start + BATCH_LINES] for start in range(0, len(lines), BATCH_LINES))
    connection.executemany(
        "INSERT INTO influx_outbox VALUES (NULL, ?, ?)",
        [(len(part), "\n".join(part)) for part in parts],
    )


def oldest(connection: Connection) -> tuple[int, list[str]]:
    """About a batch, and the id of its last row."""
    last_id, lines = 0, []
    for last_id, text in connection.execute("SELECT id, lines FROM influx_outbox ORDER BY id"):  # noqa: B007
        lines += text.split("\n")
        if len(lines) >= BATCH_LINES:
            break
    return last_id, lines


def sent_revision(connection: Connection) -> int:
    """Events are their own outbox: each change takes the next revision."""
    return meta.load(connection, *_MARK) or 0


def note_sent(connection: Connection, last_id: int, revision: int) -> None:
    connection.execute("DELETE FROM influx_outbox WHERE id <= ?", (last_id,))
    meta.save(connection, *_MARK, revision)


def backlog(connection: Connection) -> int:
    """In lines."""
    return connection.execute(
        "SELECT (SELECT coalesce(sum(count), 0) FROM influx_outbox) "
        "+ (SELECT count(*) FROM events WHERE revision > ?)",
        (sent_revision(connection),),
    ).fetchone()[0]
