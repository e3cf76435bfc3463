"""What is assumed where nothing is measured. A sigma is one standard deviation."""

from typing import NamedTuple

from ..assumptions import judgement

TRANSFORMER_ANGLE_DEG = judgement(68, "°")
"""A grounding transformer's impedance has about this angle."""
TRANSFORMER_ANGLE_SIGMA_DEG = judgement(7, "°")
"""Distribution transformers of 10 to 100 kVA have an X/R of about 1.5 to 4."""
NAMEPLATE_CAPACITANCE_SIGMA = judgement(0.08, "ratio")
"""Nameplates leave out surge capacitors, bus or transformers, and are up to a sixth off."""
GROUNDING_RESISTOR_SIGMA = judgement(0.035, "ratio")
"""Grounding resistors are made within 5 to 10 %, and warm up as the fault current flows."""
SERIES_RESISTANCE_SIGMA = judgement(0.04, "ratio")
"""The injection's series resistance is copper, up to 10 K from the day it was measured."""
OPERATING_VOLTAGE_SIGMA = judgement(0.025, "pu")
"""Generators are run within 5 % of rated voltage."""
_SIZED_CAPACITANCE = judgement((0.6, 0.3), "of the largest")
"""The mean and sigma of an unstated capacitance, whose reactance the resistor does not exceed."""


class Measured(NamedTuple):
    value: float
    sigma: float


def assumed_capacitance_f(
    nameplate_f: float | None, grounding_ohm: float, omega: float
) -> Measured:
    """The nameplate's or, with none, the range that the resistor's size implies."""
    if nameplate_f is not None:
        return Measured(nameplate_f, NAMEPLATE_CAPACITANCE_SIGMA * nameplate_f)
    largest_f = 1 / (omega * grounding_ohm)
    return Measured(*(part * largest_f for part in _SIZED_CAPACITANCE))
