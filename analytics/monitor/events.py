"""The conditions that the monitor names, and how it reports them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    STATOR_GROUND_FAULT = "stator_ground_fault"
    INTERMITTENT_GROUND_FAULT = "intermittent_ground_fault"
    NEUTRAL_GROUNDED = "neutral_grounded"
    NEUTRAL_OPEN = "neutral_open"
    RESISTOR_OPEN = "grounding_resistor_open"
    INSULATION_DEGRADING = "insulation_degrading"
    INJECTION_LOST = "injection_lost"
    VT_FUSE = "vt_fuse_failure"
    ELEMENT_OPERATED = "element_operated"
    TRANSFORMER_ALARM = "transformer_alarm"
    TRANSFORMER_TRIP = "transformer_trip"
    BUS_GROUND = "bus_ground_fault"
    BUS_SECOND_GROUND = "bus_second_ground"
    RESISTOR_OVERLOAD = "grounding_resistor_overload"
    STALE = "data_stale"
    BAD_QUALITY = "data_bad_quality"
    OUT_OF_RANGE = "data_out_of_range"
    ZERO_FILLED = "data_zero_filled"
    FROZEN = "data_frozen"
    INCONSISTENT = "data_inconsistent"
    BASELINE_OUTDATED = "data_baseline_outdated"


def is_about_data(kind: str) -> bool:
    """Whether the trouble lies with the data or the service, and not with the machine."""
    return kind.startswith("data_")


DATA_KINDS = tuple(filter(is_about_data, Kind))
GROUND_KINDS = (Kind.STATOR_GROUND_FAULT, Kind.NEUTRAL_GROUNDED, Kind.NEUTRAL_OPEN)
BUS_KINDS = (Kind.BUS_GROUND, Kind.BUS_SECOND_GROUND, Kind.RESISTOR_OVERLOAD)
TRANSFORMER_KINDS = (Kind.TRANSFORMER_ALARM, Kind.TRANSFORMER_TRIP)

# A condition that has a detector of its own has its next step there.
NEXT_STEP: dict[str, str] = {
    Kind.INTERMITTENT_GROUND_FAULT: (
        "Plan to take the unit off line, because each strike damages the insulation and the relay "
        "may not trip. Have the relay record on a 59N pickup, and fetch its records."
    ),
    Kind.ELEMENT_OPERATED: (
        "Read the relay's targets. Statorwatch itself detects no fault, so also check the "
        "element's setting and its tags in the plant file."
    ),
    Kind.TRANSFORMER_ALARM: (
        "Inspect the transformer. After a gas alarm, have a sample of the gas analysed."
    ),
    Kind.TRANSFORMER_TRIP: "Do not energise the transformer until it has been tested.",
    Kind.BUS_GROUND: (
        "Find and isolate the fault. Until then, the other two phases are at line voltage to "
        "ground, and a second "
        "ground would be a short circuit between phases."
    ),
    Kind.BUS_SECOND_GROUND: (
        "Isolate the faulted feeders now. The grounding resistor does not limit the current "
        "between two ground faults."
    ),
    Kind.RESISTOR_OVERLOAD: "Clear the fault or switch the bus off before the resistor burns open.",
    Kind.STALE: (
        "Check the link to the relay. If a tag is sent only when its value changes, set "
        "on_change for it in the plant file."
    ),
    Kind.BAD_QUALITY: "Check the relay and the gateway that reads it.",
    Kind.OUT_OF_RANGE: "Check the tag's unit and factor in the plant file, and the gateway.",
    Kind.ZERO_FILLED: (
        "Check the gateway's link to the relay. If the relay's own display reads zero too, "
        "check the neutral."
    ),
    Kind.FROZEN: "Check the gateway. It seems to be repeating its last values.",
    Kind.INCONSISTENT: "Compare these values with the relay's own display, and check its inputs.",
}


@dataclass(frozen=True)
class Raised:
    kind: str
    time_s: float
    message: str
    evidence: tuple[str, ...]
    details: dict[str, Any]
    """`finding` for a fault, `trend` for degrading insulation; plain JSON values."""
    at_rest: bool = False


@dataclass(frozen=True)
class Updated:
    kind: str
    details: dict[str, Any]
    """A `finding` here holds only the fields that have changed."""
    news: bool = False
    """Whether those who were told of the condition should be told of this."""
    alarms_again: str | None = None
    """The reason, if it is a new alarm whatever was done about the old one."""


@dataclass(frozen=True)
class Cleared:
    kind: str
    time_s: float


@dataclass(frozen=True)
class Rested:
    """The field is off, or a gap in the data may hide that it was, while a condition is active."""

    kind: str
    time_s: float


@dataclass(frozen=True)
class Energised:
    """A condition from before the field was applied is still there."""

    kind: str
    time_s: float
    start_was_seen: bool = True
    """False where the data cannot show whether the field was applied."""


ConditionChange = Raised | Updated | Cleared | Rested | Energised
