"""RMS values, phasors, harmonics and sequence components in the window that ends at a moment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...generator.machine import Machine
from ..dsp.excerpts import MOST_SAMPLES, Excerpt
from ..dsp.frequency_tracking import EXCITED_PU, Reference, sequences, track_voltages
from ..dsp.phasor_fit import HIGHEST_TONE_OF_RATE
from ..dsp.segmentation import injection_cycles
from ..dsp.sliding import Complexes, fit_window
from ..dsp.waveforms import (
    CURRENTS,
    LEAST_SAMPLES_PER_CYCLE,
    VOLTAGES,
    Floats,
    Waveforms,
    prepare,
    readable,
)

# As far as 32 samples a cycle go. A relay's anti-alias filter passes little beyond it.
HIGHEST_ORDER = 15
# On each side of the cursor: three cycles at the slowest speed of a static start that is followed.
_FREQUENCY_FROM_S = 0.5
# Over that second, this is still more than a hundred samples a cycle.
_FREQUENCY_SAMPLES = 8192


class UnmeasurableError(Exception):
    """Its text says why, in a sentence."""


@dataclass(frozen=True)
class Spectrum:
    """RMS values of one channel."""

    rms: float
    offset: float
    harmonics: Complexes
    """From the fundamental up."""
    injected: float | None


@dataclass(frozen=True)
class Window:
    rows: slice
    cycles: int
    frequency_hz: float
    highest_order: int
    injection_hz: float | None
    """None if the window is too short to tell the injection from the harmonics."""

    def spectra(
        self, time_s: Floats, signals: Sequence[Floats], skews_s: Sequence[float]
    ) -> list[Spectrum | None]:
        """`time_s` counts from the same moment for all phasors that are to be compared."""
        tones_hz = self.frequency_hz * np.arange(1, self.highest_order + 1)
        tones_hz = np.append(tones_hz, [self.injection_hz] if self.injection_hz else [])
        carriers = list(np.sqrt(2) * np.exp(2j * np.pi * np.outer(tones_hz, time_s)))
        found: list[Spectrum | None] = []
        for fit, skew_s in zip(fit_window(carriers, map(readable, signals)), skews_s, strict=True):
            if fit is None:
                found.append(None)
                continue
            phasors = fit.phasors * np.exp(-2j * np.pi * tones_hz * skew_s)
            # By its parts, the RMS value has no ripple where a cycle is no whole number of samples.
            rms = math.hypot(fit.offset, fit.left_rms, *np.abs(phasors))
            injected = float(abs(phasors[-1])) if self.injection_hz else None
            found.append(Spectrum(rms, fit.offset, phasors[: self.highest_order], injected))
        return found


def reference_near(
    time_s: Floats, machine: Machine, read: Callable[[Excerpt], Waveforms], at_s: float
) -> tuple[Reference, float] | None:
    """The machine's voltage around that moment, and its frequency."""
    first, stop = np.searchsorted(
        time_s, [at_s - _FREQUENCY_FROM_S, at_s + _FREQUENCY_FROM_S]
    ).tolist()
    coarsest_s = np.diff(time_s[first:stop]).max(initial=0) or 1.0
    averaged = max(int(1 / coarsest_s / _FREQUENCY_SAMPLES), (stop - first) // MOST_SAMPLES, 1)
    waveforms = read(Excerpt(slice(first, stop), averaged))
    if (record := track_voltages(waveforms, machine)) is None:
        return None
    reference = record.reference
    # The speed rises after a trip, so only the nearest cycles count.
    reach = 3 * round(record.rate_hz / record.frequency_hz)
    row = min(int(np.searchsorted(record.time_s, at_s)), len(record.time_s) - 1)
    frequency_hz = reference.frequency_hz(record.time_s, slice(max(row - reach, 0), row + reach))
    return (reference, frequency_hz) if frequency_hz > 0 else None


def window_ending(
    time_s: Floats,
    row: int,
    frequency_hz: float,
    cycles: int | None,
    machine: Machine | None,
    filtered: bool,
) -> Window:
    """Unless `cycles` is given, it is one cycle, or as many as it takes to part the injection.

    Near the record's start, where so much does not lie before `row`, it reaches past it.
    """
    source = None if filtered or machine is None else machine.injection
    parting = injection_cycles(machine, frequency_hz) if machine and source else None
    # A tenth of a cycle less does no harm, and keeps the length as the frequency wanders.
    needed = math.ceil(parting - 0.1) if parting else None
    cycles = cycles or needed or 1
    length_s = cycles / frequency_hz
    step_s = float(np.diff(time_s[max(row - 1, 0) : row + 2]).min(initial=length_s))
    if time_s[-1] - time_s[0] + 1.5 * step_s < length_s:
        raise UnmeasurableError("The record is shorter than the window.")
    end_s = max(time_s[row], time_s[0] + length_s - step_s)
    first, stop = np.searchsorted(time_s, np.array([end_s - length_s, end_s]) + step_s / 2).tolist()
    if stop - first > MOST_SAMPLES:
        raise UnmeasurableError("The window holds too many samples. Choose fewer cycles.")
    steps_s = np.diff(time_s[first:stop])
    # Where the rate changes within the window, the slower one sets the limit. One gap does not.
    slowest_s = np.sort(steps_s)[-2] if len(steps_s) > 1 else np.inf
    per_cycle = min(1 / (slowest_s * frequency_hz), (stop - first + 0.5) / cycles)
    if per_cycle < LEAST_SAMPLES_PER_CYCLE:
        raise UnmeasurableError("The record has fewer than four samples a cycle here.")
    highest = 1 if filtered else min(int(HIGHEST_TONE_OF_RATE * per_cycle), HIGHEST_ORDER)
    injection_hz = source.frequency_hz if source and needed and cycles >= needed else None
    return Window(slice(first, stop), cycles, frequency_hz, highest, injection_hz)


def sequence_components(
    window: Window, waveforms: Waveforms, machine: Machine, forward: bool
) -> tuple[Complexes | None, Complexes | None]:
    """Zero, positive and negative sequence of the voltages and of the currents, in the window."""
    record = prepare(waveforms, machine)

    def of(roles: Sequence[str]) -> Complexes | None:
        if not record.has(*roles):
            return None
        signals = [record.waveforms.analog[role] for role in roles]
        skews_s = [waveforms.skew_s.get(role, 0.0) for role in roles]
        abc = [one.harmonics[0] for one in window.spectra(record.time_s, signals, skews_s) if one]
        return np.array(sequences(np.array(abc), forward)) if len(abc) == 3 else None

    voltages_v = of(VOLTAGES)
    if voltages_v is not None and machine.open_delta:
        voltages_v[0] = np.nan
    return voltages_v, of(CURRENTS)


def is_excited(positive_v: complex, machine: Machine) -> bool:
    return abs(positive_v) > EXCITED_PU * machine.phase_voltage_v
