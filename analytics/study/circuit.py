"""A ground fault anywhere on a uniform winding, in the signals that the elements take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..generator.grounding import Method
from ..generator.machine import Machine
from ..protection.elements import Floats

# Stien and Linders take the bus and transformers as half of the winding's capacitance.
_USUAL_WINDING_FRACTION = 2 / 3


@dataclass(frozen=True)
class StudyData:
    """What only the study needs. Each parameter that is missing leaves out what rests on it."""

    winding_capacitance_f: float | None = None
    third_harmonic_pu: tuple[float, ...] = ()
    """The least and the most that the winding generates."""
    subtransient_pu: float | None = None
    zero_sequence_pu: float | None = None
    system_fault_a: float = 0.0
    """What a grounded system feeds into a solid fault at the terminals."""
    coupling: tuple[float, float] | None = None
    """The high side's zero-sequence volts in a system fault, and the farads between windings."""
    wanted_fault_a: float = 400.0
    current_ratio: float = 1.0
    """A high resistance is sized for this many times the capacitive current."""
    transformer_secondary_v: float | None = None
    transformer_va: float | None = None
    rating_s: float | None = None
    high_impedance: Mapping[str, tuple[float, float, float, float]] = field(default_factory=dict)
    """By element: the CT's ratio and resistance, one lead's resistance, and the pickup in volts."""


@dataclass(frozen=True)
class StudyCircuit:
    machine: Machine
    data: StudyData

    @property
    def susceptance_s(self) -> float:
        return 2 * math.pi * self.machine.frequency_hz * (self.machine.capacitance_f or 0)

    @property
    def neighbours_s(self) -> complex:
        """The study has every generator on the transformer's winding on line."""
        return sum(self.machine.neighbours_s(self.machine.frequency_hz))

    @property
    def zone_susceptance_s(self) -> float:
        return self.susceptance_s + self.machine.neighbours_s(self.machine.frequency_hz)[1].imag

    @property
    def damped_susceptance_s(self) -> float:
        """What this neutral must damp: its own machine, and its share of the ungrounded ones."""
        others = self.machine.neighbours
        bare_f = [one.capacitance_f or 0 for one in others if one.method == Method.UNGROUNDED]
        share_f = sum(bare_f) / (1 + len(others) - len(bare_f))
        return self.susceptance_s + 2 * math.pi * self.machine.frequency_hz * share_f

    @property
    def admittance_s(self) -> complex:
        """Y0, with the system's own grounding."""
        machine = self.machine
        own_s = machine.ground_admittance_s(machine.frequency_hz, machine.capacitance_f or 0)
        return own_s + self.neighbours_s + self.data.system_fault_a / machine.phase_voltage_v

    def reactance_ohm(self, per_unit: float | None) -> float:
        machine = self.machine
        return per_unit * machine.rated_voltage_v**2 / machine.rated_power_va if per_unit else 0.0

    @property
    def three_phase_fault_a(self) -> float | None:
        reactance_ohm = self.reactance_ohm(self.data.subtransient_pu)
        return self.machine.phase_voltage_v / reactance_ohm if reactance_ohm else None

    @property
    def terminal_capacitance_fraction(self) -> float:
        """Half the winding's capacitance acts at the neutral, and all the rest at the terminals."""
        winding_f, whole_f = self.data.winding_capacitance_f, self.machine.capacitance_f
        return 1 - (winding_f / whole_f if winding_f and whole_f else _USUAL_WINDING_FRACTION) / 2

    def fault_current_a(self, location: Floats | float, fault_ohm: Floats | float) -> np.ndarray:
        """Against the phase voltage. The winding's reactance goes about as its turns squared."""
        data = self.data
        own_ohm = 2 * self.reactance_ohm(data.subtransient_pu) / 3
        own_ohm += self.reactance_ohm(data.zero_sequence_pu) / 3
        loop_ohm = fault_ohm + 1 / self.admittance_s + 1j * own_ohm * location**2
        return np.asarray(location * self.machine.phase_voltage_v / loop_ohm)

    def neutral_third_harmonic(
        self, location: Floats | float, fault_s: Floats | float
    ) -> np.ndarray:
        """The neutral's third harmonic, per unit of what the whole winding generates."""
        machine = self.machine
        whole_s = machine.ground_admittance_s(3 * machine.frequency_hz, machine.capacitance_f or 0)
        whole_s += sum(machine.neighbours_s(3 * machine.frequency_hz))  # which generate the same
        terminal_s = 3j * self.zone_susceptance_s * self.terminal_capacitance_fraction
        return np.asarray((terminal_s + location * fault_s) / (whole_s + fault_s))

    def signals(
        self, location: Floats, fault_ohm: Floats, third_harmonic_pu: float
    ) -> dict[str, Floats]:
        """At rated voltage and load, with the breaker open for the start-up elements' sake."""
        machine, fault_a = self.machine, self.fault_current_a(location, fault_ohm)
        displacement_v = fault_a / self.admittance_s
        neutral_a = displacement_v / machine.neutral_impedance_ohm(machine.frequency_hz)
        # What comes in by the leads: the system's current, and that of the capacitance outside.
        outside_s = 1j * self.susceptance_s * (2 * self.terminal_capacitance_fraction - 1)
        residual_a = displacement_v * (
            self.data.system_fault_a / machine.phase_voltage_v + outside_s + self.neighbours_s
        )
        zone_a, fault_s = np.abs(neutral_a + residual_a), 1 / np.maximum(fault_ohm, 1e-6)
        third_harmonic = self.neutral_third_harmonic(location, fault_s)
        third_harmonic_v = third_harmonic_pu * machine.phase_voltage_v
        signals = {
            "vn": np.abs(displacement_v / machine.neutral_gain(machine.frequency_hz)),
            "v_residual": 3 * np.abs(displacement_v),
            "vn3": third_harmonic_v
            * np.abs(third_harmonic / machine.neutral_gain(3 * machine.frequency_hz)),
            "vt3": third_harmonic_v * np.abs(1 - third_harmonic),
            "conductance": fault_s,
            "i_neutral": np.abs(neutral_a),
            "i_secondary": np.abs(neutral_a) * (machine.secondary_ratio or np.nan),
            "i_residual": np.abs(residual_a),
            "i_window": zone_a if machine.four_wire_window else np.abs(residual_a),
            "i_differential": zone_a,
            "i_ground_differential": zone_a,
            "i_restraint": machine.rated_current_a + zone_a / 2,
            "terminal_voltage": machine.rated_voltage_v,
            "breaker": 0.0,
        }
        return {name: np.broadcast_to(value, fault_a.shape) for name, value in signals.items()}
