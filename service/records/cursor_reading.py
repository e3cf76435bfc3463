"""An open record at a cursor."""

import cmath
import math

import numpy as np

from ...analytics.finding import plain
from ...analytics.records.dsp.excerpts import Excerpt
from ...analytics.records.dsp.sliding import Complexes
from ...analytics.records.dsp.waveforms import readable
from ...analytics.records.viewer.cursor import (
    Spectrum,
    UnmeasurableError,
    is_excited,
    reference_near,
    sequence_components,
    window_ending,
)
from .opened import OpenRecord
from .viewer_json import ChannelReading, CursorReading, Phasor, Sequences


def reading_at(opened: OpenRecord, at_s: float, cycles: int | None) -> CursorReading:
    """At the sample nearest to that moment."""
    recording, time_s = opened.recording, opened.recording.time_s
    row = min(int(np.searchsorted(time_s, at_s)), len(time_s) - 1)
    if row and at_s - time_s[row - 1] < time_s[row] - at_s:
        row -= 1
    sample = slice(row, row + 1)
    values = [float(readable(opened.reader(channel)(sample))[0]) for channel in recording.analog]
    reading: CursorReading = {
        "at_s": float(time_s[row]),
        "previous_s": float(time_s[max(row - 1, 0)]),
        "next_s": float(time_s[min(row + 1, len(time_s) - 1)]),
        "window": None,
        "problem": None,
        "analog": [_channel(plain(value), None, 1) for value in values],
        "digital": [bool(channel.part(sample)[0]) for channel in recording.digital],
        "voltage": None,
        "current": None,
    }
    try:
        _add_measurements(reading, opened, row, cycles)
    except UnmeasurableError as reason:
        reading["problem"] = str(reason)
    return reading


def _add_measurements(
    reading: CursorReading, opened: OpenRecord, row: int, cycles: int | None
) -> None:
    recording, signals, time_s = opened.recording, opened.signals, opened.recording.time_s
    machine = opened.unit and opened.unit.machine
    near = machine and signals and reference_near(time_s, machine, signals.waveforms, time_s[row])
    rated_hz = machine.frequency_hz if machine else recording.frequency_hz
    reference, frequency_hz = near or (None, rated_hz)
    if not frequency_hz > 0:
        raise UnmeasurableError("Neither the record nor the plant file gives a frequency.")
    measured = bool(reference and reference.measured)
    forward = (
        reference.forward if reference and measured else not (machine and machine.rotation == "ACB")
    )
    window = window_ending(time_s, row, frequency_hz, cycles, machine, recording.filtered)
    spectra = window.spectra(
        time_s[window.rows] - time_s[0],
        [opened.reader(channel)(window.rows) for channel in recording.analog],
        [channel.skew_s for channel in recording.analog],
    )
    if not any(spectra):
        raise UnmeasurableError("Too many samples are missing in the window.")
    voltages_v = currents_a = None
    if machine and signals:
        waveforms = signals.waveforms(Excerpt(window.rows))
        voltages_v, currents_a = sequence_components(window, waveforms, machine, forward)
    # A ground fault moves every phase's voltage, but not the positive sequence.
    if machine and voltages_v is not None and is_excited(voltages_v[1], machine):
        angles_from, datum = "the positive-sequence voltage", complex(voltages_v[1])
    else:
        pairs = zip(recording.analog, spectra, strict=True)
        phasors = [(channel.name, complex(one.harmonics[0])) for channel, one in pairs if one]
        angles_from, datum = max(phasors, key=lambda named: abs(named[1]))
    reading["window"] = {
        "start_s": float(time_s[window.rows.start]),
        "end_s": float(time_s[window.rows.stop - 1]),
        "cycles": window.cycles,
        "frequency_hz": plain(frequency_hz),
        "frequency_measured": measured,
        "injection_hz": window.injection_hz,
        "rotation": "ABC" if forward else "ACB",
        "angles_from": angles_from,
    }
    reading["analog"] = [
        _channel(one["value"], spectrum, datum)
        for one, spectrum in zip(reading["analog"], spectra, strict=True)
    ]
    reading["voltage"] = _sequences(voltages_v, datum)
    reading["current"] = _sequences(currents_a, datum)


def _channel(value: float | None, spectrum: Spectrum | None, datum: complex) -> ChannelReading:
    return {
        "value": value,
        "rms": spectrum and plain(spectrum.rms),
        "offset": spectrum and plain(spectrum.offset),
        "fundamental": spectrum and _phasor(spectrum.harmonics[0], datum),
        "harmonics": plain(np.abs(spectrum.harmonics).tolist()) if spectrum else [],
        "injected": spectrum and plain(spectrum.injected),
    }


def _sequences(phasors: Complexes | None, datum: complex) -> Sequences | None:
    if phasors is None:
        return None
    zero, positive, negative = (_phasor(one, datum) for one in phasors)
    return {"zero": zero, "positive": positive, "negative": negative}


def _phasor(value: complex, datum: complex) -> Phasor | None:
    if cmath.isnan(value):
        return None
    angle_deg = math.degrees(cmath.phase(value * datum.conjugate()))
    return {"rms": plain(float(abs(value))), "angle_deg": round(angle_deg, 2) + 0.0}
