"""How trouble with the data is told, and how long it must last."""

from collections.abc import Sequence

from ..data.scans import View
from ..events import ConditionChange, Kind
from .conditions import Conditions, Delay, Indication
from .delays import AT_ONCE

_MESSAGES = {
    Kind.STALE: "No recent value for",
    Kind.BAD_QUALITY: "Bad quality on",
    Kind.OUT_OF_RANGE: "Impossible values on",
    Kind.ZERO_FILLED: "Zeros instead of measurements on",
    Kind.FROZEN: "Frozen values on",
}
PROBLEM_EVIDENCE = "Until these values are valid again, they are not used to raise or clear alarms."
CONFIRMED, GOOD_DATA = Delay((), 3, 2.0), Delay((), 10, 10.0)
# Stale and frozen values have had their wait already.
PROBLEM_DELAYS = {Kind.STALE: AT_ONCE, Kind.FROZEN: AT_ONCE}
DATA_HEALTH = dict.fromkeys((*_MESSAGES, Kind.INCONSISTENT), GOOD_DATA)


def problem_in_words(kind: Kind, quantities: Sequence[str]) -> str:
    return f"{_MESSAGES[kind]} {', '.join(quantities)}"


def data_indications(view: View) -> dict[Kind, Indication]:
    return {
        kind: Indication(
            PROBLEM_DELAYS.get(kind, CONFIRMED), problem_in_words(kind, named), (PROBLEM_EVIDENCE,)
        )
        for kind, named in view.problems.items()
    }


def raise_silence(conditions: Conditions, time_s: float, hold_s: float) -> list[ConditionChange]:
    if active := conditions.active.get(Kind.STALE):
        active.clearing = None
        return [conditions.energise(Kind.STALE, time_s, False)] if active.carried else []
    message = f"No values for {float(f'{hold_s / 60:.3g}'):g} min"
    evidence = ("No machine alarm can be raised or cleared until values arrive again.",)
    return [conditions.raise_now(Kind.STALE, Indication(GOOD_DATA, message, evidence), time_s)]
