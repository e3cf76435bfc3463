"""What an analysis concludes."""

import math
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from .protection.outcome import HEADLINES, Protection


class Verdict(StrEnum):
    """In falling order of urgency."""

    STATOR_GROUND_FAULT = "stator_ground_fault"
    NEUTRAL_GROUNDED = "neutral_grounded"
    NEUTRAL_OPEN = "neutral_open"
    VT_FUSE_FAILURE = "vt_fuse_failure"
    EXTERNAL_FAULT = "external_fault"
    OTHER_DISTURBANCE = "other_disturbance"
    INCONCLUSIVE = "inconclusive"
    HEALTHY = "healthy"


@dataclass(frozen=True)
class MethodResult:
    location_pct: float | None = None
    """Not clipped to 100."""
    fault_resistance_ohm: float | None = None
    note: str | None = None
    """Why there is no result, or what it assumes."""


@dataclass(frozen=True)
class CoilCandidate:
    phase: str
    branch: int
    coil: int
    go_slot: int
    return_slot: int
    probability: float

    @property
    def name(self) -> str:
        slots = f"slots {self.go_slot} and {self.return_slot}"
        return f"branch {self.branch} coil {self.coil} ({slots})"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    phase: str | None = None
    intermittent: bool = False
    strikes: int | None = None
    location_pct: float | None = None
    """Of the turns, from the neutral."""
    location_interval_pct: tuple[float, float] | None = None
    """95 %."""
    fault_resistance_ohm: float | None = None
    method: str | None = None
    """The key in `methods` that gave the location."""
    coils: tuple[CoilCandidate, ...] = ()
    methods: dict[str, MethodResult] = field(default_factory=dict)
    onset_s: float | None = None
    """From the record's first sample."""
    window_s: tuple[float, float] | None = None
    """The part of the record that `during` was measured on."""
    prefault: dict[str, float | None] | None = None
    during: dict[str, float | None] | None = None
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    protection: Protection | None = None
    """None if the unit has no elements set."""

    @property
    def summary(self) -> str:
        """The verdict in one line, short enough for a text message."""
        relay = self.protection and HEADLINES.get(self.protection.outcome)
        return f"{self._verdict_in_words()}; {relay}" if relay else self._verdict_in_words()

    def _verdict_in_words(self) -> str:
        if self.verdict != Verdict.STATOR_GROUND_FAULT:
            return _HEADLINES[self.verdict]
        parts = [f"{'Arcing stator' if self.intermittent else 'Stator'} ground fault"]
        if self.phase:
            parts.append(f"phase {self.phase}")
        if self.location_pct is not None and self.location_interval_pct:
            low, high = self.location_interval_pct
            assumed = " if solid" if self.method == "solid_fault" else ""
            parts.append(
                f"{self.location_pct:.0f} % from the neutral{assumed} "
                f"({math.floor(low)} to {math.ceil(high)} %)"
            )
        # Naming a coil that is little better than a toss-up would send the crew astray.
        for likely in (self.coils[:1], self.coils[:2]):
            if sum(coil.probability for coil in likely) >= 2 / 3:
                parts.append("try " + " or ".join(coil.name for coil in likely))
                break
        if self.fault_resistance_ohm is not None:
            parts.append(ohms(self.fault_resistance_ohm))
        return ", ".join(parts)

    def as_json(self) -> dict[str, Any]:
        """Plain JSON values, with the summary and the next step."""
        extra = {"summary": self.summary, "next_step": NEXT_STEPS.get(self.verdict)}
        return plain(asdict(self) | extra)


_HEADLINES = {
    Verdict.NEUTRAL_GROUNDED: "The neutral is grounded",
    Verdict.NEUTRAL_OPEN: "The neutral's path to ground is open",
    Verdict.VT_FUSE_FAILURE: "A voltage transformer fuse has failed; no stator ground fault",
    Verdict.EXTERNAL_FAULT: "A system fault outside the machine; no stator ground fault",
    Verdict.OTHER_DISTURBANCE: "A disturbance that is not a stator ground fault",
    Verdict.INCONCLUSIVE: "Inconclusive",
    Verdict.HEALTHY: "No ground fault",
}

NEXT_STEPS: dict[str, str] = {
    Verdict.STATOR_GROUND_FAULT: (
        "Keep the unit off line. Open the terminal and neutral links and test each phase's "
        "insulation before pulling the rotor."
    ),
    Verdict.NEUTRAL_GROUNDED: (
        "Look for a maintenance ground or a short in the neutral cubicle. If there is none, "
        "test the neutral end of the winding. A second ground would not be limited."
    ),
    Verdict.NEUTRAL_OPEN: (
        "Check the neutral link, the grounding transformer and its resistor. Until then the "
        "machine is ungrounded and 59N may be blind."
    ),
    Verdict.VT_FUSE_FAILURE: "Check the voltage transformer's fuses and contacts.",
    Verdict.OTHER_DISTURBANCE: "Check the differential and negative-sequence relays' targets.",
    Verdict.INCONCLUSIVE: "Read the evidence and warnings, and have an engineer look at the data.",
}


def ohms(resistance_ohm: float) -> str:
    """A resistance to the two or three figures that it deserves."""
    if resistance_ohm >= 999_500:
        return f"{resistance_ohm / 1e6:.1f} MΩ"
    if resistance_ohm >= 9950:
        return f"{resistance_ohm / 1e3:.0f} kΩ"
    return f"{resistance_ohm / 1e3:.1f} kΩ" if resistance_ohm >= 950 else f"{resistance_ohm:.0f} Ω"


def plain(value: Any) -> Any:
    """JSON has no NaN, and digits past the sixth are noise."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return str(value) if isinstance(value, StrEnum) else value
