"""Every ground fault's predicted location, beside where the crew found it."""

from dataclasses import replace
from itertools import chain
from sqlite3 import Connection
from typing import Any

from ...analytics.finding import GROUND_FAULTS
from ...connectors.tables.sheets import Column, Sheet
from ..events.event import Event
from ..events.repair import found_span_pct, narrowed_finding, outcome
from ..plant import Plant
from ..store import events
from .queries import event_cells

TIME, TEXT, NUMBER, COUNT, FLAG = Column
_COLUMNS = {
    "id": COUNT, "time": TIME, "unit": TEXT, "kind": TEXT, "test": FLAG, "phase": TEXT,
    "location_pct": NUMBER, "location_low_pct": NUMBER, "location_high_pct": NUMBER,
    "branch": COUNT, "coil": COUNT, "go_slot": COUNT, "return_slot": COUNT,
    "narrowed_location_pct": NUMBER, "found_phase": TEXT, "found_location_pct": NUMBER,
    "found_branch": COUNT, "found_coil": COUNT, "found_slot": COUNT, "found_comment": TEXT,
    "error_pct": NUMBER, "outcome": TEXT,
}  # fmt: skip


def ground_faults(connection: Connection, wanted: events.Filter, limit: int = -1) -> list[Event]:
    """The last to arrive comes first."""
    found = (events.find(connection, replace(wanted, kind=kind), limit) for kind in GROUND_FAULTS)
    merged = sorted(chain.from_iterable(found), key=lambda event: -(event.id or 0))
    return merged[:limit] if limit >= 0 else merged


def location_sheet(faults: list[Event], plant: Plant) -> Sheet:
    return Sheet(_COLUMNS, [[_row(event, plant) for event in faults]], has_prose=True)


def _row(event: Event, plant: Plant) -> list[Any]:
    cells, unit = event_cells(event), plant.units.get(event.unit or "")
    cells["narrowed_location_pct"] = (narrowed_finding(event, plant) or {}).get("location_pct")
    found, finding = event.alarm.found or {}, event.content.get("finding") or {}
    if span_pct := found_span_pct(found, unit and unit.machine.winding):
        cells["outcome"] = outcome(finding, found.get("phase"), span_pct)
        if cells["location_pct"] is not None:
            cells["error_pct"] = round(cells["location_pct"] - sum(span_pct) / 2, 1)
    return [cells.get(column) for column in _COLUMNS]
