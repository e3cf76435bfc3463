"""A generator and its grounding circuit, in primary SI units."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

from ..assumptions import cited, judgement
from .circuit import Circuit
from .grounding import (
    AT_THE_TERMINALS,
    LOW_IMPEDANCE,
    ON_GROUNDED_SYSTEM,
    Connection,
    Method,
    why_not_located,
)
from .uncertainty import TRANSFORMER_ANGLE_DEG
from .winding import Winding

CERTAIN_DISPLACEMENT_PU = cited(0.05, "pu", "Stien and Linders (1977)")
"""The usual 59N setting. System faults and unbalance can put nearly this on the neutral."""
_TUNED_DISPLACEMENT_PU = judgement(0.15, "pu")
"""A neutralizer is detuned or damped until a healthy neutral is well under this."""
MOST_FAULT_CURRENT_A = cited(25.0, "A", "IEEE C37.101-1993")
"""High-resistance grounding passes no more."""
MEDIUM_VOLTAGE_V = judgement(1000, "V")
"""Below this is a laboratory machine, whose grounding follows no rule."""
THIRD_HARMONIC_LOST = judgement(0.7, "of normal")
"""Load moves the third-harmonic ratio by a tenth at most, so this little is a path to ground."""
THIRD_HARMONIC_GONE = cited(0.25, "of normal", "Stien and Linders (1977)")
"""Half of the usual 27TN setting, which is itself half of normal."""
_ANGLE_LIMIT_MINUTES = cited(40, "′ per % of class", "IEC 61869-3")
"""The limit of an instrument transformer's error in angle."""
_LEAST_RESISTOR_PER_REACTANCE = judgement(1 / 3, "ratio")
"""With no capacitance given, the resistor may be this small beside its reactance."""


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
    """Referred to the neutral. With a reactor, its losses, as a resistance beside it."""
    capacitance_f: float | None = None
    """All three phases to ground."""
    injection: Injection | None = None
    winding: Winding | None = None
    terminals_to_ground: bool = True
    """False when the terminal voltages are measured against the neutral."""
    instrument_class_pct: float = 0.5
    method: Method = Method.DISTRIBUTION_TRANSFORMER
    connection: Connection = Connection.UNIT
    grounding_reactance_ohm: float | None = None
    """Of a reactor or a neutralizer, at rated frequency."""
    transformer_ratio: float | None = None
    """The grounding transformer's; of each of the three, with a broken delta."""
    transformer_impedance_ohm: float | None = None
    """The magnitude of its own impedance, at rated frequency and referred to the neutral."""
    open_delta: bool = False
    """The terminal voltages are measured between phases, so they hold no zero sequence."""
    rotation: str | None = None
    """`ABC` or `ACB`, if the plant file says which."""
    generator_breaker: bool = False
    static_start: bool = False
    neighbours: tuple["Machine", ...] = ()
    """The other generators on the same winding of the step-up transformer."""
    name: str = ""
    """Only a machine with neighbours, or one of them, has it."""
    four_wire_window: bool = False
    """The core-balance CT encloses the neutral's lead as well as the phases'."""

    @property
    def location_limit(self) -> str | None:
        return why_not_located(self.method, self.connection)

    @cached_property
    def splits_third_harmonic(self) -> bool:
        """Whether the neutral has a part of the third harmonic that tells of its health."""
        has_none = self.method in (*AT_THE_TERMINALS, *LOW_IMPEDANCE)
        return not has_none and self.connection not in ON_GROUNDED_SYSTEM

    @cached_property
    def residual_gain(self) -> float:
        """A tuned neutral multiplies the voltage that unequal capacitances leave on it."""
        tuned_ohm = self.grounding_reactance_ohm if self.method == Method.RESONANT else None
        return self.grounding_resistance_ohm / tuned_ohm if tuned_ohm else 1.0

    @cached_property
    def certain_displacement_pu(self) -> float:
        """The neutral voltage, per unit, that only a fault explains."""
        return _TUNED_DISPLACEMENT_PU if self.method == Method.RESONANT else CERTAIN_DISPLACEMENT_PU

    @property
    def terminal_fault_current_a(self) -> float:
        """In the grounding resistor, for a solid fault at a terminal."""
        return self.phase_voltage_v / self.grounding_resistance_ohm

    @property
    def is_high_resistance_grounded(self) -> bool:
        """Whether the resistor should have been sized on the capacitance (IEEE C37.101)."""
        methods = (Method.DISTRIBUTION_TRANSFORMER, Method.HIGH_RESISTANCE, Method.BROKEN_DELTA)
        return self.method in methods and self.rated_voltage_v >= MEDIUM_VOLTAGE_V

    @property
    def secondary_ratio(self) -> float | None:
        """Neutral volts for each volt across the secondary resistor or reactor."""
        # A broken delta adds up the three phases' voltages.
        windings = 3 if self.method == Method.BROKEN_DELTA else 1
        return self.transformer_ratio and self.transformer_ratio / windings

    @cached_property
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
        """Likewise its error in angle."""
        return math.radians(self.instrument_class_pct * _ANGLE_LIMIT_MINUTES / 60) / math.sqrt(3)

    def grounding_ohm(self, frequency_hz: float) -> complex:
        """The resistor or reactor alone."""
        if self.grounding_reactance_ohm is None:
            return complex(self.grounding_resistance_ohm)
        reactance_ohm = self.grounding_reactance_ohm * frequency_hz / self.frequency_hz
        return 1 / complex(1 / self.grounding_resistance_ohm, -1 / reactance_ohm)

    def neutral_impedance_ohm(self, frequency_hz: float) -> complex:
        """From the neutral to ground.

        With the resistor outside the injection measurement, the series impedance is the
        grounding transformer's own, so the neutral current flows through it too.
        """
        injection = self.injection
        if injection is None or injection.includes_grounding_resistor:
            angle_rad = math.radians(TRANSFORMER_ANGLE_DEG)
            own_ohm = cmath.rect(self.transformer_impedance_ohm or 0, angle_rad)
            reactance_ohm = own_ohm.imag * frequency_hz / self.frequency_hz
            return self.grounding_ohm(frequency_hz) + complex(own_ohm.real, reactance_ohm)
        series = injection.series_impedance_ohm
        reactance_ohm = series.imag * frequency_hz / injection.frequency_hz
        return complex(self.grounding_resistance_ohm + series.real, reactance_ohm)

    def neutral_gain(self, frequency_hz: float) -> complex:
        """The neutral's own voltage over that measured across the grounding resistor."""
        return self.neutral_impedance_ohm(frequency_hz) / self.grounding_ohm(frequency_hz)

    def ground_admittance_s(self, frequency_hz: float, capacitance_f: float) -> complex:
        """Every healthy path from the winding to ground: Y0 in the documentation."""
        susceptance_s = 2 * math.pi * frequency_hz * capacitance_f
        return 1 / self.neutral_impedance_ohm(frequency_hz) + 1j * susceptance_s

    def neighbours_s(self, frequency_hz: float) -> tuple[complex, complex]:
        """What the neighbours add to Y0 while on line: by their neutrals, and by capacitance."""
        capacitance_f = sum(other.capacitance_f or 0 for other in self.neighbours)
        grounding_s = sum(other.ground_admittance_s(frequency_hz, 0) for other in self.neighbours)
        return grounding_s, 2j * math.pi * frequency_hz * capacitance_f

    def _circuit(self, capacitance_f: float) -> Circuit:
        grounding_s = 1 / self.grounding_ohm(self.frequency_hz)
        return Circuit(self.frequency_hz, grounding_s.real, -grounding_s.imag, 0j, capacitance_f, 0)

    def rise_without_resistor(self) -> float:
        """The factor by which the residual voltage rises when the resistor opens."""
        if self.capacitance_f is None:
            return math.sqrt(2)  # the resistor is sized on the capacitive reactance
        circuit = self._circuit(self.capacitance_f)
        return abs(circuit.admittance_s(self.frequency_hz) / circuit.stator_s(self.frequency_hz))

    def most_third_harmonic_ratio(self, margin: float) -> float:
        """The highest third-harmonic ratio with the resistor connected, or 1 if it is not known.

        It is highest with all the capacitance at the terminals, in series with the resistor.
        """
        if self.neighbours or not (
            self.capacitance_f and self.terminals_to_ground and self.is_high_resistance_grounded
        ):
            return 1.0
        circuit, third_hz = self._circuit(margin * self.capacitance_f), 3 * self.frequency_hz
        return 1 / (1 + abs(circuit.grounding_s(third_hz) / circuit.stator_s(third_hz)))

    def least_third_harmonic_ratio(self) -> float | None:
        """The least third-harmonic ratio of a healthy neutral.

        The ratio is lowest with no capacitance outside the winding, half of whose own then
        acts at the terminals (Stien and Linders, 1977).
        """
        if self.neighbours:  # their own third harmonic moves it
            return None
        capacitance_f, resistor_ohm = self.capacitance_f, self.grounding_resistance_ohm
        if capacitance_f is None:
            is_small = self.rated_voltage_v < MEDIUM_VOLTAGE_V
            if is_small or self.terminal_fault_current_a > MOST_FAULT_CURRENT_A:
                return None
            omega = 2 * math.pi * self.frequency_hz
            capacitance_f = _LEAST_RESISTOR_PER_REACTANCE / (omega * resistor_ohm)
        third_hz = 3 * self.frequency_hz
        admittance_s = self.ground_admittance_s(third_hz, capacitance_f)
        return math.pi * third_hz * capacitance_f / abs(admittance_s)
