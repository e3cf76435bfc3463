"""The voltage at an arcing fault: what is believed of an arc, and what its waveform then gives."""

import cmath
import math
from dataclasses import replace

import numpy as np

from ...assumptions import judgement
from ...generator.grounding import Method
from ...generator.winding import PHASES
from ...location.evidence import Evidence, Snapshot, generated_third
from ...location.parameters import Normal
from ...location.priors import USUAL_TRANSFORMER
from ..diagnosis.calibration import Calibration
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows
from ..measurement.evidence import fault_evidence
from .arc_fit import fit_arc
from .arc_model import Shared

_ARC_V = judgement(Normal(50, 50), "V")
"""An arc through a few millimetres of insulation drops 15 V at its ends, and more in its column."""
_OVERSHOOT = judgement(Normal(0.17, 0.12), "of the step")
"""The winding's inductance carries a spark past its mark by up to 40 %, or less if damped."""
_FIRST_SIGMA = judgement(0.6, "of the peak")
"""Before the fit, the voltage at the fault is known only from the height of the strikes."""
_UNKNOWN_OFFSET = judgement(0.2, "of the peak")
"""With no healthy part, the arc itself sways the median that is taken for the channel's offset."""
_LEAST_PU = judgement(0.0003, "pu")
"""No voltage is known more closely from the healthy part."""
_USUAL_THIRD_PU = judgement(0.03, "pu")
"""Machines generate 1 to 5 % of third harmonic."""
_THIRD_SPREADS = judgement((0.15, 0.25, 0.6), "of the whole")
"""At an arc it is uncertain at the ends, more at mid winding, and most if it is not measured."""
_THIRD_DRIVE = judgement(0.75, "of the whole")
"""The mean third harmonic on the capacitance, half of which is in the winding."""
_BRANCH_SIGMAS = judgement((0.4, 0.8), "ln")
"""The fit measures the grounding branch, so the plant file only starts it: the larger part of
its impedance, and the smaller."""
_LOSSES = judgement(Normal(math.log(0.015), 1.0), "ln")
"""Insulation loses a percent or two of its charging current, and a coil as much of its own."""
_UNGROUNDED = judgement(Normal(math.log(4), 1.5), "ln")
"""An ungrounded system still drains through the inductance of its VTs, or of a distant coil."""
_CUTOFFS = judgement((Normal(math.log(0.35), 0.5), Normal(math.log(0.7), 0.8)), "ln of the rate")
"""An anti-alias filter cuts off under half the sampling rate, and may have a second section."""
_DAMPING = judgement(Normal(math.log(0.7), 0.5), "ln")
"""Its sections range from those of a steep Butterworth filter to plain RC ones."""
_MOST_SCATTER = judgement(0.2, "of the peak")
"""A waveform that the model misses by more is not that of one arc."""


def arc_evidence(calibration: Calibration, seen: ArcWindows, phase: str | None) -> Evidence | None:
    """As a fault that burned all the time would read. None if the waveform is not an arc's."""
    evidence = fault_evidence(calibration.as_written, calibration.as_read, seen.state)
    fitted = fit_arc(seen, _priors(calibration, seen, phase))
    if fitted.scatter > _MOST_SCATTER:
        return None
    voltage = fitted.voltage + (seen.healthy[0] if seen.healthy else 0)
    errors = (*_relative(fitted.repeated, voltage), *_relative(fitted.random, voltage))
    if not evidence.has_angles:
        voltage = complex(abs(voltage))
        errors = tuple(complex(error.real) for error in errors)
    read = (None, voltage) if seen.by_terminals else (voltage, None)
    fault = Snapshot(seen.state.frequency_hz, *read)
    return replace(evidence, fault=fault, relative_errors=errors, arcing=True)


def _relative(covariance: Floats, voltage: complex) -> tuple[complex, ...]:
    variances, axes = np.linalg.eigh(covariance)
    return tuple(complex(*axis) / voltage for axis in (axes * np.sqrt(variances.clip(0))).T)


def _priors(calibration: Calibration, seen: ArcWindows, phase: str | None) -> Shared[Normal]:
    first = _first_guess(seen, phase)
    third, third_sigma = _third(calibration, seen, min(abs(first), 1))
    healthy = Normal(
        0,
        _THIRD_SPREADS[0] * abs(seen.healthy[1]) + _LEAST_PU
        if seen.healthy
        else _USUAL_THIRD_PU / 2,
    )
    crest_v, ln_rate = math.sqrt(2) * seen.state.voltage_v, math.log(2 * math.pi / seen.step_rad)
    cutoff, second_cutoff = (Normal(one.mean + ln_rate, one.sigma) for one in _CUTOFFS)
    resistance, reactance = _grounding_branch(calibration, seen.state.frequency_hz)
    return Shared(
        first_re=Normal(first.real, _FIRST_SIGMA * abs(first)),
        first_im=Normal(first.imag, _FIRST_SIGMA * abs(first)),
        third_re=Normal(third.real, third_sigma),
        third_im=Normal(third.imag, third_sigma),
        healthy_third_re=healthy,
        healthy_third_im=healthy,
        offset_pu=Normal(0, _LEAST_PU if seen.healthy else _UNKNOWN_OFFSET * abs(first)),
        arc_pu=Normal(_ARC_V.mean / crest_v, _ARC_V.sigma / crest_v),
        overshoot=_OVERSHOOT,
        ln_resistance=resistance,
        ln_reactance=reactance,
        ln_conductance=_LOSSES,
        ln_cutoff=cutoff,
        ln_damping=_DAMPING,
        ln_second_cutoff=second_cutoff,
        ln_second_damping=_DAMPING,
    )


def _first_guess(seen: ArcWindows, phase: str | None) -> complex:
    """Against the faulted phase's voltage or, with no phase known, with its crests at the peaks."""
    peaks = seen.peaks
    direction = cmath.rect(1, cmath.phase(peaks.sum()))
    if phase and seen.state.terminals:
        direction = -seen.state.terminals.direction(PHASES.index(phase))
    facing = np.cos(np.angle(peaks / direction)).clip(1 / 2)
    return direction * float(np.median(np.abs(peaks) / facing))


def _third(calibration: Calibration, seen: ArcWindows, height: float) -> tuple[complex, float]:
    """V₃ and its sigma, from what a 60° belt has at that height.

    A part of a cycle can hardly tell the third harmonic from the fundamental.
    """
    machine, before = calibration.machine, calibration.prefault
    at_ends, bulge, unmeasured = _THIRD_SPREADS
    if not (seen.healthy and before and before.neutral and before.neutral.third):
        return 0j, _USUAL_THIRD_PU * unmeasured
    neutral, terminal = before.neutral.third, before.terminals and before.terminals.third
    generated = generated_third(machine, neutral, terminal)
    if generated is None:
        third_hz, capacitance_f = 3 * before.frequency_hz, calibration.capacitance_f.value
        admittance_s = machine.ground_admittance_s(third_hz, capacitance_f)
        generated = (
            -neutral * admittance_s / (2j * math.pi * third_hz * capacitance_f * _THIRD_DRIVE)
        )
    third = -generated * (1 - math.cos(math.pi * height)) / 2 - neutral
    if not seen.by_terminals:  # the model's time runs with the channel's fundamental
        gain = machine.neutral_gain(before.frequency_hz)
        third *= cmath.rect(1 / abs(gain), -3 * cmath.phase(gain))
    return third, abs(generated) * (at_ends + bulge * math.sin(math.pi * height)) + _LEAST_PU


def _grounding_branch(calibration: Calibration, frequency_hz: float) -> tuple[Normal, Normal]:
    """ln r and ln l."""
    machine, (larger, smaller) = calibration.machine, _BRANCH_SIGMAS
    before = calibration.as_read
    if machine.generator_breaker and before and before.breaker_closed is False:
        machine = replace(machine, neighbours=())
    zone = (machine, *machine.neighbours)
    if all(one.method == Method.UNGROUNDED for one in zone):
        return _LOSSES, _UNGROUNDED
    grounding_s, capacitance_s = machine.neighbours_s(frequency_hz)
    charging_s = 2 * math.pi * frequency_hz * calibration.capacitance_f.value + capacitance_s.imag
    branch = charging_s / (1 / machine.neutral_impedance_ohm(frequency_hz) + grounding_s)
    if any(one.grounding_reactance_ohm for one in zone):
        return Normal(math.log(branch.real), smaller), Normal(math.log(branch.imag), larger)
    reactance = branch.imag or USUAL_TRANSFORMER.mean * branch.real
    return Normal(math.log(branch.real), larger), Normal(math.log(abs(reactance)), smaller)
