"""What a relay would have measured, a quarter of a cycle at a time."""

from collections.abc import Sequence

import numpy as np

from ...generator.injection import LEAST_DRIVE_PU, SOLID_BELOW, resistor_conductance_s
from ...generator.machine import Machine
from ...protection.elements import Element
from ...protection.outcome import Protection
from ...protection.recorded import run_elements
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.segmentation import injection_cycles
from ..dsp.sliding import Complexes, Track, slide
from ..dsp.waveforms import CURRENTS, INJECTED, VOLTAGES, Floats

NEUTRAL_END_CURRENTS = ("ia_neutral", "ib_neutral", "ic_neutral")
_PLAIN = ("vn", "v_residual", "i_neutral", "i_secondary", "i_residual", "i_window")


def protection_in(record: TrackedRecord, elements: Sequence[Element]) -> Protection | None:
    if not elements or not record.waveforms.analog.keys() - set(INJECTED):
        return None
    time_s, signals = _relay_signals(record)
    if len(time_s) == 0:
        return None
    trip = record.waveforms.digital.get("trip")
    trip_s = float(record.time_s[trip.argmax()]) if trip is not None and trip.any() else None
    return run_elements(record.machine, elements, time_s, signals, (trip is not None, trip_s))


def _relay_signals(record: TrackedRecord) -> tuple[Floats, dict[str, Floats]]:
    """The time at which each one-cycle window ends, and the signals that the channels give."""
    machine, reference = record.machine, record.reference
    analog, frequency_hz = record.waveforms.analog, record.frequency_hz
    roles = [role for role in analog if role not in INJECTED]
    orders = (1, 3) if record.is_wideband else (1,)
    carriers = [np.sqrt(2) * np.exp(1j * order * reference.angle_rad) for order in orders]
    track = slide(record.time_s, reference.angle_rad, carriers, [analog[role] for role in roles])
    skews_s = [record.waveforms.skew_s.get(role, 0.0) for role in roles]
    unskewed = track.phasors * np.exp(-2j * np.pi * frequency_hz * np.outer(orders, skews_s))
    phasors = _with_sums(dict(zip(roles, np.moveaxis(unskewed, -1, 0), strict=True)), machine)
    first = {role: by_order[:, 0] for role, by_order in phasors.items()}
    signals = {role: np.abs(first[role]) for role in _PLAIN if role in first} | _differentials(
        first
    )
    for role, name, windings in (("vn", "vn3", 1), ("v_residual", "vt3", 3)):
        if role in phasors and len(orders) == 2:
            signals[name] = np.abs(phasors[role][:, 1]) / windings
    signals["frequency"] = 1 / (track.end_s - track.start_s)
    if record.has(*VOLTAGES):
        phase_v = np.interp(track.end_s, record.time_s, reference.voltage_v)
        signals["terminal_voltage"] = np.sqrt(3) * phase_v * reference.measured
    if record.has(*VOLTAGES, *CURRENTS):
        pairs = zip(VOLTAGES, CURRENTS, strict=True)
        signals["active_power"] = np.sum([(first[v] * first[i].conj()).real for v, i in pairs], 0)
    if "breaker" in record.waveforms.digital:
        closed = record.waveforms.digital["breaker"] * 1.0
        signals["breaker"] = np.interp(track.end_s, record.time_s, closed)
    if injected := injection_impedance(record):
        added_s = added_conductance_s(machine, injected[1])
        signals["conductance"] = np.interp(track.end_s, injected[0].end_s, added_s, left=np.nan)
    return track.end_s, signals


def _with_sums(phasors: dict[str, Complexes], machine: Machine) -> dict[str, Complexes]:
    """A channel of its own is better than a sum of three, so it comes first."""
    sums = {}
    if machine.terminals_to_ground and phasors.keys() >= set(VOLTAGES):
        sums["v_residual"] = np.sum([phasors[role] for role in VOLTAGES], axis=0)
    if phasors.keys() >= set(CURRENTS):
        sums["i_residual"] = np.sum([phasors[role] for role in CURRENTS], axis=0)
    if machine.secondary_ratio and "i_neutral" in phasors:
        sums["i_secondary"] = phasors["i_neutral"] * machine.secondary_ratio
    return sums | phasors


def _differentials(first: dict[str, Complexes]) -> dict[str, Floats]:
    signals = {}
    if "i_neutral" in first and "i_residual" in first:  # both count as leaving the winding
        signals["i_ground_differential"] = np.abs(first["i_neutral"] + first["i_residual"])
    if first.keys() >= {*CURRENTS, *NEUTRAL_END_CURRENTS}:
        out, into = (np.array([first[r] for r in end]) for end in (CURRENTS, NEUTRAL_END_CURRENTS))
        worst = np.nan_to_num(np.abs(into - out)).argmax(axis=0), np.arange(out.shape[1])
        signals["i_differential"] = np.abs(into - out)[worst]
        signals["i_restraint"] = (np.abs(into) + np.abs(out))[worst] / 2
    return signals


def injection_impedance(record: TrackedRecord) -> tuple[Track, Complexes] | None:
    """The windows, and the impedance as it is measured in each; NaN while the source is off."""
    machine, reference = record.machine, record.reference
    source, cycles = machine.injection, injection_cycles(machine, record.frequency_hz)
    if source is None or cycles is None or not record.has(*INJECTED):
        return None
    carriers = [np.sqrt(2) * np.exp(1j * source.omega * record.time_s), reference.carrier(1)]
    carriers += [reference.carrier(3)] * record.is_wideband
    channels = [record.unclipped(role) for role in INJECTED]
    track = slide(record.time_s, reference.angle_rad, carriers, channels, 2 * cycles)
    if len(track.end_s) == 0:
        return None
    voltage_v, current_a = track.phasors[:, 0].T
    driven = np.abs(voltage_v) + np.abs(current_a) * machine.grounding_resistance_ohm > (
        LEAST_DRIVE_PU * machine.phase_voltage_v
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return track, np.where(driven, voltage_v / current_a, np.nan)


def added_conductance_s(machine: Machine, measured_ohm: Complexes) -> Floats:
    """From the winding to ground, beyond the grounding resistor's."""
    assert machine.injection is not None
    with np.errstate(divide="ignore", invalid="ignore"):
        impedance_ohm = measured_ohm - machine.injection.series_impedance_ohm
        # Behind a solid fault, what is left is the series setting's error, at any angle.
        solid = np.abs(impedance_ohm) < SOLID_BELOW * machine.grounding_resistance_ohm
        total_s = np.where(
            solid, 1 / np.maximum(np.abs(impedance_ohm), 1), (1 / impedance_ohm).real
        )
    return total_s - resistor_conductance_s(machine)
