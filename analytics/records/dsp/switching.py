"""When the unit's breaker moves, and whether the unit is still running at the end."""

import numpy as np

from ...generator.machine import Machine
from ..fault.evidence import LOADED_PU
from .frequency_tracking import Reference
from .sliding import slide
from .waveforms import Floats, Prepared

# The field's time constant is under 10 s, so with no excitation it loses 2 % in this time.
_DECAY_SHOWS_S, _DECAYED = 0.2, 0.985
_LIVE_PU = 0.2


def switching_times_s(record: Prepared, reference: Reference, machine: Machine) -> Floats:
    """By the breaker's contact or, without one, by the load current."""
    if (closed := record.waveforms.digital.get("breaker")) is not None:
        return record.time_s[1:][closed[1:] != closed[:-1]]
    if not record.has("ia"):
        return np.empty(0)
    carrier = np.sqrt(2) * np.exp(1j * reference.angle_rad)
    track = slide(record.time_s, reference.angle_rad, [carrier], [record.waveforms.analog["ia"]])
    known = np.isfinite(track.phasors[:, 0, 0])
    load_pu = np.abs(track.phasors[known, 0, 0]) / machine.rated_current_a
    if load_pu.max(initial=0) < 2 * LOADED_PU:
        return np.empty(0)
    loaded = load_pu > LOADED_PU
    return track.centre_s[known][1:][loaded[1:] != loaded[:-1]]


def is_still_running(record: Prepared, reference: Reference, machine: Machine) -> bool | None:
    """None if there is no terminal voltage to tell by."""
    if not reference.measured:
        return None
    # The last cycle of the reference is carried on from those before it, so it is left out.
    end_s = record.time_s[-1] - 1 / machine.frequency_hz
    earlier_v, last_v = np.interp(
        [end_s - _DECAY_SHOWS_S, end_s], record.time_s, reference.voltage_v
    )
    if last_v < _LIVE_PU * machine.phase_voltage_v:
        return False
    closed = record.waveforms.digital.get("breaker")
    return bool(closed is not None and closed[-1]) or bool(last_v > _DECAYED * earlier_v)
