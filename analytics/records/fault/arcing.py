"""Arcing faults: each strike pulls the fault to ground at once, then the neutral drains away."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...generator.machine import CERTAIN_DISPLACEMENT_PU, Machine
from ...generator.winding import PHASES
from ..diagnosis.change import LARGEST_COUPLED_DISPLACEMENT_PU
from ..dsp.frequency_tracking import Reference
from ..dsp.waveforms import VOLTAGES, Floats, Prepared

# An arc restrikes once the gap holds a good part of the voltage at the fault.
_LEAST_STEP = 0.25


@dataclass(frozen=True)
class Strikes:
    time_s: Floats
    peak_pu: Floats
    """Of the phase voltage's crest."""
    phase: str | None
    clipped: bool
    checked: bool
    """Whether the terminal voltages were there to rule out a system fault."""

    def show_arcing(self, beside_steady_fault: bool) -> bool:
        """A steady fault makes up to three steps of its own as it starts, settles and clears."""
        if self.checked and self.phase is None:
            return False
        beyond_coupling = self.checked and self.peak_pu.min() > LARGEST_COUPLED_DISPLACEMENT_PU
        return len(self.time_s) >= (4 if beside_steady_fault else 2 if beyond_coupling else 3)


def neutral_waveform(record: Prepared, machine: Machine) -> Floats | None:
    """The neutral's voltage, from whichever end of the winding has lost fewer samples."""
    choices = [record.unclipped("vn")] if record.has("vn") else []
    if machine.terminals_to_ground and record.has(*VOLTAGES):
        choices.append(np.mean([record.unclipped(role) for role in VOLTAGES], axis=0))
    choices = [values - np.nanmedian(values) for values in choices if np.isfinite(values).any()]
    if len(choices) == 2:
        # Where the neutral is far from ground, the terminals show its true sign.
        neutral_v, zero_v = choices
        far = np.abs(neutral_v) > 2 * CERTAIN_DISPLACEMENT_PU * machine.phase_voltage_v
        if np.nansum(neutral_v[far] * zero_v[far]) < -0.5 * np.sum(neutral_v[far] ** 2):
            choices[0] = -neutral_v
    # The terminals come first, as no grounding transformer rounds off their steps.
    return min(choices[::-1], key=lambda values: np.count_nonzero(np.isnan(values)), default=None)


def find_strikes(
    record: Prepared, reference: Reference, machine: Machine, within: slice = slice(None)
) -> Strikes | None:
    neutral_v = neutral_waveform(record, machine)
    frequency_hz = reference.frequency_hz(record.time_s)
    per_cycle, shows_steps = record.rate_hz / frequency_hz, record.has_third_harmonic(frequency_hz)
    if neutral_v is None or not shows_steps or len(neutral_v) < 2 * per_cycle:
        return None
    # Take the samples nearest to an even pace; a gap then shows as a long step.
    _, picks = np.unique(np.rint(record.time_s * record.rate_hz), return_index=True)
    time_s, crest_v = record.time_s[picks], np.sqrt(2) * reference.voltage_v[picks]
    neutral = neutral_v[picks] / crest_v
    steps = _steps(time_s, neutral, per_cycle, record.rate_hz)
    reach = max(round(per_cycle / 4), 1)
    magnitude = np.nan_to_num(np.abs(neutral))
    peaks = (magnitude >= _nearby_max(magnitude, reach)) & (magnitude > CERTAIN_DISPLACEMENT_PU)
    peaks &= (_nearby_max(steps, reach) > _LEAST_STEP * magnitude) & (
        crest_v > 0.2 * machine.phase_voltage_v
    )
    if reference.measured:
        # A system fault or a switching surge steps the line voltages too; an arc to ground cannot.
        va, vb, vc = (record.unclipped(role)[picks] / crest_v for role in VOLTAGES)
        lines = [_steps(time_s, line, per_cycle, record.rate_hz) for line in (va - vb, vb - vc)]
        peaks &= _nearby_max(np.maximum(*lines), reach) < _nearby_max(steps, reach) / 2
        if machine.terminals_to_ground and np.nanstd(va + vb + vc) > 0.003:
            peaks &= ~(
                _nearby_max(np.nan_to_num(np.abs(va + vb + vc) / 3, nan=1), 1) < 0.3 * magnitude
            )
    at = np.flatnonzero(peaks)
    at = at[np.diff(at, prepend=-len(magnitude)) > reach]
    first, stop, _ = within.indices(len(record.time_s))
    at = at[(picks[at] >= first) & (picks[at] < stop)]
    if len(at) == 0:
        return None
    return Strikes(
        time_s=time_s[at],
        peak_pu=magnitude[at],
        phase=_phase(neutral[at], reference.angle_rad[picks][at], reference),
        clipped=bool(_nearby_max(np.isnan(neutral) * 1.0, 2)[at].mean() > 0.5),
        checked=reference.measured,
    )


def _steps(time_s: Floats, signal: Floats, per_cycle: float, rate_hz: float) -> Floats:
    """About the height of any step, and zero for any mix of fundamental and third harmonic."""
    lag = max(round(per_cycle / 12), 1)
    for order in (1, 3):
        weight = 2 * np.cos(2 * np.pi * order * lag / per_cycle)
        notched = signal[2 * lag :] - weight * signal[lag:-lag] + signal[: -2 * lag]
        uneven = np.abs((time_s[2 * lag :] - time_s[: -2 * lag]) * rate_hz - 2 * lag) > 0.25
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
    return PHASES[best] if np.mean(facing[best] > 0.4) >= 0.8 else None
