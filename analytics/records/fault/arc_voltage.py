"""The voltage at an arcing fault, from the moments when the arc burns.

While it burns, the neutral follows −E sample by sample. Between strikes the neutral's charge
drains through the grounding resistor, and tells nothing of the location.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...assumptions import judgement
from ...location.evidence import Evidence, Snapshot
from ...location.model import State, circuit_of, neutral_gain
from ...location.priors import circuit_priors
from ..diagnosis.calibration import USABLE_THIRD_RATIO, Calibration
from ..dsp.waveforms import Floats
from ..measurement.evidence import fault_evidence
from ..measurement.strikes import ArcWaveform

Indexes = NDArray[np.intp]
_FREE_DECAY = judgement(0.65, "of the free rate")
"""An arc still feeds a neutral whose voltage falls more slowly than this."""
_BURNING_SIGMA = judgement(0.015, "ratio")
"""The recorder's filter and the arc's own voltage leave this in a sample."""
_PEAK_SIGMA = judgement(0.05, "ratio")
"""A recorder's filter overshoots a step by up to a tenth, or rounds it off by as much."""
_INDEPENDENT_SAMPLES = judgement(4, "samples")
"""All strikes have the same shape, so more samples do not average the errors away."""
_USUAL_THIRD_PU = judgement(0.03, "pu")
"""Machines generate 1 to 5 % of third harmonic."""
_THIRD_SPREADS = judgement((0.15, 0.35, 0.6), "of the whole")
"""At an arc it is uncertain at the ends, more at mid winding, and most if it is not measured."""


@dataclass(frozen=True)
class _Arc:
    """Moments at which the neutral is at −E, and its voltage then."""

    time_s: Floats
    neutral: Floats
    sigma: float


def arc_evidence(calibration: Calibration, seen: ArcWaveform) -> Evidence | None:
    """As a solid fault with the same voltage would read. None if too little of the arc is seen."""
    machine, frequency_hz, cycle_s = (
        calibration.as_written,
        seen.frequency_hz,
        1 / seen.frequency_hz,
    )
    evidence = fault_evidence(machine, calibration.as_read, seen.state)
    believed = circuit_priors(machine, evidence).map(lambda prior: prior.mean)
    values = calibration.review.parameters if calibration.review else believed
    circuit, by_terminals = circuit_of(machine, values), seen.by_terminals
    fraction = complex(circuit.measured_fraction(frequency_hz))
    neutral = _neutral_pu(seen, fraction)
    decay_s = circuit.capacitance_f / circuit.admittance_s(frequency_hz).real
    edges = _edges(seen.time_s, neutral, seen.struck_s, cycle_s)
    if len(edges) < 2:
        return None
    arc = _burning(seen.time_s, neutral, edges + 1 + (not by_terminals), decay_s, cycle_s)
    burns = len(arc.time_s) >= 2 * len(edges)
    bounds = (arc,) if burns else _peaks(seen.time_s, neutral, edges, decay_s)
    if len(bounds[0].time_s) < 2:
        return None
    generated = None
    if evidence.prefault and evidence.prefault.neutral_third and evidence.third_drift:
        healthy = State(machine, values, evidence.prefault, faulted=False).third_harmonic()[0]
        generated = (
            evidence.prefault.neutral_third / healthy if abs(healthy) > USABLE_THIRD_RATIO else None
        )
    step_rad = 2 * math.pi * frequency_hz / seen.rate_hz
    angles_rad = [np.interp(arc.time_s, seen.time_s, seen.reference.angle_rad) for arc in bounds]
    fits = [
        _fit(arc, angle_rad if burns else _without_jitter(angle_rad, step_rad), generated)
        for arc, angle_rad in zip(bounds, angles_rad, strict=True)
    ]
    (low, errors), (high, _) = fits[0], fits[-1]
    voltage = (low + high) / 2
    # Either bound is as likely as any value between them.
    errors = (*errors, (high - low) / voltage / 3)
    if not evidence.has_angles:
        voltage, errors = complex(abs(voltage)), tuple(complex(e.real) for e in errors)
    fault = Snapshot(frequency_hz, zero_sequence=voltage)
    if not by_terminals:
        fault = Snapshot(frequency_hz, voltage * fraction * np.sign(neutral_gain(values).real))
    return replace(evidence, fault=fault, relative_errors=errors, arcing=True)


def _neutral_pu(seen: ArcWaveform, fraction: complex) -> Floats:
    """The neutral's own voltage, per unit of the phase voltage's crest."""
    neutral_v = seen.neutral_v
    if not seen.by_terminals:
        gain = 1 / fraction  # the grounding transformer's resistance and inductance
        slope = np.gradient(neutral_v, seen.time_s) / (2 * math.pi * seen.frequency_hz)
        neutral_v = gain.real * neutral_v + gain.imag * slope
    return neutral_v / (math.sqrt(2) * seen.reference.voltage_v)


def _edges(time_s: Floats, neutral: Floats, struck_s: Floats, cycle_s: float) -> Indexes:
    """For each strike, the sample that ends the steepest part of its step."""
    reach = max(round(cycle_s / 4 / np.median(np.diff(time_s))), 2)
    edges = []
    for peak in np.searchsorted(time_s, struck_s):
        if reach < peak < len(time_s) - 3:
            rising = np.diff(neutral[peak - reach : peak + 1]) * np.sign(neutral[peak])
            edges.append(peak - reach + 1 + np.nan_to_num(rising).argmax())
    return np.array(edges, np.intp)


def _burning(
    time_s: Floats, neutral: Floats, starts: Indexes, decay_s: float, cycle_s: float
) -> _Arc:
    """The samples from each of `starts` on, for as long as the arc goes on feeding the neutral."""
    middle = (neutral[1:] + neutral[:-1]) / 2
    rate = np.diff(neutral) / np.diff(time_s) * np.sign(middle)
    # A neutralizer rings on at nearly the same frequency, which will do until it is past a crest.
    fed = rate > -np.abs(middle) * max(_FREE_DECAY / decay_s, 2 / cycle_s)
    at = []
    for start in starts:
        stop = np.searchsorted(time_s, time_s[start] + cycle_s / 2)
        at += range(start, start + int(np.append(fed[start:stop], False).argmin()))
    return _Arc(time_s[at], neutral[at], _BURNING_SIGMA)


def _peaks(time_s: Floats, neutral: Floats, edges: Indexes, decay_s: float) -> tuple[_Arc, _Arc]:
    """Two bounds, for strikes that are over within a sample or two.

    The highest sample is on the winding's voltage if the arc still burns then. If it was a mere
    discharge, the neutral had that voltage earlier, and has drained since.
    """
    around = edges[:, None] + np.arange(2)
    highest = edges + np.nan_to_num(np.abs(neutral[around])).argmax(axis=1)
    known = np.isfinite(neutral[highest])
    highest, edges = highest[known], edges[known]
    struck_s = (time_s[edges - 1] + time_s[edges]) / 2
    undrained = neutral[highest] * np.exp((time_s[highest] - struck_s) / decay_s)
    return (
        _Arc(time_s[highest], neutral[highest], _PEAK_SIGMA),
        _Arc(struck_s, undrained, _PEAK_SIGMA),
    )


def _without_jitter(angle_rad: Floats, step_rad: float) -> Floats:
    """Strikes that differ only by the sampling's step tell nothing of the wave's slope."""
    common_rad = np.angle(np.exp(2j * angle_rad).sum()) / 2
    off_rad = (angle_rad - common_rad + math.pi / 2) % math.pi - math.pi / 2
    return angle_rad - off_rad if off_rad.std() < step_rad / 2 else angle_rad


def _fit(
    arc: _Arc, angle_rad: Floats, generated: complex | None
) -> tuple[complex, tuple[complex, complex]]:
    """The neutral's fundamental, and its two relative errors.

    A part of a cycle cannot tell the third harmonic from the fundamental, so the third harmonic
    starts from what a 60° belt has at that height.
    """
    neutral, sigma = arc.neutral, arc.sigma
    height = min(float(np.abs(neutral).max()), 1.0)
    third = -(generated or 0) * (1 - math.cos(math.pi * height)) / 2
    at_ends, bulge, unmeasured = _THIRD_SPREADS
    spread = at_ends + bulge * math.sin(math.pi * height) if generated else unmeasured * height
    third_sigma = abs(generated or _USUAL_THIRD_PU) * spread
    angles = (angle_rad, 3 * angle_rad)
    basis = np.column_stack([part for a in angles for part in (np.cos(a), -np.sin(a))])
    wanted = neutral - basis[:, 2:] @ [third.real, third.imag]
    prior = np.diag(np.array([1, 1, third_sigma, third_sigma]) ** -2)

    def solve(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weight = _INDEPENDENT_SAMPLES / kept.sum() / (sigma * height) ** 2
        covariance = np.linalg.inv(weight * basis[kept].T @ basis[kept] + prior)
        return covariance @ (weight * basis[kept].T @ wanted[kept]), covariance

    fitted, covariance = solve(np.ones(len(wanted), bool))
    for _ in range(2):  # without the samples in which the arc had gone out
        off = np.abs(wanted - basis @ fitted)
        fitted, covariance = solve(off <= 3 * np.median(off))
    voltage = complex(*fitted[:2])
    own = np.array([voltage.real, voltage.imag])
    variances, axes = np.linalg.eigh(covariance[:2, :2] + sigma**2 / 2 * np.outer(own, own))
    first, second = (complex(*axis) / voltage for axis in (axes * np.sqrt(variances)).T)
    return voltage, (first, second)
