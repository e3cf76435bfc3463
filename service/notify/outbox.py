"""Alerts that wait to be sent. They are written in their event's own transaction.

`sent_us` is null while an alert waits. It is also set when the alert is given up, and
`given_up` then holds the alert's state.
"""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from sqlite3 import Connection, Row
from typing import Literal

from typing_extensions import TypedDict

from ...connectors.sinks.notifier import Outcome
from ..clock import iso_time, microseconds
from ..events.event import PRIORITIES, Event
from ..events.event_json import Time
from ..store.events import IS_TEST

DeliveryState = Literal["delivered", "refused", "retrying", "waiting", "withdrawn"]
_DELIVERED = Outcome()


class DeliveryJson(TypedDict):
    """An alert to one target. folded is true if it was sent in a summary of several alarms.

    problem says why it was not delivered, or not in full. partly_delivered is true if some of the
    target's recipients have it and others do not. An alert is withdrawn when its target is taken
    out of the plant file.
    """

    target: str
    reason: str
    state: DeliveryState
    attempts: int
    folded: bool
    sent_time: Time | None
    problem: str | None
    partly_delivered: bool


@dataclass(frozen=True)
class Waiting:
    id: int
    event_id: int
    priority: str
    reason: str
    attempts: int
    made_s: float
    due_s: float
    reached: frozenset[str]
    """The recipients that have it already."""
    nonce: str
    """Random, because a restored store may count the same `id` a second time."""


def add(
    connection: Connection,
    event: Event,
    target: str,
    reason: str,
    now_s: float,
    reached: frozenset[str] = frozenset(),
) -> None:
    nonce, have_it = secrets.token_hex(6), " ".join(sorted(reached))
    connection.execute(
        "INSERT INTO outbox (event, target, rank, reason, made_us, nonce, reached) "
        "VALUES (?, ?, ?, ?, ?, ?, ?)",
        (event.id, target, event.rank, reason, microseconds(now_s), nonce, have_it),
    )


def newest_id(connection: Connection) -> int:
    return connection.execute("SELECT coalesce(max(id), 0) FROM outbox").fetchone()[0]


def waiting(connection: Connection, target: str) -> list[Waiting]:
    """The most urgent first, and tests last, so that a test never leads a combined message."""
    rows = connection.execute(
        "SELECT * FROM outbox WHERE target = ? AND sent_us IS NULL "
        f"ORDER BY (SELECT {IS_TEST} FROM events WHERE id = event), rank DESC, id LIMIT 1000",
        (target,),
    )
    return [
        Waiting(
            id=row["id"],
            event_id=row["event"],
            priority=PRIORITIES[row["rank"]],
            reason=row["reason"],
            attempts=row["attempts"],
            made_s=row["made_us"] / 1e6,
            due_s=row["due_us"] / 1e6,
            reached=frozenset(row["reached"].split()),
            nonce=row["nonce"],
        )
        for row in rows
    ]


def note_attempt(
    connection: Connection,
    batch: Sequence[Waiting],
    now_s: float,
    due_s: float,
    outcome: Outcome = _DELIVERED,
) -> None:
    failure, now_us = outcome.failure, microseconds(now_s)
    values = {
        "sent": now_us if outcome.is_settled else None,
        "given_up": "refused" if failure and failure.is_final else None,
        "due": microseconds(due_s),
        "folded": len(batch) > 1,
        "problem": failure.reason if failure else outcome.remark,
        "reached": " ".join(sorted(outcome.reached)),
        "reached_us": now_us if outcome.reached else None,
    }
    connection.executemany(
        "UPDATE outbox SET sent_us = :sent, given_up = :given_up, due_us = :due, "
        "folded = :folded, problem = :problem, reached = :reached, attempts = attempts + 1, "
        "reached_us = coalesce(reached_us, :reached_us) WHERE id = :id",
        [values | {"id": one.id} for one in batch],
    )


def retry_refused(connection: Connection, event: Event) -> None:
    """Where the event's latest alert to a target was refused, it waits again."""
    connection.execute(
        "UPDATE outbox SET sent_us = NULL, given_up = NULL, due_us = 0 WHERE given_up = 'refused' "
        "AND id IN (SELECT max(id) FROM outbox WHERE event = ? GROUP BY target)",
        (event.id,),
    )


def withdraw(connection: Connection, alert: Waiting, why: str, now_s: float) -> None:
    query = "UPDATE outbox SET sent_us = ?, given_up = 'withdrawn', problem = ? WHERE id = ?"
    connection.execute(query, (microseconds(now_s), why, alert.id))


def has_alert_since(connection: Connection, event: Event, target: str, since_s: float) -> bool:
    """Whether one that was made at that time or later is delivered or waiting."""
    query = (
        "SELECT 1 FROM outbox WHERE event = ? AND target = ? AND made_us >= ? AND given_up IS NULL"
    )
    return bool(connection.execute(query, (event.id, target, microseconds(since_s))).fetchone())


def is_retrying(connection: Connection, target: str) -> bool:
    query = "SELECT 1 FROM outbox WHERE target = ? AND sent_us IS NULL AND attempts LIMIT 1"
    return bool(connection.execute(query, (target,)).fetchone())


def is_stuck(connection: Connection, target: str) -> bool:
    """Whether the latest alert that was tried has reached none of the target's recipients."""
    row = connection.execute(
        "SELECT (sent_us IS NULL OR given_up NOT NULL) AND reached = '' FROM outbox "
        "WHERE target = ? AND attempts ORDER BY id DESC LIMIT 1",
        (target,),
    ).fetchone()
    return bool(row and row[0])


def sent_since(connection: Connection, target: str, since_s: float) -> int:
    query = "SELECT count(*) FROM outbox WHERE target = ? AND sent_us > ?"
    return connection.execute(query, (target, microseconds(since_s))).fetchone()[0]


def last_told_s(connection: Connection, event: Event, target: str) -> float | None:
    """None if the target has an alert of it that no recipient has yet, or if no target was told.

    A target that is new in the plant file counts from the last alert to any other.
    """
    row = connection.execute(
        "SELECT iif(target = :target, coalesce(sent_us, reached_us), made_us) FROM outbox "
        "WHERE event = :event ORDER BY target = :target DESC, id DESC LIMIT 1",
        {"event": event.id, "target": target},
    ).fetchone()
    return row and row[0] and row[0] / 1e6


def is_waiting(connection: Connection, event: Event) -> bool:
    """Whether every recipient that it is for has yet to be sent an alert of it."""
    query = "SELECT min(coalesce(sent_us, reached_us) IS NULL) FROM outbox WHERE id IN ({})"
    latest = "SELECT max(id) FROM outbox WHERE event = ? GROUP BY target"
    return bool(connection.execute(query.format(latest), (event.id,)).fetchone()[0])


def unsent(connection: Connection) -> dict[str, int]:
    query = "SELECT target, count(*) FROM outbox WHERE sent_us IS NULL GROUP BY target"
    return dict(map(tuple, connection.execute(query)))


def deliveries(connection: Connection, event_id: int) -> list[DeliveryJson]:
    query = "SELECT * FROM outbox WHERE event = ? ORDER BY id DESC LIMIT 100"
    return [_delivery(row) for row in connection.execute(query, (event_id,))]


def _delivery(row: Row) -> DeliveryJson:
    state: DeliveryState = "retrying" if row["attempts"] else "waiting"
    if row["sent_us"]:
        state = row["given_up"] or "delivered"
    return {
        "target": row["target"],
        "reason": row["reason"],
        "state": state,
        "attempts": row["attempts"],
        "folded": bool(row["folded"]),
        "sent_time": iso_time(row["sent_us"] / 1e6) if state == "delivered" else None,
        "problem": row["problem"],
        "partly_delivered": state != "delivered" and bool(row["reached"]),
    }
