"""Events."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from sqlite3 import Connection, Row

from pydantic import TypeAdapter

from ..clock import microseconds
from ..events.alarm_state import Alarm
from ..events.event import Event
from .database import newest_rows

_COLUMNS = "unit, kind, time_us, received_us, cleared_us, active, from_stream, from_record, content"
_COLUMNS += ", alarm, open, shelved"
IS_TEST = "coalesce(json_extract(content, '$.test'), 0)"
_ALARM = TypeAdapter(Alarm)
_REVISION = "SELECT coalesce(max(revision), 0) FROM events"


@dataclass(frozen=True)
class Filter:
    unit: str | None = None
    kind: str | None = None
    active: bool | None = None
    start_us: int | None = None
    end_us: int | None = None
    before_id: int | None = None
    open: bool | None = None
    """Whether its alarm is in any state but normal."""
    shelved: bool | None = None
    test: bool | None = None
    text: str | None = None
    """Part of its message or of its record's name. Letters from A to Z match in either case."""


def save(connection: Connection, event: Event) -> int:
    """Insert the event, or write it back if it has an id."""
    row = (
        event.id,
        event.unit,
        event.kind,
        microseconds(event.time_s),
        microseconds(event.received_s or event.time_s),
        None if event.cleared_s is None else microseconds(event.cleared_s),
        event.active,
        event.from_stream,
        event.from_record,
        json.dumps(event.content, allow_nan=False),
        json.dumps(_ALARM.dump_python(event.alarm, by_alias=True)),
        event.state != "normal",
        event.alarm.shelved_until_s is not None,
    )
    marks = ", ".join("?" * len(row))
    query = f"REPLACE INTO events (id, {_COLUMNS}, revision) VALUES ({marks}, ({_REVISION}) + 1)"
    event.id = connection.execute(query, row).lastrowid
    assert event.id is not None
    return event.id


def get(connection: Connection, event_id: int) -> Event | None:
    row = connection.execute("SELECT * FROM events WHERE id = ?", (event_id,)).fetchone()
    return row and _event(row)


def clear(connection: Connection, event_id: int | None, now_s: float) -> None:
    if event := event_id and get(connection, event_id):
        event.active, event.cleared_s = False, now_s
        save(connection, event)


def find(connection: Connection, wanted: Filter, limit: int = -1) -> list[Event]:
    """The last to arrive comes first."""
    message = "json_extract(content, '$.message')"
    record = "coalesce(json_extract(content, '$.record'), '')"
    clauses = {
        "unit = ?": wanted.unit,
        "kind = ?": wanted.kind,
        "active = ?": wanted.active,
        "time_us >= ?": wanted.start_us,
        "time_us < ?": wanted.end_us,
        "id < ?": wanted.before_id,
        "open = ?": wanted.open,
        "shelved = ?": wanted.shelved,
        f"{IS_TEST} = ?": wanted.test,
        f"instr(lower({message} || char(10) || {record}), lower(?))": wanted.text,
    }
    return [_event(row) for row in newest_rows(connection, "events", clauses, limit)]


def pages(connection: Connection, wanted: Filter) -> Iterator[list[Event]]:
    """Any number, in flat memory."""
    while page := find(connection, wanted, 1000):
        yield page
        wanted = replace(wanted, before_id=page[-1].id)


def changed_since(connection: Connection, revision: int | None) -> tuple[int, list[Event]]:
    """The next events to have changed, oldest change first, and the revision to go on from."""
    if revision is None:
        return connection.execute(_REVISION).fetchone()[0], []
    query = "SELECT * FROM events WHERE revision > ? ORDER BY revision LIMIT 100"
    rows = connection.execute(query, (revision,)).fetchall()
    return rows[-1]["revision"] if rows else revision, [_event(row) for row in rows]


def kinds(connection: Connection) -> list[str]:
    return [kind for (kind,) in connection.execute("SELECT DISTINCT kind FROM events ORDER BY 1")]


def counts(connection: Connection) -> list[tuple[str | None, str, int, int]]:
    """Unit, kind, how many there are and how many are active, without simulated records."""
    query = (
        "SELECT unit, kind, count(*), sum(active) FROM events "
        f"WHERE from_stream OR NOT {IS_TEST} GROUP BY unit, kind"
    )
    return [tuple(row) for row in connection.execute(query)]


def _event(row: Row) -> Event:
    return Event(
        unit=row["unit"],
        kind=row["kind"],
        time_s=row["time_us"] / 1e6,
        content=json.loads(row["content"]),
        received_s=row["received_us"] / 1e6,
        cleared_s=None if row["cleared_us"] is None else row["cleared_us"] / 1e6,
        active=bool(row["active"]),
        from_stream=bool(row["from_stream"]),
        from_record=bool(row["from_record"]),
        id=row["id"],
        alarm=_ALARM.validate_python(json.loads(row["alarm"])),
    )
