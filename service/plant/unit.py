"""`[units.NAME]`: one generator, as its owner describes it."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from ...analytics.machine import Injection, Machine
from ...analytics.monitor.settings import QUANTITIES, QUANTITY_UNITS, MonitorSettings
from ...analytics.winding import Winding
from ...connectors.coil_table import read_winding
from ...connectors.settings import (
    Factor,
    Name,
    NotNegative,
    Number,
    Positive,
    RelativePath,
    Section,
)

Role = Literal[
    "va", "vb", "vc", "vn", "ia", "ib", "ic", "i_neutral",
    "v_injection", "i_injection", "breaker", "trip", "time",
]  # fmt: skip
ROLES = get_args(Role)
# For each SI unit, what a tag may be given in. Case is ignored, so milli exists for amperes only.
_MULTIPLES = {
    "W": {"W": 1.0, "kW": 1e3, "MW": 1e6},
    "var": {"var": 1.0, "kvar": 1e3, "Mvar": 1e6},
    "V": {"V": 1.0, "kV": 1e3},
    "A": {"A": 1.0, "mA": 1e-3, "kA": 1e3},
    "ohm": {"ohm": 1.0, "ohms": 1.0, "Ω": 1.0, "kohm": 1e3, "kΩ": 1e3},
    "": {},
}


class Grounding(Section):
    resistance_ohm: Positive | None = None
    secondary_resistance_ohm: Positive | None = None
    transformer_ratio: Positive | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.resistance_ohm is None) == (self.secondary_resistance_ohm is None):
            raise ValueError("give either resistance_ohm or secondary_resistance_ohm")
        if self.secondary_resistance_ohm and not self.transformer_ratio:
            raise ValueError("secondary_resistance_ohm needs transformer_ratio")
        return self

    @property
    def primary_ohm(self) -> float:
        secondary_ohm, ratio = self.secondary_resistance_ohm or 0, self.transformer_ratio or 0
        return self.resistance_ohm or secondary_ohm * ratio**2


class InjectionSection(Section):
    frequency_hz: Annotated[Number, Field(ge=1, le=1000)] = 20.0
    series_resistance_ohm: NotNegative = 0.0
    series_reactance_ohm: Number = 0.0
    includes_grounding_resistor: bool = False


class WindingSection(Section):
    uniform: bool = False
    slots: Annotated[int, Field(ge=6, le=2000)] | None = None
    poles: Annotated[int, Field(ge=2, le=200, multiple_of=2)] | None = None
    coils: RelativePath | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [part is not None for part in (self.slots, self.poles, self.coils)]
        if any(given) and (self.uniform or not all(given)):
            raise ValueError("give either uniform = true, or all of slots, poles and coils")
        _ = self.described  # a bad coil table is an error now, not on the night of the trip
        return self

    @cached_property
    def described(self) -> Winding | None:
        if self.coils and self.slots and self.poles:
            return read_winding(self.coils, self.slots, self.poles)
        return Winding() if self.uniform else None


class Channel(Section):
    name: Name
    factor: Factor = 1.0
    occurrence: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class Tag(Section):
    tag: Name
    unit: str | None = None
    factor: Factor = 1.0
    on_change: bool = False

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"tag": value} if isinstance(value, str) else value


class Overvoltage(Section):
    pickup_v: Positive
    delay_s: NotNegative = MonitorSettings.overvoltage_delay_s


class Undervoltage(Section):
    pickup_v: Positive
    delay_s: NotNegative = MonitorSettings.undervoltage_delay_s
    supervision_pct: Annotated[Number, Field(ge=10, le=100)] = 100 * MonitorSettings.supervision_pu
    block_mw: list[tuple[Number, Number]] = []

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if any(low >= high for low, high in self.block_mw):
            raise ValueError("each band of block_mw is [low, high]")
        return self


class InjectionElement(Section):
    alarm_primary_ohm: Positive = MonitorSettings.insulation_alarm_ohm
    trip_primary_ohm: Positive = MonitorSettings.insulation_trip_ohm

    @model_validator(mode="after")
    def _alarm_comes_first(self) -> Self:
        if self.trip_primary_ohm >= self.alarm_primary_ohm:
            raise ValueError("trip_primary_ohm must be below alarm_primary_ohm")
        return self


class Elements(Section):
    overvoltage: Overvoltage | None = Field(None, alias="59N")
    undervoltage: Undervoltage | None = Field(None, alias="27TN")
    injection: InjectionElement = Field(default_factory=InjectionElement, alias="64S")


class Alignment(Section):
    hold_s: Positive = MonitorSettings.hold_s
    lateness_s: Annotated[Number, Field(ge=0, le=3600)] = MonitorSettings.lateness_s


class Unit(Section):
    # The upper limits catch volts for kilovolts and the like; no machine comes near them.
    rated_kv: Annotated[Positive, Field(le=150)]
    rated_mva: Annotated[Positive, Field(le=5000)]
    frequency_hz: Literal[50, 60]
    capacitance_uf: Annotated[Number, Field(ge=0.001, le=100)] | None = None
    terminal_voltages: Literal["phase_to_ground", "phase_to_neutral"] = "phase_to_ground"
    instrument_class_pct: Annotated[Positive, Field(le=6)] = Machine.instrument_class_pct
    station: Name | None = None
    grounding: Grounding
    injection: InjectionSection | None = None
    winding: WindingSection = WindingSection()
    channels: dict[Role, Channel] = {}
    tags: dict[Literal[QUANTITIES], Tag] = {}  # pyright: ignore[reportInvalidTypeForm]
    elements: Elements = Elements.model_validate({})
    monitor: Alignment = Alignment()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for table, keys in (("channels", self.channels), ("tags", self.tags)):
            for key in keys:
                if key.endswith("_injection") and self.injection is None:
                    raise ValueError(f"{table}.{key} needs an injection section")
        if self.injection and abs(self.injection.frequency_hz - self.frequency_hz) < 5:
            raise ValueError("injection.frequency_hz is too near the machine's own frequency")
        _ = self.tag_factors, self.monitor_settings
        return self

    @cached_property
    def machine(self) -> Machine:
        source = self.injection
        return Machine(
            rated_voltage_v=self.rated_kv * 1e3,
            rated_power_va=self.rated_mva * 1e6,
            frequency_hz=float(self.frequency_hz),
            grounding_resistance_ohm=self.grounding.primary_ohm,
            capacitance_f=self.capacitance_uf and self.capacitance_uf * 1e-6,
            injection=source
            and Injection(
                source.frequency_hz,
                complex(source.series_resistance_ohm, source.series_reactance_ohm),
                source.includes_grounding_resistor,
            ),
            winding=self.winding.described,
            terminals_to_ground=self.terminal_voltages == "phase_to_ground",
            instrument_class_pct=self.instrument_class_pct,
        )

    @cached_property
    def tag_factors(self) -> dict[str, float]:
        """For each quantity, what takes its tag's value to primary SI."""
        factors = {}
        for quantity, tag in self.tags.items():
            known = _MULTIPLES[QUANTITY_UNITS[quantity]]
            multiples = {name.casefold(): multiple for name, multiple in known.items()}
            # Power and terminal voltage are never in bare SI in a plant, so no default is safe.
            needs_unit = quantity in ("active_power", "reactive_power", "terminal_voltage")
            if (tag.unit and tag.unit.casefold() not in multiples) or (needs_unit and not tag.unit):
                choices = f"one of {', '.join(known)}" if known else "left out"
                raise ValueError(f"tags.{quantity}.unit must be {choices}")
            factors[quantity] = tag.factor * multiples.get((tag.unit or "").casefold(), 1.0)
        return factors

    def relay_ratio(self, quantity: str) -> float | None:
        """Primary volts for each volt at the relay's neutral input."""
        tag = self.tags.get(quantity)
        return self.grounding.transformer_ratio or (abs(tag.factor) if tag else None)

    @cached_property
    def monitor_settings(self) -> MonitorSettings:
        over, under = self.elements.overvoltage, self.elements.undervoltage
        chosen: dict[str, Any] = {}
        if over and (ratio := self.relay_ratio("vn")):
            chosen |= {"overvoltage_v": over.pickup_v * ratio, "overvoltage_delay_s": over.delay_s}
        if under and (ratio := self.relay_ratio("vn3")):
            chosen |= {
                "undervoltage_v": under.pickup_v * ratio,
                "undervoltage_delay_s": under.delay_s,
                "supervision_pu": under.supervision_pct / 100,
                "blocked_power_w": tuple((low * 1e6, high * 1e6) for low, high in under.block_mw),
            }
        if chosen.get("overvoltage_v", 0) >= self.machine.phase_voltage_v:
            raise ValueError("elements.59N.pickup_v is above phase voltage; give secondary volts")
        return MonitorSettings(
            quantities=tuple(quantity for quantity in QUANTITIES if quantity in self.tags),
            on_change=frozenset({"breaker"} | {q for q, tag in self.tags.items() if tag.on_change}),
            hold_s=self.monitor.hold_s,
            lateness_s=self.monitor.lateness_s,
            insulation_alarm_ohm=self.elements.injection.alarm_primary_ohm,
            insulation_trip_ohm=self.elements.injection.trip_primary_ohm,
            **chosen,
        )
