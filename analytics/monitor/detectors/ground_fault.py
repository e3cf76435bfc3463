"""A stator ground fault."""

from collections.abc import Set

import numpy as np

from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup, can_show_lost_third_harmonic
from ..quality.validity import MOST_RESIDUAL_PU
from ..signals.combined import Signals
from ..signals.injection import Injected
from .neutral_grounded import healthy_neutral, why_grounded

_KIND, _MESSAGE = Kind.STATOR_GROUND_FAULT, "Stator ground fault"


def _pickups(signals: Signals) -> list[Pickup]:
    return [*_by_injection(signals), *_by_voltages(signals)]


def _by_injection(signals: Signals) -> list[Pickup]:
    neutral, injection = signals.neutral, signals.injection
    if not signals.grounded.any():
        return []
    below_trip = injection.added_s >= 1 / signals.settings.insulation_trip_ohm
    grounded = signals.grounded & (below_trip | ~signals.creeping)
    left_on = signals.solid & (signals.stopped_since_healthy != 0)
    known = neutral.stepped | signals.life.fault_remains
    delay = delays.INJECTED_GROUND.on(*signals.injection.inputs)

    def seen(scan: int) -> list[str]:
        return [signals.injection_in_words(scan)]

    return [
        # Two independent measurements need no second sample.
        Pickup(grounded & neutral.overvoltage, delays.AT_ONCE.on("vn"), _MESSAGE, seen),
        Pickup(grounded & known, delay, _MESSAGE, seen),
        Pickup(
            grounded & ~left_on & ~signals.injection_is_contradicted,
            delay,
            _MESSAGE,
            lambda scan: [*seen(scan), signals.when(scan)],
        ),
    ]


def _by_voltages(signals: Signals) -> list[Pickup]:
    neutral, third, injection = signals.neutral, signals.third, signals.injection
    fell = third.dropped | third.lost
    if not (neutral.overvoltage | neutral.stepped | fell).any():
        return []

    def third_harmonic(scan: int) -> str | None:
        return third.in_words(scan) if fell[scan] else None

    def over_setting(scan: int) -> list[str | None]:
        doubt = "The injection measurement does not confirm the fault."
        above = "The neutral voltage is above the 59N setting."
        return [above, third_harmonic(scan), doubt if signals.rules_out_ground[scan] else None]

    def step(scan: int) -> list[str | None]:
        return [signals.neutral_in_words(scan), third_harmonic(scan)]

    unmeasured = ~(injection.complete & (injection.state > Injected.OPEN))
    # Work in an outage may leave another residual voltage, but not one above the healthy range.
    unexplained = signals.neutral_was_normal | (neutral.displacement_pu >= MOST_RESIDUAL_PU)
    sudden = ~signals.creeping & ~np.isnan(neutral.normal) & unexplained & ~third.raised
    # A fault from before the stop need not be seen to begin, and one scan of it is no glitch.
    is_carried = _KIND in signals.carried
    sudden |= is_carried
    risen = neutral.stepped & unmeasured & (sudden | third.lost | (fell & ~signals.creeping))
    # A path to ground moves the fundamental too, where that is clear enough to tell.
    moved = ~neutral.is_unchanged
    in_one_step = (signals.same_run & ~signals.creeping) | is_carried
    dropped = third.dropped & ~third.lost & in_one_step & moved
    not_by_work = (signals.stopped_since_healthy == 0) | signals.life.fault_remains
    lost = signals.loss_of_third_harmonic(_KIND) & not_by_work
    relay = delays.OVERVOLTAGE.lasting(signals.settings.overvoltage_delay_s)
    return [
        Pickup(
            neutral.overvoltage, delays.AT_ONCE if is_carried else relay, _MESSAGE, over_setting
        ),
        Pickup(risen, delays.NEUTRAL_STEP, _MESSAGE, step),
        Pickup(
            dropped & unmeasured,
            delays.RATIO_STEP,
            _MESSAGE,
            lambda scan: [third.in_words(scan), "It fell in one step while the unit was running."],
        ),
        Pickup(
            lost & ~signals.neutral_is_open & ~signals.grounded,
            delays.THIRD_HARMONIC_LOST.lasting(signals.settings.undervoltage_delay_s),
            _MESSAGE,
            lambda scan: why_grounded(signals, scan),
            third.gained != 1,
        ),
    ]


def _dropouts(signals: Signals) -> list[Dropout]:
    neutral, mapped = signals.neutral, signals.settings.quantities
    # A fault that needs voltage to strike is not gone just because the unit is at rest.
    calm = signals.point.excited & ~neutral.stepped & ~neutral.overvoltage
    if "vn" in mapped:
        calm &= signals.scans.has("vn")
    dropouts = [Dropout(calm & rows, delay) for rows, delay in healthy_neutral(signals)]
    if "vn3" not in mapped and "r_injection" not in mapped:
        dropouts = [Dropout(calm, delays.DROPOUT.on("vn"))]
    if _KIND not in signals.carried:
        return dropouts
    also = {"vn"}.intersection(mapped)
    return [Dropout(rows, delays.CLEAN_START.on(*delay.inputs, *also)) for rows, delay in dropouts]


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if "r_injection" in tags:
        return True, "On the whole winding, also at standstill."
    if can_show_lost_third_harmonic(tags):
        if "vn" in tags:
            return True, "On the whole winding, while the machine is excited."
        return True, "Only near the neutral. Add vn for the rest of the winding."
    if "vn" in tags:
        return True, "Not at the neutral itself. That needs vn3, and the load or the voltage."
    return False, "It needs vn or r_injection, or vn3 with the load or the voltage."


_NEXT_STEP = (
    "If the unit is running, take it off line and remove the field, because nothing would limit "
    "the current of a second ground fault. Test the insulation of each phase before you pull the "
    "rotor."
)
DETECTORS = [Detector(_KIND, "critical", _NEXT_STEP, _pickups, _dropouts, 10, _reach)]
