"""The machine's own positive-sequence voltage, as the reference for every other phasor.

A ground fault does not touch it, and it follows the rising speed and the falling voltage after
a trip. Measured against it, a steady fault has steady phasors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...generator.machine import Machine
from .sliding import Complexes, slide
from .waveforms import VOLTAGES, Floats, Prepared, Waveforms, prepare

TURN = np.exp(2j * np.pi / 3)
# Remanence alone gives 1 to 3 % of rated voltage; below 5 % the field is off.
EXCITED_PU = 0.05


@dataclass(frozen=True)
class Reference:
    angle_rad: Floats
    voltage_v: Floats
    """RMS, phase to neutral."""
    forward: bool = True
    """ABC rotation."""
    measured: bool = True
    """False when there is no terminal voltage to follow, so that angles mean nothing."""

    def carrier(self, order: int = 1) -> Complexes:
        return np.sqrt(2) * self.voltage_v * np.exp(1j * order * self.angle_rad)

    def frequency_hz(self, time_s: Floats, part: slice = slice(None)) -> float:
        """The median, so that a gap or a step in angle does not count."""
        return float(np.median(np.diff(self.angle_rad[part]) / np.diff(time_s[part])) / (2 * np.pi))

    def sequences(self, abc: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        return sequences(abc, self.forward)


def sequences(abc: Complexes, forward: bool) -> tuple[Complexes, Complexes, Complexes]:
    """Zero, positive and negative sequence of phasors whose last axis is A, B, C."""
    turns = (TURN if forward else TURN.conjugate()) ** np.arange(3)
    return abc.mean(axis=-1), abc @ turns / 3, abc @ turns.conj() / 3


@dataclass(frozen=True)
class TrackedRecord(Prepared):
    """A unit's usable samples with their reference: all that a measurement needs."""

    machine: Machine
    reference: Reference

    @cached_property
    def frequency_hz(self) -> float:
        return self.reference.frequency_hz(self.time_s)

    @property
    def is_wideband(self) -> bool:
        return self.has_third_harmonic(self.frequency_hz)


def track(record: Prepared, machine: Machine) -> TrackedRecord:
    """By the terminal voltages, or else by the neutral's, or else at the rated values."""
    reference = _follow_terminals(record, machine) or _assume_rated(record, machine)
    return TrackedRecord(**vars(record), machine=machine, reference=reference)


def track_voltages(waveforms: Waveforms, machine: Machine) -> TrackedRecord | None:
    """None if there are too few samples, or neither a terminal voltage nor a neutral channel."""
    if waveforms.is_too_short(machine.frequency_hz):
        return None
    prepared = prepare(waveforms, machine)
    if prepared.is_too_slow(machine.frequency_hz):
        return None
    record = track(prepared, machine)
    return record if record.reference.measured or record.has("vn") else None


def _follow_terminals(record: Prepared, machine: Machine) -> Reference | None:
    """None when the terminal voltages are not mapped or the field is off."""
    if not record.has(*VOLTAGES):
        return None
    time_s = record.time_s
    vector = _space_vector([record.waveforms.analog[role] for role in VOLTAGES])
    signed_hz = _strongest_hz(record, vector, machine)
    angle_rad = 2 * np.pi * abs(signed_hz) * time_s
    reference = None
    for _ in range(3):
        if record.clipped.keys() & set(VOLTAGES):
            vector = _space_vector([_with_crests(record, role, angle_rad) for role in VOLTAGES])
        windows = slide(time_s, angle_rad, [np.exp(1j * angle_rad)], [vector.real, vector.imag])
        quadrature = 1j if signed_hz > 0 else -1j
        envelope = (
            (windows.phasors[:, 0, 0] + quadrature * windows.phasors[:, 0, 1]) / 2 / np.sqrt(2)
        )
        known = np.isfinite(envelope)
        live = known & (np.abs(envelope) > EXCITED_PU * machine.phase_voltage_v)
        if np.count_nonzero(live) < 2:
            return None
        drift_rad = np.unwrap(np.angle(envelope[live]))
        angle_rad = angle_rad + _extend(time_s, windows.centre_s[live], drift_rad)
        voltage_v = _extend(time_s, windows.centre_s[known], np.abs(envelope[known]))
        floor_v = EXCITED_PU * machine.phase_voltage_v / 2
        reference = Reference(angle_rad, np.maximum(voltage_v, floor_v), signed_hz > 0)
    return reference


def _assume_rated(record: Prepared, machine: Machine) -> Reference:
    """Rated voltage, in step with the neutral voltage wherever that is large enough to follow."""
    time_s, rated_v = record.time_s, np.full(len(record.time_s), machine.phase_voltage_v)
    if (neutral_v := record.waveforms.analog.get("vn")) is None:
        return Reference(2 * np.pi * machine.frequency_hz * time_s, rated_v, measured=False)
    frequency_hz = abs(_strongest_hz(record, neutral_v, machine))
    if abs(frequency_hz / machine.frequency_hz - 1) > 0.15:  # overspeed trips at about 110 %
        frequency_hz = machine.frequency_hz
    angle_rad = 2 * np.pi * frequency_hz * time_s
    # Over three cycles, the injection and the third harmonic hardly sway the angle.
    windows = slide(time_s, angle_rad, [np.exp(1j * angle_rad)], [neutral_v], cycles=3)
    live = np.abs(windows.phasors[:, 0, 0]) > 2 * EXCITED_PU * machine.phase_voltage_v
    if np.count_nonzero(live) >= 2:
        drift_rad = np.unwrap(np.angle(windows.phasors[live, 0, 0]))
        angle_rad = angle_rad + _extend(time_s, windows.centre_s[live], drift_rad)
    return Reference(angle_rad, rated_v, measured=False)


def _space_vector(abc: list[Floats]) -> Complexes:
    """It holds no zero sequence: no neutral shift, third harmonic or injection."""
    return (abc[0] + TURN * abc[1] + TURN**2 * abc[2]) * 2 / 3


def _with_crests(record: Prepared, role: str, angle_rad: Floats) -> Floats:
    """The channel with its clipped samples replaced by the sine that the others lie on."""
    values, carrier = record.waveforms.analog[role], np.exp(1j * angle_rad)
    if role not in record.clipped:
        return values
    windows = slide(record.time_s, angle_rad, [carrier], [record.unclipped(role)])
    known = np.isfinite(windows.phasors[:, 0, 0])
    if not known.any():
        return values
    phasor = np.interp(record.time_s, windows.centre_s[known], windows.phasors[known, 0, 0])
    return np.where(record.clipped[role], (phasor * carrier).real, values)


def _strongest_hz(record: Prepared, signal: NDArray[np.inexact], machine: Machine) -> float:
    """The signed frequency of the largest component, from a tenth to twice the rated."""
    known = np.isfinite(signal)
    if not known.any():
        return machine.frequency_hz
    rate_hz = 8 * machine.frequency_hz
    grid_s = np.arange(0, min(record.time_s[-1], 20.0), 1 / rate_hz) + record.time_s[known][0]
    even = np.asarray(np.interp(grid_s, record.time_s[known], signal[known], right=0))
    size = 2 ** int(np.ceil(np.log2(8 * len(even))))
    frequencies_hz = np.fft.fftfreq(size, 1 / rate_hz)
    plausible = np.abs(np.abs(frequencies_hz) / machine.frequency_hz - 1.05) < 0.95
    return float(
        frequencies_hz[(np.abs(np.fft.fft(even - even.mean(), size)) * plausible).argmax()]
    )


def _extend(time_s: Floats, at_s: Floats, values: Floats) -> Floats:
    """Interpolate, and carry the slope on for the half cycle that no window is centred on."""
    reach = min(4, len(at_s) - 1)
    before = values[0] - (values[reach] - values[0])
    after = values[-1] + (values[-1] - values[-1 - reach])
    edges_s = (2 * at_s[0] - at_s[reach], 2 * at_s[-1] - at_s[-1 - reach])
    return np.interp(time_s, [edges_s[0], *at_s, edges_s[1]], [before, *values, after])
