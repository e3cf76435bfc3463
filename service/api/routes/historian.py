"""The historian's routes: trends, events and the third harmonic by load, in three formats."""

from datetime import datetime
from typing import Annotated, cast

from fastapi import Query, Response
from fastapi.responses import JSONResponse

from ....analytics.monitor.data.quantities import QUANTITY_UNITS, si_unit
from ....connectors.tables.sheets import Sheet
from ...events.event_json import EventJson
from ...history import queries
from ...history.queries import TrendQuery, span_of
from ...store import events
from ..common import (
    Cursor,
    End,
    FlushedUnit,
    Format,
    Service,
    SheetLimit,
    Start,
    Step,
    api_router,
    as_file,
    as_page,
    known_unit,
)
from ..responses import LoadBin, Page, TrendPage, TrendPoint, only_page

router = api_router("/api/v1")
Moment = Annotated[datetime | None, Query(description="A limit of the second period, to compare.")]
_MOST_POINTS = 100_000


@router.get("/units/{unit}/trends", response_model=TrendPage)
def get_trend(
    runtime: Service,
    unit: FlushedUnit,
    quantity: Annotated[
        list[str] | None,
        Query(description=f"Any of {', '.join(QUANTITY_UNITS)}, feeder.NAME. The default is all."),
    ] = None,
    start: Start = None,
    end: End = None,
    step: Step = None,
    buckets: Annotated[
        int | None,
        Query(ge=1, le=_MOST_POINTS, description="The rough number of buckets, instead of step."),
    ] = None,
    limit: Annotated[
        int | None,
        Query(
            ge=1, le=_MOST_POINTS, description="Items on a page. For JSON the default is 10,000."
        ),
    ] = None,
    cursor: Cursor = None,
    form: Format = "json",
) -> Response:
    """Get the samples of good quality, oldest first, as primary values in SI units.

    With `step` or `buckets`, each item has the mean, minimum, maximum and count of one bucket.
    """
    span_us = span_of(runtime.plant, start, end)
    query = TrendQuery.checked(runtime.plant, unit, quantity or (), span_us, step, buckets)
    if form != "json" and limit is None:
        return as_file(
            runtime, lambda c: Sheet(query.columns, query.pages(c, cursor)), form, "trends"
        )
    each = max((limit or 10_000) // max(len(query.quantities), 1), 1)
    rows, following = runtime.database.read(query.page, cursor, each)
    if form != "json":
        return as_file(runtime, lambda _: Sheet(query.columns, [rows]), form, "trends", following)
    single = len(query.quantities) == 1
    columns = dict(list(query.columns.items())[:-3]) if single else query.columns
    points = Sheet(columns, [[row[: len(columns)] for row in rows]]).objects()
    page: TrendPage = {
        "items": cast(list[TrendPoint], list(points)),
        "next_cursor": None if following is None else str(following),
        "value_unit": si_unit(query.quantities[0]) if single else None,
        "step_s": query.step_s,
    }
    return JSONResponse(page)


@router.get("/units/{unit}/third-harmonic/by-load", response_model=Page[LoadBin])
def get_third_by_load(
    runtime: Service,
    unit: FlushedUnit,
    start: Start = None,
    end: End = None,
    compare_start: Moment = None,
    compare_end: Moment = None,
    bin_mw: Annotated[
        float | None,
        Query(description="The width of a load band. The default is 5 % of the rating."),
    ] = None,
    form: Format = "json",
) -> Response:
    """Get the neutral's third harmonic for each load band, and compare two periods if asked."""
    plant = runtime.plant
    periods = queries.periods_of(plant, (start, end), (compare_start, compare_end))
    sheet = runtime.database.read(queries.third_harmonic_by_load, plant, unit, periods, bin_mw)
    if form != "json":
        return as_file(runtime, lambda _: sheet, form, "third-harmonic")
    return JSONResponse(only_page(list(sheet.objects())))


@router.get("/events", response_model=Page[EventJson])
def list_events(
    runtime: Service,
    unit: Annotated[str | None, Query(description="Only this generator or bus.")] = None,
    kind: Annotated[str | None, Query(description="Only this kind, such as neutral_open.")] = None,
    active: Annotated[bool | None, Query(description="Whether the condition is active.")] = None,
    alarmed: Annotated[
        bool | None, Query(description="Whether the alarm's state is other than normal.")
    ] = None,
    test: Annotated[bool | None, Query(description="Whether it comes from simulated data.")] = None,
    text: Annotated[
        str | None, Query(max_length=200, description="Part of the message or the record's name.")
    ] = None,
    start: Start = None,
    end: End = None,
    limit: SheetLimit = None,
    cursor: Cursor = None,
    form: Format = "json",
) -> Response:
    """List events. The one that arrived last comes first."""
    span_us = span_of(runtime.plant, start, end)
    # The console shows a figure and its unit with a space that does not break, and users copy it.
    text = text and text.replace("\N{NO-BREAK SPACE}", " ").strip()
    name = unit and known_unit(runtime, unit)
    wanted = events.Filter(name, kind, active, *span_us, cursor, alarmed, test=test, text=text)
    if form != "json" and limit is None:
        return as_file(
            runtime, lambda c: queries.event_sheet(events.pages(c, wanted)), form, "events"
        )
    limit = limit or 100
    found = runtime.database.read(events.find, wanted, limit + 1)
    page = as_page([event.as_json() for event in found], limit)
    if form != "json":
        sheet = queries.event_sheet([found[:limit]])
        return as_file(runtime, lambda _: sheet, form, "events", page["next_cursor"])
    alarm = runtime.store_health.alarm  # it cannot be in the store while it is active
    fits = alarm and kind in (None, alarm.kind) and False not in (active, alarmed)
    if alarm and fits and not (unit or cursor or end or test or text):
        page["items"].insert(0, alarm.as_json())
    return JSONResponse(page)
