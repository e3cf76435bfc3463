"""What the record viewer is given. Times in seconds count from the record's first sample."""

from typing_extensions import TypedDict

from ..events.event_json import Time


class AnalogJson(TypedDict):
    """An analog channel. Its values are primary, and include the plant file's factor."""

    name: str
    value_unit: str
    roles: list[str]
    factor: float


class DigitalJson(TypedDict):
    """A digital channel. It is given as recorded, even if the plant file has it inverted."""

    name: str
    roles: list[str]
    inverted: bool
    changes: int


class RecordChannels(TypedDict):
    """What a record holds. problem says why the unit's channels could not be found in it."""

    station: str
    device: str
    start: Time | None
    trigger_s: float | None
    duration_s: float
    samples: int
    gaps: int
    highest_rate_hz: float | None
    filtered: bool
    problem: str | None
    analog: list[AnalogJson]
    digital: list[DigitalJson]


class AnalogPart(TypedDict):
    """An analog channel, with a value for each of time_s. A null breaks the line."""

    index: int
    values: list[float | None]


class DigitalPart(TypedDict):
    """A digital channel's first state, and the moments at which it changes."""

    index: int
    first: bool
    changes_s: list[float]


class RecordWaveforms(TypedDict):
    """A period of a record. If it is reduced, each pair of values is one part's two extremes."""

    reduced: bool
    time_s: list[float]
    analog: list[AnalogPart]
    digital: list[DigitalPart]


class TraceJson(TypedDict):
    """A derived quantity over time."""

    name: str
    reduced: bool
    time_s: list[float]
    values: list[float | None]


class RecordTraces(TypedDict):
    """The derived traces. For a very long record, they cover less than the period asked for."""

    start_s: float
    end_s: float
    traces: list[TraceJson]


class Phasor(TypedDict):
    """An RMS value with its angle."""

    rms: float
    angle_deg: float


class ChannelReading(TypedDict):
    """An analog channel at the cursor. harmonics has the RMS value of each order, from 1 up."""

    value: float | None
    rms: float | None
    offset: float | None
    fundamental: Phasor | None
    harmonics: list[float]
    injected: float | None


class Sequences(TypedDict):
    """Symmetrical components, for phase A."""

    zero: Phasor | None
    positive: Phasor | None
    negative: Phasor | None


class WindowJson(TypedDict):
    """The samples that were measured, and what was assumed for them."""

    start_s: float
    end_s: float
    cycles: int
    frequency_hz: float
    frequency_measured: bool
    injection_hz: float | None
    rotation: str
    angles_from: str


class CursorReading(TypedDict):
    """The record at one sample. Without a window, problem says why only the values are given."""

    at_s: float
    previous_s: float
    next_s: float
    window: WindowJson | None
    problem: str | None
    analog: list[ChannelReading]
    digital: list[bool]
    voltage: Sequences | None
    current: Sequences | None
