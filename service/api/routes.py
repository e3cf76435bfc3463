"""`/api/v1`."""

import asyncio
import re
import time
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request

from ...analytics.errors import InputError
from ...analytics.monitor.settings import QUANTITY_UNITS
from ...connectors.payload import MAX_PAYLOAD_BYTES, parse_payload
from ..clock import microseconds
from ..runtime import Runtime
from ..store import events, records, samples, sources

router = APIRouter(prefix="/api/v1")
_STEP = re.compile(r"(\d{1,9}(?:\.\d+)?)(s|m|min|h|d)?", re.ASCII)
_STEP_UNITS_S = {None: 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_SAMPLE = {"time": "2026-05-04T00:00:00Z", "values": {"G1.VN3": 2.41}}


def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


Service = Annotated[Runtime, Depends(_runtime)]
Cursor = Annotated[int | None, Query(ge=0, le=2**62, description="The last page's next_cursor.")]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items on a page.")]
Start = Annotated[datetime | None, Query(description="ISO 8601; included.")]
End = Annotated[datetime | None, Query(description="ISO 8601; not included.")]


def _unit(runtime: Service, unit: str) -> str:
    if unit not in runtime.plant.units:
        raise HTTPException(404, f"there is no unit {unit!r}")
    return unit


UnitName = Annotated[str, Depends(_unit)]


def _time_us(runtime: Runtime, given: datetime | None) -> int | None:
    zoned = given and given.replace(tzinfo=given.tzinfo or runtime.plant.zone)
    return zoned and microseconds(zoned.timestamp())


def _page(items: Sequence[dict[str, Any]], limit: int) -> dict[str, Any]:
    """`items` holds one more than the limit if there is another page."""
    cursor = str(items[limit - 1]["id"]) if len(items) > limit else None
    return {"items": items[:limit], "next_cursor": cursor}


@router.get("/events")
def list_events(
    runtime: Service,
    unit: str | None = None,
    kind: str | None = None,
    active: bool | None = None,
    start: Start = None,
    end: End = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """Events, the last to arrive first."""
    span_us = _time_us(runtime, start), _time_us(runtime, end)
    wanted = events.Filter(unit and _unit(runtime, unit), kind, active, *span_us, cursor)
    with runtime.database.reading() as connection:
        page = _page([e.as_json() for e in events.find(connection, wanted, limit + 1)], limit)
    alarm = runtime.store_health.alarm  # it cannot be in the store while it stands
    if alarm and not (unit or cursor or end) and kind in (None, alarm.kind) and active is not False:
        page["items"].insert(0, alarm.as_json())
    return page


@router.get("/events/{event_id}")
def get_event(runtime: Service, event_id: Annotated[int, Path(ge=0, le=2**62)]) -> dict[str, Any]:
    """One event."""
    with runtime.database.reading() as connection:
        if event := events.get(connection, event_id):
            return event.as_json()
    raise HTTPException(404, f"there is no event {event_id}")


@router.get("/records")
def list_records(runtime: Service, limit: Limit = 100, cursor: Cursor = None) -> dict[str, Any]:
    """Every analysed record with its finding, healthy ones too; the last to arrive first."""
    with runtime.database.reading() as connection:
        return _page(records.page(connection, cursor, limit + 1), limit)


@router.get("/units")
async def list_units(runtime: Service) -> dict[str, Any]:
    """Each unit's state, latest values, expected third harmonic and standing conditions."""
    units = await runtime.write(runtime.pipeline.unit_statuses, time.time())
    site = runtime.plant.plant
    plant = {"name": site.name, "timezone": site.timezone}
    return {"items": units, "next_cursor": None, "plant": plant}


@router.get("/units/{unit}/trends")
def get_trend(
    runtime: Service,
    unit: UnitName,
    quantity: Annotated[str, Query(description=", ".join(QUANTITY_UNITS))],
    start: Start = None,
    end: End = None,
    step: Annotated[str | None, Query(description="Bucket length: 60, 15m, 1h or 1d.")] = None,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
    cursor: Cursor = None,
) -> dict[str, Any]:
    """Good samples in primary SI, oldest first. With a step: mean, min, max and count."""
    if quantity not in QUANTITY_UNITS:
        raise HTTPException(422, f"quantity: must be one of {', '.join(QUANTITY_UNITS)}")
    match = step and _STEP.fullmatch(step)
    step_s = float(match[1]) * _STEP_UNITS_S[match[2]] if match else None
    if step is not None and not (step_s and 1e-3 <= step_s <= 366 * 86400):
        raise HTTPException(422, "step: must be from a millisecond to a year, as in 60, 15m or 1d")
    start_us, end_us = _time_us(runtime, start), _time_us(runtime, end)
    if start_us is not None and end_us is not None and end_us < start_us:
        raise HTTPException(422, "end: must not be before start")
    span_us = (start_us if cursor is None else cursor, end_us)
    with runtime.database.reading() as connection:
        items, following = samples.trend(connection, unit, quantity, span_us, step_s, limit)
    cursor_text = None if following is None else str(following)
    return {"items": items, "next_cursor": cursor_text, "value_unit": QUANTITY_UNITS[quantity]}


@router.post("/units/{unit}/baseline/reset")
async def reset_baseline(runtime: Service, unit: UnitName) -> dict[str, Any]:
    """Forget what is normal, after a rewind or a change to the bus. Standing conditions end."""
    await runtime.commit(runtime.pipeline.reset_baseline, unit, time.time())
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
        return _page(sources.rejected_page(connection, cursor, limit + 1), limit)


@router.post(
    "/samples",
    openapi_extra={"requestBody": {"content": {"application/json": {"example": _SAMPLE}}}},
)
async def post_samples(runtime: Service, request: Request) -> dict[str, Any]:
    """Store one message or a list. If any is malformed, none is stored. A repeat does no harm."""
    too_large = HTTPException(413, f"the body is past {MAX_PAYLOAD_BYTES // 2**20} MiB")
    if int(request.headers.get("content-length", 0)) > MAX_PAYLOAD_BYTES:
        raise too_large
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > MAX_PAYLOAD_BYTES:
            raise too_large
    try:
        zone = runtime.plant.zone
        messages = await asyncio.to_thread(parse_payload, bytes(body), time.time(), zone)
    except InputError as error:
        runtime.counts["messages_rejected", "http"] += 1
        raise HTTPException(422, _valid_text(str(error))) from None
    added, unknown = await runtime.add_messages("http", messages)
    return {"stored": added, "unknown_tags": [_valid_text(tag) for tag in unknown[:100]]}


def _valid_text(text: str) -> str:
    """JSON can carry half a surrogate pair, which no reply can."""
    return text.encode(errors="replace").decode()
