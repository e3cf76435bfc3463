"""A unit's strikes over time, as the API gives them."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo

from typing_extensions import TypedDict

from ...analytics.monitor.trackers.strike_log import Sighting
from ..clock import iso_time
from ..events.event_json import Time

_MOST_DAYS = 366


class StrikePoint(TypedDict):
    """A moment at which a fault showed. strikes is 0 if it lasted until the trip.

    seen_by holds record, scan or pickup. Only a record gives the resistance.
    """

    time: Time
    strikes: int
    seen_by: list[str]
    displacement_pct: float | None
    resistance_ohm: float | None


class StrikeDay(TypedDict):
    """The strikes of one day, which begins at time in the plant's zone."""

    time: Time
    strikes: int


class StrikeHistory(TypedDict):
    """A unit's strikes, oldest first. days runs from the first to the last, for a year at most."""

    items: list[StrikePoint]
    days: list[StrikeDay]


def strike_history(sightings: Sequence[Sighting], zone: tzinfo) -> StrikeHistory:
    items, by_day = list[StrikePoint](), Counter()
    for one in sightings:
        by_day[datetime.fromtimestamp(one.time_s, zone).date()] += one.strikes
        items.append(
            {
                "time": iso_time(one.time_s),
                "strikes": one.strikes,
                "seen_by": one.witnesses,
                "displacement_pct": one.displacement_pu and 100 * one.displacement_pu,
                "resistance_ohm": one.resistance_ohm,
            }
        )
    count = min((max(by_day) - min(by_day)).days + 1, _MOST_DAYS) if by_day else 0
    dates = [max(by_day) - timedelta(back) for back in reversed(range(count))]
    days: list[StrikeDay] = [
        {"time": iso_time(datetime.combine(day, time(), zone).timestamp()), "strikes": by_day[day]}
        for day in dates
    ]
    return {"items": items, "days": days}
