"""What the crew learns after a trip, set against the event's finding."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from ...analytics.errors import InputError
from ...analytics.finding import Finding, Verdict
from ...analytics.generator.winding import Winding
from ...analytics.location.dc_test import DcReadings, narrowed
from ..plant import Plant
from .event import Event
from .event_json import FindingJson

_FINDING = TypeAdapter(Finding)
# An earlier release may have stored the other keys in another shape.
_NARROWED_KEYS = (
    *("verdict", "phase", "intermittent", "location_pct", "location_interval_pct"),
    *(
        "fault_resistance_ohm",
        "fault_resistance_interval_ohm",
        "rival_places",
        "basis",
        "test",
        "unit_probabilities",
    ),
)


def narrowed_finding(event: Event, plant: Plant) -> FindingJson | None:
    """It is worked out anew each time, because a later record or analysis changes the finding.

    The event keeps its own finding, so that it can be compared with what the crew finds.
    """
    unit, test = plant.units.get(event.unit or ""), event.alarm.dc_test
    if not (unit and test):
        return None
    stored = event.content.get("finding") or {"verdict": event.kind}
    finding = _FINDING.validate_python({k: stored[k] for k in _NARROWED_KEYS if k in stored})
    readings = DcReadings(test["neutral_mv"], test["terminal_mv"], test["phase"], test["branch"])
    try:
        return narrowed(unit.machine, finding, readings).as_json()
    except InputError:  # the plant file has changed since, and has no such location
        return None


def found_span_pct(found: Mapping[str, Any], winding: Winding | None) -> tuple[float, float] | None:
    """A crew knows the slot or the coil, and seldom the percentage."""
    if (location_pct := found.get("location_pct")) is not None:
        return location_pct, location_pct
    if not (winding and winding.coils_a_branch):
        return None
    where = (found.get(key) for key in ("phase", "branch", "coil", "slot"))
    numbers = {coil.coil for coil in winding.coils_at(*where)} or {found.get("coil")}
    number, *others = numbers
    if others or not number:
        return None
    return 100 * (number - 1) / winding.coils_a_branch, 100 * number / winding.coils_a_branch


def outcome(finding: FindingJson, phase: str | None, span_pct: tuple[float, float]) -> str | None:
    """How the finding compares with where the fault was found. None if it gave no location."""

    def holds(place: Mapping[str, Any]) -> bool:
        low, high = place["location_interval_pct"]
        in_phase = phase is None or place["phase"] in (None, phase)
        return in_phase and low <= span_pct[1] and span_pct[0] <= high

    if not finding.get("location_interval_pct"):
        return "missed" if finding.get("verdict") == Verdict.GROUND_FAULT_OUTSIDE_STATOR else None
    if holds(finding):
        return "in_interval"
    return "at_rival" if any(map(holds, finding.get("rival_places") or ())) else "missed"
