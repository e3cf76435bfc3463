"""How fast the insulation is failing, from hourly means."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...finding import plain
from ...stored import stored_as
from ..baseline.normals import HOUR_S
from ..data.columns import Bools, Floats
from ..signals.combined import Signals
from ..signals.injection import Injected

_KEPT_HOURS, _LEAST_HOURS = 72, 6
# A forecast is given only when one curve explains nine tenths of the change.
_STEADY_FIT = 0.9


@stored_as("hours sums")
@dataclass
class Trend:
    """Of a value that rises as the insulation fails: conductance, or neutral voltage."""

    hours: list[tuple[float, float]] = field(default_factory=list)
    sums: tuple[float, float, int] = (0.0, 0.0, 0)

    def add(self, time_s: Floats, values: Floats) -> None:
        """Values that are not known are left out."""
        known = ~np.isnan(values)
        time_s, values = time_s[known], values[known]
        if not len(values):
            return
        hours = time_s // HOUR_S
        firsts = [0, *((hours[1:] != hours[:-1]).nonzero()[0] + 1).tolist()]
        sums = np.add.reduceat([time_s, values, np.ones(len(values))], firsts, axis=1)
        for times_s, total, count in sums.T[-_KEPT_HOURS - 1 :].tolist():
            old_s, old_total, old_count = self.sums
            if old_count and times_s / count // HOUR_S != old_s / old_count // HOUR_S:
                self.hours.append((old_s / old_count, old_total / old_count))
                old_s, old_total, old_count = 0.0, 0.0, 0
            self.sums = (old_s + times_s, old_total + total, old_count + int(count))
        del self.hours[:-_KEPT_HOURS]

    def forecast(self, now_s: float, trip: float) -> dict[str, Any]:
        """The daily change and, if it is steady, the hours until the value reaches `trip`."""
        result: dict[str, Any] = {"steady": False, "change_pct_per_day": None, "hours_left": None}
        latest = self.hours[-1][1] if self.hours else 0.0
        # Far below the latest value, the residual hides the fault's own.
        recent = np.array([hour for hour in self.hours if hour[1] > max(latest / 3, 0)])
        if len(recent) < _LEAST_HOURS or np.ptp(recent[:, 1]) == 0:
            return result
        hours, values = (recent[:, 0] - now_s) / HOUR_S, recent[:, 1]
        # Tracking grows by a ratio, a leak by a fixed amount; take the curve that fits better.
        fits = [_line(hours, values), _line(hours, np.log(values))]
        by_ratio = fits[1][0] >= fits[0][0]
        quality, slope, now = fits[int(by_ratio)]
        rate = slope if by_ratio else slope / latest
        result["change_pct_per_day"] = 100 * math.expm1(min(24 * rate, 20))
        if quality >= _STEADY_FIT and slope > 0:
            left = ((math.log(trip) if by_ratio else trip) - now) / slope
            result |= {"steady": True, "hours_left": max(left, 0.0)}
        return plain(result)


@stored_as("conductance", displacement_pu="shift")
@dataclass
class Trends:
    conductance: Trend = field(default_factory=Trend)
    displacement_pu: Trend = field(default_factory=Trend)

    def add(self, signals: Signals, start: int, stop: int) -> None:
        injection, time_s = signals.injection, signals.scans.time_s[start:stop]
        if injection.inputs:
            measured = injection.state[start:stop] >= Injected.HEALTHY
            self.conductance.add(time_s, np.where(measured, injection.added_s[start:stop], np.nan))
        self.displacement_pu.add(time_s, signals.neutral.step[start:stop])

    def describe(self, signals: Signals, scan: int) -> dict[str, Any]:
        settings, time_s = signals.settings, signals.scans.time_s.item(scan)
        added_s = signals.injection.added_s.item(scan)
        if signals.injection.state[scan] >= Injected.HEALTHY and added_s > 0:
            trend = self.conductance.forecast(time_s, 1 / settings.insulation_trip_ohm)
            words, resistance_ohm = _in_words(trend, "leakage", "64S trip"), 1 / added_s
        else:
            trend = self.displacement_pu.forecast(time_s, settings.overvoltage_pu(signals.machine))
            words, resistance_ohm = _in_words(trend, "neutral displacement", "59N"), None
        return plain(trend | {"resistance_ohm": resistance_ohm, "summary": words})


def _line(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The part of the scatter that it explains, its slope, and its value at zero."""
    mean_x, mean_y = x.sum() / len(x), y.sum() / len(y)
    x, y = x - mean_x, y - mean_y
    slope = (x @ y) / (x @ x)
    return float(slope * (x @ y) / (y @ y)), float(slope), float(mean_y - slope * mean_x)


def _in_words(forecast: dict[str, Any], name: str, setting: str) -> str:
    if forecast["change_pct_per_day"] is None:
        return "The condition is too recent to show a trend."
    if not forecast["steady"]:
        return (
            "The leakage is not rising steadily, so the time until it reaches the trip setting "
            "cannot be estimated."
        )
    hours = forecast["hours_left"]
    left = f"{hours / 24:.0f} days" if hours >= 48 else f"{hours:.0f} hours"
    return (
        f"The {name} rises by {forecast['change_pct_per_day']:.0f} % a day. At that rate it "
        f"reaches the {setting} setting in about {left}."
    )


def begins_hour(signals: Signals) -> Bools:
    """The first scan of each hour in which the insulation can be judged."""
    judged = (signals.injection.state >= Injected.HEALTHY) | ~np.isnan(signals.neutral.step)
    hours = signals.scans.time_s // HOUR_S
    return judged & (hours != signals.memory.before("trend_hour", judged, hours))
