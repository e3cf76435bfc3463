"""What the instruments would read, for given figures of the circuit and the fault."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..generator.circuit import Circuit, Value, faulted_voltage
from ..generator.machine import Machine
from ..generator.uncertainty import OPERATING_VOLTAGE_SIGMA
from .evidence import Evidence, Snapshot
from .priors import transformer_fraction

Figures = Mapping[str, Value]

# Under 0.2 % of phase voltage, the third harmonic is too near the VTs' own distortion.
USABLE_THIRD_HARMONIC_PU = 0.002
_DISTORTION_PU = 0.0002
# Harmonics and drift that the fit of a span leaves in a phasor.
_PHASOR_FLOOR_PU, _RATIO_FLOOR = 0.0003, 0.003
# A square wave's third overtone falls on the fundamental of a 60 Hz machine.
_OVERTONE_PU = 0.001
# The winding has a twentieth of the impedance of even a low grounding resistor.
_WINDING_DROP = 0.05
# RMS values: two instruments' errors, their noise, and a ratio learned at another load.
_RMS_RATIO_SIGMA = 0.01
# Against a third harmonic that is not to be believed, any ratio from 0 to 1 is as likely.
UNRELIABLE_THIRD_SIGMA = 0.4


class Misfit(NamedTuple):
    """A prediction less its measurement."""

    error: Value
    sigma: float
    is_third_harmonic: bool = False


def circuit_of(machine: Machine, figures: Figures) -> Circuit:
    resistor_s, reactor_s = np.exp(-figures["ln_resistor"]), np.exp(-figures["ln_reactor"])
    fraction = transformer_fraction(figures["transformer_along"], figures["transformer_across"])
    transformer_ohm = fraction / np.hypot(resistor_s, reactor_s)
    if source := machine.injection:
        reactance_ohm = figures["series_x_ohm"] * machine.frequency_hz / source.frequency_hz
        outside = 1 - figures["resistor_inside"]
        transformer_ohm = outside * (figures["series_r_ohm"] + 1j * reactance_ohm)
    resistor_s = resistor_s * figures["resistor_connected"]
    capacitance_f, insulation_s = np.exp(figures["ln_capacitance"]), figures["insulation_s"]
    return Circuit(
        machine.frequency_hz, resistor_s, reactor_s, transformer_ohm, capacitance_f, insulation_s
    )


def neutral_gain(figures: Figures, order: int = 1) -> Value:
    """Of the neutral's channel against the terminals'. An error in angle is a delay."""
    angle = order * figures["neutral_angle"] - figures["terminal_angle"] * (order == 1)
    gain = np.exp(figures["ln_neutral_gain"] - figures["ln_terminal_gain"] + 1j * angle)
    gain = gain * figures["neutral_polarity"]
    return gain * _complex(figures, "third_gain") if order == 3 else gain


def _complex(figures: Figures, name: str) -> Value:
    return figures[f"{name}_re"] + 1j * figures[f"{name}_im"]


class State:
    """The circuit in one snapshot, healthy or faulted."""

    def __init__(self, machine: Machine, figures: Figures, seen: Snapshot, faulted: bool) -> None:
        self._machine, self._figures, self._seen, self._faulted = machine, figures, seen, faulted
        self._kept = np.exp(figures["ln_off_line"]) if seen.off_line else 1.0
        whole = circuit_of(machine, figures)
        resistor_s = whole.resistor_s * (figures["resistor_kept"] if faulted else 1)
        self._circuit = replace(
            whole, capacitance_f=whole.capacitance_f * self._kept, resistor_s=resistor_s
        )

    def _healthy_neutral(self, frequency_hz: float, drive: Value, admittance_s: Value) -> Value:
        """The drive is J over the capacitance's own admittance."""
        return -drive * self._circuit.capacitance_s(frequency_hz) / admittance_s

    def _neutral(self, order: int, healthy_drive: Value, at_fault: Value) -> Value:
        """VN."""
        frequency_hz, figures = order * self._seen.frequency_hz, self._figures
        admittance_s = self._circuit.admittance_s(frequency_hz)
        healthy = self._healthy_neutral(frequency_hz, healthy_drive, admittance_s)
        if not self._faulted:
            return healthy
        return faulted_voltage(healthy, at_fault, figures["fault_ohm"], admittance_s)

    def fundamental(self, has_angles: bool) -> tuple[Value, Value]:
        """The neutral's channel, and the terminals' zero sequence."""
        figures = self._figures
        at_fault = figures["e1_re"] + 1j * figures["e1_im"] * has_angles
        neutral = self._neutral(1, _complex(figures, "unbalance"), at_fault)
        gain = neutral_gain(figures) * self._circuit.measured_fraction(self._seen.frequency_hz)
        return (
            gain * neutral + _complex(figures, "crosstalk"),
            figures["passes_zero_sequence"] * neutral + _complex(figures, "vt_mismatch"),
        )

    def voltage_at_fault(self, fault_ohm: float) -> Value:
        """The E that would give the fitted neutral voltage through another resistance."""
        admittance_s = self._circuit.admittance_s(self._seen.frequency_hz)
        drive = _complex(self._figures, "unbalance")
        healthy = self._healthy_neutral(self._seen.frequency_hz, drive, admittance_s)
        neutral = self._neutral(1, drive, _complex(self._figures, "e1"))
        return (healthy - neutral) * (1 + fault_ohm * admittance_s) - healthy

    def third_harmonic(self) -> tuple[Value, Value]:
        """At the neutral's channel and the terminals, per unit of what the winding generates."""
        figures = self._figures
        in_winding = 1 / (1 + np.exp(figures["terminal_part"]))
        skew = figures["skew_limit"] * np.tanh(figures["skew"])
        mean = _complex(figures, "mean_third") + 1j * skew
        # What a breaker takes away was all at the terminals.
        drive = 1 - in_winding * (1 - mean) / self._kept
        neutral = self._neutral(3, drive, _complex(figures, "e3"))
        fraction = self._circuit.measured_fraction(3 * self._seen.frequency_hz)
        terminal = 1 + figures["passes_zero_sequence"] * neutral
        return neutral_gain(figures, 3) * fraction * neutral, terminal

    def rms_third_ratio(self) -> Value:
        neutral, terminal = map(np.abs, self.third_harmonic())
        return neutral / (neutral + terminal)

    def injection_ohm(self) -> Value:
        source, figures, circuit = self._machine.injection, self._figures, self._circuit
        assert source is not None
        admittance_s = circuit.stator_s(source.frequency_hz)
        admittance_s = admittance_s + figures["resistor_inside"] * circuit.resistor_s
        own_ohm = 1 / admittance_s
        if self._faulted:
            own_ohm = figures["fault_ohm"] / (1 + figures["fault_ohm"] * admittance_s)
        gain = np.exp(figures["ln_injection_gain"] + 1j * figures["injection_angle"])
        gain = gain * np.exp(figures["ln_neutral_gain"] * figures.get("shares_neutral_gain", 0))
        return gain * (own_ohm + figures["series_r_ohm"] + 1j * figures["series_x_ohm"])

    def resistor_ohm(self) -> Value:
        gain = np.exp(self._figures["ln_neutral_gain"] - self._figures["ln_current_gain"])
        return gain / (np.abs(self._circuit.grounding_s(self._seen.frequency_hz)) + 1e-12)


def misfits(machine: Machine, evidence: Evidence, figures: Figures) -> list[Misfit]:
    """One for each measurement. A complex one counts as two."""
    found, states = [], []
    for seen, faulted in ((evidence.prefault, False), (evidence.fault, True)):
        if seen is not None:
            states.append(state := State(machine, figures, seen, faulted))
            found += _fundamental(machine, evidence, seen, state)
            found += _third_harmonic(machine, evidence, seen, state)
            found += _impedances(seen, state)
            if seen.voltage_pu:
                gain = figures["ln_terminal_gain"] + figures["ln_rated_voltage"]
                # The operating range is a limit, not a bell curve, so its edges must pass too.
                found.append(Misfit(gain - math.log(seen.voltage_pu), 2 * OPERATING_VOLTAGE_SIGMA))
    if len(states) == 2:
        found += _neutral_third_change(machine, evidence, *states)
    return found


def _fundamental(
    machine: Machine, evidence: Evidence, seen: Snapshot, state: State
) -> Iterator[Misfit]:
    neutral, zero = state.fundamental(evidence.has_angles)
    sigma = math.hypot(seen.noise_pu, _OVERTONE_PU if machine.injection else _PHASOR_FLOOR_PU)
    if seen.neutral is not None:
        error = neutral - seen.neutral if evidence.has_angles else abs(neutral) - abs(seen.neutral)
        yield Misfit(error, sigma)
    if seen.zero_sequence is not None:
        # Each VT has its own error, and that shows more as the phases' voltages move apart.
        # Against the neutral, all that is left is the fault current's drop in the winding.
        slack = machine.ratio_sigma / 2 if machine.terminals_to_ground else _WINDING_DROP
        mismatch = slack * abs(seen.neutral or seen.zero_sequence)
        yield Misfit(zero - seen.zero_sequence, math.hypot(sigma, mismatch))


def generated_third(machine: Machine, seen: Snapshot) -> complex | None:
    """The whole winding's third harmonic; None unless both ends can be read."""
    if seen.neutral_third is None or seen.terminal_third is None:
        return None
    generated = seen.terminal_third - seen.neutral_third * machine.terminals_to_ground
    usable = abs(generated) > USABLE_THIRD_HARMONIC_PU and machine.splits_third_harmonic
    return generated if usable else None


def _third_harmonic(
    machine: Machine, evidence: Evidence, seen: Snapshot, state: State
) -> Iterator[Misfit]:
    if seen.third_ratio is not None:
        yield Misfit(state.rms_third_ratio() - seen.third_ratio, _RMS_RATIO_SIGMA, True)
    elif (generated := generated_third(machine, seen)) and seen.neutral_third is not None:
        neutral, terminal = state.third_harmonic()
        ratio = neutral / (terminal - neutral * machine.terminals_to_ground)
        # Crosstalk brings in the same part of the third harmonic as of the fundamental.
        crosstalk = abs(evidence.prefault.neutral or 0) if evidence.prefault else 0.0
        noise = math.hypot(seen.noise_pu, _DISTORTION_PU) / abs(generated)
        sigma = math.hypot(noise, _RATIO_FLOOR, crosstalk)
        yield Misfit(ratio - seen.neutral_third / generated, sigma, True)


def _neutral_third_change(
    machine: Machine, evidence: Evidence, before: State, during: State
) -> Iterator[Misfit]:
    """With no terminal third harmonic, the prefault state stands in for it at an unchanged load."""
    prefault, fault = evidence.prefault, evidence.fault
    assert prefault and fault
    if evidence.third_drift is None or generated_third(machine, fault):
        return
    earlier, later = prefault.neutral_third, fault.neutral_third
    if later is None or not earlier or abs(earlier) < USABLE_THIRD_HARMONIC_PU:
        return
    if machine.splits_third_harmonic and evidence.has_angles:
        noise = math.hypot(fault.noise_pu, _DISTORTION_PU) / abs(earlier)
        sigma = math.hypot(noise, evidence.third_drift * abs(later / earlier))
        change = during.third_harmonic()[0] / before.third_harmonic()[0]
        yield Misfit(change - later / earlier, sigma, True)


def _impedances(seen: Snapshot, state: State) -> Iterator[Misfit]:
    if seen.resistor_ohm:
        yield Misfit(np.log(state.resistor_ohm() / seen.resistor_ohm), 0.01)
    if seen.injection_ohm is None:
        return
    measured_ohm, predicted_ohm = seen.injection_ohm, state.injection_ohm()
    sigma_ohm = math.hypot(seen.injection_noise_ohm, 0.002 * abs(measured_ohm), 0.01)
    if not seen.injection_has_reactance:
        yield Misfit(predicted_ohm.real - measured_ohm.real, sigma_ohm)
        return
    # As a logarithm, a wrong ratio is found in one step. The offset keeps a short circuit finite.
    offset_ohm = 20 * sigma_ohm
    error = np.log((predicted_ohm + offset_ohm) / (measured_ohm + offset_ohm))
    yield Misfit(error, sigma_ohm / abs(measured_ohm + offset_ohm))
