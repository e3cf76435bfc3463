"""Alerts that wait to be sent. They are written in their event's own transaction."""

from sqlite3 import Connection, Row

from ..clock import microseconds


def add(
    connection: Connection, event_id: int, target: str, rank: int, title: str, body: str
) -> None:
    query = "INSERT INTO outbox (event, target, rank, title, body) VALUES (?, ?, ?, ?, ?)"
    connection.execute(query, (event_id, target, rank, title, body))


def next_due(
    connection: Connection, target: str, now_s: float, longest_wait_s: float
) -> Row | None:
    """The most urgent alert whose time has come, or that a clock set back has put out of reach."""
    return connection.execute(
        "SELECT * FROM outbox WHERE target = ? AND sent_us IS NULL AND due_us NOT BETWEEN ? AND ? "
        "ORDER BY rank DESC, due_us, id LIMIT 1",
        (target, microseconds(now_s) + 1, microseconds(now_s + 2 * longest_wait_s)),
    ).fetchone()


def mark_sent(connection: Connection, alert_id: int, now_s: float) -> None:
    query = "UPDATE outbox SET sent_us = ?, attempts = attempts + 1 WHERE id = ?"
    connection.execute(query, (microseconds(now_s), alert_id))


def put_off(connection: Connection, alert_id: int, due_s: float) -> None:
    query = "UPDATE outbox SET due_us = ?, attempts = attempts + 1 WHERE id = ?"
    connection.execute(query, (microseconds(due_s), alert_id))


def unsent(connection: Connection) -> dict[str, int]:
    query = "SELECT target, count(*) FROM outbox WHERE sent_us IS NULL GROUP BY target"
    return {target: count for target, count in connection.execute(query)}  # noqa: C416
