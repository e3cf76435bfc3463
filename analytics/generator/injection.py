"""What the injection impedance says of the insulation."""

import math

from ..assumptions import judgement
from .machine import Injection, Machine
from .uncertainty import SERIES_RESISTANCE_SIGMA, Measured

FAULT_BELOW_OHM = judgement(20e3, "Ω")
"""Injection relays trip at 1 to 5 kΩ and alarm by this. Healthy insulation is above 100 kΩ."""
RESISTOR_TOLERANCE = judgement(0.15, "ratio")
"""A grounding resistor may be a tenth off its nameplate, and a little more when hot."""
SOLID_BELOW = judgement(0.05, "of the resistor")
"""An injection that sees less than this sees a solid ground."""
LEAST_DRIVE_PU = judgement(5e-4, "pu")
"""Sources put about 1 % of phase voltage on the neutral, and a twentieth of that is no source."""
RESOLVED_UP_TO_OHM = judgement(1e6, "Ω")
"""Past this, the loss angle is smaller than an instrument's own error in angle."""
_LOW_RESISTANCE = judgement(0.2, "of the healthy impedance")
"""A lower fault is worked out in ohms, where an error in the series reactance does no harm."""
_VISIBLE_SUSCEPTANCE = judgement(0.1, "of the admittance")
"""Under this, the series reactance's error swamps the capacitance."""


def winding_impedance_ohm(injection: Injection, measured_ohm: complex) -> complex:
    """The impedance from the neutral to ground."""
    return measured_ohm - injection.series_impedance_ohm


def resistor_conductance_s(machine: Machine) -> float:
    """The part of the measured conductance that is the grounding resistor's."""
    inside = machine.injection is not None and machine.injection.includes_grounding_resistor
    return 1 / machine.grounding_resistance_ohm if inside else 0.0


def fault_resistance_ohm(
    machine: Machine,
    measured_ohm: complex,
    noise_ohm: float,
    healthy_s: complex,
    healthy_sigma_s: float,
) -> Measured | None:
    """The resistance that has come in parallel with the healthy admittance; None if none has.

    `healthy_sigma_s` is the uncertainty of the healthy conductance.
    """
    assert machine.injection is not None
    series = machine.injection.series_impedance_ohm
    impedance_ohm = winding_impedance_ohm(machine.injection, measured_ohm)
    # The gain of two instruments scales all that is measured, series impedance included.
    sigma_ohm = math.hypot(
        noise_ohm,
        math.sqrt(2) * machine.ratio_sigma * abs(measured_ohm),
        SERIES_RESISTANCE_SIGMA * series.real,
    )
    if abs(impedance_ohm * healthy_s) < _LOW_RESISTANCE:
        return Measured(max((impedance_ohm / (1 - impedance_ohm * healthy_s)).real, 0.0), sigma_ohm)
    added_s = (1 / impedance_ohm - healthy_s).real
    sigma_s = math.hypot(sigma_ohm / abs(impedance_ohm) ** 2, healthy_sigma_s)
    return Measured(1 / added_s, sigma_s / added_s**2) if added_s > 2 * sigma_s else None


def insulation(machine: Machine, measured_ohm: complex) -> tuple[float | None, float | None]:
    """The resistance and capacitance to ground, each None where the reading cannot give it."""
    source = machine.injection
    if source is None or measured_ohm == 0 or measured_ohm == source.series_impedance_ohm:
        return None, None
    admittance_s = 1 / winding_impedance_ohm(source, measured_ohm)
    leak_s = admittance_s.real - resistor_conductance_s(machine)
    return 1 / max(leak_s, 1 / RESOLVED_UP_TO_OHM), capacitance_seen_f(source, admittance_s)


def capacitance_seen_f(source: Injection, admittance_s: complex) -> float | None:
    visible = admittance_s.imag > _VISIBLE_SUSCEPTANCE * abs(admittance_s)
    return admittance_s.imag / source.omega if visible else None
