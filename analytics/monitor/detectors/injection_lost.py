"""An injection that no longer measures the winding."""

from collections.abc import Set

from ..data.quantities import INJECTION_QUANTITIES
from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..signals.combined import Signals
from ..signals.injection import NO_CAPACITANCE, Injected

_MESSAGE = "The injection is lost"
_MISSING = "The injection voltage and current are missing, or the injection impedance reads zero."
_NOT_THE_NEUTRAL = (NO_CAPACITANCE, "The third harmonic shows that the neutral is connected.")


def _pickups(signals: Signals) -> list[Pickup]:
    injection = signals.injection
    if not injection.inputs:
        return []
    lost, opened = (injection.state == state for state in (Injected.LOST, Injected.OPEN))
    delay = delays.INJECTED_OPEN.on(*injection.inputs)
    return [
        Pickup(lost, delays.INJECTION_LOST.on(*injection.inputs), _MESSAGE, lambda _: [_MISSING]),
        Pickup(opened & signals.third.healthy, delay, _MESSAGE, lambda _: _NOT_THE_NEUTRAL),
    ]


def _dropouts(signals: Signals) -> list[Dropout]:
    injection = signals.injection
    return [Dropout(injection.state >= Injected.HEALTHY, delays.DROPOUT.on(*injection.inputs))]


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if tags.isdisjoint(INJECTION_QUANTITIES):
        return False, "It needs the injection's tags."
    return True, "Also at standstill."


_NEXT_STEP = (
    "Check the injection source, its supply, filter and wiring. Until it is repaired, only the "
    "third harmonic covers the neutral end of the winding, and nothing covers the winding at "
    "standstill."
)
DETECTORS = [Detector(Kind.INJECTION_LOST, "high", _NEXT_STEP, _pickups, _dropouts, reach=_reach)]
