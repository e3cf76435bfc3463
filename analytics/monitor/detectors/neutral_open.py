"""A neutral with no path to ground."""

from collections.abc import Set

from ...finding import NEXT_STEPS
from ..data.quantities import CONTACT_MADE
from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..signals.combined import Signals
from ..signals.injection import NO_CAPACITANCE
from .neutral_grounded import healthy_neutral, neutral_reach

_KIND, _MESSAGE = Kind.NEUTRAL_OPEN, "The neutral's path to ground is open"
_KEPT = (
    "The third harmonic at the terminals has not risen, so the neutral is not shorted to ground."
)
_CONTACT = "The contact of the neutral disconnect shows it open, and the machine has its voltage."


def _pickups(signals: Signals) -> list[Pickup]:
    third = signals.third
    if not (signals.neutral_is_open | signals.disconnected).any():
        return []

    def by_injection(scan: int) -> list[str]:
        twin = "A break in the injection's own wiring would look the same."
        return [NO_CAPACITANCE, third.in_words(scan) if third.lost[scan] else twin]

    return [
        Pickup(
            signals.disconnected & signals.point.excited & ~signals.neutral_is_healthy,
            delays.DISCONNECT_OPEN.on(*signals.scans.quantities.keys() & {"terminal_voltage"}),
            _MESSAGE,
            lambda scan: [_CONTACT, third.in_words(scan) if third.lost[scan] else None],
        ),
        Pickup(
            signals.open_by_injection,
            delays.INJECTED_OPEN.on(*signals.injection.inputs),
            _MESSAGE,
            by_injection,
        ),
        Pickup(
            signals.neutral_is_open & signals.loss_of_third_harmonic(_KIND),
            delays.THIRD_HARMONIC_LOST.lasting(signals.settings.undervoltage_delay_s),
            _MESSAGE,
            lambda scan: [third.in_words(scan), _KEPT, signals.when(scan)],
        ),
    ]


def _dropouts(signals: Signals) -> list[Dropout]:
    if {"vn3", "r_injection"}.isdisjoint(signals.settings.quantities):
        return [Dropout(signals.scans["neutral_disconnect"] >= CONTACT_MADE, delays.DROPOUT)]
    return healthy_neutral(signals)


def _reach(tags: Set[str]) -> tuple[bool, str]:
    can_show, how = neutral_reach(tags)
    if not can_show and "neutral_disconnect" in tags:
        return True, "Only by the contact of the neutral disconnect."
    return can_show, how


DETECTORS = [Detector(_KIND, "critical", NEXT_STEPS[_KIND], _pickups, _dropouts, 30, _reach)]
