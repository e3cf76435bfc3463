"""The response models that only the API needs. The others are beside the code that fills them."""

from collections.abc import Sequence
from typing import Annotated, Any, Generic, NotRequired, TypeVar

from pydantic import Field, SerializeAsAny, SkipValidation
from typing_extensions import TypedDict

from ..alarms.shelving import ShelvingRules
from ..events.event_json import EventJson, FindingJson, Time, UnitName, finding_with
from ..notify.outbox import DeliveryJson
from ..runtime.health import HealthJson
from ..runtime.status import ExpectedVoltage
from ..store.actions import ActionJson
from ..store.tokens import Role

Model = TypeVar("Model")
Json = SkipValidation[SerializeAsAny[Model]]
"""A route's return type. The model gives the schema, and pyright checks the route against it.

The value is sent exactly as it is. Validating it would drop the keys that the model lacks, and
would answer 500 for an event that an earlier release stored in another shape.
"""


class Page(TypedDict, Generic[Model]):
    """Part of a list. Pass next_cursor back as cursor to get the next part, until it is null."""

    items: list[Model]
    next_cursor: str | None


def only_page(items: Sequence[Model]) -> Page[Model]:
    return {"items": list(items), "next_cursor": None}


class EventDetails(EventJson):
    """An event, with what operators did about it and which alerts were sent."""

    record_id: int | None
    narrowed: FindingJson | None
    actions: list[ActionJson]
    deliveries: list[DeliveryJson]
    shelving: ShelvingRules


class EventKind(TypedDict):
    """A kind of which there are stored events."""

    kind: Annotated[str, Field(examples=["stator_ground_fault"])]


class TrendPoint(TypedDict):
    """A sample or a bucket. It names its quantity only if several were asked for."""

    time: Time
    value: float
    min: NotRequired[float]
    max: NotRequired[float]
    count: NotRequired[int]
    unit: NotRequired[UnitName]
    quantity: NotRequired[str]
    value_unit: NotRequired[str]


class TrendPage(TypedDict):
    """Part of a trend. step_s is null for raw samples, and value_unit for several quantities."""

    items: list[TrendPoint]
    next_cursor: str | None
    value_unit: str | None
    step_s: float | None


class LoadBin(TypedDict):
    """The neutral's third harmonic in one band of load, and in a second period if one is given."""

    low_w: float
    high_w: float
    mean_v: float | None
    min_v: float | None
    max_v: float | None
    count: int
    compare_mean_v: NotRequired[float | None]
    compare_min_v: NotRequired[float | None]
    compare_max_v: NotRequired[float | None]
    compare_count: NotRequired[int]
    change_pct: NotRequired[float | None]


class InsulationPoint(TypedDict):
    """The winding's resistance and capacitance to ground, as the injection measures them."""

    time: Time
    resistance_ohm: float | None
    capacitance_f: float | None


class ExpectedPoint(ExpectedVoltage):
    """The normal range of the neutral's third harmonic, at the load and voltage of one bucket."""

    time: Time


class SourceJson(HealthJson):
    """A source, with the points stored and messages rejected since the service started."""

    name: str
    type: Annotated[str, Field(examples=["mqtt"])]
    stored: int
    rejected: int


class SourcePage(TypedDict):
    """The sources. http_warnings are about the messages that were posted to /samples."""

    items: list[SourceJson]
    next_cursor: str | None
    http_warnings: list[str]


UploadedFinding = Annotated[
    dict[str, Any],
    finding_with(
        "UploadedFinding",
        "The finding for one unit in an uploaded record.",
        record=str,
        record_id=int,
        unit=UnitName,
        event_id=int | None,
    ),
]
NewFinding = Annotated[
    dict[str, Any],
    finding_with("NewFinding", "The new finding, and the event it changed.", event_id=int | None),
]


class UploadError(TypedDict):
    """An uploaded record that could not be analysed."""

    record: str
    error: str


class UploadResult(TypedDict):
    items: list[UploadedFinding | UploadError]


class SamplesResult(TypedDict):
    """The number of new points, and up to 100 tags that no unit in the plant file uses."""

    stored: int
    unknown_tags: list[str]
    warnings: NotRequired[list[str]]


class BaselineReset(TypedDict):
    unit: UnitName
    learned_hours: float


class UserJson(TypedDict):
    name: str
    role: Role


class SessionJson(UserJson):
    """The caller and the plant. demo lists the actions that the demo offers."""

    signed_in: bool
    plant: str
    timezone: Annotated[str | None, Field(examples=["Europe/Madrid"])]
    demo: list[str]


class DemoResult(TypedDict):
    action: str


class ServiceStatus(TypedDict):
    status: Annotated[str, Field(examples=["ok"])]


class Empty(TypedDict):
    """An object with no keys."""
