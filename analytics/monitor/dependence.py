"""Which tags and settings the baseline and the conditions rest on, for when those change."""

from collections.abc import Collection
from dataclasses import dataclass

from ..generator.machine import Machine
from .baseline.learning import stored_names
from .data.quantities import INJECTION_QUANTITIES
from .detectors import detectors
from .events import BUS_KINDS, DATA_KINDS, TRANSFORMER_KINDS, Kind
from .settings import MonitorSettings

OPERATING_POINT = ("active_power", "reactive_power", "terminal_voltage")
"""Where one of these has no tag a value is assumed, so adding or removing it changes the scale."""


@dataclass(frozen=True)
class BaselinePart:
    name: str
    signals: tuple[str, ...]
    """What its stored keys begin with."""
    basis: tuple[str, ...]
    """Quantities, and the keys of `scales`."""


_VOLTAGE = ("terminal_voltage", "rated_kv")
_THIRD_HARMONIC = ("vn3", "vt3", *_VOLTAGE)
BASELINE_PARTS = (
    BaselinePart("the residual neutral voltage", stored_names("vn"), ("vn", *_VOLTAGE)),
    BaselinePart("the third-harmonic ratio", stored_names("share"), _THIRD_HARMONIC),
    BaselinePart(
        "the third harmonic against load",
        stored_names("load_vn3", "load_vt3", "load_share"),
        (*_THIRD_HARMONIC, *OPERATING_POINT, "rated_mva"),
    ),
    BaselinePart(
        "the injection",
        stored_names("conductance", "susceptance", "v_injection"),
        (*INJECTION_QUANTITIES, "injection"),
    ),
)


def scales(machine: Machine) -> dict[str, list[float]]:
    """The settings that learned values are scaled by, under their keys in the plant file."""
    found = {"rated_kv": [machine.rated_voltage_v], "rated_mva": [machine.rated_power_va]}
    if source := machine.injection:
        series_ohm = source.series_impedance_ohm
        found["injection"] = [source.frequency_hz, series_ohm.real, series_ohm.imag]
    return found


def can_clear(kind: str, settings: MonitorSettings) -> bool:
    """Whether the unit still has anything that could show this condition to be gone."""
    mapped = set(settings.quantities)
    if kind in (*DATA_KINDS, *BUS_KINDS):
        return bool(mapped)
    if kind == Kind.INTERMITTENT_GROUND_FAULT:
        return not mapped.isdisjoint(("vn", "ground_pickup"))
    if kind in TRANSFORMER_KINDS:
        return bool(settings.devices)
    if kind == Kind.ELEMENT_OPERATED:
        derived = {"r_injection": "conductance", "i_neutral": "i_secondary"}
        mapped |= {signal for origin, signal in derived.items() if origin in mapped}
        return any(e.action and mapped.issuperset(e.inputs) for e in settings.elements)
    detector = detectors().get(kind)
    return bool(detector and detector.reach and detector.reach(mapped)[0])


def needs_baseline(kind: str, settings: MonitorSettings, lost: Collection[BaselinePart]) -> bool:
    """Whether it clears only by a return to a normal value that is lost."""
    injected = "r_injection" in settings.quantities
    if kind == Kind.RESISTOR_OPEN:
        return any(injected or "r_injection" not in part.basis for part in lost)
    return kind == Kind.INSULATION_DEGRADING and bool(lost) and not injected
