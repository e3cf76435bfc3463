"""What happens between the steady spans: the onset, and events too short to be a state."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...assumptions import judgement
from ...generator.machine import CERTAIN_DISPLACEMENT_PU
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.phasor_fit import SpanFit
from ..dsp.waveforms import VOLTAGES, Floats
from .arc_windows import ArcWindows, arc_windows
from .state import LOADED_PU, Measurement
from .strikes import NeutralWaveform, Strikes, find_strikes, neutral_waveform

_ONSET_SHOWS = judgement(15, "σ")
"""A waveform dates the onset only if it leaves its earlier state by this much."""
_ONSET_PART = judgement(0.1, "of the change")
"""This far up is within a sample of the start, and clear of any slow drift."""
_ONSET_NOISE = judgement(6, "σ")
"""Noise alone never reaches this."""
_ABRUPT_FALL = judgement(0.1, "pu in two cycles")
"""The field takes seconds to decay, so this is a fault or a lost signal."""
_UNCHANGED_CURRENT = judgement(0.05, "ratio")
"""A real fall in the voltage moves the current by more."""


class VoltageFall(NamedTuple):
    at_s: float
    current_carries_on: bool


class NeutralSurge(NamedTuple):
    at_s: float
    peak_pu: float


@dataclass(frozen=True)
class Transients:
    _record: TrackedRecord
    _searched: slice
    """The rows in which strikes count."""
    _switching_s: Floats

    @cached_property
    def _neutral(self) -> NeutralWaveform | None:
        return neutral_waveform(self._record)

    @property
    def _neutral_v(self) -> Floats | None:
        return self._neutral and self._neutral.voltage_v

    @cached_property
    def strikes(self) -> Strikes | None:
        neutral_v = self._neutral_v
        return None if neutral_v is None else find_strikes(self._record, neutral_v, self._searched)

    def arc(self, strikes: Strikes, prefault: Measurement | None) -> ArcWindows | None:
        """None if the strikes are clipped, or too little of them is seen."""
        if self._neutral is None or strikes.clipped:
            return None
        return arc_windows(self._record, self._neutral, strikes, self._switching_s, prefault)

    def onset_s(self, before: Measurement, after: Measurement) -> float:
        """The first sample at which the waveforms leave the state `before`."""
        record, fit = self._record, SpanFit(self._record, before.span)
        cycle = round(record.rate_hz / before.frequency_hz)
        part = slice(before.span.stop, min(after.span.start + cycle, len(record.time_s)))
        for signal in [self._neutral_v, *(record.unclipped(r) for r in VOLTAGES if record.has(r))]:
            found = None if signal is None else fit.departure(signal, part)
            if not found or not np.isfinite(found[0]).any():
                continue
            departure, noise = np.nan_to_num(np.abs(found[0])), found[1]
            if departure.max() > _ONSET_SHOWS * noise:
                passed = departure > max(_ONSET_PART * departure.max(), _ONSET_NOISE * noise)
                return float(record.time_s[part][passed.argmax()])
        return (before.end_s + after.start_s) / 2

    def voltage_fall(self, prefault: Measurement) -> VoltageFall | None:
        record, cycle_s = self._record, 1 / prefault.frequency_hz
        time_s, voltage_v = record.time_s, record.reference.voltage_v
        lost_v = voltage_v - np.interp(time_s + 2 * cycle_s, time_s, voltage_v)
        fallen = lost_v > _ABRUPT_FALL * max(prefault.voltage_v, record.machine.phase_voltage_v / 2)
        at_s = float(time_s[fallen.argmax()])
        return VoltageFall(at_s, self._current_carries_on(at_s, cycle_s)) if fallen.any() else None

    def _current_carries_on(self, at_s: float, cycle_s: float) -> bool:
        """Over three cycles before, and three after the three that a fault would take to settle."""
        if not self._record.has("ia"):
            return False
        triples = np.ceil((self._record.time_s - at_s) / (3 * cycle_s))
        current_a = np.nan_to_num(self._record.waveforms.analog["ia"])
        before, after = current_a[triples == 0], current_a[triples == 2]
        loaded_a = LOADED_PU * self._record.machine.rated_current_a
        if len(before) < 4 or len(after) < 4 or before.std() < loaded_a:
            return False
        return bool(abs(after.std() / before.std() - 1) < _UNCHANGED_CURRENT)

    def neutral_surge(self, prefault: Measurement) -> NeutralSurge | None:
        if self._neutral_v is None:
            return None
        size_pu = np.nan_to_num(np.abs(self._neutral_v)) / (np.sqrt(2) * prefault.voltage_v)
        # The third harmonic may double with the load; a fault adds the 59N pickup on top of that.
        surging = size_pu > 2 * size_pu[prefault.span].max() + CERTAIN_DISPLACEMENT_PU
        surge = NeutralSurge(float(self._record.time_s[size_pu.argmax()]), float(size_pu.max()))
        return surge if np.count_nonzero(surging) >= 2 else None
