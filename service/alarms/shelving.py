"""For how long an alarm may be shelved, and when that needs a reason."""

from typing_extensions import TypedDict

from ...analytics.errors import InputError
from ..events.event import Event

_HOUR_S, _DAY_S = 3600.0, 86400.0
# An hour, a shift and a day. Shelving is for a nuisance that is being repaired, so a critical alarm
# returns within a day.
_SHORT_S = [_HOUR_S, 8 * _HOUR_S, _DAY_S]
_DURATIONS_S = {
    "critical": _SHORT_S,
    "high": [*_SHORT_S, 7 * _DAY_S],
    "low": [*_SHORT_S, 7 * _DAY_S, 30 * _DAY_S],
}


class ShelvingRules(TypedDict):
    """The times for which this alarm may be shelved, and whether a reason must be given."""

    durations_s: list[float]
    needs_reason: bool


def shelving_rules(event: Event) -> ShelvingRules:
    return {
        "durations_s": _DURATIONS_S[event.priority],
        "needs_reason": event.priority == "critical",
    }


def checked_comment(event: Event, duration_s: float, reason: str | None, comment: str) -> str:
    """What to log for a request that keeps the rules. Any other raises `InputError`.

    Programs were written before there was a `reason`, and they must go on working. So a request
    that has none is held only to the longest time, and the log says if it gave no comment either.
    """
    rules, name = shelving_rules(event), f"a {event.priority} alarm"
    hours = [f"{allowed_s / _HOUR_S:g}" for allowed_s in rules["durations_s"]]
    if duration_s > rules["durations_s"][-1]:
        raise InputError(f"{name} can be shelved for {hours[-1]} h at most")
    if reason is None:
        return "No reason was given." if rules["needs_reason"] and not comment.strip() else comment
    if duration_s not in rules["durations_s"]:
        raise InputError(f"{name} can be shelved for {', '.join(hours[:-1])} or {hours[-1]} h")
    if rules["needs_reason"] and not reason.strip():
        raise InputError(f"{name} can be shelved only with a reason")
    return f"{reason} {comment}".strip()
