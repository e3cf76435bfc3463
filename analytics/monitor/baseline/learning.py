"""How a unit's normal values are learned and stored.

New samples go into a draft, which `settle` takes in from time to time. Each value stops learning
once it has seen enough. After that it follows the plant no faster and no further than the seasons
move it, so that a fault which takes weeks to grow is never absorbed.
"""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from ..data.columns import Floats
from .keys import ACTIVE_STEP_PU, BITS, MIDDLE, NAMES, entry_of, key_of, named
from .normals import DAY_S, HOUR_S, LEAST_SAMPLES, SEASONS, Learned
from .statistics import COUNT, HIGH, LOW, MEAN, SECONDS, Keys, Statistics

# A day takes in the swing of load and temperature; a single cell has little of either.
_ENOUGH_S, _ENOUGH_FOR_CELL_S = DAY_S, 2 * HOUR_S
_ENOUGH_SAMPLES = 100
_DRAFT, _FORMER = "draft_", "former_"


def stored_names(*names: str) -> tuple[str, ...]:
    """What the keys of every stored entry begin with that these values are kept in."""
    seasons = (f"season/{index}" for index, name in enumerate(SEASONS) if name in names)
    earlier = (name.replace("load_", "map_") for name in names if name.startswith("load_"))
    own = product(("", _DRAFT, _FORMER), (*names, *seasons, "watched"))
    return (*map("".join, own), *earlier)


class Baseline:
    def __init__(self) -> None:
        self.learned, self._draft = Learned(Statistics()), Statistics()
        self.former: Learned | None = None
        """What was normal before the circuit changed, until someone accepts the change."""
        self._changed: set[tuple[str, int]] = set()

    @classmethod
    def from_entries(cls, entries: Mapping[str, list[float]]) -> "Baseline":
        baseline, groups = cls(), {prefix: [] for prefix in (_DRAFT, _FORMER, "map_", "")}
        for entry, moments in entries.items():
            name, *indexes = entry.split("/")
            prefix = next(prefix for prefix in groups if name.startswith(prefix))
            # Format 2 kept its load cells under other names, and split them by voltage too.
            name = name.replace(prefix, "load_" * (prefix == "map_"), 1) if prefix else name
            if name in NAMES and moments[COUNT]:
                groups[prefix].append((key_of(name, *map(int, indexes[:3])), moments))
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
            moments = table.find(np.array(keys, np.int64)).T.tolist()
            entries.update(zip((prefix + entry_of(key) for key in keys), moments, strict=True))
        self._changed = set()
        return entries

    def _mark(self, prefix: str, keys: Iterable[int]) -> None:
        self._changed.update((prefix, int(key)) for key in keys)

    @property
    def learned_s(self) -> float:
        """How long the third harmonic has been watched, as far as it counted."""
        tables = (self.learned.statistics, self._draft)
        return sum(float(named(table, "load_vn3")[1][SECONDS].sum()) for table in tables)

    def load_curve(self) -> list[tuple[float, float, float, float]]:
        """On line: each load, with the least, mean and most that the neutral has had at it."""
        keys, moments = named(self.learned.statistics, "load_vn3")
        wanted = (keys >= key_of("load_vn3", 1, -MIDDLE)) & (moments[COUNT] >= LEAST_SAMPLES)
        loads = Statistics((keys[wanted] >> BITS) % (1 << BITS), moments[:, wanted])
        active = (loads.keys - MIDDLE) * ACTIVE_STEP_PU
        return [
            tuple(row)
            for row in np.vstack([active, loads.moments[[LOW, MEAN, HIGH]]]).T[:-1].tolist()
        ]

    def learn(self, keys: Keys, values: Floats, seconds: Floats, knows_load: bool) -> None:
        """A cell that lacks a power needs as long as the whole to have seen every value of it."""
        moments = self.learned.statistics.find(keys)
        is_cell = knows_load & (keys >= key_of("load_vn3", -1))
        wanted = moments[SECONDS] < np.where(is_cell, _ENOUGH_FOR_CELL_S, _ENOUGH_S)
        wanted |= moments[COUNT] < _ENOUGH_SAMPLES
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
        keys, moments = old.statistics.keys[:-1], old.statistics.moments[:, :-1]
        seasons = key_of("season", np.arange(len(SEASONS)))
        others = (keys < seasons[0]) | (keys > seasons[-1])
        merged = Statistics(
            np.concatenate((keys[others], draft.keys[:-1])),
            np.hstack((moments[:, others], draft.moments[:, :-1])),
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
