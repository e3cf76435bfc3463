"""What the estimator is given: the measurements before and during a fault."""

from dataclasses import dataclass, fields
from typing import Any

from ..assumptions import judgement
from ..generator.machine import Machine

USABLE_THIRD_HARMONIC_PU = judgement(0.002, "pu")
"""A smaller third harmonic is too near the VTs' own distortion."""


@dataclass(frozen=True)
class Snapshot:
    """One steady state, just as the channels read it. None is not measured.

    Voltages are per unit of the positive-sequence voltage, with phase A's as the angle's origin.
    """

    frequency_hz: float
    neutral: complex | None = None
    zero_sequence: complex | None = None
    """Of the terminal voltages."""
    noise_pu: float = 0.0
    neutral_third: complex | None = None
    terminal_third: complex | None = None
    third_ratio: float | None = None
    """vn3 / (vn3 + vt3), where only RMS values are known."""
    injection_ohm: complex | None = None
    injection_has_reactance: bool = True
    injection_noise_ohm: float = 0.0
    resistor_ohm: float | None = None
    """The neutral's voltage over its current."""
    resistor_noise: float = 0.0
    voltage_pu: float | None = None
    """Of rated, if the unit is on line and so must be near it."""
    off_line: bool = False


@dataclass(frozen=True)
class Evidence:
    prefault: Snapshot | None
    fault: Snapshot | None
    """None to test the plant file against a healthy machine."""
    has_angles: bool = True
    """False for RMS values. `neutral` is then a magnitude, and no phase can be named."""
    forward: bool = True
    """ABC rotation."""
    negative_sequence: complex = 0j
    """Of the terminal voltages, during the fault."""
    load_pu: complex | None = None
    """The positive-sequence current during the fault; None if it is not measured."""
    third_drift: float | None = None
    """How far the generated third harmonic may have changed since then; None if by any amount."""
    voltage_sigma: float = 0.0
    """Of the phase voltage, where it is assumed and not measured."""
    relative_errors: tuple[complex, ...] = ()
    """Further errors of the voltage at the fault, as complex multiples of it. Each is one sigma."""
    arcing: bool = False
    """`fault` holds the voltage while the arc burns, so the fault's resistance is low."""
    in_own_machine: bool = False
    """The fault is known not to be in one of the machine's neighbours."""

    @property
    def displacement_pu(self) -> float:
        """How far the fault has moved the neutral, as the channels read it."""
        before, during = (
            (seen.zero_sequence if seen.neutral is None else seen.neutral) or 0 if seen else 0
            for seen in (self.prefault, self.fault)
        )
        return abs(during - before) if self.fault else 0.0


def generated_third(
    machine: Machine, neutral: complex | None, terminal: complex | None
) -> complex | None:
    """The whole winding's third harmonic; None unless both ends can be read."""
    if neutral is None or terminal is None or not machine.splits_third_harmonic:
        return None
    generated = terminal - neutral * machine.terminals_to_ground
    return generated if abs(generated) > USABLE_THIRD_HARMONIC_PU else None


def evidence_as_json(value: Any) -> Any:
    """Of `Evidence`, or of any part of it."""
    if isinstance(value, Evidence | Snapshot):
        given = ((field, getattr(value, field.name)) for field in fields(value))
        return {one.name: evidence_as_json(own) for one, own in given if own != one.default}
    if isinstance(value, tuple):
        return [evidence_as_json(item) for item in value]
    if isinstance(value, complex):
        return {"re": float(value.real), "im": float(value.imag)}
    return value.item() if hasattr(value, "item") else value


def evidence_from_json(stored: Any, kind: type[Any] = Evidence) -> Any:
    """Keys that this release does not know are left out."""
    if isinstance(stored, list):
        return tuple(evidence_from_json(item) for item in stored)
    if not isinstance(stored, dict):
        return stored
    if "re" in stored:
        return complex(stored["re"], stored["im"])
    known = (field.name for field in fields(kind) if field.name in stored)
    return kind(**{name: evidence_from_json(stored[name], Snapshot) for name in known})
