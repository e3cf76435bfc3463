"""An injection that no longer measures the winding."""

from collections.abc import Set

from ..data.quantities import INJECTION_QUANTITIES
from ..logic.conditions import Delay
from ..logic.detector import Detector, Gone, Sign, dropout, open_circuit_pickup
from ..logic.events import Kind
from ..signals.injection import NO_CAPACITANCE, Injected
from ..signals.signals import Signals

_MESSAGE = "The injection is lost"
_MISSING = "The injection voltage and current are missing, or the injection impedance reads zero."
_CONNECTED = "The third harmonic shows that the neutral is connected."


def _signs(signals: Signals) -> list[Sign]:
    injection = signals.injection
    if not injection.inputs:
        return []
    lost, opened = (injection.state == state for state in (Injected.LOST, Injected.OPEN))
    return [
        Sign(lost, Delay(injection.inputs, 2, 2.0), _MESSAGE, lambda _: [_MISSING]),
        Sign(
            opened & signals.third.healthy,
            open_circuit_pickup(signals),
            _MESSAGE,
            lambda _: [NO_CAPACITANCE, _CONNECTED],
        ),
    ]


def _gone(signals: Signals) -> list[Gone]:
    injection = signals.injection
    return [Gone(injection.state >= Injected.HEALTHY, dropout(*injection.inputs))]


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if tags.isdisjoint(INJECTION_QUANTITIES):
        return False, "It needs the injection's tags."
    return True, "Also at standstill."


_NEXT_STEP = (
    "Check the injection source, its supply, filter and wiring. Until it is repaired, only the "
    "third harmonic covers the neutral end of the winding, and nothing covers the winding at "
    "standstill."
)
DETECTORS = [Detector(Kind.INJECTION_LOST, "high", _NEXT_STEP, _signs, _gone, reach=_reach)]
