"""What the routes share."""

import contextlib
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from sqlite3 import Connection
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute

from ...connectors.tables.sheets import MEDIA_TYPES, Sheet
from ..events.event import Event
from ..runtime.runtime import Runtime
from ..store import events
from ..store.tokens import User
from .responses import Page

Item = TypeVar("Item", bound=Mapping[str, Any])
Id = Annotated[int, Path(ge=0, le=2**62, description="The id that the list gives for it.")]
Step = Annotated[str | None, Query(description="The length of a bucket, such as 60, 15m or 1d.")]


def _caller(request: Request) -> User:
    return request.state.user


Caller = Annotated[User, Depends(_caller)]


def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


Service = Annotated[Runtime, Depends(_runtime)]
Cursor = Annotated[
    int | None, Query(ge=0, le=2**62, description="The previous page's next_cursor.")
]
Limit = Annotated[int, Query(ge=1, le=10_000, description="The largest number of items on a page.")]
SheetLimit = Annotated[
    int | None, Query(ge=1, le=10_000, description="Items on a page. For JSON the default is 100.")
]
Start = Annotated[datetime | None, Query(description="The start of the period, in ISO 8601.")]
End = Annotated[datetime | None, Query(description="The end of the period. It is not included.")]
Format = Annotated[
    Literal["json", "csv", "parquet"],
    Query(
        alias="format",
        description="A CSV or Parquet file holds the whole period if no limit is given.",
    ),
]


def known_unit(
    runtime: Service, unit: Annotated[str, Path(description="The name of a generator or a bus.")]
) -> str:
    if unit not in runtime.plant.watched:
        raise HTTPException(404, f"there is no unit {unit!r}")
    return unit


UnitName = Annotated[str, Depends(known_unit)]


async def _flushed_unit(runtime: Service, unit: UnitName) -> str:
    with contextlib.suppress(sqlite3.OperationalError):  # on a full disk, read what there is
        await runtime.commit(runtime.pipeline.flush_samples, [unit])
    return unit


FlushedUnit = Annotated[str, Depends(_flushed_unit)]
"""For a route that reads the unit's samples: they are moved out of the write buffer first."""


def as_page(items: list[Item], limit: int) -> Page[Item]:
    """`items` holds one more than the limit if there is another page."""
    cursor = str(items[limit - 1]["id"]) if len(items) > limit else None
    return {"items": items[:limit], "next_cursor": cursor}


def as_file(
    runtime: Runtime, sheet: Callable[[Connection], Sheet], form: str, name: str, cursor: Any = None
) -> Response:
    def content() -> Iterator[bytes]:
        with runtime.database.reading() as connection:
            yield from sheet(connection).encoded(form)

    headers = {"Content-Disposition": f'attachment; filename="{name}.{form}"'}
    headers |= {} if cursor is None else {"X-Next-Cursor": str(cursor)}
    return StreamingResponse(content(), headers=headers, media_type=MEDIA_TYPES[form])


def known_event(connection: Connection, event_id: int) -> Event:
    event = events.get(connection, event_id)
    if event is None:
        raise HTTPException(404, f"there is no event {event_id}")
    return event


async def _refuse_other_formats(request: Request) -> None:
    """A route that gives only JSON must not answer a request for CSV with it."""
    wanted = request.query_params.get("format", "json")
    declared = (field.alias for field in request.scope["route"].dependant.query_params)
    if wanted != "json" and "format" not in declared:
        raise HTTPException(422, "format: this route gives only json")


def operation_id(route: APIRoute) -> str:
    return route.name


def api_router(prefix: str = "") -> APIRouter:
    return APIRouter(
        prefix=prefix,
        dependencies=[Depends(_refuse_other_formats)],
        generate_unique_id_function=operation_id,
    )
