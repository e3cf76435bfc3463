"""Routes for what the crew learns after a trip: the DC test, and where the fault really was."""

from typing import Annotated, Literal

from fastapi import Query, Response
from fastapi.responses import JSONResponse
from pydantic import Field
from typing_extensions import TypedDict

from ....analytics.location.dc_test import DcReadings
from ...alarms.manager import AlarmManager
from ...events.event_json import EventJson, Time, UnitName
from ...history.locations import ground_faults, location_sheet
from ...store.events import Filter
from ..common import Cursor, Format, Service, SheetLimit, api_router, as_file, known_unit
from ..responses import Json, Page
from .alarms import ChosenEvent, Comment

router = api_router("/api/v1")
Count = Annotated[int | None, Field(ge=1, le=10_000)]
Phase = Literal["A", "B", "C"]


class Found(Comment):
    phase: Phase | None = None
    location_pct: Annotated[float | None, Field(ge=0, le=100)] = None
    branch: Count = None
    coil: Count = None
    slot: Count = None


class DcTest(Comment):
    phase: Phase
    neutral_mv: Annotated[float, Field(examples=[61.8])]
    terminal_mv: Annotated[float, Field(examples=[138.5])]
    branch: Count = None


class Comparison(TypedDict):
    """A ground fault's predicted location, and where it was found. error_pct is the difference."""

    id: int
    time: Time
    unit: UnitName | None
    kind: Annotated[str, Field(examples=["stator_ground_fault"])]
    test: bool | None
    phase: str | None
    location_pct: float | None
    location_low_pct: float | None
    location_high_pct: float | None
    branch: int | None
    coil: int | None
    go_slot: int | None
    return_slot: int | None
    narrowed_location_pct: float | None
    found_phase: str | None
    found_location_pct: float | None
    found_branch: int | None
    found_coil: int | None
    found_slot: int | None
    found_comment: str | None
    error_pct: float | None
    outcome: Literal["in_interval", "at_rival", "missed"] | None


@router.post("/events/{event_id}/dc-test")
async def note_dc_test(event: ChosenEvent, body: DcTest) -> Json[EventJson]:
    """Record the readings of a DC test. The event then has a `narrowed` finding too."""
    readings = DcReadings(body.neutral_mv, body.terminal_mv, body.phase, body.branch)
    return await event.apply(AlarmManager.note_dc_test, body.comment, readings)


@router.delete("/events/{event_id}/dc-test")
async def withdraw_dc_test(event: ChosenEvent) -> Json[EventJson]:
    """Withdraw the readings of a DC test. They stay in the log of actions."""
    return await event.apply(AlarmManager.withdraw_dc_test)


@router.post("/events/{event_id}/found")
async def note_found(event: ChosenEvent, body: Found) -> Json[EventJson]:
    """Record where the crew really found the fault. Every field is optional."""
    location = body.model_dump(exclude={"comment"})
    return await event.apply(AlarmManager.note_found, body.comment, location)


@router.get("/locations", response_model=Page[Comparison])
def list_locations(
    runtime: Service,
    unit: Annotated[str | None, Query(description="Only this generator.")] = None,
    limit: SheetLimit = None,
    cursor: Cursor = None,
    form: Format = "json",
) -> Response:
    """List each ground fault's predicted location beside where it was found, newest first."""
    wanted, plant = Filter(unit and known_unit(runtime, unit), before_id=cursor), runtime.plant
    if form != "json" and limit is None:
        return as_file(
            runtime, lambda c: location_sheet(ground_faults(c, wanted), plant), form, "locations"
        )
    limit = limit or 100
    faults = runtime.database.read(ground_faults, wanted, limit + 1)
    following = str(faults[limit - 1].id) if len(faults) > limit else None
    sheet = location_sheet(faults[:limit], plant)
    if form != "json":
        return as_file(runtime, lambda _: sheet, form, "locations", following)
    return JSONResponse({"items": list(sheet.objects()), "next_cursor": following})
