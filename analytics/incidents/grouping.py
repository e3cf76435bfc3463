"""Which sightings are of one fault."""

import math
from collections.abc import Sequence

from ..assumptions import judgement
from .moments import CLOCKS_APART_S
from .sighting import Sighting

_APART_PCT = judgement(10.0, "% of the winding")
"""Two faults in one phase are rare, so intervals must be a coil or more apart to show them."""
SAME_TRIP_S = judgement(300.0, "s")
"""A trip and the decay of its field are over in this time, and slow scans have shown them."""
LONGEST_PAUSE_S = judgement(90 * 86400, "s")
"""An arc may rest for weeks. After a longer pause, the unit has probably been worked on."""


def group(sightings: Sequence[Sighting]) -> list[list[Sighting]]:
    """Each fault's sightings. The narrowest found the faults, so a wide one cannot bridge two."""
    faults: list[list[Sighting]] = []
    for one in sorted(sightings, key=lambda one: one.merit):
        nearest = min(faults, key=lambda fault: distance(one, fault), default=None)
        if nearest and math.isfinite(distance(one, nearest)[0]):
            nearest.append(one)
        else:
            faults.append([one])
    return [part for fault in faults for part in between_repairs(fault)]


def distance(one: Sighting, fault: Sequence[Sighting]) -> tuple[float, float]:
    """In points of the winding and in seconds. The first is infinite for another fault."""
    best = min(fault, key=lambda other: (not other.is_record, other.merit))
    apart_s = min(_apart_s(one, other) for other in fault)
    phases = {other.finding.phase for other in fault} - {None}
    if (
        one.zone != best.zone
        or one.finding.test != best.finding.test
        or (phases and one.finding.phase not in (None, *phases))
    ):
        return math.inf, apart_s
    if not one.is_record and apart_s <= SAME_TRIP_S:  # an arc's RMS values put it anywhere
        return 0.0, apart_s
    if one.finding.intervals_pct and best.finding.intervals_pct:
        gap_pct = min(
            max(low - other_high, other_low - high, 0)
            for low, high in one.finding.intervals_pct
            for other_low, other_high in best.finding.intervals_pct
        )
        return (gap_pct if gap_pct <= _APART_PCT else math.inf), apart_s
    # With no location to compare, only the time or the phase can say that they are one.
    same_phase = one.finding.phase in phases and one.finding.verdict == best.finding.verdict
    together = any(_apart_s(one, other) <= _reach_s(one, other) for other in fault)
    return (_APART_PCT if same_phase or together else math.inf), apart_s


def _apart_s(one: Sighting, other: Sighting) -> float:
    if one.time_s is None or other.time_s is None:
        return math.inf
    return abs(one.time_s - other.time_s)


def _reach_s(one: Sighting, other: Sighting) -> float:
    """How far apart the clocks may put two sightings of one trip."""
    two_recorders = one.source != other.source and one.is_record and other.is_record
    return CLOCKS_APART_S if two_recorders else SAME_TRIP_S


def has_tripped(one: Sighting) -> bool:
    """A steady fault is taken to have tripped the unit, unless its record shows it running on."""
    if one.finding.still_running is None:
        return one.is_record and not one.finding.intermittent
    return not one.finding.still_running


def _follows_repair(one: Sighting, earlier: Sequence[Sighting]) -> bool:
    """Whether the unit has run again since this fault tripped it, or has long been quiet."""
    if one.time_s is None or not (timed := [other for other in earlier if other.time_s]):
        return False
    since_s = [(one.time_s - (other.time_s or 0), other) for other in timed]
    if min(abs(seconds) for seconds, _ in since_s) > LONGEST_PAUSE_S:
        return True
    trips = (seconds > _reach_s(one, other) for seconds, other in since_s if has_tripped(other))
    return any(trips)


def between_repairs(fault: Sequence[Sighting]) -> list[list[Sighting]]:
    """A fault after the repair is a new one, even at the same location."""
    parts: list[list[Sighting]] = []
    for one in sorted(fault, key=lambda one: (one.time_s or 0, one.name)):
        if not parts or _follows_repair(one, parts[-1]):
            parts.append([])
        parts[-1].append(one)
    return parts
