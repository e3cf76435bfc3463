"""A stored record, read into memory to be looked at."""

import math
from collections.abc import Sequence
from datetime import tzinfo
from functools import partial
from typing import Self

import numpy as np

from ...analytics.errors import InputError
from ...analytics.records.dsp.excerpts import Reader, covering_excerpts
from ...analytics.records.dsp.waveforms import Floats
from ...analytics.records.viewer.decimation import Thinned, rows_after_gaps
from ...analytics.records.viewer.traces import Trace, derived_traces
from ...connectors.recording import AnalogChannel, DigitalChannel, Recording, unit_multiple
from ...connectors.tables.text import encodable
from ..clock import iso_time
from ..plant import Unit
from .analysis import Signals, primary_values, time_in_record, unit_signals
from .intake import Original
from .viewer_json import AnalogJson, RecordChannels, RecordTraces, RecordWaveforms, TraceJson

Period = tuple[float, float]
# Some 700,000 samples, which take about a second.
_MOST_TRACED_EXCERPTS = 8


class OpenRecord:
    """Its channels can be seen even if the plant file no longer fits it."""

    def __init__(self, recording: Recording, unit: Unit | None, name: str) -> None:
        unit = unit and unit.recorded_by(recording.device)
        self.recording, self.unit, self.name = recording, unit, name
        self.signals: Signals | None = None
        self.problem = None if unit else "The record's unit is no longer in the plant file."
        try:
            self.signals = unit and unit_signals(recording, unit, name)
        except InputError as error:
            self.problem = encodable(f"The plant file does not fit the record. {error}")
        self._gaps = rows_after_gaps(recording.time_s)
        self._traces: dict[int, dict[str, Trace]] = {}

    @classmethod
    def read(cls, original: Original) -> Self:
        return cls(original.read(unmapped=True), original.unit, original.path.name)

    def fitting_unit(self) -> Unit:
        if self.unit is None or self.problem:
            raise InputError(self.problem)
        return self.unit

    def roles(self, channel: AnalogChannel | DigitalChannel) -> list[str]:
        mapped = self.signals.channels if self.signals else {}
        # The neutral's voltage comes before the injection's, which is often the same channel.
        return sorted((role for role, one in mapped.items() if one is channel), key=len)

    def _factor(self, channel: AnalogChannel | DigitalChannel) -> float:
        roles = self.roles(channel)
        return self.unit.channels[roles[0]].factor if self.unit and roles else 1.0  # pyright: ignore[reportArgumentType]

    def reader(self, channel: AnalogChannel) -> Reader:
        return partial(primary_values, channel, self._factor(channel))

    def _describe(self, channel: AnalogChannel) -> AnalogJson:
        roles, unit = self.roles(channel), channel.unit
        if roles and roles[0][0] in "vi":
            unit = "V" if roles[0][0] == "v" else "A"
        elif unit_multiple(unit) != 1:
            unit = "V" if {"v", "в"} & set(unit.lower()) else "A"
        return {
            "name": channel.name,
            "value_unit": unit,
            "roles": roles,
            "factor": self._factor(channel),
        }

    def channels(self, zone: tzinfo) -> RecordChannels:
        recording, time_s = self.recording, self.recording.time_s
        start, trigger_s = time_in_record(recording, 0, zone), None
        if recording.start and recording.trigger:
            trigger_s = (recording.trigger - recording.start).total_seconds()
        return {
            "station": recording.station,
            "device": recording.device,
            "start": start and iso_time(start.timestamp()),
            "trigger_s": trigger_s,
            "duration_s": recording.duration_s,
            "samples": len(time_s),
            "gaps": len(self._gaps),
            "highest_rate_hz": 1 / float(np.diff(time_s).min()) if len(time_s) > 1 else None,
            "filtered": recording.filtered,
            "problem": self.problem,
            "analog": [self._describe(channel) for channel in recording.analog],
            "digital": [
                {
                    "name": channel.name,
                    "roles": self.roles(channel),
                    "inverted": self._factor(channel) < 0,
                    "changes": int(np.count_nonzero(np.diff(channel.part()))),
                }
                for channel in recording.digital
            ],
        }

    def waveforms(
        self, period_s: Period, parts: int, analog: Sequence[int], digital: Sequence[int]
    ) -> RecordWaveforms:
        recording = self.recording
        thinned = Thinned(recording.time_s, self._gaps, period_s, parts)
        states = ((index, recording.digital[index].part(thinned.rows)) for index in digital)
        return {
            "reduced": thinned.is_reduced,
            "time_s": _times(thinned.time_s),
            "analog": [
                {"index": i, "values": _values(thinned.values(self.reader(recording.analog[i])))}
                for i in analog
            ],
            "digital": [
                {"index": index, "first": bool(one[0]), "changes_s": _times(thinned.changes(one))}
                for index, one in states
            ],
        }

    def traces(self, period_s: Period, parts: int) -> RecordTraces:
        """Each excerpt is worked out once. Of too many, those in the period's middle are given."""
        if not (self.signals and self.unit):
            return {"start_s": period_s[0], "end_s": period_s[1], "traces": []}
        time_s, machine = self.recording.time_s, self.unit.machine
        excerpts = covering_excerpts(time_s, machine)
        edges_s = np.array([time_s[0], *(time_s[excerpt.rows][-1] for excerpt in excerpts)])
        first, last, middle = np.searchsorted(
            edges_s[1:-1], [*period_s, sum(period_s) / 2]
        ).tolist()
        first = max(
            first, min(middle - _MOST_TRACED_EXCERPTS // 2, last + 1 - _MOST_TRACED_EXCERPTS)
        )
        last = min(last, first + _MOST_TRACED_EXCERPTS - 1)
        pieces: dict[str, list[Floats]] = {}
        for number in range(first, last + 1):
            if number not in self._traces:
                waveforms = self.signals.waveforms(excerpts[number])
                self._traces[number] = derived_traces(machine, waveforms)
            for name, trace in self._traces[number].items():
                own = trace.time_s > edges_s[number]
                pieces.setdefault(name, []).append(np.array(trace)[:, own])
        start_s = max(period_s[0], float(edges_s[first]))
        end_s = min(period_s[1], float(edges_s[last + 1]))
        whole = {name: Trace(*np.hstack(found)) for name, found in pieces.items()}
        traces = [
            _thinned(n, t, (start_s, end_s), parts) for n, t in whole.items() if len(t.time_s)
        ]
        return {"start_s": start_s, "end_s": end_s, "traces": traces}


def _thinned(name: str, trace: Trace, period_s: Period, parts: int) -> TraceJson:
    thinned = Thinned(trace.time_s, rows_after_gaps(trace.time_s), period_s, parts)
    return {
        "name": name,
        "reduced": thinned.is_reduced,
        "time_s": _times(thinned.time_s),
        "values": _values(thinned.values(trace.values.__getitem__)),
    }


def _times(time_s: Floats) -> list[float]:
    return time_s.round(9).tolist()


def _values(values: Floats) -> list[float | None]:
    """To seven figures of the largest, which is finer than any recorder's converter."""
    largest = np.fmax.reduce(np.abs(values), initial=1e-15)
    rounded = values.round(6 - math.floor(math.log10(largest)))
    return np.where(np.isnan(rounded), np.array(None), rounded).tolist()
