"""When the unit's breaker moves, and whether the unit is still running at the end."""

import numpy as np

from ...assumptions import judgement
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.sliding import slide
from ..dsp.waveforms import Floats
from .state import LIVE_PU, LOADED_PU

_DECAY_SHOWS_S = judgement(0.2, "s")
"""The field's time constant is under 10 s, so with no excitation it loses 2 % in this time."""
_DECAYED = judgement(0.985, "ratio")
"""A voltage that keeps more over that time is being held."""


def switching_times_s(record: TrackedRecord) -> Floats:
    """By the breaker's contact or, without one, by the load current."""
    if (closed := record.waveforms.digital.get("breaker")) is not None:
        return record.time_s[1:][closed[1:] != closed[:-1]]
    if not record.has("ia"):
        return np.empty(0)
    carrier = np.sqrt(2) * np.exp(1j * record.reference.angle_rad)
    track = slide(
        record.time_s, record.reference.angle_rad, [carrier], [record.waveforms.analog["ia"]]
    )
    known = np.isfinite(track.phasors[:, 0, 0])
    load_pu = np.abs(track.phasors[known, 0, 0]) / record.machine.rated_current_a
    if load_pu.max(initial=0) < 2 * LOADED_PU:
        return np.empty(0)
    loaded = load_pu > LOADED_PU
    return track.centre_s[known][1:][loaded[1:] != loaded[:-1]]


def is_still_running(record: TrackedRecord) -> bool | None:
    """None if there is no terminal voltage to tell by."""
    if not record.reference.measured:
        return None
    # The last cycle of the reference is carried on from those before it, so it is left out.
    end_s = record.time_s[-1] - 1 / record.machine.frequency_hz
    earlier_v, last_v = np.interp(
        [end_s - _DECAY_SHOWS_S, end_s], record.time_s, record.reference.voltage_v
    )
    if last_v < LIVE_PU * record.machine.phase_voltage_v:
        return False
    closed = record.waveforms.digital.get("breaker")
    return bool(closed is not None and closed[-1]) or bool(last_v > _DECAYED * earlier_v)
