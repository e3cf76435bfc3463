"""The JSON of an event and of a finding, as it is stored and as the API gives it.

What an earlier release stored is served unchanged, so a key that is added later is `NotRequired`.
"""

from dataclasses import make_dataclass
from typing import Annotated, Any, NotRequired

from pydantic import Field, GetPydanticSchema
from typing_extensions import TypedDict

from ...analytics.finding import Finding
from ...analytics.protection.outcome import Protection

Time = Annotated[str, Field(examples=["2026-05-04T00:00:00Z"])]
UnitName = Annotated[str, Field(examples=["G1"])]


def schema_of(model: type) -> GetPydanticSchema:
    """Marks a plain dictionary as having the keys of a dataclass."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(model))


def finding_with(name: str, description: str, **extra: Any) -> GetPydanticSchema:
    """The keys of `Finding.as_json`, and some more.

    They come from the dataclass. A field that has a default there is optional in the schema, so
    findings that were stored before it existed still fit.
    """
    fields = {"summary": str, "next_step": str | None} | extra
    model = make_dataclass(
        name, [(key, kind, None) for key, kind in fields.items()], bases=(Finding,), frozen=True
    )
    model.__doc__ = description
    return schema_of(model)


_OF_AN_INCIDENT = {
    "unit": str | None,
    "records": list[str],
    "first_time": str | None,
    "last_time": str | None,
}
FindingJson = Annotated[
    dict[str, Any], finding_with("Finding", "The result of an analysis.", **_OF_AN_INCIDENT)
]


class InsulationTrend(TypedDict):
    """How fast the insulation is getting worse."""

    steady: bool
    change_pct_per_day: float | None
    hours_left: float | None
    resistance_ohm: float | None
    summary: str


class BusFault(TypedDict):
    """Where a ground fault on a bus is, and how long it has lasted."""

    phase: str | None
    feeder: str | None
    displacement_pct: float
    time_on_fault_s: float | None
    resistor_rating_used_pct: float | None


TransformerDevice = TypedDict(
    "TransformerDevice", {"name": str, "type": str, "class": str, "time": NotRequired[Time]}
)


class FoundLocation(TypedDict, total=False):
    """Where the crew really found the fault."""

    phase: str | None
    location_pct: float | None
    branch: int | None
    coil: int | None
    slot: int | None


class FoundReport(FoundLocation, total=False):
    """Where the crew really found the fault, and who reported it."""

    comment: str
    who: str
    time: Time


class DcReadingsJson(TypedDict):
    """The voltage from each end of the faulted phase to ground in a DC test."""

    neutral_mv: float
    terminal_mv: float
    phase: str
    branch: int | None


class DcTestReport(DcReadingsJson):
    """The readings of a DC test, and who reported them."""

    comment: str
    who: str
    time: Time


class _Description(TypedDict):
    message: str
    evidence: list[str]
    next_step: str | None
    bus: NotRequired[BusFault]
    protection: NotRequired[Annotated[Any, schema_of(Protection)]]
    transformer_devices: NotRequired[list[TransformerDevice]]
    same_fault_as: NotRequired[int]


class EventJson(_Description):
    """Something that happened in the plant. `replay` gives no id, and nothing of operators'."""

    id: NotRequired[int]
    state: NotRequired[Annotated[str, Field(examples=["unacknowledged"])]]
    found: NotRequired[FoundReport | None]
    dc_test: NotRequired[DcTestReport | None]
    shelved_until: NotRequired[Time | None]
    time: Time
    unit: UnitName | None
    kind: Annotated[str, Field(examples=["stator_ground_fault"])]
    priority: Annotated[str, Field(examples=["critical"])]
    active: bool
    cleared_time: Time | None
    received_time: Time | None
    sources: list[Annotated[str, Field(examples=["record"])]]
    finding: FindingJson | None
    trend: InsulationTrend | None
    record: str | None
    source: str | None
    notes: list[str]
    test: bool
