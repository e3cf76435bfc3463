"""What the instruments would read, for given parameters of the circuit and the fault.

At each harmonic, VN = −(J + G·E) / (Y + G); see `generator/circuit.py`. Voltages are per unit.
"""

import cmath
import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..generator.circuit import Circuit, Value, faulted_voltage
from ..generator.machine import Machine
from ..generator.uncertainty import TRANSFORMER_ANGLE_DEG
from .evidence import Snapshot
from .parameters import Parameters

Values = Parameters[Value]


def circuit_of(machine: Machine, values: Values) -> Circuit:
    """Z_T = (along + j·across)·e^(jθ)·|Z_N|, with θ the usual angle of a grounding transformer.

    If the injection's current leaves out the resistor, its series impedance is Z_T instead.
    """
    resistor_s, reactor_s = np.exp(-values.ln_resistor_ohm), np.exp(-values.ln_reactor_ohm)
    # The prior's tail below zero stands for a transformer with no impedance worth the name.
    fraction = np.maximum(values.transformer_along, 0) + 1j * values.transformer_across
    fraction = fraction * cmath.rect(1, math.radians(TRANSFORMER_ANGLE_DEG))
    transformer_ohm = fraction / np.hypot(resistor_s, reactor_s)
    if source := machine.injection:
        reactance_ohm = values.series_x_ohm * machine.frequency_hz / source.frequency_hz
        transformer_ohm = (1 - values.resistor_inside) * (values.series_r_ohm + 1j * reactance_ohm)
    resistor_s = resistor_s * values.resistor_connected
    capacitance_f, insulation_s = np.exp(values.ln_capacitance_f), values.insulation_s
    return Circuit(
        machine.frequency_hz, resistor_s, reactor_s, transformer_ohm, capacitance_f, insulation_s
    )


def neutral_gain(values: Values, order: int = 1) -> Value:
    """k = ±(k_N / k_T)·e^(j·order·δ), the neutral's channel against the terminals'.

    An error in angle is a delay, so it grows with the order.
    """
    angle_rad = order * values.neutral_angle_rad - values.terminal_angle_rad * (order == 1)
    gain = np.exp(values.ln_neutral_gain - values.ln_terminal_gain + 1j * angle_rad)
    gain = gain * values.neutral_polarity
    return gain * (values.third_gain_re + 1j * values.third_gain_im) if order == 3 else gain


class State:
    """The circuit in one snapshot, healthy or faulted."""

    def __init__(
        self,
        machine: Machine,
        values: Values,
        seen: Snapshot,
        faulted: bool,
        beside: "State | None" = None,
    ) -> None:
        self._machine, self._values, self._seen, self._faulted = machine, values, seen, faulted
        self._kept = np.exp(values.ln_kept_off_line) if seen.off_line else 1.0
        self._unbalance = values.unbalance_re + 1j * values.unbalance_im
        # Two states of one record share the circuit and the instruments.
        self._whole = whole = beside._whole if beside else circuit_of(machine, values)
        self._gain = beside._gain if beside else cache(partial(neutral_gain, values))
        resistor_s = whole.resistor_s * (values.resistor_stays_connected if faulted else 1)
        self._circuit = replace(
            whole, capacitance_f=whole.capacitance_f * self._kept, resistor_s=resistor_s
        )
        self._with_neighbours = values.neighbours_connected * (
            values.neighbours_stay_connected if faulted else 1
        )
        self._is_alone = not machine.neighbours or (seen.off_line and machine.generator_breaker)

    def _neighbours_s(self, frequency_hz: float) -> tuple[Value, Value]:
        """The admittance of their neutrals' grounding, and that of their capacitance."""
        if self._is_alone:
            return 0, 0
        values, (grounding_s, capacitance_s) = (
            self._values,
            self._machine.neighbours_s(frequency_hz),
        )
        return (
            self._with_neighbours * grounding_s * np.exp(values.ln_neighbour_grounding),
            self._with_neighbours * capacitance_s * np.exp(values.ln_neighbour_capacitance),
        )

    def _healthy(self, order: int, drive: Value, theirs: Value = 1) -> tuple[Value, Value]:
        """−J / Y, and Y. J = jωC·drive, where the drive is the winding's mean voltage over C.

        Neighbours that generate `theirs` have their neutrals 1 − `theirs` above this one.
        """
        frequency_hz = order * self._seen.frequency_hz
        admittance_s = self._circuit.admittance_s(frequency_hz)
        current = drive * self._circuit.capacitance_s(frequency_hz)
        if not self._is_alone:
            grounding_s, capacitance_s = self._neighbours_s(frequency_hz)
            admittance_s = admittance_s + grounding_s + capacitance_s
            current = current + (grounding_s + capacitance_s) * (1 - theirs)
            current = current + capacitance_s * theirs * drive
        return -current / admittance_s, admittance_s

    def _neutral(self, order: int, drive: Value, at_fault: Value, theirs: Value = 1) -> Value:
        """VN = −(J + G·E) / (Y + G), with G = 0 while the machine is healthy."""
        healthy, admittance_s = self._healthy(order, drive, theirs)
        if not self._faulted:
            return healthy
        return faulted_voltage(healthy, at_fault, self._values.fault_ohm, admittance_s)

    def fundamental(self, has_angles: bool) -> tuple[Value, Value]:
        """The neutral's channel and the terminals' zero sequence.

        They read k·VN·Z_N / (Z_T + Z_N) + crosstalk, and VN + mismatch if the VTs pass it.
        """
        values = self._values
        neutral = self._neutral(1, self._unbalance, values.e1_re + 1j * values.e1_im * has_angles)
        gain = self._gain(1) * self._circuit.measured_fraction(self._seen.frequency_hz)
        mismatch = values.vt_mismatch_re + 1j * values.vt_mismatch_im
        return (
            gain * neutral + (values.crosstalk_re + 1j * values.crosstalk_im),
            values.passes_zero_sequence * neutral + mismatch,
        )

    def voltage_at_fault(self, fault_ohm: float) -> Value:
        """E = (V₀ − VN)·(1 + R_F·Y) − V₀ for the fitted VN and another R_F, with V₀ = −J / Y."""
        healthy, admittance_s = self._healthy(1, self._unbalance)
        neutral = self._neutral(1, self._unbalance, self._values.e1_re + 1j * self._values.e1_im)
        return (healthy - neutral) * (1 + fault_ohm * admittance_s) - healthy

    def third_harmonic(self) -> tuple[Value, Value]:
        """The neutral's channel, k·VN·Z_N / (Z_T + Z_N), and the terminals, 1 + VN.

        They are per unit of what the winding generates. The part w of the capacitance that is in
        the winding has the mean voltage m, and the rest has 1, so the drive is 1 − w·(1 − m).
        """
        values = self._values
        in_winding = 1 / (1 + np.exp(values.terminal_capacitance_logit))
        skew = values.skew_limit * np.tanh(values.skew)
        mean = values.mean_third_re + 1j * values.mean_third_im + 1j * skew
        # What a breaker takes away was all at the terminals.
        drive = 1 - in_winding * (1 - mean) / self._kept
        at_fault, theirs = values.e3_re + 1j * values.e3_im, 1
        if not self._is_alone:
            theirs = values.neighbour_third_re + 1j * values.neighbour_third_im
            at_fault = at_fault + values.fault_in_neighbour * (1 - theirs) * (1 - at_fault)
        neutral = self._neutral(3, drive, at_fault, theirs)
        fraction = self._circuit.measured_fraction(3 * self._seen.frequency_hz)
        terminal = 1 + values.passes_zero_sequence * neutral
        return self._gain(3) * fraction * neutral, terminal

    def rms_third_ratio(self) -> Value:
        """vn3 / (vn3 + vt3)."""
        neutral, terminal = map(np.abs, self.third_harmonic())
        return neutral / (neutral + terminal)

    def injection_ohm(self) -> Value:
        """k_I·(Z_series + 1 / (Y + G)). Y has the resistor only if the measured current has."""
        source, values, circuit = self._machine.injection, self._values, self._circuit
        assert source is not None
        admittance_s = circuit.stator_s(source.frequency_hz)
        admittance_s = admittance_s + values.resistor_inside * circuit.resistor_s
        admittance_s = admittance_s + sum(self._neighbours_s(source.frequency_hz))
        own_ohm = 1 / admittance_s
        if self._faulted:
            own_ohm = values.fault_ohm / (1 + values.fault_ohm * admittance_s)
        gain = np.exp(values.ln_injection_gain + 1j * values.injection_angle_rad)
        gain = gain * np.exp(values.ln_neutral_gain * values.shares_neutral_gain)
        return gain * (own_ohm + values.series_r_ohm + 1j * values.series_x_ohm)

    def resistor_ohm(self) -> Value:
        """The neutral's voltage over its current: |Z_N|·k_N / k_CT."""
        gain = np.exp(self._values.ln_neutral_gain - self._values.ln_current_gain)
        return gain / (np.abs(self._circuit.grounding_s(self._seen.frequency_hz)) + 1e-12)
