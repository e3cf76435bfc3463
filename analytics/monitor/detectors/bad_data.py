"""Values that cannot be believed, by themselves or because the others contradict them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..events import NEXT_STEP, Kind
from ..logic.data_trouble import CONFIRMED, PROBLEM_DELAYS, PROBLEM_EVIDENCE, problem_in_words
from ..logic.detector import Detector, Pickup
from ..signals.combined import Signals
from ..signals.injection import Injected

_ZERO = (
    "The third harmonic at the neutral (vn3) reads exactly zero, but a real signal always has some "
    "noise."
)
_STOPPED = (
    "The third harmonic has disappeared while the voltage and the load have not changed. The unit "
    "may have stopped."
)
_FROM_REST = "It has kept every digit since before the unit was started."
_FROM_RAMP = "None of the relay's values has changed since the voltage was still rising."
_FROM_STATIC_START = (
    "The relay's values have stood still since the neutral was open for the static start. They do "
    "not show whether it has been closed again."
)
_ON_RELAY = "Frozen values on the relay's tags"
_DISAGREES = "The third harmonic disagrees with the other measurements"
_BY_INJECTION = "The injection shows that the neutral is healthy."
_BY_RESIDUAL = (
    "The residual voltage at the neutral has not changed. A ground or an open neutral would change "
    "it."
)
_NOT_SOLID = "The third harmonic is normal, which is not possible with a solid ground."
_IMPOSSIBLE = "The injection resistance is below the series resistance, or negative."


def _doubt(signals: Signals, reason: str, message: str, why: str) -> list[Pickup]:
    if reason not in signals.doubts:
        return []
    rows = signals.doubts[reason]
    return [Pickup(rows, CONFIRMED, message, lambda scan: [signals.third.in_words(scan), why])]


def _inconsistent(signals: Signals) -> list[Pickup]:
    return [
        Pickup(
            signals.injection_is_contradicted,
            CONFIRMED,
            "The injection disagrees with the other measurements",
            lambda scan: [signals.injection_in_words(scan), _NOT_SOLID],
        ),
        Pickup(
            # A fault at the terminals takes it away too.
            signals.third.terminal_lost & ~signals.neutral.overvoltage,
            CONFIRMED,
            "The third harmonic at the terminals is lost",
            lambda scan: [signals.third.in_words(scan)],
        ),
        *_doubt(signals, "injection", _DISAGREES, _BY_INJECTION),
        *_doubt(signals, "residual", _DISAGREES, _BY_RESIDUAL),
    ]


def _frozen(signals: Signals) -> list[Pickup]:
    held = signals.static_start.injection_is_held | signals.static_start.contact_is_held
    return [
        Pickup(held, CONFIRMED, _ON_RELAY, lambda _: [_FROM_STATIC_START]),
        *_doubt(signals, "ramp", _ON_RELAY, _FROM_RAMP),
        *_doubt(signals, "stopped", "Frozen values on the load's tags", _STOPPED),
        *_doubt(signals, "frozen", "Frozen values on vn3", _FROM_REST),
    ]


def _impossible(signals: Signals) -> list[Pickup]:
    rows = signals.injection.state == Injected.IMPOSSIBLE
    return [Pickup(rows, CONFIRMED, "The injection reading is impossible", lambda _: [_IMPOSSIBLE])]


_CONTRADICTIONS: dict[Kind, Callable[[Signals], list[Pickup]]] = {
    Kind.STALE: lambda _: [],
    Kind.BAD_QUALITY: lambda _: [],
    Kind.OUT_OF_RANGE: _impossible,
    Kind.ZERO_FILLED: lambda one: _doubt(one, "zero", "Values are filled with zeros", _ZERO),
    Kind.FROZEN: _frozen,
    Kind.INCONSISTENT: _inconsistent,
}


def _pickups(kind: Kind, signals: Signals) -> list[Pickup]:
    scans, pickups = signals.scans, _CONTRADICTIONS[kind](signals)
    if kind not in scans.problems:
        return pickups

    def message(scan: int) -> str:
        return problem_in_words(kind, scans.view(scan).problems[kind])

    rows = np.logical_or.reduce(scans.problems[kind])
    return [
        Pickup(rows, PROBLEM_DELAYS.get(kind, CONFIRMED), message, lambda _: [PROBLEM_EVIDENCE]),
        *pickups,
    ]


DETECTORS = [
    Detector(kind, "low", NEXT_STEP[kind], partial(_pickups, kind)) for kind in _CONTRADICTIONS
]
