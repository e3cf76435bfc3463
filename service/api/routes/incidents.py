"""Routes for the evidence of one ground fault, and for an engineer's changes to it."""

import time
from sqlite3 import Connection
from typing import Annotated

from fastapi import HTTPException
from pydantic import Field

from ...alarms.manager import AlarmManager
from ...ingest.record_journal import RecordJournal
from ...records.timeline import IncidentJson, incident_timeline
from ...store import records
from ..common import Caller, Id, Service, api_router, known_event
from ..responses import Json
from .alarms import Comment

router = api_router("/api/v1")


class Choice(Comment):
    left_out: bool = True


class Move(Comment):
    to_event_id: Annotated[int | None, Field(ge=1, lt=2**63)] = None


@router.get("/events/{event_id}/incident")
def get_incident(runtime: Service, event_id: Id) -> Json[IncidentJson]:
    """Get what each record of a ground fault says, and how its location has narrowed."""
    with runtime.database.reading() as connection:
        return incident_timeline(connection, runtime.plant, known_event(connection, event_id))


def _record_of(connection: Connection, event_id: int, record_id: int) -> records.RecordJson:
    record = records.get(connection, record_id)
    if not record or record["event_id"] != event_id:
        raise HTTPException(404, f"event {event_id} has no record {record_id}")
    return record


@router.post("/events/{event_id}/records/{record_id}/leave-out")
async def leave_record_out(
    runtime: Service, user: Caller, event_id: Id, record_id: Id, body: Choice
) -> Json[IncidentJson]:
    """Leave a record out of the event's finding or, with `left_out` false, take it in again."""

    def change(connection: Connection) -> IncidentJson:
        plant, now_s, event = runtime.plant, time.time(), known_event(connection, event_id)
        record = _record_of(connection, event_id, record_id)
        RecordJournal(connection, plant, now_s, pages=True).leave_out(event, record, body.left_out)
        action = "record_left_out" if body.left_out else "record_taken_in"
        AlarmManager(connection, plant, now_s, user.name).log(
            action, event.unit, event_id, comment=f"{record['name']}. {body.comment}".strip()
        )
        return incident_timeline(connection, plant, event)

    return await runtime.transact(change)


@router.post("/events/{event_id}/records/{record_id}/move")
async def move_record(
    runtime: Service, user: Caller, event_id: Id, record_id: Id, body: Move
) -> Json[IncidentJson]:
    """Move a record to another ground fault's event, or with no `to_event_id` to a new one.

    The answer is the incident that now has the record.
    """

    def change(connection: Connection) -> IncidentJson:
        plant, now_s, event = runtime.plant, time.time(), known_event(connection, event_id)
        record = _record_of(connection, event_id, record_id)
        target = known_event(connection, body.to_event_id) if body.to_event_id else None
        target = RecordJournal(connection, plant, now_s, pages=True).move(event, record, target)
        said = f"{record['name']}, from event {event_id} to event {target.id}. {body.comment}"
        for one in (event, target):
            AlarmManager(connection, plant, now_s, user.name).log(
                "record_moved", one.unit, one.id, comment=said.strip()
            )
        return incident_timeline(connection, plant, target)

    return await runtime.transact(change)
