"""Whether a joined finding differs enough from the last one that the crew was told."""

from ..assumptions import judgement
from ..finding import Finding

_MOVED_PCT = judgement(3.0, "% of the winding")
"""A location that moves by less sends the crew to the same coil."""
_NARROWED = judgement(0.5, "ratio")
"""An interval that shrinks to this part of its width halves the crew's search."""
_WORSENED = judgement(0.5, "ratio")
"""A resistance that falls to this part has changed by more than the error of its estimate."""
_LOW_OHM = judgement(100, "Ω")
"""Below this a fault is as good as solid, and its estimate is mostly error."""


def answer_has_changed(told: Finding, now: Finding) -> bool:
    names = [(one.verdict, one.phase, one.faulted_unit) for one in (told, now)]
    if told.location_pct is None or now.location_pct is None:
        return names[0] != names[1] or told.location_pct != now.location_pct
    moved = abs(now.location_pct - told.location_pct) > _MOVED_PCT
    narrowed = now.width_pct < min(_NARROWED * told.width_pct, told.width_pct - _MOVED_PCT)
    return names[0] != names[1] or moved or narrowed


def danger_has_risen(told: Finding, now: Finding) -> bool:
    """For a later moment of the fault: it has become steady, lost resistance or tripped."""
    before_ohm, now_ohm = told.fault_resistance_ohm, now.fault_resistance_ohm
    worse = before_ohm and now_ohm is not None and max(now_ohm, _LOW_OHM) < _WORSENED * before_ohm
    tripped = now.still_running is False and told.still_running is not False
    return bool(worse) or tripped or (told.intermittent and not now.intermittent)
