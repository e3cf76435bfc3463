"""What an analysis concludes."""

import math
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any

from .protection.outcome import HEADLINES, Protection

# Naming a coil that is little better than a toss-up would send the crew astray.
_LIKELY_COIL = 2 / 3
# To open a healthy machine costs weeks, and the test that tells them apart an hour.
_CERTAIN_UNIT = 0.99
# The core, the frame and the contact of a solid fault have up to this resistance.
SOLID_OHM = 3.0


class Verdict(StrEnum):
    """In falling order of urgency."""

    STATOR_GROUND_FAULT = "stator_ground_fault"
    GROUND_FAULT_OUTSIDE_STATOR = "ground_fault_outside_stator"
    VT_CIRCUIT_FAULT = "vt_circuit_fault"
    NEUTRAL_GROUNDED = "neutral_grounded"
    NEUTRAL_OPEN = "neutral_open"
    RESISTOR_OPEN = "grounding_resistor_open"
    VT_FUSE_FAILURE = "vt_fuse_failure"
    EXTERNAL_FAULT = "external_fault"
    OTHER_DISTURBANCE = "other_disturbance"
    INCONCLUSIVE = "inconclusive"
    HEALTHY = "healthy"


class Side(StrEnum):
    """Of a generator's breaker or core-balance CT."""

    OWN = "own"
    BEYOND = "beyond"


@dataclass(frozen=True)
class MethodResult:
    location_pct: float | None = None
    """Not clipped to 100."""
    fault_resistance_ohm: float | None = None
    note: str | None = None
    """Why there is no result, or what it assumes."""


@dataclass(frozen=True)
class CoilCandidate:
    """The branch and the slots are known only from a coil table."""

    phase: str
    branch: int | None
    coil: int
    go_slot: int | None
    return_slot: int | None
    probability: float

    @property
    def name(self) -> str:
        if self.branch is None:
            return f"coil {self.coil} from the neutral"
        slots = f"slots {self.go_slot} and {self.return_slot}"
        return f"branch {self.branch} coil {self.coil} ({slots})"


@dataclass(frozen=True)
class RivalPlace:
    """Another location that fits the measurements."""

    phase: str | None
    location_pct: float
    location_interval_pct: tuple[float, float]
    fault_resistance_ohm: float | None
    probability: float


@dataclass(frozen=True)
class SuspectSetting:
    """A key of the plant file that the record contradicts."""

    key: str
    given: float | str | None
    fits: float | str | None
    likely_slip: str


@dataclass(frozen=True)
class ProbabilityCurve:
    """The chance of a fault at each step along one branch. All curves together add up to 1."""

    phase: str | None
    branch: int | None
    start_pct: float
    step_pct: float
    probability: tuple[float, ...]


@dataclass(frozen=True)
class WindingCurve:
    """The voltage at even steps along a winding, per unit of the likeliest phase's voltage."""

    phase: str
    branch: int | None
    in_transformer: bool
    probability: float
    real: tuple[float, ...]
    imaginary: tuple[float, ...]


@dataclass(frozen=True)
class FaultVoltage:
    """The voltage at the fault that the neutral's voltage implies, if it has this resistance."""

    fault_resistance_ohm: float
    real: float
    imaginary: float


@dataclass(frozen=True)
class Basis:
    """What a location rests on. RMS values have no angles, so they give no voltages."""

    settings: dict[str, str]
    """The plant file's, at the time of the analysis."""
    along_winding: tuple[ProbabilityCurve, ...] = ()
    windings: tuple[WindingCurve, ...] = ()
    """The likeliest first."""
    fault_voltages: tuple[FaultVoltage, ...] = ()
    """For a solid fault, then for the location, and then for each rival."""
    measurements: dict[str, Any] | None = None
    """What the estimator was given, for joining it with other records. Its keys may change."""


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
    rival_places: tuple[RivalPlace, ...] = ()
    """The likeliest first. With the main interval, they hold 95 %."""
    suspect_settings: tuple[SuspectSetting, ...] = ()
    still_running: bool | None = None
    """Whether the record ends with the field on and holding; None if that cannot be seen."""
    prefault_window_s: tuple[float, float] | None = None
    """The part of the record that `prefault` was measured on."""
    test: bool = False
    """Whether the record says that Statorwatch's simulator wrote it."""
    basis: Basis | None = None
    """None unless the estimator was used."""
    recorder: str | None = None
    """Which of the unit's `recorders` wrote the record. None for the unit's own channels."""
    unit_probabilities: dict[str, float] | None = None
    """That the fault is in each of the generators on one transformer winding."""
    side: Side | None = None
    """For such a generator, where its breaker or its core-balance CT shows the fault to be."""

    @property
    def intervals_pct(self) -> list[tuple[float, float]]:
        """The location's, and then each rival's."""
        own = self.location_interval_pct
        return [own, *(rival.location_interval_pct for rival in self.rival_places)] if own else []

    @property
    def width_pct(self) -> float:
        """Of all that a crew would search. It is infinite with no location."""
        return sum(high - low for low, high in self.intervals_pct) or math.inf

    @property
    def faulted_unit(self) -> str | None:
        """Of those in `unit_probabilities`, if it can be told."""
        chances = self.unit_probabilities or {}
        return next((name for name in chances if chances[name] >= _CERTAIN_UNIT), None)

    @property
    def _suspected_units(self) -> str:
        """In words; empty unless there are several."""
        names = [name for name, chance in (self.unit_probabilities or {}).items() if chance]
        return "" if self.faulted_unit or not names else f"{', '.join(names[:-1])} and {names[-1]}"

    fault_resistance_interval_ohm: tuple[float, float] | None = None
    """95 %, over the location and its rivals. It begins at 0 if the fault may be solid."""

    def with_evidence(self, *lines: str) -> "Finding":
        return replace(self, evidence=(*self.evidence, *lines))

    @property
    def summary(self) -> str:
        """The verdict in one line, short enough for a text message."""
        keys = " or ".join(suspect.key for suspect in self.suspect_settings)
        parts = (
            self._verdict_in_words(),
            self.protection and HEADLINES.get(self.protection.outcome),
            keys and f"check {keys} in the plant file",
        )
        return TEST_MARK * self.test + "; ".join(part for part in parts if part)

    def _verdict_in_words(self) -> str:
        if self.verdict != Verdict.STATOR_GROUND_FAULT:
            return _HEADLINES[self.verdict]
        parts = [f"{'Arcing stator' if self.intermittent else 'Stator'} ground fault"]
        if self.unit_probabilities:
            parts[0] += f" in {self.faulted_unit or f'one of {self._suspected_units}'}"
        if self.phase:
            parts.append(f"phase {self.phase}")
        if self.location_pct is not None and self.location_interval_pct:
            assumed = " if solid" if self.method == "solid_fault" else ""
            parts.append(
                f"{self.location_pct:.0f} % from the neutral{assumed} "
                f"({_range_in_words(self.location_interval_pct)})"
            )
        if coils := self._coils_in_words():
            parts.append(f"try {coils}")
        if resistance := self._resistance_in_words():
            parts.append(resistance)
        return "; or ".join([", ".join(parts), *map(self._rival_in_words, self.rival_places)])

    def _resistance_in_words(self) -> str | None:
        interval_ohm, fault_ohm = self.fault_resistance_interval_ohm, self.fault_resistance_ohm
        if interval_ohm and interval_ohm[0] == 0 and self.method != "solid_fault":
            return f"under {ohms(math.ceil(interval_ohm[1]))}"
        return None if fault_ohm is None else ohms(fault_ohm)

    def _coils_in_words(self) -> str | None:
        for likely in (self.coils[:1], self.coils[:2]):
            if sum(coil.probability for coil in likely) < _LIKELY_COIL:
                continue
            if len(likely) == 2 and likely[0].branch is None:
                return f"coil {likely[0].coil} or {likely[1].coil} from the neutral"
            return " or ".join(coil.name for coil in likely)
        # Branches with the same voltages share the chance, but the coil's number may be sure.
        for number in (coil.coil for coil in self.coils[:1]):
            if sum(coil.probability for coil in self.coils if coil.coil == number) >= _LIKELY_COIL:
                return f"coil {number} of each branch"
        return None

    def _rival_in_words(self, rival: RivalPlace) -> str:
        phase = f"phase {rival.phase}, " if rival.phase and rival.phase != self.phase else ""
        interval = _range_in_words(rival.location_interval_pct)
        chance = f"{100 * rival.probability:.0f} in 100"
        return f"{phase}{rival.location_pct:.0f} % ({interval}), with a chance of {chance}"

    @property
    def next_step(self) -> str | None:
        opening = _FIRST_STEPS[self.still_running] if self.verdict in GROUND_FAULTS else None
        closing = _CORRECT_PLANT_FILE if self.suspect_settings else None
        if units := self._suspected_units:
            opening = _WHICH_UNIT.format(units)
        elif self.faulted_unit:
            opening = f"This is for {self.faulted_unit} alone. {opening}"
        return " ".join(filter(None, (opening, NEXT_STEPS.get(self.verdict), closing))) or None

    def as_json(self) -> dict[str, Any]:
        """Plain JSON values, with the summary and the next step."""
        return plain(asdict(self) | {"summary": self.summary, "next_step": self.next_step})


def resistance_range_ohm(low_ohm: float, high_ohm: float) -> tuple[float, float]:
    """It begins at 0 if the fault may be solid."""
    return low_ohm if low_ohm > SOLID_OHM else 0.0, max(high_ohm, SOLID_OHM)


def _range_in_words(interval_pct: tuple[float, float]) -> str:
    return f"{math.floor(interval_pct[0])} to {math.ceil(interval_pct[1])} %"


TEST_MARK = "TEST: "
"""It leads the summary, so that no list, alert or export can show a test without it."""
GROUND_FAULTS = (Verdict.STATOR_GROUND_FAULT, Verdict.GROUND_FAULT_OUTSIDE_STATOR)
"""Those on the primary circuit, with which the unit must not run."""

_HEADLINES = {
    Verdict.GROUND_FAULT_OUTSIDE_STATOR: "Ground fault in the generator's zone, outside the stator",
    Verdict.VT_CIRCUIT_FAULT: "A ground in a voltage transformer's circuit; no stator ground fault",
    Verdict.NEUTRAL_GROUNDED: "The neutral is grounded",
    Verdict.NEUTRAL_OPEN: "The neutral's path to ground is open",
    Verdict.RESISTOR_OPEN: "The grounding resistor is open",
    Verdict.VT_FUSE_FAILURE: "A voltage transformer fuse has failed; no stator ground fault",
    Verdict.EXTERNAL_FAULT: "A system fault outside the machine; no stator ground fault",
    Verdict.OTHER_DISTURBANCE: "A disturbance that is not a stator ground fault",
    Verdict.INCONCLUSIVE: "Inconclusive",
    Verdict.HEALTHY: "No ground fault",
}

_TAKE_OFF_LINE = (
    "take it off line and remove the field, because nothing would limit a second ground."
)
_FIRST_STEPS = {
    True: f"The unit was still running when the record ended. If it still is, {_TAKE_OFF_LINE}",
    None: f"If the unit is running, {_TAKE_OFF_LINE}",
    False: "Keep the unit off line.",
}
_WHICH_UNIT = (
    "Take {} off line and remove their fields. The one that keeps its neutral voltage once it is "
    "parted from the others has the fault. At rest, an insulation test of each tells."
)
_CORRECT_PLANT_FILE = (
    "Check the setting against the drawings, correct the plant file, reload it and "
    "analyse the record again."
)

NEXT_STEPS: dict[str, str] = {
    Verdict.STATOR_GROUND_FAULT: (
        "Open the terminal and neutral links and test each phase's insulation before pulling the "
        "rotor."
    ),
    Verdict.GROUND_FAULT_OUTSIDE_STATOR: (
        "Do not pull the rotor. Test the step-up and auxiliary transformers, the bus and the surge "
        "capacitors, each on its own, and do not energise them from the system until then."
    ),
    Verdict.VT_CIRCUIT_FAULT: (
        "Do not pull the rotor. Look for a ground on the secondary wiring of that phase's voltage "
        "transformer, and test the transformer and its fuses."
    ),
    Verdict.NEUTRAL_GROUNDED: (
        "Look for a maintenance ground or a short in the neutral cubicle. If there is none, "
        "test the neutral end of the winding. A second ground would not be limited."
    ),
    Verdict.NEUTRAL_OPEN: (
        "Check the neutral link, the grounding transformer and its resistor. Until then the "
        "machine is ungrounded and 59N may be blind."
    ),
    Verdict.RESISTOR_OPEN: (
        "Check the grounding resistor and its connections. Without it an arcing fault can build "
        "up overvoltage on the whole winding."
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
