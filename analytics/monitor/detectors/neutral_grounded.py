"""A solid ground that has appeared during an outage."""

from collections.abc import Set

from ...finding import NEXT_STEPS
from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup, can_show_lost_third_harmonic
from ..signals.combined import Signals

_KIND, _MESSAGE = Kind.NEUTRAL_GROUNDED, "The neutral is grounded"
_ANYWHERE = "The machine has no voltage, so the ground could be anywhere in the stator circuit."
_GAINED = "The third harmonic at the terminals has risen, as it does when the neutral is grounded."
_TWIN = (
    "An open neutral would look the same. Only the third harmonic at the terminals tells the two "
    "apart, and it is not measured or has no baseline at this load."
)


def _pickups(signals: Signals) -> list[Pickup]:
    if not (signals.solid | signals.third.lost).any():
        return []

    def measured(scan: int) -> list[str | None]:
        where = _ANYWHERE if signals.point.stopped[scan] else None
        return [signals.injection_in_words(scan), where, signals.when(scan)]

    def why(scan: int) -> list[str]:
        return why_grounded(signals, scan)

    lost = signals.loss_of_third_harmonic(_KIND) & ~signals.neutral_is_open
    delay = delays.THIRD_HARMONIC_LOST.lasting(signals.settings.undervoltage_delay_s)
    doubtful = signals.third.gained != 1
    return [
        Pickup(
            signals.solid & ~signals.injection_is_contradicted,
            delays.INJECTED_GROUND.on(*signals.injection.inputs),
            _MESSAGE,
            measured,
        ),
        Pickup(lost & ~doubtful, delay, _MESSAGE, why),
        Pickup(lost, delay, f"{_MESSAGE}, or open", why, doubtful),
    ]


def why_grounded(signals: Signals, scan: int) -> list[str]:
    third = signals.third
    return [third.in_words(scan), _GAINED if third.gained[scan] == 1 else _TWIN, signals.when(scan)]


def healthy_neutral(signals: Signals) -> list[Dropout]:
    return [
        Dropout(signals.insulated, delays.DROPOUT.on(*signals.injection.inputs)),
        Dropout(signals.neutral_is_healthy, delays.DROPOUT.on("vn3")),
    ]


def _dropouts(signals: Signals) -> list[Dropout]:
    """The ground may be taken off while the fault that it was put on for is still there."""
    only_fault = signals.point.idle & signals.grounded & signals.life.fault_remains
    delay = delays.DROPOUT.on(*signals.injection.inputs)
    return [*healthy_neutral(signals), Dropout(only_fault, delay)]


def neutral_reach(tags: Set[str]) -> tuple[bool, str]:
    if "r_injection" in tags:
        return True, "Also at standstill."
    if not can_show_lost_third_harmonic(tags):
        return False, "It needs r_injection, or vn3 with the load or the voltage."
    if "vt3" in tags:
        return True, "While the machine is excited."
    return True, "While the machine is excited. Only vt3 tells a grounded from an open neutral."


DETECTORS = [Detector(_KIND, "critical", NEXT_STEPS[_KIND], _pickups, _dropouts, 20, neutral_reach)]
