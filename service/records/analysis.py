"""From a waveform file and a unit's channel map to a finding."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...analytics.errors import InputError
from ...analytics.finding import Finding
from ...analytics.records.analysis import URGENCY, analyze
from ...analytics.records.dsp.excerpts import (
    WHOLE,
    Excerpt,
    Reader,
    excerpt_around,
    excerpt_holding,
    excerpts,
)
from ...analytics.records.dsp.manual_windows import ChosenSpans
from ...analytics.records.dsp.waveforms import LINE_VOLTAGES, VOLTAGES, Floats, Waveforms
from ...connectors.recording import SIMULATOR, AnalogChannel, DigitalChannel, Recording
from ...connectors.records.formats import format_of
from ...connectors.records.record_format import ReadOptions
from ...connectors.tables.table import folded
from ..plant.recorder import Channel
from ..plant.unit import Unit

AnyChannel = TypeVar("AnyChannel", AnalogChannel, DigitalChannel)
_STATUS_ROLES = ("breaker", "trip")
# Without these the answer would be quietly worse, so a wrong name is an error, not a warning.
_VOLTAGE_ROLES = (*VOLTAGES, *LINE_VOLTAGES, "vn")


def read_record(
    path: Path, unit: Unit | None = None, encoding: str | None = None, *, unmapped: bool = False
) -> Recording:
    """Read a record of any format.

    Of a table, only the unit's channels are read, unless `unmapped` asks for the others too.
    """
    channels = dict(unit.channels) if unit else {}
    time = channels.pop("time", None)
    names = [channel.name for channel in channels.values()]
    factor = time.factor if time else 1
    options = ReadOptions(encoding, names, unmapped, time and time.name, factor)
    return format_of(path).read(path, options)


def analyze_record(
    path: str | Path | Recording, unit: Unit, encoding: str | None = None
) -> Finding:
    """Analyse a file, or a record in memory, for one unit. Raises `InputError` for a bad one."""
    if isinstance(path, Recording):
        return analyze_recording(path.checked(), unit, "the recording")
    return analyze_recording(read_record(Path(path), unit, encoding), unit, str(path))


def analyze_recording(recording: Recording, unit: Unit, source: str) -> Finding:
    """A long record gives the most urgent finding of its parts."""
    unit = unit.recorded_by(recording.device)
    signals, elements = unit_signals(recording, unit, source), unit.monitor_settings.elements
    findings, spans = [], []
    for excerpt in excerpts(recording.time_s, unit.machine, signals.analog):
        waveforms = signals.waveforms(excerpt)
        findings.append(analyze(unit.machine, waveforms, elements))
        if excerpt != WHOLE:
            first_s, last_s = waveforms.time_s[[0, -1]] - recording.time_s[0]
            spans.append(f"from {first_s:.1f} to {last_s:.1f} s")
    finding = min(findings, key=lambda one: (URGENCY.index(one.verdict), one.prefault is None))
    finding = _of_record(finding, recording, unit, signals)
    warnings = list(finding.warnings)
    if spans:
        warnings.append(
            "The record is long, so it was searched for changes and analysed only "
            f"{' and '.join(spans)}."
        )
    return replace(finding, warnings=tuple(warnings))


def analyze_spans(recording: Recording, unit: Unit, source: str, spans: ChosenSpans) -> Finding:
    """With spans of the user's choice. Raises `SpanError` if one cannot be used."""
    times_s = [at_s for span in spans if span for at_s in span]
    if not times_s:
        return analyze_recording(recording, unit, source)
    unit = unit.recorded_by(recording.device)
    signals = unit_signals(recording, unit, source)
    excerpt = excerpt_holding(recording.time_s, unit.machine, min(times_s), max(times_s))
    finding = analyze(
        unit.machine, signals.waveforms(excerpt), unit.monitor_settings.elements, spans
    )
    return _of_record(finding, recording, unit, signals)


def _of_record(finding: Finding, recording: Recording, unit: Unit, signals: "Signals") -> Finding:
    warnings = (*finding.warnings, *signals.warnings, *recording.warnings)
    return replace(unit.as_written(finding), warnings=warnings, test=recording.device == SIMULATOR)


def event_time(recording: Recording, finding: Finding, zone: tzinfo) -> datetime | None:
    return time_in_record(recording, finding.onset_s or 0, zone)


def time_in_record(recording: Recording, at_s: float, zone: tzinfo) -> datetime | None:
    """In UTC, by the record's own time code or else in the plant's zone."""
    if recording.start is None:
        return None
    own_zone = zone if recording.utc_offset is None else timezone(recording.utc_offset)
    try:
        start = recording.start.replace(tzinfo=own_zone).astimezone(UTC)
        return start + timedelta(seconds=at_s)
    except OverflowError:  # a clock that was never set
        return None


def units_in(recording: Recording, units: Mapping[str, Unit], source: str) -> list[str]:
    """Which units a record belongs to. One recorder may cover several."""
    present = {folded(channel.name) for channel in recording.analog}
    station = folded(recording.station)

    def voltages(name: str) -> frozenset[str]:
        channels = units[name].recorded_by(recording.device).channels
        return frozenset(folded(channels[r].name) for r in _VOLTAGE_ROLES if r in channels)

    named = [name for name, unit in units.items() if folded(unit.station or station) == station]
    if not named:
        raise InputError(f"{source}: no unit of this folder has station = {recording.station!r}")
    if len(units) == 1:
        return named
    fitting = [name for name in named if voltages(name) and voltages(name) <= present]
    if not fitting:
        raise InputError(f"{source}: has the channels of none of {', '.join(units)}")
    chosen = []
    for name in fitting:
        twins = [other for other in fitting if voltages(other) == voltages(name)]
        owners = [twin for twin in twins if folded(units[twin].station or twin) == station]
        if len(twins) > 1 and len(owners) != 1:
            raise InputError(
                f"{source}: could belong to {' or '.join(twins)}; set station = "
                f"{recording.station!r} on the right unit, or give each its own folder"
            )
        if len(twins) == 1 or owners == [name]:
            chosen.append(name)
    return chosen


def unit_waveforms(recording: Recording, unit: Unit, source: str, at_s: float = 0.0) -> Waveforms:
    """Of a long record, only the part around that time."""
    excerpt = excerpt_around(recording.time_s, unit.machine, recording.time_s[0] + at_s)
    return unit_signals(recording, unit, source).waveforms(excerpt)


class Signals(NamedTuple):
    """A unit's channels by role, not yet read."""

    time_s: Floats
    analog: dict[str, Reader]
    digital: dict[str, Callable[[slice], NDArray[np.bool_]]]
    skew_s: dict[str, float]
    warnings: list[str]
    filtered: bool
    channels: dict[str, AnalogChannel | DigitalChannel]
    """The channel of the file that each role is read from."""

    def waveforms(self, excerpt: Excerpt) -> Waveforms:
        time_s, (rows, step) = excerpt.of(self.time_s[excerpt.rows]), excerpt
        return Waveforms(
            time_s,
            {role: excerpt.of(read(rows)) for role, read in self.analog.items()},
            {role: read(rows)[::step][: len(time_s)] for role, read in self.digital.items()},
            self.skew_s,
            float(self.time_s[0]),
            self.filtered,
        )


def primary_values(found: AnalogChannel, factor: float, rows: slice) -> Floats:
    with np.errstate(over="ignore"):
        return found.primary(rows) * factor


def _closed(found: AnalogChannel | DigitalChannel, factor: float, rows: slice) -> NDArray[np.bool_]:
    return (found.part(rows) > 0.5) ^ (factor < 0)


def unit_signals(recording: Recording, unit: Unit, source: str) -> Signals:
    unit = unit.recorded_by(recording.device)
    # With several recorders, a wrong device name is the likely cause of a missing channel.
    stranger = f". No recorder has device = {recording.device!r}" if unit.recorders else ""
    if not unit.channels:
        raise InputError(f"{source}: the unit has no channels section in the plant file{stranger}")
    analog, digital, skew_s, warnings, channels = {}, {}, {}, [], {}
    for role, channel in unit.channels.items():
        if role == "time":
            continue
        key = unit.key_as_written(f"channels.{role}")
        if role in _STATUS_ROLES and (status := _find(recording.digital, key, channel, source)):
            digital[role], channels[role] = partial(_closed, status, channel.factor), status
        elif found := _find(recording.analog, key, channel, source):
            channels[role] = found
            if role in _STATUS_ROLES:
                digital[role] = partial(_closed, found, channel.factor)
            else:
                analog[role], skew_s[role] = (
                    partial(primary_values, found, channel.factor),
                    found.skew_s,
                )
        elif role in _VOLTAGE_ROLES:
            names = ", ".join(repr(other.name) for other in recording.analog[:40])
            raise InputError(
                f"{source}: no channel {channel.name!r} ({key}); it has {names or 'none'}{stranger}"
            )
        else:
            warnings.append(f"The record has no channel {channel.name!r} ({key}).")
    return Signals(
        recording.time_s, analog, digital, skew_s, warnings, recording.filtered, channels
    )


def _find(
    channels: Sequence[AnyChannel], key: str, wanted: Channel, source: str
) -> AnyChannel | None:
    matches = [channel for channel in channels if channel.name == wanted.name] or [
        channel for channel in channels if folded(channel.name) == folded(wanted.name)
    ]
    if len(matches) > 1 and wanted.occurrence is None:
        raise InputError(
            f"{source}: {len(matches)} channels are named {wanted.name!r}; "
            f"choose one with occurrence = 1, 2, … in {key}"
        )
    index = (wanted.occurrence or 1) - 1
    return matches[index] if index < len(matches) else None
