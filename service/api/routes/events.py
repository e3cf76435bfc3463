"""Routes for one event and its report. The list of events is in `historian.py`."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from ...alarms.shelving import shelving_rules
from ...events.repair import narrowed_finding
from ...notify import outbox
from ...records.report import event_report
from ...store import actions, events, records
from ..common import Id, Service, api_router, known_event
from ..responses import EventDetails, EventKind, Json, Page, only_page

router = api_router("/api/v1")
_SELF_CONTAINED = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


@router.get("/event-kinds")
def list_event_kinds(runtime: Service) -> Json[Page[EventKind]]:
    """List the kinds of event that are stored, which are those worth searching for."""
    return only_page([{"kind": kind} for kind in runtime.database.read(events.kinds)])


@router.get("/events/{event_id}")
def get_event(runtime: Service, event_id: Id) -> Json[EventDetails]:
    """Get one event, with the operators' actions on it and the alerts that were sent."""
    with runtime.database.reading() as connection:
        event, record = known_event(connection, event_id), records.of_event(connection, event_id)
        return {
            **event.as_json(),
            "record_id": record and record["id"],
            "narrowed": narrowed_finding(event, runtime.plant),
            "actions": actions.page(connection, event_id, None, 100),
            "deliveries": outbox.deliveries(connection, event_id),
            "shelving": shelving_rules(event),
        }


@router.get("/events/{event_id}/report", response_class=HTMLResponse)
async def get_report(
    runtime: Service,
    event_id: Id,
    fragment: Annotated[bool, Query(description="Leave out the page's head and style.")] = False,
) -> Response:
    """Get the event's report as one printable HTML page that needs no other files."""
    event = runtime.database.read(known_event, event_id)
    page = await event_report(
        runtime.plant, runtime.database, runtime.console_workers, event, fragment
    )
    return HTMLResponse(page, headers={"Content-Security-Policy": _SELF_CONTAINED})
