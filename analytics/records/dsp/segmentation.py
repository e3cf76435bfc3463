"""Cutting a record into the spans in which the grounding circuit is steady."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...generator.machine import Machine
from .frequency_tracking import EXCITED_PU, TrackedRecord
from .sliding import STEPS_PER_CYCLE, Complexes, Track, slide
from .waveforms import VOLTAGES, Floats

# A steady state holds within 0.3 % of phase voltage and 2 % of itself: a third of the least
# change that is called a fault, and what a fault resistance drifts by as it heats.
_STEADY_PU, _STEADY_SHARE = 0.003, 0.02
# More than a second adds little accuracy, and lets a slow drift pass as steady.
_LONGEST_S = 1.0
# Few enough to stay in the processor's cache.
_WINDOWS_AT_ONCE = 64
# Separating two tones 5 Hz apart takes 0.2 s, and no fault can be counted on for longer.
LEAST_SEPARATION_HZ = 5.0
# In less, the fit cannot tell the fundamental from an offset that drifts.
SHORTEST_CYCLES = 1.5


def injection_separation_hz(machine: Machine, frequency_hz: float) -> float:
    """How far the injection is from the machine's own tones; 0 with no injection."""
    if machine.injection is None:
        return 0.0
    return min(abs(order * frequency_hz - machine.injection.frequency_hz) for order in (1, 3))


def injection_cycles(machine: Machine, frequency_hz: float) -> float | None:
    """How many cycles it takes to tell the injection from the machine's own tones, if any do."""
    separation_hz = injection_separation_hz(machine, frequency_hz)
    if machine.injection is None or separation_hz < LEAST_SEPARATION_HZ:
        return None
    return frequency_hz / min(machine.injection.frequency_hz, separation_hz)


def neutral_tones(record: TrackedRecord) -> tuple[list[Complexes], float]:
    """The carriers to fit, and the cycles that a window needs to tell them apart.

    They are the fundamental, the third harmonic and the injection, as far as the record has them.
    """
    machine, reference = record.machine, record.reference
    orders = (1, 3) if record.is_wideband else (1,)
    carriers = [reference.carrier(order) for order in orders]
    cycles = injection_cycles(machine, record.frequency_hz)
    if machine.injection and cycles:
        carriers.append(np.exp(1j * machine.injection.omega * record.time_s))
    return carriers, cycles or 1.0


def holds_steady(record: TrackedRecord, span: slice) -> bool:
    """By the test that `steady_spans` applies, which nothing longer than a second passes."""
    track, features = _features(record)
    start_s, end_s = record.time_s[[span.start, span.stop - 1]]
    inside = np.flatnonzero((track.start_s >= start_s) & (track.end_s <= end_s))
    if len(inside) == 0:
        return False
    longest = round(_LONGEST_S * record.frequency_hz * STEPS_PER_CYCLE)
    return bool(_reach(features, track, longest)[inside[0]] >= inside[-1])


def steady_spans(record: TrackedRecord) -> list[slice]:
    """The steady parts of the record, in order, without the transients between them."""
    track, features = _features(record)
    if len(features) == 0:
        return []
    cycle_s = 1 / record.frequency_hz
    reach = _reach(features, track, round(_LONGEST_S / cycle_s * STEPS_PER_CYCLE))
    taken = np.zeros(len(record.time_s), bool)
    spans = []
    for first, last in _longest_first(reach):
        # A cycle lets the neutral's time constant and the recorder's filter settle.
        start_s = track.start_s[first] + (cycle_s if first else 0.0)
        end_s = track.end_s[last] - (cycle_s / 2 if last < len(reach) - 1 else 0.0)
        span = slice(*np.searchsorted(record.time_s, [start_s, end_s]))
        # What lies mostly within longer spans is only the window sliding from one to the next.
        if (
            end_s - start_s >= SHORTEST_CYCLES * cycle_s
            and span.stop > span.start
            and taken[span].mean() < 0.25
        ):
            taken[span] = True
            spans.append(span)
    return sorted(spans, key=lambda span: span.start)


def _features(record: TrackedRecord) -> tuple[Track, Complexes]:
    """For each window, the quantities that a change in the circuit would move, per unit."""
    machine, reference = record.machine, record.reference
    roles = [*VOLTAGES] if reference.measured else []
    roles += [role for role in ("vn", "v_injection") if record.has(role)]
    has_third = record.is_wideband
    carriers, cycles = neutral_tones(record)
    signals = [record.waveforms.analog[role] for role in roles]
    track = slide(record.time_s, reference.angle_rad, carriers, signals, cycles)
    phasors = dict(zip(roles, np.moveaxis(track.phasors, -1, 0), strict=True))
    features = [phasors["vn"][:, 0]] if "vn" in phasors else []
    if not reference.measured:
        features = [np.abs(feature) for feature in features]
    else:
        zero, _, negative = reference.sequences(track.phasors[:, :, :3])
        voltage_v = np.interp(track.centre_s, record.time_s, reference.voltage_v)
        dead = voltage_v < EXCITED_PU * machine.phase_voltage_v
        features += [zero[:, 0], negative[:, 0], np.where(dead, np.nan, 0)]
        if has_third and "vn" in phasors:
            neutral = phasors["vn"][:, 1]
            generated = zero[:, 1] - neutral * machine.terminals_to_ground
            ratio = neutral * generated.conj() * (1 / (np.abs(generated) ** 2 + _STEADY_PU**2))
            features.append(10 * _STEADY_PU * ratio)  # a change of a tenth in it ends a span
    if "v_injection" in phasors and len(carriers) > 1 + has_third:
        injected_v = np.abs(phasors["v_injection"][:, -1])
        # Sources put about 1 % of phase voltage on the neutral; a change of a tenth ends a span.
        usual_v = max(np.nanmax(injected_v, initial=0), 0.01 * machine.phase_voltage_v)
        features.append(10 * _STEADY_PU * injected_v / usual_v)
    return track, np.column_stack(features).astype(np.complex128)


def _reach(features: Complexes, track: Track, longest: int) -> NDArray[np.intp]:
    """For each window, the last one up to which nothing strays from it; -1 if it is unusable."""
    known = np.asarray(np.isfinite(features).all(axis=1))
    jitter = _jitter(features[known])
    tolerance = _STEADY_PU + _STEADY_SHARE * np.abs(features[:, :1]) + 4 * jitter
    count, limit = len(features), (tolerance**2).T.astype(np.float32)
    last_known = np.maximum.accumulate(np.where(known, np.arange(count), -1))
    # A few lost samples do not end a span, but what happened in a long gap is unknown.
    unseen = np.append(False, track.start_s[1:] - track.end_s[last_known[:-1]] >= 0.05)
    ends = sliding_window_view(np.pad(unseen, (0, longest), constant_values=True), longest + 1)
    padded = np.pad(features.T, ((0, 0), (0, longest)))
    real, imag = (
        sliding_window_view(part.astype(np.float32, "C"), longest + 1, axis=1)
        for part in (padded.real, padded.imag)
    )
    reach = np.full(count, -1)
    for first in range(0, count, _WINDOWS_AT_ONCE):
        rows = slice(first, first + _WINDOWS_AT_ONCE)
        over = ends[rows].copy()
        for x, y, most in zip(real[:, rows], imag[:, rows], limit[:, rows], strict=True):
            over |= (x - x[:, :1]) ** 2 + (y - y[:, :1]) ** 2 > most[:, None]
        over[:, longest] = True
        reach[rows] = last_known[np.arange(count)[rows] + over[:, 1:].argmax(axis=1)]
    return np.where(known, reach, -1)


def _jitter(features: Complexes) -> Floats:
    """How much each feature moves in a cycle in the record's quieter parts."""
    moves = np.abs(features[STEPS_PER_CYCLE:] - features[:-STEPS_PER_CYCLE])
    if len(moves) == 0:
        return np.zeros(features.shape[1])
    return np.minimum(np.percentile(moves, 35, axis=0), 2 * _STEADY_PU)


def _longest_first(reach: NDArray[np.intp]) -> list[tuple[int, int]]:
    """Runs of windows that do not overlap. The longest go first, so none starts in a transient."""
    runs, left = [], [(0, len(reach))]
    while left:
        start, stop = left.pop()
        lengths = np.minimum(reach[start:stop], stop - 1) - np.arange(start, stop)
        if len(lengths) and lengths.max() >= 2:
            first = start + int(lengths.argmax())
            last = first + int(lengths.max())
            runs.append((first, last))
            left += [(start, first), (last + 1, stop)]
    return sorted(runs, key=lambda run: run[0] - run[1])
