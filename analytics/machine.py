"""A generator and its grounding circuit, in primary SI units."""

import math
from dataclasses import dataclass

from .winding import Winding


@dataclass(frozen=True)
class Injection:
    frequency_hz: float = 20.0
    series_impedance_ohm: complex = 0j
    """Between the point of measurement and the neutral, at the injection frequency."""
    includes_grounding_resistor: bool = False
    """Whether the measured injection current also feeds the grounding resistor."""

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.frequency_hz


@dataclass(frozen=True)
class Machine:
    rated_voltage_v: float
    """Line to line."""
    rated_power_va: float
    frequency_hz: float
    grounding_resistance_ohm: float
    capacitance_f: float | None = None
    """All three phases to ground."""
    injection: Injection | None = None
    winding: Winding | None = None
    terminals_to_ground: bool = True
    """False when the terminal voltages are measured against the neutral."""
    instrument_class_pct: float = 0.5

    @property
    def phase_voltage_v(self) -> float:
        return self.rated_voltage_v / math.sqrt(3)

    @property
    def rated_current_a(self) -> float:
        return self.rated_power_va / (3 * self.phase_voltage_v)

    @property
    def ratio_sigma(self) -> float:
        """One instrument's ratio error, taken as even within its class limit."""
        return self.instrument_class_pct / 100 / math.sqrt(3)

    @property
    def angle_sigma_rad(self) -> float:
        """One instrument's phase error: IEC 61869-3 allows 40 minutes for each 1 % of class."""
        return math.radians(self.instrument_class_pct * 40 / 60) / math.sqrt(3)

    def neutral_impedance_ohm(self, frequency_hz: float) -> complex:
        """From the neutral to ground.

        With the resistor outside the injection measurement, the series impedance is the
        grounding transformer's own, so the neutral current flows through it too.
        """
        injection = self.injection
        if injection is None or injection.includes_grounding_resistor:
            return complex(self.grounding_resistance_ohm)
        series = injection.series_impedance_ohm
        reactance_ohm = series.imag * frequency_hz / injection.frequency_hz
        return complex(self.grounding_resistance_ohm + series.real, reactance_ohm)

    def neutral_gain(self, frequency_hz: float) -> complex:
        """The neutral's own voltage over that measured across the grounding resistor."""
        return self.neutral_impedance_ohm(frequency_hz) / self.grounding_resistance_ohm

    def ground_admittance_s(self, frequency_hz: float, capacitance_f: float) -> complex:
        """Every sound path from the winding to ground: Y0 in the documentation."""
        susceptance_s = 2 * math.pi * frequency_hz * capacitance_f
        return 1 / self.neutral_impedance_ohm(frequency_hz) + 1j * susceptance_s

    def least_third_harmonic_share(self) -> float | None:
        """The least share of the third harmonic that a sound neutral carries.

        The share is lowest with no capacitance outside the winding, half of whose own then
        acts at the terminals (Stien and Linders, 1977).
        """
        capacitance_f, resistor_ohm = self.capacitance_f, self.grounding_resistance_ohm
        if capacitance_f is None:
            # High-resistance grounding of a medium-voltage machine passes at most 25 A, and is
            # sized on the capacitive reactance. Allow for a resistor a third of that.
            if self.rated_voltage_v < 1000 or self.phase_voltage_v / resistor_ohm > 25:
                return None
            capacitance_f = 1 / (3 * 2 * math.pi * self.frequency_hz * resistor_ohm)
        third_hz = 3 * self.frequency_hz
        admittance_s = self.ground_admittance_s(third_hz, capacitance_f)
        return math.pi * third_hz * capacitance_f / abs(admittance_s)
