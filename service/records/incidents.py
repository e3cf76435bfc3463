"""Findings as sightings of a fault, and an incident as JSON."""

import json
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from sqlite3 import Connection
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...analytics.finding import GROUND_FAULTS, Finding, Verdict
from ...analytics.incidents.incident import Incident
from ...analytics.incidents.sighting import Sighting
from ..clock import iso_time
from ..events.event import Event
from ..events.event_json import FindingJson
from ..plant import Plant, Unit
from ..store import records
from ..store.incidents import Joining
from ..store.records import RecordJson

_REMEMBERED = 256
_FINDING = TypeAdapter(Finding)
# An earlier release may have stored the other keys in another shape.
_LASTING_KEYS = (
    *("verdict", "phase", "intermittent", "location_pct", "location_interval_pct"),
    *("still_running", "test"),
)


def finding_of(stored: FindingJson) -> Finding:
    """What cannot be read must not keep a new record from being stored."""
    for given in (stored, {key: stored[key] for key in _LASTING_KEYS if key in stored}):
        with suppress(ValidationError):
            return _FINDING.validate_python(given)
    return Finding(Verdict.INCONCLUSIVE)


@lru_cache(_REMEMBERED)
def _parsed(text: str) -> Finding:
    """An incident's findings are all read again for each new record."""
    return finding_of(json.loads(text))


def sighting_of(
    name: str, unit: Unit, time_s: float | None, stored: FindingJson, is_record: bool = True
) -> Sighting:
    """Always from the JSON, so that `analyze` and the service join the very same figures."""
    finding = finding_of(stored)
    machine = unit.through(finding.recorder).machine
    return Sighting(name, unit.name, time_s, finding, machine, is_record)


def record_sighting(plant: Plant, record: RecordJson) -> Sighting | None:
    """None if its unit has left the plant file."""
    unit, time_s = (
        plant.units.get(record["unit"]),
        datetime.fromisoformat(record["time"]).timestamp(),
    )
    return unit and sighting_of(record["name"], unit, time_s, record["finding"])


def stored_sightings(
    connection: Connection, plant: Plant, event: Event, joining: Joining
) -> dict[Sighting, int | None]:
    """Of a ground fault's event, each with its record's id. The stream's has none."""
    found: dict[Sighting, int | None] = {}
    for number, unit_name, name, time_us, text in records.findings_of_event(connection, event.id):
        finding, unit = _parsed(text), plant.units.get(unit_name)
        if unit and finding.verdict in GROUND_FAULTS:
            machine = unit.through(finding.recorder).machine
            found[Sighting(name, unit_name, time_us / 1e6, finding, machine)] = number
    if (stream := joining.stream) and (unit := plant.units.get(event.unit or "")):
        finding = stream["finding"] | {"test": event.test}
        found[sighting_of("the tags", unit, stream["time_s"], finding, is_record=False)] = None
    return found


def incident_json(incident: Incident) -> dict[str, Any]:
    """The joined finding, with the keys that only an incident has."""
    times = [iso_time(time_s) for time_s in incident.times_s] or [None]
    finding = incident.finding.as_json()
    only = incident.unit and {incident.unit: 1.0}
    return finding | {
        "unit": incident.unit,
        "unit_probabilities": finding["unit_probabilities"] or only,
        "records": [one.name for one in incident.sightings if one.is_record],
        "first_time": times[0],
        "last_time": times[-1],
    }
