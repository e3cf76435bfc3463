"""Quantities over time that no channel holds. Each value is that of a window that ends then."""

from typing import NamedTuple

import numpy as np

from ...generator.injection import (
    FAULT_BELOW_OHM,
    RESISTOR_TOLERANCE,
    RESOLVED_UP_TO_OHM,
    resistor_conductance_s,
)
from ...generator.machine import Machine
from ..dsp.frequency_tracking import TrackedRecord, track_voltages
from ..dsp.segmentation import neutral_tones
from ..dsp.sliding import slide
from ..dsp.waveforms import VOLTAGES, Floats, Waveforms
from ..measurement.relay_signals import added_conductance_s, injection_impedance


class Trace(NamedTuple):
    time_s: Floats
    values: Floats


def derived_traces(machine: Machine, waveforms: Waveforms) -> dict[str, Trace]:
    """Those that the channels can give, under the names that a finding has for them."""
    record = track_voltages(waveforms, machine)
    traces = _voltages(record) | _resistances(record) if record else {}
    return {name: trace for name, trace in traces.items() if len(trace.time_s)}


def _voltages(record: TrackedRecord) -> dict[str, Trace]:
    (carriers, cycles), reference = neutral_tones(record), record.reference

    def tone_traces(signal: Floats) -> list[Trace]:
        track = slide(record.time_s, reference.angle_rad, carriers, [signal], cycles)
        base_v = np.interp(track.centre_s, record.time_s, reference.voltage_v)
        return [Trace(track.end_s, np.abs(tone) * base_v) for tone in track.phasors[:, :, 0].T]

    traces, has_third = {}, record.is_wideband
    if record.has("vn"):
        names = ("vn_v", "vn3_v") if has_third else ("vn_v",)
        traces |= dict(zip(names, tone_traces(record.unclipped("vn")), strict=False))
    if has_third and record.machine.terminals_to_ground and record.has(*VOLTAGES):
        traces["vt3_v"] = tone_traces(np.mean([record.unclipped(r) for r in VOLTAGES], axis=0))[1]
    return traces


def _resistances(record: TrackedRecord) -> dict[str, Trace]:
    injected = injection_impedance(record)
    if injected is None:
        return {}
    (track, impedance_ohm), machine = injected, record.machine
    added_s = added_conductance_s(machine, impedance_ohm)
    # No circuit has a negative conductance. A large one is a reversed channel or a transient, and
    # must not be drawn as good insulation.
    least_s = -RESISTOR_TOLERANCE * resistor_conductance_s(machine) - 1 / FAULT_BELOW_OHM
    to_ground_ohm = 1 / np.maximum(
        np.where(added_s > least_s, added_s, np.nan), 1 / RESOLVED_UP_TO_OHM
    )
    return {
        "r_injection_ohm": Trace(track.end_s, impedance_ohm.real),
        "insulation_ohm": Trace(track.end_s, to_ground_ohm),
    }
