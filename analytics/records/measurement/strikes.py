"""Arcing faults: each strike pulls the fault to ground at once, then the neutral drains away."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...assumptions import judgement
from ...generator.machine import CERTAIN_DISPLACEMENT_PU
from ...generator.winding import PHASES
from ..dsp.frequency_tracking import Reference, TrackedRecord
from ..dsp.waveforms import VOLTAGES, Floats
from .state import LIVE_PU

LARGEST_COUPLED_DISPLACEMENT_PU = judgement(0.15, "pu")
"""A system fault couples far less through the step-up transformer's interwinding capacitance."""
_LEAST_STEP = judgement(0.25, "of the peak")
"""An arc restrikes once the gap holds a good part of the voltage at the fault."""
_SHARP_SAMPLES = judgement(32, "samples a cycle")
"""A slower recorder's filter takes off a part of each step."""
_FEW_LOST = judgement(0.1, "of the samples")
"""A channel with fewer gaps, and no clipping, still shows most strikes whole."""
SPREAD_UNBALANCE = judgement(0.1, "pu")
"""This much negative sequence after a ground fault means that it may have spread."""
_LINE_STEPS = judgement((0.5, 2), "of the neutral's step")
"""A strike at a machine hardly steps the line voltages. With long cables to charge it does, by up
to 1.5 times. A loose contact on one VT steps them by 3 times."""
_ABOVE_HARMONICS = judgement(3, "of the line voltages' median step")
"""A steady fault brings the machine's high harmonics to the neutral, and they stay under this."""
_LIVE_ZERO_SEQUENCE_PU = judgement(0.003, "pu")
"""Three voltages that add up to less were derived from line voltages, and confirm nothing."""
_TERMINALS_FOLLOW = judgement(0.3, "of the peak")
"""A real strike moves the terminals by at least this too."""
_NEAR_CREST = judgement(0.4, "of the crest")
"""An arc strikes when its own phase has more voltage than this."""
_AGREEING_STRIKES = judgement(0.8, "of the strikes")
"""A phase is named if this many point to it."""
_STEP_TAKES_RAD = judgement(0.2, "rad")
"""A step has passed the winding and the instruments within this."""
_SHARP = judgement(0.12, "of the peak")
"""A step outruns the slopes on either side by this. No sine does, even at 16 samples a cycle."""
# A twelfth of a cycle is short enough to keep a step, and long enough to rise above the noise.
_LAGS_A_CYCLE = 12


@dataclass(frozen=True)
class Strikes:
    time_s: Floats
    peak_pu: Floats
    """Of the phase voltage's crest."""
    edge_s: Floats
    """The steepest part of each step. Sparks may make several around one peak."""
    edge_sign: Floats
    phase: str | None
    clipped: bool
    checked: bool
    """Whether the terminal voltages were there to rule out a system fault."""
    spreads_s: float
    """When the line voltages lose their balance, if ever. No later strike is counted."""

    def show_arcing(self, beside_steady_fault: bool) -> bool:
        """A steady fault makes up to three steps of its own as it starts, settles and clears."""
        if self.checked and self.phase is None:
            return False
        beyond_coupling = self.checked and self.peak_pu.min() > LARGEST_COUPLED_DISPLACEMENT_PU
        return len(self.time_s) >= (4 if beside_steady_fault else 2 if beyond_coupling else 3)


class NeutralWaveform(NamedTuple):
    voltage_v: Floats
    by_terminals: bool
    """Otherwise it is measured behind the grounding transformer."""


def neutral_waveform(record: TrackedRecord) -> NeutralWaveform | None:
    """The neutral's voltage, from the terminals or else from the end that lost fewer samples."""
    machine, read = record.machine, {}
    # The terminals come first, as no grounding transformer rounds off their steps.
    if machine.terminals_to_ground and record.has(*VOLTAGES):
        read[True] = np.mean([record.unclipped(role) for role in VOLTAGES], axis=0)
    if record.has("vn"):
        read[False] = record.unclipped("vn")
    read = {end: one - np.nanmedian(one) for end, one in read.items() if np.isfinite(one).any()}
    if len(read) == 2:
        # Where the neutral is far from ground, the terminals show its true sign.
        zero_v, neutral_v = read.values()
        far = np.abs(neutral_v) > 2 * CERTAIN_DISPLACEMENT_PU * machine.phase_voltage_v
        if np.nansum(neutral_v[far] * zero_v[far]) < -np.sum(neutral_v[far] ** 2) / 2:
            read[False] = -neutral_v
    whole = True in read and np.isnan(read[True]).mean() < _FEW_LOST
    if whole and not record.clipped.keys() & set(VOLTAGES):
        return NeutralWaveform(read[True], by_terminals=True)
    choices = (NeutralWaveform(values, end) for end, values in read.items())
    return min(choices, key=lambda one: np.count_nonzero(np.isnan(one.voltage_v)), default=None)


def find_strikes(record: TrackedRecord, neutral_v: Floats, within: slice) -> Strikes | None:
    machine, reference = record.machine, record.reference
    per_cycle = record.rate_hz / record.frequency_hz
    if not record.is_wideband or len(neutral_v) < 2 * per_cycle:
        return None
    # Take the samples nearest to an even pace; a gap then shows as a long step.
    _, picks = np.unique(np.rint(record.time_s * record.rate_hz), return_index=True)
    time_s, crest_v = record.time_s[picks], np.sqrt(2) * reference.voltage_v[picks]
    neutral = neutral_v[picks] / crest_v
    magnitude, reach = np.nan_to_num(np.abs(neutral)), max(round(per_cycle / 4), 1)
    if magnitude.max() <= CERTAIN_DISPLACEMENT_PU:
        return None
    steps = _steps(time_s, neutral, per_cycle, record.rate_hz)
    peaks = (magnitude >= _nearby_max(magnitude, reach)) & (magnitude > CERTAIN_DISPLACEMENT_PU)
    # Only the line voltages can tell so small a step from the machine's own harmonics.
    rounded = np.sqrt(min(per_cycle / _SHARP_SAMPLES, 1)) if reference.measured else 1
    peaks &= _nearby_max(steps, reach) > _LEAST_STEP * rounded * magnitude
    peaks &= crest_v > LIVE_PU * machine.phase_voltage_v
    spreads_s = np.inf
    if reference.measured and peaks.any():
        va, vb, vc = (record.unclipped(role)[picks] / crest_v for role in VOLTAGES)
        lines = [_steps(time_s, line, per_cycle, record.rate_hz) for line in (va - vb, vb - vc)]
        line_step, own_step = (_nearby_max(one, reach) for one in (np.maximum(*lines), steps))
        unbalanced = _unbalanced(record, picks, round(per_cycle))
        # A system fault or a switching surge steps the line voltages too, but couples less in.
        beyond_coupling = (magnitude > LARGEST_COUPLED_DISPLACEMENT_PU) & ~unbalanced
        distinct = own_step > _ABOVE_HARMONICS * np.median(np.maximum(*lines))
        peaks &= line_step < np.where(beyond_coupling & distinct, *_LINE_STEPS[::-1]) * own_step
        if machine.terminals_to_ground and np.nanstd(va + vb + vc) > _LIVE_ZERO_SEQUENCE_PU:
            zero = np.nan_to_num(np.abs(va + vb + vc) / 3, nan=1)
            peaks &= _nearby_max(zero, 1) >= _TERMINALS_FOLLOW * magnitude
        grounded = np.logical_or.accumulate((peaks | beyond_coupling) & ~unbalanced)
        spreads_s = float(time_s[grounded & unbalanced].min(initial=np.inf))
        peaks &= time_s < spreads_s
    at = np.flatnonzero(peaks)
    at = at[np.diff(at, prepend=-len(magnitude)) > reach]
    first, stop, _ = within.indices(len(record.time_s))
    at = at[(picks[at] >= first) & (picks[at] < stop)]
    edge, sign = _edges(neutral, at, per_cycle)
    at = _one_for_each_step(at, edge, reach)
    if len(at) == 0:
        return None
    return Strikes(
        edge_s=(time_s[edge] + time_s[edge + 1]) / 2,
        edge_sign=sign,
        time_s=time_s[at],
        peak_pu=magnitude[at],
        phase=_phase(neutral[at], reference.angle_rad[picks][at], reference),
        clipped=bool(_nearby_max(np.isnan(neutral) * 1.0, 2)[at].mean() > 1 / 2),
        checked=reference.measured,
        spreads_s=spreads_s,
    )


def _unbalanced(record: TrackedRecord, picks: np.ndarray, cycle: int) -> np.ndarray:
    """Whether the negative sequence is high within half a cycle of each sample."""
    reference = record.reference
    abc = np.column_stack([record.waveforms.analog[role][picks] for role in VOLTAGES])
    turning = 2 * reference.sequences(abc.astype(complex))[2] / reference.carrier()[picks]
    negative = np.abs(np.convolve(np.nan_to_num(turning), np.ones(cycle) / cycle, "valid"))
    return (
        _nearby_max(np.pad(negative, (cycle // 2, (cycle - 1) // 2), "edge"), cycle // 2)
        > SPREAD_UNBALANCE
    )


def _edges(neutral: Floats, peaks: np.ndarray, per_cycle: float) -> tuple[np.ndarray, Floats]:
    """The sample before the steepest part of each step near the peaks, and the step's sign."""
    lag = max(round(_STEP_TAKES_RAD * per_cycle / (2 * np.pi)), 1)
    rise = np.pad(neutral[lag:] - neutral[:-lag], (lag // 2, lag - lag // 2))
    sign = np.sign(rise)
    beside = np.maximum(sign * np.roll(rise, 2 * lag), sign * np.roll(rise, -2 * lag))
    # A strike drives the neutral away from ground. What falls back as fast is ringing.
    sharpness = np.nan_to_num(np.abs(rise) - beside) * (sign * np.roll(neutral, -2 * lag) > 0)
    height = np.zeros(len(neutral))
    height[peaks] = np.abs(neutral[peaks])
    height = _nearby_max(height, round(per_cycle / 4) + 1)
    found = (sharpness > _SHARP * height) & (height > 0)
    found &= sharpness >= _nearby_max(sharpness, 2 * lag)
    edge = 2 * lag + np.flatnonzero(found[2 * lag : -2 * lag])
    return edge, sign[edge]


def _one_for_each_step(peaks: np.ndarray, edge: np.ndarray, reach: int) -> np.ndarray:
    """A neutral that rings has further crests just before and after a strike's own."""
    bounds = peaks + reach * np.array([[-2], [-1], [0], [1]])
    long_before, before, after = np.diff(np.searchsorted(edge, bounds), axis=0) > 0
    follows_own = long_before & (np.diff(peaks, prepend=-np.inf) <= 2 * reach)
    return peaks[before | ~(after | follows_own)]


def _steps(time_s: Floats, signal: Floats, per_cycle: float, rate_hz: float) -> Floats:
    """About the height of any step, and zero for any mix of fundamental and third harmonic."""
    lag = max(round(per_cycle / _LAGS_A_CYCLE), 1)
    for order in (1, 3):
        weight = 2 * np.cos(2 * np.pi * order * lag / per_cycle)
        notched = signal[2 * lag :] - weight * signal[lag:-lag] + signal[: -2 * lag]
        uneven = np.abs((time_s[2 * lag :] - time_s[: -2 * lag]) * rate_hz - 2 * lag) > 1 / 4
        signal = np.pad(np.where(uneven, np.nan, notched), lag, constant_values=np.nan)
    return np.nan_to_num(np.abs(signal))


def _nearby_max(values: Floats, reach: int) -> Floats:
    return sliding_window_view(np.pad(values, reach), len(values)).max(axis=0)


def _phase(neutral: Floats, angle_rad: Floats, reference: Reference) -> str | None:
    """An arc strikes near its own phase's crest, and drives the neutral the other way."""
    if not reference.measured:
        return None
    step_rad = 2 * np.pi / 3 * (1 if reference.forward else -1)
    facing = [-np.sign(neutral) * np.cos(angle_rad - index * step_rad) for index in range(3)]
    best = int(np.argmax(np.mean(facing, axis=1)))
    return PHASES[best] if np.mean(facing[best] > _NEAR_CREST) >= _AGREEING_STRIKES else None
