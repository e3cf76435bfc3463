"""The evidence of one ground fault, as the event's page shows it."""

from sqlite3 import Connection
from typing import Literal, cast

from typing_extensions import TypedDict

from ...analytics.finding import GROUND_FAULTS
from ...analytics.incidents.moments import moments
from ...analytics.incidents.sighting import Sighting
from ..clock import iso_time
from ..events.event import Event
from ..events.event_json import Time, UnitName
from ..events.repair import narrowed_finding
from ..plant import Plant
from ..store import events, incidents
from ..store.incidents import Joining
from .incidents import stored_sightings

Use = Literal["used", "agrees", "contradicts", "left_out"]
_MOST_OTHERS = 10


class _Location(TypedDict):
    location_pct: float | None
    location_interval_pct: tuple[float, float] | None
    rival_intervals_pct: list[tuple[float, float]]
    fault_resistance_ohm: float | None


class SightingJson(_Location):
    """What one record says alone. With no record_id, it is what the tags say.

    time is by the clock of the unit's own recorder, and clock_offset_s is how far this recorder's
    clock was ahead of that. Sightings of one moment have the same time.
    """

    record_id: int | None
    name: str
    unit: UnitName
    recorder: str | None
    time: Time
    clock_offset_s: float
    summary: str
    strikes: int | None
    use: Use


class StepJson(_Location):
    """The joined location after one change to the evidence."""

    time: Time
    cause: str


class OtherFault(TypedDict):
    """An event that a record can be moved to."""

    id: int
    time: Time
    message: str


class IncidentJson(TypedDict):
    """The evidence of one ground fault, the earliest first."""

    event_id: int
    sightings: list[SightingJson]
    steps: list[StepJson]
    other_faults: list[OtherFault]


def incident_timeline(connection: Connection, plant: Plant, event: Event) -> IncidentJson:
    joining = incidents.load(connection, event.id)
    numbers = stored_sightings(connection, plant, event, joining)
    rows = [
        _row(one, moment.time_s or 0, numbers[one], joining)
        for moment in moments(list(numbers))
        for one in moment.sightings
    ]
    steps = list(joining.steps)
    if (narrowed := narrowed_finding(event, plant)) and (test := event.alarm.dc_test):
        location = {key: narrowed.get(key, []) for key in _Location.__annotations__}
        steps.append(location | {"time": test["time"], "cause": "The DC test"})
    others = (
        other
        for unit in {name for one in numbers for name in one.zone}
        for kind in GROUND_FAULTS
        for other in events.find(
            connection, events.Filter(unit, kind, test=event.test), _MOST_OTHERS
        )
        if other.id != event.id and "same_fault_as" not in other.content
    )
    return {
        "event_id": event.id or 0,
        "sightings": rows,
        "steps": cast(list[StepJson], steps),
        "other_faults": [
            {"id": one.id or 0, "time": iso_time(one.time_s), "message": one.content["message"]}
            for one in sorted(others, key=lambda one: -one.time_s)[:_MOST_OTHERS]
        ],
    }


def _row(one: Sighting, time_s: float, record_id: int | None, joining: Joining) -> SightingJson:
    finding = one.finding
    use: Use = "used" if record_id in (joining.used or [record_id]) else "agrees"
    if record_id in joining.contradicting:
        use = "contradicts"
    return {
        "record_id": record_id,
        "name": one.name,
        "unit": one.unit,
        "recorder": finding.recorder,
        "time": iso_time(time_s),
        "clock_offset_s": round((one.time_s or 0) - time_s, 3),
        "summary": finding.summary,
        "location_pct": finding.location_pct,
        "location_interval_pct": finding.location_interval_pct,
        "rival_intervals_pct": finding.intervals_pct[1:],
        "fault_resistance_ohm": finding.fault_resistance_ohm,
        "strikes": finding.strikes,
        "use": "left_out" if record_id in joining.left_out else use,
    }
