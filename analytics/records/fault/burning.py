"""The voltage at an arcing fault, from the moments when the arc burns.

While it burns, the neutral follows −E sample by sample. Between strikes the neutral's charge
drains through the grounding resistor, and tells nothing of the location.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...location.evidence import Evidence, Snapshot
from ...location.model import State, circuit_of, neutral_gain
from ...location.priors import circuit_priors
from ..diagnosis.measurement import measure
from ..diagnosis.timeline import Timeline
from ..dsp.waveforms import VOLTAGES, Floats
from .arcing import Strikes, neutral_waveform
from .evidence import fault_evidence

Indexes = NDArray[np.intp]
# The arc feeds the neutral if its voltage falls at under two thirds of the free rate.
_FREE_DECAY = 0.65
# What the recorder's filter and the arc's own voltage leave in a sample, over its value.
_BURNING_SIGMA = 0.015
# A recorder's filter overshoots a step by up to a tenth, or rounds it off by as much.
_PEAK_SIGMA = 0.05
# All strikes have the same shape, so more samples than this do not average the errors away.
_INDEPENDENT_SAMPLES = 4
# Machines generate 1 to 5 % of third harmonic.
_USUAL_THIRD_PU = 0.03


@dataclass(frozen=True)
class _Arc:
    """Moments at which the neutral is at −E, and its voltage then."""

    time_s: Floats
    neutral: Floats
    sigma: float


def arc_evidence(timeline: Timeline, strikes: Strikes) -> Evidence | None:
    """As a solid fault with the same voltage would read. None if too little of the arc is seen."""
    record, reference, calibration = timeline.record, timeline.reference, timeline.calibration
    machine, struck_s = calibration.as_written, _before_switching(timeline, strikes.time_s)
    cycle_s = 1 / reference.frequency_hz(record.time_s)
    span = slice(*np.searchsorted(record.time_s, [struck_s[0] - cycle_s, struck_s[-1] + cycle_s]))
    state = measure(record, reference, machine, span)
    if state is None:
        return None
    evidence = fault_evidence(machine, calibration.as_read, state, reference.forward)
    figures = {name: prior.mean for name, prior in circuit_priors(machine, evidence).items()}
    figures |= calibration.review.figures if calibration.review else {}
    circuit, frequency_hz = circuit_of(machine, figures), 1 / cycle_s
    fraction = complex(circuit.measured_fraction(frequency_hz))
    by_terminals = calibration.machine.terminals_to_ground and record.has(*VOLTAGES)
    by_terminals = by_terminals and not record.clipped.keys() & set(VOLTAGES)
    neutral = _neutral_pu(timeline, by_terminals, fraction, frequency_hz)
    decay_s = circuit.capacitance_f / circuit.admittance_s(frequency_hz).real
    edges = _edges(record.time_s, neutral, struck_s, cycle_s)
    if len(edges) < 2:
        return None
    arc = _burning(record.time_s, neutral, edges + 1 + (not by_terminals), decay_s, cycle_s)
    burns = len(arc.time_s) >= 2 * len(edges)
    bounds = (arc,) if burns else _peaks(record.time_s, neutral, edges, decay_s)
    if len(bounds[0].time_s) < 2:
        return None
    generated = None
    if evidence.prefault and evidence.prefault.neutral_third and evidence.third_drift:
        healthy = State(machine, figures, evidence.prefault, faulted=False).third_harmonic()[0]
        generated = evidence.prefault.neutral_third / healthy if abs(healthy) > 0.2 else None
    step_rad = 2 * math.pi * frequency_hz / record.rate_hz
    angles_rad = [np.interp(arc.time_s, record.time_s, reference.angle_rad) for arc in bounds]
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
        fault = Snapshot(frequency_hz, voltage * fraction * np.sign(neutral_gain(figures).real))
    return replace(evidence, fault=fault, relative_errors=errors, arcing=True)


def _before_switching(timeline: Timeline, struck_s: Floats) -> Floats:
    """A trip changes the load and the capacitance, so the strikes before it are enough."""
    later_s = timeline.switching_s[timeline.switching_s > struck_s[0]]
    early_s = struck_s[struck_s < later_s.min(initial=np.inf) - 0.02]
    return early_s if len(early_s) >= 3 else struck_s


def _neutral_pu(
    timeline: Timeline, by_terminals: bool, fraction: complex, frequency_hz: float
) -> Floats:
    """The neutral's own voltage, per unit of the phase voltage's crest."""
    record = timeline.record
    if by_terminals:
        neutral_v = np.mean([record.unclipped(role) for role in VOLTAGES], axis=0)
        neutral_v = neutral_v - np.nanmedian(neutral_v)
    else:
        measured_v = neutral_waveform(record, timeline.calibration.machine)
        assert measured_v is not None
        gain = 1 / fraction  # the grounding transformer's resistance and inductance
        slope = np.gradient(measured_v, record.time_s) / (2 * math.pi * frequency_hz)
        neutral_v = gain.real * measured_v + gain.imag * slope
    return neutral_v / (math.sqrt(2) * timeline.reference.voltage_v)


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
    spread = 0.15 + 0.35 * math.sin(math.pi * height) if generated else 0.6 * height
    third_sigma = abs(generated or _USUAL_THIRD_PU) * spread
    angles = (angle_rad, 3 * angle_rad)
    basis = np.column_stack([part for a in angles for part in (np.cos(a), -np.sin(a))])
    wanted = neutral - basis[:, 2:] @ [third.real, third.imag]
    prior = np.diag(np.array([1, 1, third_sigma, third_sigma]) ** -2.0)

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
