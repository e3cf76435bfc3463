"""How much of the winding a solid fault would be seen on, and which conditions can be shown."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from .detectors import detectors
from .signals.combined import Signals
from .signals.injection import Injected

# Half the normal third harmonic is left by a solid fault a quarter of the way up.
_THIRD_HARMONIC_REACH_PCT = 25.0


class Reach(TypedDict):
    """Whether the unit's tags can show a condition, and how well or what they lack."""

    kind: str
    can_show: bool
    remark: str


def reach(quantities: Iterable[str]) -> list[Reach]:
    tags = frozenset(quantities)
    found = {kind: one.reach(tags) for kind, one in detectors().items() if one.reach}
    return [Reach(kind=str(kind), can_show=can, remark=how) for kind, (can, how) in found.items()]


def monitoring_coverage(signals: Signals, scan: int) -> tuple[float, str]:
    """In percent, and by what."""
    third, voltage = signals.third, signals.point.voltage.item(scan)
    if signals.insulated[scan]:
        return 100.0, "injection"
    if signals.injection.state[scan] in (Injected.GROUND, Injected.OPEN) or third.lost[scan]:
        return 0.0, "a ground or an open neutral hides the rest"
    if not (signals.scans.has("vn")[scan] and voltage > 0) or signals.point.stopped[scan]:
        by_third = third.present[scan]
        return (_THIRD_HARMONIC_REACH_PCT, "third harmonic") if by_third else (0.0, "nothing")
    if third.present[scan]:
        return 100.0, "59N and third harmonic"
    pickup = signals.settings.overvoltage_pu(signals.machine)
    return max(100 * (1 - pickup / voltage), 0.0), "59N"
