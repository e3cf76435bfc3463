"""What a generator and a bus have in common: a grounding circuit, and tags to watch it by."""

from functools import cached_property
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ...analytics.generator.grounding import Method
from ...analytics.generator.machine import Machine
from ...analytics.monitor.baseline.learning import Baseline
from ...analytics.monitor.data.quantities import DEVICE, FEEDER, si_unit
from ...analytics.monitor.scan_monitor import Monitor
from ...analytics.monitor.settings import MonitorSettings
from ...analytics.protection.elements import Element
from ...connectors.settings import Factor, Name, Number, Positive, Section
from .grounding import Grounding

PartName = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^/\\\x00-\x1f]+$")]
# For each SI unit, what a tag may be given in. Case is ignored, so milli exists for amperes only.
_MULTIPLES = {
    "W": {"W": 1.0, "kW": 1e3, "MW": 1e6},
    "var": {"var": 1.0, "kvar": 1e3, "Mvar": 1e6},
    "V": {"V": 1.0, "kV": 1e3},
    "A": {"A": 1.0, "mA": 1e-3, "kA": 1e3},
    "ohm": {"ohm": 1.0, "ohms": 1.0, "Ω": 1.0, "kohm": 1e3, "kΩ": 1e3},
    "Hz": {"Hz": 1.0},
    "degC": {"degC": 1.0, "°C": 1.0, "C": 1.0},
    "": {},
}


def _unquoted(value: object) -> object:
    """Every other number may be in quotes, as it must be to come from a variable."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError("must be the number 50 or 60, with no unit") from None


class Tag(Section):
    tag: Name
    unit: str | None = None
    factor: Factor = 1.0
    on_change: bool = False

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"tag": value} if isinstance(value, str) else value


class Alignment(Section):
    hold_s: Positive = MonitorSettings.hold_s
    lateness_s: Annotated[Number, Field(ge=0, le=3600)] = MonitorSettings.lateness_s


class Watched(Section):
    # The upper limits catch volts for kilovolts and the like; no machine comes near them.
    rated_kv: Annotated[Positive, Field(le=150)]
    frequency_hz: Annotated[Literal[50, 60], BeforeValidator(_unquoted)]
    capacitance_uf: Annotated[Number, Field(ge=0.001, le=100)] | None = None
    grounding: Grounding
    monitor: Alignment = Alignment()
    _name: str = PrivateAttr("")
    _plant_zone: ZoneInfo | None = PrivateAttr(None)

    def place_in_plant(self, name: str, zone: ZoneInfo | None) -> None:
        self._name, self._plant_zone = name, zone

    @property
    def name(self) -> str:
        return self._name

    @property
    def plant_zone(self) -> ZoneInfo | None:
        """None if the plant file gives none."""
        return self._plant_zone

    @cached_property
    def points(self) -> dict[str, Tag]:
        """Every tag, by the quantity that it is stored as."""
        raise NotImplementedError

    @cached_property
    def machine(self) -> Machine:
        raise NotImplementedError

    @cached_property
    def monitor_settings(self) -> MonitorSettings:
        raise NotImplementedError

    def new_monitor(
        self,
        state: str | None = None,
        baseline: Baseline | None = None,
        settings: MonitorSettings | None = None,
    ) -> Monitor[Any]:
        raise NotImplementedError

    def settings_study(self) -> dict[str, Any]:
        raise NotImplementedError

    @cached_property
    def tag_factors(self) -> dict[str, float]:
        """For each quantity, what takes its tag's value to primary SI."""
        factors = {}
        for quantity, tag in self.points.items():
            known = _MULTIPLES[si_unit(quantity)]
            multiples = {name.casefold(): multiple for name, multiple in known.items()}
            # Power and terminal voltage are never in bare SI in a plant, so no default is safe.
            needs_unit = quantity in ("active_power", "reactive_power", "terminal_voltage")
            if (tag.unit and tag.unit.casefold() not in multiples) or (needs_unit and not tag.unit):
                choices = f"one of {', '.join(known)}" if known else "left out"
                key = quantity.replace(FEEDER, "feeders.").replace(DEVICE, "transformer_devices.")
                raise ValueError(f"{key if '.' in key else f'tags.{key}'}.unit must be {choices}")
            factors[quantity] = tag.factor * multiples.get((tag.unit or "").casefold(), 1.0)
        return factors

    def relay_ratio(self, quantity: str) -> float | None:
        """Primary volts for each volt at the relay's input."""
        tag = self.points.get(quantity)
        at_neutral = self.machine.secondary_ratio if quantity in ("vn", "vn3") else None
        return at_neutral or (abs(tag.factor) if tag else None)

    def _circuit(self, **more: Any) -> Machine:
        if (
            self.grounding.method in (Method.RESONANT, Method.UNGROUNDED)
            and not self.capacitance_uf
        ):
            raise ValueError(f"grounding.method {self.grounding.method} needs capacitance_uf")
        return Machine(
            rated_voltage_v=self.rated_kv * 1e3,
            frequency_hz=float(self.frequency_hz),
            capacitance_f=self.capacitance_uf and self.capacitance_uf * 1e-6,
            **self.grounding.machine_fields,
            **more,
        )

    def _settings(self, elements: list[Element], **more: Any) -> MonitorSettings:
        for over in (element for element in elements if element.name == "59N"):
            if over.pickup >= self.machine.phase_voltage_v:
                raise ValueError(
                    "elements.59N.pickup_v is above phase voltage; give secondary volts"
                )
            more["overvoltage_v"] = over.pickup
            more |= {} if over.delay_s is None else {"overvoltage_delay_s": over.delay_s}
        return MonitorSettings(
            quantities=tuple(self.points),
            # Contacts are sent when they move.
            on_change=frozenset(
                q for q, tag in self.points.items() if tag.on_change or not si_unit(q)
            )
            | {"breaker"},
            hold_s=self.monitor.hold_s,
            lateness_s=self.monitor.lateness_s,
            elements=tuple(elements),
            **more,
        )
