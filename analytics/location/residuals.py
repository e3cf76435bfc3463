"""Each measurement against its prediction, with the standard deviation of the difference."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..assumptions import judgement
from ..generator.circuit import Value
from ..generator.machine import Machine
from ..generator.uncertainty import OPERATING_VOLTAGE_SIGMA
from .evidence import USABLE_THIRD_HARMONIC_PU, Evidence, Snapshot, generated_third
from .model import State, Values

_DISTORTION_PU = judgement(0.0002, "pu")
"""The VTs make a third harmonic of their own."""
_PHASOR_FLOOR_PU = judgement(0.0003, "pu")
"""The fit of a span leaves some harmonics and drift in a phasor."""
_RATIO_FLOOR = judgement(0.003, "ratio")
"""It leaves them in the third-harmonic ratio too."""
_OVERTONE_PU = judgement(0.001, "pu")
"""The third overtone of a 20 Hz square wave falls on the fundamental of a 60 Hz machine."""
_WINDING_DROP = judgement(0.05, "of the displacement")
"""The winding has a twentieth of the impedance of even a low grounding resistor."""
_RMS_RATIO_SIGMA = judgement(0.01, "ratio")
"""An RMS third-harmonic ratio has two instruments' errors, and was learned at another load."""
UNRELIABLE_THIRD_SIGMA = judgement(0.4, "ratio")
"""If the third harmonic is not to be believed, any ratio from 0 to 1 is as likely."""
_RESISTOR_READING_SIGMA = judgement(0.01, "ln")
"""The neutral's voltage over its current has this noise."""
_INJECTION_FLOOR = judgement(0.002, "ratio")
"""The injection's impedance drifts by this much within a span."""
_INJECTION_FLOOR_OHM = judgement(0.01, "Ω")
"""No injection resolves less."""
# This many standard deviations are added to an impedance, so that a short circuit has a logarithm.
_OFFSET_SIGMAS = 20


class Residual(NamedTuple):
    """A prediction less its measurement."""

    error: Value
    sigma: float
    is_third_harmonic: bool = False


def residuals(machine: Machine, evidence: Evidence, values: Values) -> list[Residual]:
    """One for each measurement. A complex one counts as two."""
    found, states = [], []
    for seen, faulted in ((evidence.prefault, False), (evidence.fault, True)):
        if seen is not None:
            states.append(state := State(machine, values, seen, faulted, *states))
            found += _fundamental(machine, evidence, seen, state)
            found += _third_harmonic(machine, evidence, seen, state)
            found += _impedances(seen, state)
            if seen.voltage_pu:
                gain = values.ln_terminal_gain + values.ln_rated_voltage
                # The operating range is a limit, not a bell curve, so its edges must pass too.
                found.append(
                    Residual(gain - math.log(seen.voltage_pu), 2 * OPERATING_VOLTAGE_SIGMA)
                )
    if len(states) == 2:
        found += _neutral_third_change(machine, evidence, *states)
    return found


def _fundamental(
    machine: Machine, evidence: Evidence, seen: Snapshot, state: State
) -> Iterator[Residual]:
    neutral, zero = state.fundamental(evidence.has_angles)
    sigma = math.hypot(seen.noise_pu, _OVERTONE_PU if machine.injection else _PHASOR_FLOOR_PU)
    if seen.neutral is not None:
        error = neutral - seen.neutral if evidence.has_angles else abs(neutral) - abs(seen.neutral)
        yield Residual(error, sigma)
    if seen.zero_sequence is not None:
        # Each VT has its own error, and that shows more as the phases' voltages move apart.
        # Against the neutral, all that is left is the fault current's drop in the winding.
        slack = machine.ratio_sigma / 2 if machine.terminals_to_ground else _WINDING_DROP
        mismatch = slack * abs(seen.neutral or seen.zero_sequence)
        yield Residual(zero - seen.zero_sequence, math.hypot(sigma, mismatch))


def _third_harmonic(
    machine: Machine, evidence: Evidence, seen: Snapshot, state: State
) -> Iterator[Residual]:
    generated = generated_third(machine, seen.neutral_third, seen.terminal_third)
    if seen.third_ratio is not None:
        yield Residual(state.rms_third_ratio() - seen.third_ratio, _RMS_RATIO_SIGMA, True)
    elif generated and seen.neutral_third is not None:
        neutral, terminal = state.third_harmonic()
        ratio = neutral / (terminal - neutral * machine.terminals_to_ground)
        # Crosstalk brings in the same part of the third harmonic as of the fundamental.
        crosstalk = abs(evidence.prefault.neutral or 0) if evidence.prefault else 0.0
        noise = math.hypot(seen.noise_pu, _DISTORTION_PU) / abs(generated)
        sigma = math.hypot(noise, _RATIO_FLOOR, crosstalk)
        yield Residual(ratio - seen.neutral_third / generated, sigma, True)


def _neutral_third_change(
    machine: Machine, evidence: Evidence, before: State, during: State
) -> Iterator[Residual]:
    """With no terminal third harmonic, the prefault state stands in for it at an unchanged load."""
    prefault, fault = evidence.prefault, evidence.fault
    assert prefault and fault
    generated = generated_third(machine, fault.neutral_third, fault.terminal_third)
    if evidence.third_drift is None or generated:
        return
    earlier, later = prefault.neutral_third, fault.neutral_third
    if later is None or not earlier or abs(earlier) < USABLE_THIRD_HARMONIC_PU:
        return
    if machine.splits_third_harmonic and evidence.has_angles:
        noise = math.hypot(fault.noise_pu, _DISTORTION_PU) / abs(earlier)
        sigma = math.hypot(noise, evidence.third_drift * abs(later / earlier))
        change = during.third_harmonic()[0] / before.third_harmonic()[0]
        yield Residual(change - later / earlier, sigma, True)


def _impedances(seen: Snapshot, state: State) -> Iterator[Residual]:
    if seen.resistor_ohm:
        sigma = math.hypot(seen.resistor_noise, _RESISTOR_READING_SIGMA)
        yield Residual(np.log(state.resistor_ohm() / seen.resistor_ohm), sigma)
    if seen.injection_ohm is None:
        return
    measured_ohm, predicted_ohm = seen.injection_ohm, state.injection_ohm()
    drift_ohm = _INJECTION_FLOOR * abs(measured_ohm)
    sigma_ohm = math.hypot(seen.injection_noise_ohm, drift_ohm, _INJECTION_FLOOR_OHM)
    if not seen.injection_has_reactance:
        yield Residual(predicted_ohm.real - measured_ohm.real, sigma_ohm)
        return
    # As a logarithm, a wrong ratio is found in one step.
    offset_ohm = _OFFSET_SIGMAS * sigma_ohm
    error = np.log((predicted_ohm + offset_ohm) / (measured_ohm + offset_ohm))
    yield Residual(error, sigma_ohm / abs(measured_ohm + offset_ohm))
