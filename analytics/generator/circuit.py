"""The grounding circuit's equations, at any harmonic. Every parameter may be an array.

    VN = −(J + G·E) / (Y + G)

Y is every healthy path to ground, J the current that the winding drives into its own
capacitance, G the fault's conductance and E the winding's voltage at the fault.
"""

import math
from dataclasses import dataclass, field
from typing import Any

Value = Any
"""A number, or a numpy array of them."""


@dataclass(frozen=True)
class Circuit:
    """Primary values. Reactances are those at `rated_hz`."""

    rated_hz: float
    resistor_s: Value
    """With a neutralizer, its losses."""
    reactor_s: Value
    transformer_ohm: Value
    """Between the neutral and the resistor, across which the neutral voltage is measured."""
    capacitance_f: Value
    insulation_s: Value
    _fractions: dict[float, Value] = field(default_factory=dict, init=False, compare=False)

    def grounding_s(self, frequency_hz: float) -> Value:
        """The resistor or neutralizer alone."""
        return self.resistor_s - 1j * self.reactor_s * self.rated_hz / frequency_hz

    def measured_fraction(self, frequency_hz: float) -> Value:
        """The part of the neutral's voltage that reaches the resistor."""
        if frequency_hz not in self._fractions:
            own_ohm = self.transformer_ohm
            series_ohm = own_ohm.real + 1j * own_ohm.imag * frequency_hz / self.rated_hz
            self._fractions[frequency_hz] = 1 / (1 + series_ohm * self.grounding_s(frequency_hz))
        return self._fractions[frequency_hz]

    def capacitance_s(self, frequency_hz: float) -> Value:
        return 2j * math.pi * frequency_hz * self.capacitance_f

    def stator_s(self, frequency_hz: float) -> Value:
        """From the winding and all that is connected to it, to ground."""
        return self.insulation_s + self.capacitance_s(frequency_hz)

    def admittance_s(self, frequency_hz: float) -> Value:
        """Y."""
        neutral_s = self.grounding_s(frequency_hz) * self.measured_fraction(frequency_hz)
        return neutral_s + self.stator_s(frequency_hz)


def faulted_voltage(
    healthy: Value, at_fault: Value, fault_ohm: Value, admittance_s: Value
) -> Value:
    """VN, from its healthy value −J/Y and from E. This form stays finite for a solid fault."""
    return healthy - (at_fault + healthy) / (1 + fault_ohm * admittance_s)
