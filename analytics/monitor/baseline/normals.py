"""What is normal for one unit. Voltages are per unit of the phase voltage of the moment."""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ..data.columns import Bools, Floats, Values
from ..quality.validity import NOISE_PU, SILENT_PU
from .keys import (
    ACTIVE_STEP_PU,
    BITS,
    LEVELS,
    MIDDLE,
    NAMES,
    REACTIVE_STEP_PU,
    key_of,
    level_of,
    named,
)
from .statistics import COUNT, HIGH, LOW, MEAN, SECONDS, Statistics, sigma_of

HOUR_S, DAY_S = 3600.0, 86400.0
LEAST_SAMPLES = 10
# A band needs no scatter, and a unit is at no load for only some minutes at each start.
_LEAST_FOR_BAND = 3
# A third harmonic this large cannot be noise, so the field is on.
STRONG_THIRD_HARMONIC_PU = 0.002
# The third harmonic changes by up to about 8 % of phase voltage over the range of either power.
_STEEPEST_SLOPE = 0.08
# The circuit alone sets the third-harmonic ratio; when healthy it moves by a few hundredths.
_STEADY_RATIO = 0.1
# The winding's third harmonic moves both ends in step. A distortion from the system, or noise,
# leaves the terminals where they are: the exponent is midway. Ten unrelated values correlate this
# well less than once in a thousand.
_FOLLOWS_EXPONENT, _FOLLOWS_CORRELATION = 0.5, 0.9
# Outside these ratios one end has next to no signal. Above the last, the terminals have none.
LEAST_RATIO, MOST_RATIO, NO_TERMINAL_RATIO = 0.1, 0.9, 0.95


class Season(NamedTuple):
    """How fast and how far a value follows the plant, as fractions of itself."""

    per_day: float
    most: float


SEASONS = {
    # Resistor alloys change by up to 0.25 % a kelvin, and a year spans 40 K, at 1 K a day or less.
    "conductance": Season(0.002, 0.1),
    # The ratio moves by a fifth of what the resistor or the capacitance does.
    "share": Season(0.0005, 0.03),
    # The residual voltage is a small difference of large terms, and so moves much more.
    "vn": Season(0.01, 0.4),
}


class Normal(NamedTuple):
    """NaN where there is no experience."""

    mean: Floats
    sigma: Floats
    seconds: Floats


class Band(NamedTuple):
    """What has been seen at a load, with an allowance for the part of it that has not."""

    mean: Floats
    low: Floats
    high: Floats
    seconds: Floats

    def in_volts(self, phase_v: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the lowest and the highest."""
        return self.mean * phase_v, np.maximum(self.low, 0) * phase_v, self.high * phase_v


def _normal(moments: Floats, factor: float = 1.0) -> Normal:
    known = np.where(moments[COUNT] >= LEAST_SAMPLES, 1, np.nan)
    return Normal(known * moments[MEAN] * factor, known * sigma_of(moments), moments[SECONDS])


class Learned:
    """The normal values that are in use. They do not change."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics, self._normals = statistics, dict[str, Floats]()

    def moments(self, name: str, *indexes: Values) -> Floats:
        return self.statistics.find(np.atleast_1d(key_of(name, *indexes)))

    @cached_property
    def seasons(self) -> dict[str, float]:
        """The factor by which each value has followed the plant."""
        moved = self.moments("season", np.arange(len(SEASONS)))[MEAN]
        return dict(zip(SEASONS, (1 + moved).tolist(), strict=True))

    @cached_property
    def watched_s(self) -> list[float]:
        """How long the voltages and the injection have been learned."""
        return self.moments("watched", np.arange(2))[SECONDS].tolist()

    def normal(self, name: str, closed: Bools) -> Normal:
        if name not in self._normals:
            moments = self.moments(name, np.arange(2) * NAMES[name])
            self._normals[name] = np.array(_normal(moments, self.seasons.get(name, 1.0)))
        return Normal(*self._normals[name].take(closed.view(np.uint8), axis=1))

    @cached_property
    def _ratios(self) -> Floats:
        """By breaker position and level, from the nearest level that has been seen."""
        closed, levels = np.indices((2, LEVELS))
        table = np.full((4, 2, LEVELS), np.nan)
        for step in (6, 5, 4, 3, -2, 2, -1, 1, 0):
            moments = self.moments("share", closed, levels + step)
            mean, sigma, seconds = _normal(moments, self.seasons["share"])
            # Noise is fixed in volts, so it doubles in the ratio as the signal halves.
            found = np.array([mean, sigma * 2 ** max(step, 0), seconds, moments[COUNT]])
            table = np.where(np.isnan(mean), table, found)
        return table.reshape(4, -1)

    def ratio(self, closed: Bools, total: Floats) -> Normal:
        """The third-harmonic ratio at this magnitude of the signal."""
        mean, sigma, seconds, count = self._ratios.take(closed * LEVELS + level_of(total), axis=1)
        unseen_noise = NOISE_PU / total * np.sqrt(LEAST_SAMPLES / count)
        return Normal(mean, np.hypot(sigma, unseen_noise), seconds)

    @cached_property
    def steady_ratio(self) -> float | None:
        """The ratio, if it held while the third harmonic doubled; 0 if it did not hold.

        A terminal signal that is noise, or a fixed distortion from the system, cannot do that.
        """
        levels = np.arange(level_of(np.array(STRONG_THIRD_HARMONIC_PU)).item(), LEVELS)
        for closed in (1, 0):
            moments = self.moments("share", closed, levels)
            moments = moments[:, moments[COUNT] >= LEAST_SAMPLES]
            if len(means := moments[MEAN]) >= 2:
                is_noise = sigma_of(moments).min() > _STEADY_RATIO / 3
                has_both = LEAST_RATIO < means[0] < NO_TERMINAL_RATIO
                if is_noise or np.ptp(means) >= _STEADY_RATIO or not has_both:
                    return 0.0
                if len(means) >= 3 or np.ptp(means) < _STEADY_RATIO / 5:
                    return float(means[-1])
        return None

    @cached_property
    def credible_ratio(self) -> float:
        """The ratio on line, if the terminals' signal is shown to be the winding's; else 0.

        A unit may run for days before its third harmonic doubles. Until then, the terminals must
        have followed the neutral from load to load.
        """
        if self.steady_ratio is not None:
            return self.steady_ratio
        keys, moments = named(self.statistics, "load_vn3")
        at_terminals = self.statistics.find(keys - key_of("load_vn3") + key_of("load_vt3"))
        neutral, terminal = moments[MEAN], at_terminals[MEAN]
        usable = keys >= key_of("load_vn3", 1, -MIDDLE, -MIDDLE)
        usable &= np.minimum(neutral, terminal) > STRONG_THIRD_HARMONIC_PU
        neutral, terminal = neutral[usable], terminal[usable]
        if len(neutral) < LEAST_SAMPLES or np.ptp(terminal) < SILENT_PU:
            return 0.0
        (of_neutral, shared), (_, of_terminal) = np.cov(np.log(neutral), np.log(terminal))
        follows = shared > _FOLLOWS_EXPONENT * of_neutral
        follows &= shared > _FOLLOWS_CORRELATION * np.sqrt(of_neutral * of_terminal)
        least = float((neutral / (neutral + terminal)).min())
        return least if follows and least < NO_TERMINAL_RATIO else 0.0

    def ratio_at_load(self, cells: tuple[Values, Values, Values]) -> Normal:
        return _normal(self.moments("load_share", *cells), self.seasons["share"])

    def band(self, name: str, cells: tuple[Values, Values, Values]) -> Band:
        """The normal `vn3` or `vt3`, from the load's own cell or else the nearest that is known."""
        keys, rows = np.unique(key_of(f"load_{name}", *cells), return_inverse=True)
        moments = self.statistics.find(keys + _NEIGHBOURS[:, None])
        known = moments[COUNT] >= _LEAST_FOR_BAND
        nearest = known.argmax(axis=0)
        moments = np.where(known.any(axis=0), moments[:, nearest, np.arange(len(keys))], np.nan)
        slack = SILENT_PU + _STEEPEST_SLOPE * _UNSEEN[nearest]
        table = [moments[MEAN], moments[LOW] - slack, moments[HIGH] + slack, moments[SECONDS]]
        return Band(*np.array(table)[:, rows])


_OFFSETS = sorted(product((0, -1, 1), repeat=2), key=lambda at: abs(at[0]) + 2 * abs(at[1]))
_NEIGHBOURS = np.array([(active << BITS) + reactive for active, reactive in _OFFSETS])
_UNSEEN = np.abs(_OFFSETS) @ (ACTIVE_STEP_PU, REACTIVE_STEP_PU) + ACTIVE_STEP_PU / 4
