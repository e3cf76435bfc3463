"""What the routes share."""

import re
from collections.abc import Sequence
from datetime import datetime
from sqlite3 import Connection
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Path, Query, Request

from ..clock import microseconds
from ..events import Event
from ..runtime import Runtime
from ..store import events
from ..tokens import User

_STEP = re.compile(r"(\d{1,9}(?:\.\d+)?)(s|m|min|h|d)?", re.ASCII)
_STEP_UNITS_S = {None: 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
Id = Annotated[int, Path(ge=0, le=2**62)]
Step = Annotated[str | None, Query(description="Bucket length: 60, 15m, 1h or 1d.")]


def _caller(request: Request) -> User:
    return request.state.user


Caller = Annotated[User, Depends(_caller)]


def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


Service = Annotated[Runtime, Depends(_runtime)]
Cursor = Annotated[int | None, Query(ge=0, le=2**62, description="The last page's next_cursor.")]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items on a page.")]
Start = Annotated[datetime | None, Query(description="ISO 8601; included.")]
End = Annotated[datetime | None, Query(description="ISO 8601; not included.")]


def known_unit(runtime: Service, unit: str) -> str:
    if unit not in runtime.plant.watched:
        raise HTTPException(404, f"there is no unit {unit!r}")
    return unit


UnitName = Annotated[str, Depends(known_unit)]


def time_us(runtime: Runtime, given: datetime | None) -> int | None:
    zoned = given and given.replace(tzinfo=given.tzinfo or runtime.plant.zone)
    return zoned and microseconds(zoned.timestamp())


def as_page(items: Sequence[dict[str, Any]], limit: int) -> dict[str, Any]:
    """`items` holds one more than the limit if there is another page."""
    cursor = str(items[limit - 1]["id"]) if len(items) > limit else None
    return {"items": items[:limit], "next_cursor": cursor}


def step_seconds(step: str | None) -> float | None:
    match = step and _STEP.fullmatch(step)
    step_s = float(match[1]) * _STEP_UNITS_S[match[2]] if match else None
    if step is not None and not (step_s and 1e-3 <= step_s <= 366 * 86400):
        raise HTTPException(422, "step: must be from a millisecond to a year, as in 60, 15m or 1d")
    return step_s


def known_event(connection: Connection, event_id: int) -> Event:
    event = events.get(connection, event_id)
    if event is None:
        raise HTTPException(404, f"there is no event {event_id}")
    return event
