"""When each sample was taken.

The declared rates are exact but cannot show a gap. Timestamps show gaps but are rounded, and
on many devices wrap, restart or stay blank. So the rates set the pace, and timestamps add the
gaps where they agree with the rates elsewhere.
"""

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from .config import Config
from .data import DataRows

Floats = NDArray[np.float64]
_COUNTER_SPANS = (2.0**16, 2.0**32)
_STEPS_AT_ONCE = 2**16


def time_axis(rows: DataRows, source: str) -> tuple[Floats, tuple[str, ...]]:
    """Seconds from the first sample, and warnings."""
    config = rows.config
    if all(rate_hz > 0 for rate_hz, _ in config.rates):
        steps_s, warnings = _steps_from_rates(rows)
    else:
        steps_s, warnings = _steps_from_timestamps(rows.ticks, config, source), ()
    time_s = np.zeros(len(rows.ticks))
    with np.errstate(over="ignore"):
        np.cumsum(steps_s, out=time_s[1:])
    if not np.isfinite(time_s[-1]):
        raise InputError(f"{source}: the timestamps are out of range")
    return time_s, warnings


def _steps_from_rates(rows: DataRows) -> tuple[Floats, tuple[str, ...]]:
    """A record can be long, so only two arrays of its length are made."""
    config, count = rows.config, len(rows.ticks)
    ends = np.array([*(min(last, count) for _, last in config.rates[:-1]), count]).clip(min=1)
    periods_s = [1 / rate_hz for rate_hz, _ in config.rates]
    steps_s = np.repeat(periods_s, np.diff(ends, prepend=1))
    stamped_s = np.diff(rows.ticks)
    stamped_s *= config.tick_s
    if not (np.any(stamped_s > 0) or np.any(stamped_s < 0)):
        # With no timestamps, only the samples' numbers can show that rows were lost.
        np.multiply(steps_s, np.diff(rows.numbers).view(np.int32).clip(min=1), out=stamped_s)
    differs = _differing(stamped_s, steps_s, config.tick_s)
    if not differs.any():
        return steps_s, ()
    # Gaps are rare; timestamps that run backwards or often differ are simply wrong.
    if differs.mean() > 0.1 or np.any(stamped_s[differs] <= 0):
        return steps_s, (
            "The timestamps contradict the sampling rate. The rate was used, so a gap in the "
            "record would not show.",
        )
    odd = np.flatnonzero(differs)
    # Devices disagree on which rate the step between two rates belongs to.
    neighbour_s = np.maximum(steps_s[odd], steps_s[(odd - 1).clip(min=0)])
    gaps_s = stamped_s[odd[stamped_s[odd] > neighbour_s + _slack_s(steps_s[odd], config.tick_s)]]
    steps_s[odd] = stamped_s[odd]
    warning = f"The timestamps show {len(gaps_s)} gap(s), {gaps_s.sum():.3g} s in all."
    return steps_s, (warning,) if len(gaps_s) else ()


def _slack_s(declared_s: Floats, tick_s: float) -> Floats:
    """A timestamp may be off by its own rounding at both ends of a step."""
    return np.maximum(0.5 * declared_s, 2 * tick_s)


def _differing(stamped_s: Floats, declared_s: Floats, tick_s: float) -> NDArray[np.bool_]:
    """Where the timestamps contradict the rate. Where their counter wraps, they are corrected."""
    differs = np.empty(len(stamped_s), np.bool_)
    for start in range(0, len(differs), _STEPS_AT_ONCE):
        part = slice(start, start + _STEPS_AT_ONCE)
        stamped, declared = stamped_s[part], declared_s[part]
        slack_s = _slack_s(declared, tick_s)
        for span in _COUNTER_SPANS if np.any(stamped < 0) else ():
            wraps = (stamped < 0) & (np.abs(stamped + span * tick_s - declared) <= slack_s)
            stamped[wraps] += span * tick_s
        differs[part] = np.abs(stamped - declared) > slack_s
    return differs


def _steps_from_timestamps(ticks: Floats, config: Config, source: str) -> Floats:
    known = np.isfinite(ticks)
    if not (known[0] and known[-1]):
        raise InputError(f"{source}: the CFG gives no sampling rate and timestamps are missing")
    steps = np.diff(ticks[known])
    if np.any(steps < 0):
        span = next((span for span in _COUNTER_SPANS if ticks[known].max() < span), 0.0)
        steps[steps < -span / 2] += span
    if np.any(steps <= 0):
        sample = np.flatnonzero(known)[np.argmax(steps <= 0) + 1] + 1
        raise InputError(
            f"{source}, sample {sample}: the CFG gives no sampling rate and the timestamp "
            "does not advance"
        )
    steps *= config.tick_s
    if known.all():
        return steps
    rows_apart = np.diff(np.flatnonzero(known))
    return np.repeat(steps / rows_apart, rows_apart)
