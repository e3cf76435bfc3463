"""What is normal for one unit. Voltages are per unit of the phase voltage of the moment.

New samples go into a draft, which `settle` takes in from time to time. Each figure stops learning
once it has seen enough. After that it follows the plant no faster and no further than the seasons
move it, so that a fault which takes weeks to grow is never absorbed.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ..data.columns import Bools, Floats, Values
from ..data.statistics import COUNT, HIGH, LOW, MEAN, SECONDS, Keys, Statistics, sigma_of
from ..quality.validity import NOISE_PU, WEAKEST_SIGNAL_PU

HOUR_S, DAY_S = 3600.0, 86400.0
# A day takes in the swing of load and temperature; a single cell has little of either.
_ENOUGH_S, _ENOUGH_FOR_CELL_S = DAY_S, 2 * HOUR_S
_LEAST_SAMPLES, _ENOUGH_SAMPLES = 10, 100
# A band needs no scatter, and a unit is at no load for only some minutes at each start.
_LEAST_FOR_BAND = 3
_ACTIVE_STEP, _REACTIVE_STEP = 0.025, 0.05
# A third harmonic this large cannot be noise, so the field is on.
STRONG_THIRD_HARMONIC_PU = 0.002
# The third harmonic changes by up to about 8 % of phase voltage over the range of either power.
_STEEPEST_SLOPE = 0.08
# The circuit alone sets the third-harmonic ratio; when healthy it moves by a few hundredths.
_STEADY_RATIO = 0.1
_LEVELS = 12

# The stored names, each with its number of indexes.
_NAMES = {
    "vn": 1, "conductance": 1, "susceptance": 1, "v_injection": 0, "stator_temperature": 0,
    "share": 2, "season": 1, "watched": 1, "load_vn3": 3, "load_vt3": 3, "load_share": 3,
}  # fmt: skip
_ORDER = list(_NAMES)
_BITS, _MIDDLE = 10, 512
_PLACES = (1 << 2 * _BITS, 1 << _BITS, 1)
_DRAFT, _FORMER = "draft_", "former_"


class Season(NamedTuple):
    """How fast and how far a figure follows the plant, as fractions of itself."""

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


def key_of(name: str, *indexes: Values) -> Keys:
    key = (_ORDER.index(name) << 3 * _BITS) + _MIDDLE * sum(_PLACES)
    for index, place in zip(indexes, _PLACES, strict=False):
        key = key + index * place
    return np.asarray(key, np.int64)


def stored_names(*names: str) -> tuple[str, ...]:
    """What the keys of every stored entry begin with that these figures are kept in."""
    seasons = (f"season/{index}" for index, name in enumerate(SEASONS) if name in names)
    earlier = (name.replace("load_", "map_") for name in names if name.startswith("load_"))
    own = product(("", _DRAFT, _FORMER), (*names, *seasons, "watched"))
    return (*map("".join, own), *earlier)


def cell_of(closed: Bools, active: Floats, reactive: Floats) -> tuple[Values, Values, Values]:
    """A load that is not known gets a cell of its own, which is never learned."""
    indexes = (np.rint(active / _ACTIVE_STEP), np.rint(reactive / _REACTIVE_STEP))
    first, second = (np.fmin(index, _MIDDLE / 2).astype(np.int64) for index in indexes)
    return closed, first, second


def level_of(total: Floats) -> Keys:
    """Each level has twice the third harmonic of the one before."""
    doublings = np.log2(np.fmax(total / WEAKEST_SIGNAL_PU, 1))
    return np.minimum(doublings, _LEVELS - 1).astype(np.int64)


def _normal(figures: Floats, factor: float = 1.0) -> Normal:
    known = np.where(figures[COUNT] >= _LEAST_SAMPLES, 1, np.nan)
    return Normal(known * figures[MEAN] * factor, known * sigma_of(figures), figures[SECONDS])


class Learned:
    """The figures that are in use. They do not change."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics, self._normals = statistics, dict[str, Floats]()

    def figures(self, name: str, *indexes: Values) -> Floats:
        return self.statistics.find(np.atleast_1d(key_of(name, *indexes)))

    @cached_property
    def seasons(self) -> dict[str, float]:
        """The factor by which each figure has followed the plant."""
        moved = self.figures("season", np.arange(len(SEASONS)))[MEAN]
        return dict(zip(SEASONS, (1 + moved).tolist(), strict=True))

    @cached_property
    def watched_s(self) -> list[float]:
        """How long the voltages and the injection have been learned."""
        return self.figures("watched", np.arange(2))[SECONDS].tolist()

    def normal(self, name: str, closed: Bools) -> Normal:
        if name not in self._normals:
            figures = self.figures(name, np.arange(2) * _NAMES[name])
            self._normals[name] = np.array(_normal(figures, self.seasons.get(name, 1.0)))
        return Normal(*self._normals[name].take(closed.view(np.uint8), axis=1))

    @cached_property
    def _ratios(self) -> Floats:
        """By breaker position and level, from the nearest level that has been seen."""
        closed, levels = np.indices((2, _LEVELS))
        table = np.full((4, 2, _LEVELS), np.nan)
        for step in (6, 5, 4, 3, -2, 2, -1, 1, 0):
            figures = self.figures("share", closed, levels + step)
            mean, sigma, seconds = _normal(figures, self.seasons["share"])
            # Noise is fixed in volts, so it doubles in the ratio as the signal halves.
            found = np.array([mean, sigma * 2 ** max(step, 0), seconds, figures[COUNT]])
            table = np.where(np.isnan(mean), table, found)
        return table.reshape(4, -1)

    def ratio(self, closed: Bools, total: Floats) -> Normal:
        """The third-harmonic ratio at this magnitude of the signal."""
        mean, sigma, seconds, count = self._ratios.take(closed * _LEVELS + level_of(total), axis=1)
        unseen_noise = NOISE_PU / total * np.sqrt(_LEAST_SAMPLES / count)
        return Normal(mean, np.hypot(sigma, unseen_noise), seconds)

    @cached_property
    def steady_ratio(self) -> float | None:
        """The ratio, if it held while the third harmonic doubled; 0 if it did not hold.

        A terminal signal that is noise, or a fixed distortion from the system, cannot do that.
        """
        levels = np.arange(level_of(np.array(STRONG_THIRD_HARMONIC_PU)).item(), _LEVELS)
        for closed in (1, 0):
            figures = self.figures("share", closed, levels)
            figures = figures[:, figures[COUNT] >= _LEAST_SAMPLES]
            if len(means := figures[MEAN]) >= 2:
                is_noise = sigma_of(figures).min() > _STEADY_RATIO / 3
                if is_noise or np.ptp(means) >= _STEADY_RATIO or not 0.1 < means[0] < 0.95:
                    return 0.0
                if len(means) >= 3 or np.ptp(means) < _STEADY_RATIO / 5:
                    return float(means[-1])
        return None

    def ratio_at_load(self, cells: tuple[Values, Values, Values]) -> Normal:
        return _normal(self.figures("load_share", *cells), self.seasons["share"])

    def band(self, name: str, cells: tuple[Values, Values, Values]) -> Band:
        """The normal `vn3` or `vt3`, from the load's own cell or else the nearest that is known."""
        keys, rows = np.unique(key_of(f"load_{name}", *cells), return_inverse=True)
        figures = self.statistics.find(keys + _NEIGHBOURS[:, None])
        known = figures[COUNT] >= _LEAST_FOR_BAND
        nearest = known.argmax(axis=0)
        figures = np.where(known.any(axis=0), figures[:, nearest, np.arange(len(keys))], np.nan)
        slack = 3 * NOISE_PU + _STEEPEST_SLOPE * _UNSEEN[nearest]
        table = [figures[MEAN], figures[LOW] - slack, figures[HIGH] + slack, figures[SECONDS]]
        return Band(*np.array(table)[:, rows])


_OFFSETS = sorted(product((0, -1, 1), repeat=2), key=lambda at: abs(at[0]) + 2 * abs(at[1]))
_NEIGHBOURS = np.array([(active << _BITS) + reactive for active, reactive in _OFFSETS])
_UNSEEN = np.abs(_OFFSETS) @ (_ACTIVE_STEP, _REACTIVE_STEP) + _ACTIVE_STEP / 4


class Baseline:
    def __init__(self) -> None:
        self.learned, self._draft = Learned(Statistics()), Statistics()
        self.former: Learned | None = None
        """What was normal before the circuit changed, until someone accepts the change."""
        self._changed: set[tuple[str, int]] = set()

    @classmethod
    def from_entries(cls, entries: Mapping[str, list[float]]) -> "Baseline":
        baseline, groups = cls(), {prefix: [] for prefix in (_DRAFT, _FORMER, "map_", "")}
        for entry, figures in entries.items():
            name, *indexes = entry.split("/")
            prefix = next(prefix for prefix in groups if name.startswith(prefix))
            # Format 2 kept its load cells under other names, and split them by voltage too.
            name = name.replace(prefix, "load_" * (prefix == "map_"), 1) if prefix else name
            if name in _NAMES and figures[COUNT]:
                groups[prefix].append((key_of(name, *map(int, indexes[:3])), figures))
        convert = not any(entry.startswith("load_") for entry in entries)
        groups[""] += groups.pop("map_") * convert
        draft, former, learned = (
            Statistics(np.array([key for key, _ in group]), np.array([f for _, f in group]).T)
            for group in groups.values()
        )
        baseline._draft, baseline.learned = draft, Learned(learned)
        baseline.former = Learned(former) if len(former) else None
        baseline._mark("", learned.keys[:-1] if convert else ())
        return baseline

    def take_changes(self) -> dict[str, list[float]]:
        """The entries that have changed since the last call. A count of 0 stands for none."""
        former = self.former.statistics if self.former else Statistics()
        tables, entries = {"": self.learned.statistics, _DRAFT: self._draft, _FORMER: former}, {}
        for prefix, table in tables.items() if self._changed else ():
            keys = [key for own, key in self._changed if own == prefix]
            figures = table.find(np.array(keys, np.int64)).T.tolist()
            entries.update(zip((prefix + _entry(key) for key in keys), figures, strict=True))
        self._changed = set()
        return entries

    def _mark(self, prefix: str, keys: Iterable[int]) -> None:
        self._changed.update((prefix, int(key)) for key in keys)

    @property
    def learned_s(self) -> float:
        """How long the third harmonic has been watched, as far as it counted."""
        tables = (self.learned.statistics, self._draft)
        return sum(float(_named(table, "load_vn3")[1][SECONDS].sum()) for table in tables)

    def load_curve(self) -> list[tuple[float, float, float, float]]:
        """On line: each load, with the least, mean and most that the neutral has had at it."""
        keys, figures = _named(self.learned.statistics, "load_vn3")
        wanted = (keys >= key_of("load_vn3", 1, -_MIDDLE)) & (figures[COUNT] >= _LEAST_SAMPLES)
        loads = Statistics((keys[wanted] >> _BITS) % (1 << _BITS), figures[:, wanted])
        active = (loads.keys - _MIDDLE) * _ACTIVE_STEP
        return [
            tuple(row)
            for row in np.vstack([active, loads.figures[[LOW, MEAN, HIGH]]]).T[:-1].tolist()
        ]

    def learn(self, keys: Keys, values: Floats, seconds: Floats, knows_load: bool) -> None:
        """A cell that lacks a power needs as long as the whole to have seen every value of it."""
        figures = self.learned.statistics.find(keys)
        is_cell = knows_load & (keys >= key_of("load_vn3", -1))
        wanted = figures[SECONDS] < np.where(is_cell, _ENOUGH_FOR_CELL_S, _ENOUGH_S)
        wanted |= figures[COUNT] < _ENOUGH_SAMPLES
        if wanted.any():
            self._draft.add(keys[wanted], values[wanted], seconds[wanted])
            self._mark(_DRAFT, np.unique(keys[wanted]).tolist())

    def settle(self, watched_s: Floats, departures: Mapping[str, float], days: float) -> None:
        """Take in the draft, and follow the mean departure from normal of those days."""
        draft, old = self._draft, self.learned
        moved = np.array(
            [
                np.clip(old.seasons[name] - 1 + np.clip(departures[name], -step, step), -most, most)
                for name, (per_day, most) in SEASONS.items()
                for step in (per_day * days,)
            ]
        )
        keys, figures = old.statistics.keys[:-1], old.statistics.figures[:, :-1]
        seasons = key_of("season", np.arange(len(SEASONS)))
        others = (keys < seasons[0]) | (keys > seasons[-1])
        merged = Statistics(
            np.concatenate((keys[others], draft.keys[:-1])),
            np.hstack((figures[:, others], draft.figures[:, :-1])),
        )
        own = np.concatenate((seasons, key_of("watched", np.arange(len(watched_s)))))
        merged.add(own, np.append(moved, watched_s * 0), np.append(moved * 0, watched_s))
        self._mark("", [*draft.keys[:-1].tolist(), *own.tolist()])
        self._mark(_DRAFT, draft.keys[:-1].tolist())
        self.learned, self._draft = Learned(merged), Statistics()

    def start_again(self, keep_former: bool) -> None:
        """Learn from nothing. The oldest baseline is the one worth coming back to."""
        self._replace(Learned(Statistics()), (self.former or self.learned) if keep_former else None)

    def restore_former(self) -> None:
        self._replace(self.former or self.learned, None)

    def _replace(self, learned: Learned, former: Learned | None) -> None:
        for prefix, tables in (("", (self.learned, learned)), (_FORMER, (self.former, former))):
            for table in filter(None, tables):
                self._mark(prefix, table.statistics.keys[:-1].tolist())
        self._mark(_DRAFT, self._draft.keys[:-1].tolist())
        self.learned, self.former, self._draft = learned, former, Statistics()


def _named(table: Statistics, name: str) -> tuple[Keys, Floats]:
    own = table.keys >> 3 * _BITS == _ORDER.index(name)
    return table.keys[own], table.figures[:, own]


def _entry(key: int) -> str:
    name = _ORDER[key >> 3 * _BITS]
    indexes = ((key >> shift * _BITS) % (1 << _BITS) - _MIDDLE for shift in (2, 1, 0))
    return "/".join([name, *map(str, indexes)][: 1 + _NAMES[name]])
