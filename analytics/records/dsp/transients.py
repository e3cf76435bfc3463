"""What happens between the steady spans: the onset, and events too short to measure."""

import numpy as np

from ...finding import Verdict
from ...generator.machine import CERTAIN_DISPLACEMENT_PU, Machine
from ..diagnosis.case import Judgement
from ..diagnosis.measurement import Measurement
from ..fault.arcing import neutral_waveform
from .frequency_tracking import Reference
from .waveforms import Prepared


def onset_s(record: Prepared, machine: Machine, before: Measurement, after: Measurement) -> float:
    """The first sample at which the waveforms leave the state `before`."""
    cycle = round(record.rate_hz / before.frequency_hz)
    part = slice(before.span.stop, min(after.span.start + cycle, len(record.time_s)))
    signals = [neutral_waveform(record, machine)]
    signals += [record.unclipped(role) for role in ("va", "vb", "vc") if record.has(role)]
    for signal in signals:
        found = None if signal is None else before.fit.departure(signal, part)
        if not found or not np.isfinite(found[0]).any():
            continue
        departure, noise = np.nan_to_num(np.abs(found[0])), found[1]
        # A tenth of the way up is within a sample of the start, and clear of any slow drift.
        if departure.max() > 15 * noise:
            passed = departure > max(0.1 * departure.max(), 6 * noise)
            return float(record.time_s[part][passed.argmax()])
    return (before.end_s + after.start_s) / 2


def passing_event(
    record: Prepared, reference: Reference, machine: Machine, prefault: Measurement
) -> Judgement | None:
    """Something that a record with only sound steady states should not pass over."""
    time_s = record.time_s
    later_v = np.interp(time_s + 2 / prefault.frequency_hz, time_s, reference.voltage_v)
    # The field takes seconds to decay, so a tenth lost in two cycles is a fault or a lost signal.
    fallen = (reference.voltage_v - later_v) > 0.1 * max(
        prefault.voltage_v, machine.phase_voltage_v / 2
    )
    if fallen.any():
        at_s = float(time_s[fallen.argmax()])
        if _current_carries_on(record, machine, at_s, 1 / prefault.frequency_hz):
            evidence = f"The voltages fall at {at_s:.2f} s while the current carries on unchanged."
            return Judgement(Verdict.VT_FUSE_FAILURE, (evidence,))
        evidence = f"The terminal voltage falls abruptly at {at_s:.2f} s."
        return Judgement(Verdict.OTHER_DISTURBANCE, (evidence,))
    neutral_v = neutral_waveform(record, machine)
    if neutral_v is None:
        return None
    magnitude_v = np.nan_to_num(np.abs(neutral_v))
    # The third harmonic may double with the load; a fault adds the 59N pickup on top of that.
    limit_v = (
        2 * magnitude_v[prefault.span].max()
        + np.sqrt(2) * CERTAIN_DISPLACEMENT_PU * prefault.voltage_v
    )
    if np.count_nonzero(magnitude_v > limit_v) < 2:
        return None
    evidence = (
        "The neutral reaches "
        f"{100 * magnitude_v.max() / (np.sqrt(2) * prefault.voltage_v):.0f} % of phase "
        f"voltage at {time_s[magnitude_v.argmax()]:.3f} s, "
        "too briefly to tell a flashover from a surge."
    )
    return Judgement(Verdict.INCONCLUSIVE, (evidence,))


def _current_carries_on(record: Prepared, machine: Machine, at_s: float, cycle_s: float) -> bool:
    if not record.has("ia"):
        return False
    cycles = (record.time_s - at_s) / cycle_s
    current_a = np.nan_to_num(record.waveforms.analog["ia"])
    before, after = (
        current_a[(cycles > -3) & (cycles <= 0)],
        current_a[(cycles > 3) & (cycles <= 6)],
    )
    if len(before) < 4 or len(after) < 4 or before.std() < 0.05 * machine.rated_current_a:
        return False
    return bool(abs(after.std() / before.std() - 1) < 0.05)
