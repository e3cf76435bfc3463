"""Folding a flood of alerts into one message, for a target that people read."""

from .outbox import Waiting

# ISA-18.2 calls ten alarms in ten minutes a flood. Five in one is well into it.
_FLOOD_ALERTS, FLOOD_S, _GATHER_S = 5, 60.0, 10.0


def grouped(lead: Waiting, waiting: list[Waiting], recent: int, now_s: float) -> list[Waiting]:
    """What to send now: `lead` is the first that is due, and `recent` were sent in `FLOOD_S`."""
    # Folded with a new alert, an old one would go again to the recipients that have it.
    alike = [one for one in waiting if one.reached == lead.reached]
    if len(alike) + recent <= _FLOOD_ALERTS:
        return [lead]
    gathering = recent >= _FLOOD_ALERTS and 0 <= now_s - min(a.made_s for a in alike) < _GATHER_S
    return [] if gathering and lead.priority != "critical" else alike
