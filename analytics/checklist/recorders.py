"""Two recorders' records of one moment, compared with each other."""

from collections.abc import Iterator, Sequence

from ..assumptions import judgement
from ..incidents.moments import CLOCKS_APART_S
from ..incidents.sighting import Sighting
from .result import Check, Status

_SAME_HZ = judgement(0.05, "Hz")
"""Two recorders read the system's frequency this alike at one moment."""
_ZONE_S, _MOST_DRIFT_S = 1800, 120
_CLOCK_OFF_S = judgement(1.0, "s")
"""Clocks that differ by more are worth setting."""
# By the key of a finding's `prefault`: its name, its channel, and how far two readings may differ.
# The limits are two class 1 instruments at the fundamental, and two anti-alias filters above it.
_COMPARED = {
    "phase_voltage_v": ("phase voltage", "va", 0.03),
    "current_a": ("current", "ia", 0.05),
    "vn3_v": ("neutral's third harmonic", "vn", 0.2),
}
# Below a tenth of the rated current, or a thousandth of the voltage, noise rules a reading.
_LEAST_CURRENT_PU, _LEAST_VOLTAGE_PU = 0.1, 0.001


def compare_recorders(own: Sighting, others: Sequence[Sighting]) -> Check:
    """With the nearest record of each other recorder. The keys are those of `own`."""
    nearest: dict[tuple[str, bool, str], Sighting] = {}
    for other in sorted(others, key=lambda other: abs((other.time_s or 0) - (own.time_s or 0))):
        if other.unit == own.unit and other.source != own.source and _may_coincide(own, other):
            nearest.setdefault(other.source, other)
    findings = [found for other in nearest.values() for found in _compared(own, other)]
    wrong = [(words, role) for words, role, agrees in findings if not agrees]
    status = Status.CONTRADICTED if wrong else Status.CONFIRMED
    lines = [words for words, _ in wrong] or [words for words, _, _ in findings]
    if not findings:
        status = Status.CANNOT_BE_TOLD
        lines = ["No record of this moment from another recorder has been read yet."]
    for other in nearest.values():
        if abs(ahead_s := (own.time_s or 0) - (other.time_s or 0)) > _CLOCK_OFF_S:
            side = "later" if ahead_s > 0 else "earlier"
            lines.append(f"It is dated {abs(ahead_s):.1f} s {side} than {other.name}.")
    keys = tuple(dict.fromkeys(f"channels.{role}" for _, role in wrong if role))
    return Check("recorders", "The recorders agree", status, " ".join(lines), keys)


def _may_coincide(own: Sighting, other: Sighting) -> bool:
    """By the frequency, which no setting of the plant file can bend."""
    hz, other_hz = ((one.finding.prefault or {}).get("frequency_hz") for one in (own, other))
    if own.time_s is None or other.time_s is None or not (hz and other_hz):
        return False
    return abs(own.time_s - other.time_s) <= CLOCKS_APART_S and abs(hz - other_hz) <= _SAME_HZ


def _compared(own: Sighting, other: Sighting) -> Iterator[tuple[str, str | None, bool]]:
    """Each comparison's words, the channel that it tests, and whether the two agree."""
    machine, states = own.machine, (own.finding.prefault or {}, other.finding.prefault or {})
    # Clocks differ by whole half hours and a drift. Otherwise the load may have changed.
    apart_s = abs((own.time_s or 0) - (other.time_s or 0))
    if abs(apart_s - _ZONE_S * round(apart_s / _ZONE_S)) > _MOST_DRIFT_S:
        return
    for key, (name, role, most) in _COMPARED.items():
        value, theirs = (state.get(key) for state in states)
        least = _LEAST_VOLTAGE_PU * machine.phase_voltage_v
        least = _LEAST_CURRENT_PU * machine.rated_current_a if role == "ia" else least
        if value and theirs and max(value, theirs) > least:
            words = f"Its {name} is {value / theirs:.3g} times that of {other.name}."
            own_role = "vab" if role == "va" and machine.open_delta else role
            yield words, own_role, abs(value / theirs - 1) <= most
    if own.finding.phase and other.finding.phase:
        words = f"It names phase {own.finding.phase}, and {other.name} phase {other.finding.phase}."
        yield words, "vab" if machine.open_delta else "va", own.finding.phase == other.finding.phase
