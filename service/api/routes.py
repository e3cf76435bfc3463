"""`/api/v1`."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request

from ...analytics.errors import InputError
from ...analytics.monitor.settings import QUANTITY_UNITS, si_unit
from ...connectors.payload import parse_payload
from ...connectors.text import encodable
from ..store import actions, events, outbox, records, samples, sources
from .common import (
    Caller,
    Cursor,
    End,
    Id,
    Limit,
    Service,
    Start,
    Step,
    UnitName,
    as_page,
    known_event,
    known_unit,
    step_seconds,
    time_us,
)

router = APIRouter(prefix="/api/v1")
_SAMPLE = {"time": "2026-05-04T00:00:00Z", "values": {"G1.VN3": 2.41}}


@router.get("/events")
def list_events(
    runtime: Service,
    unit: str | None = None,
    kind: str | None = None,
    active: bool | None = None,
    alarmed: Annotated[bool | None, Query(description="In any state but normal.")] = None,
    start: Start = None,
    end: End = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """Events, the last to arrive first."""
    span_us = time_us(runtime, start), time_us(runtime, end)
    wanted = events.Filter(
        unit and known_unit(runtime, unit), kind, active, *span_us, cursor, alarmed
    )
    with runtime.database.reading() as connection:
        page = as_page([e.as_json() for e in events.find(connection, wanted, limit + 1)], limit)
    alarm = runtime.store_health.alarm  # it cannot be in the store while it stands
    if (
        alarm
        and not (unit or cursor or end)
        and kind in (None, alarm.kind)
        and False not in (active, alarmed)
    ):
        page["items"].insert(0, alarm.as_json())
    return page


@router.get("/events/{event_id}")
def get_event(runtime: Service, event_id: Id) -> dict[str, Any]:
    """One event, with what was done about it and who was told."""
    with runtime.database.reading() as connection:
        event, record = known_event(connection, event_id), records.of_event(connection, event_id)
        return event.as_json() | {
            "record_id": record and record["id"],
            "actions": actions.page(connection, event_id, None, 100),
            "deliveries": outbox.deliveries(connection, event_id),
        }


@router.get("/records")
def list_records(runtime: Service, limit: Limit = 100, cursor: Cursor = None) -> dict[str, Any]:
    """Every analysed record with its finding, healthy ones too; the last to arrive first."""
    with runtime.database.reading() as connection:
        return as_page(records.page(connection, cursor, limit + 1), limit)


@router.get("/units")
async def list_units(runtime: Service) -> dict[str, Any]:
    """Each unit's state, latest values, expected third harmonic and standing conditions."""
    units = await runtime.write(runtime.pipeline.unit_statuses, time.time())
    return {"items": units, "next_cursor": None}


@router.get("/units/{unit}/trends")
def get_trend(
    runtime: Service,
    unit: UnitName,
    quantity: Annotated[str, Query(description=", ".join(QUANTITY_UNITS))],
    start: Start = None,
    end: End = None,
    step: Step = None,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """Good samples in primary SI, oldest first. With a step: mean, min, max and count."""
    known = QUANTITY_UNITS | runtime.plant.watched[unit].points
    if quantity not in known:
        raise HTTPException(422, f"quantity: must be one of {', '.join(known)}")
    step_s = step_seconds(step)
    start_us, end_us = time_us(runtime, start), time_us(runtime, end)
    if start_us is not None and end_us is not None and end_us < start_us:
        raise HTTPException(422, "end: must not be before start")
    span_us = (start_us if cursor is None else cursor, end_us)
    with runtime.database.reading() as connection:
        items, following = samples.trend(connection, unit, quantity, span_us, step_s, limit)
    cursor_text = None if following is None else str(following)
    return {"items": items, "next_cursor": cursor_text, "value_unit": si_unit(quantity)}


@router.post("/units/{unit}/baseline/reset")
async def reset_baseline(runtime: Service, user: Caller, unit: UnitName) -> dict[str, Any]:
    """Forget what is normal, after a rewind or a change to the bus. Standing conditions end."""
    await runtime.commit(runtime.pipeline.reset_baseline, unit, time.time())
    await runtime.log(user.name, "baseline_reset", unit)
    return {"unit": unit, "learned_hours": 0}


@router.get("/sources")
def list_sources(runtime: Service) -> dict[str, Any]:
    """Each source: whether its link is up, and the age of its last good sample."""
    items = [
        {"name": name, "type": source.kind, "rejected": runtime.counts["messages_rejected", name]}
        | runtime.health[name].as_json(time.time(), source.patience_s)
        for name, source in runtime.plant.sources.items()
    ]
    return {"items": items, "next_cursor": None}


@router.get("/rejected")
def list_rejected(runtime: Service, limit: Limit = 100, cursor: Cursor = None) -> dict[str, Any]:
    """The last thousand messages that were set aside, each with the reason."""
    with runtime.database.reading() as connection:
        return as_page(sources.rejected_page(connection, cursor, limit + 1), limit)


@router.post(
    "/samples",
    openapi_extra={"requestBody": {"content": {"application/json": {"example": _SAMPLE}}}},
)
async def post_samples(runtime: Service, request: Request) -> dict[str, Any]:
    """Store one message or a list. If any is malformed, none is stored. A repeat does no harm."""
    body = await request.body()
    try:
        zone = runtime.plant.zone
        messages = await asyncio.to_thread(parse_payload, body, time.time(), zone)
    except InputError as error:
        runtime.counts["messages_rejected", "http"] += 1
        raise HTTPException(422, encodable(str(error))) from None
    added, unknown = await runtime.add_messages("http", messages)
    return {"stored": added, "unknown_tags": [encodable(tag) for tag in unknown[:100]]}
