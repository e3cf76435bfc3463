"""What healthy scans add to the baseline, and when it is settled."""

import numpy as np

from ..baseline.keys import key_of, level_of
from ..baseline.normals import DAY_S, SEASONS
from ..data.columns import Bools, Floats, Values
from ..quality.validity import WEAKEST_SIGNAL_PU
from ..signals.combined import Signals
from ..signals.injection import Injected

# One sample counts for no more than this, however long the gap before it.
_LONGEST_SAMPLE_S = 600.0
# A young baseline is settled each time that it has grown by half, and an old one every few days.
_GROWTH, _LEAST_S, _MOST_S, _LEAST_SAMPLES = 0.5, 10.0, 3 * DAY_S, 10
# Noise moves the ratio by less than this from one report to the next.
_RATIO_AGREES = 0.05
_DRAFT = "draft_"


class BaselineUpdate:
    """What a block of scans would teach. It acts on the baseline only in later scans."""

    def __init__(self, signals: Signals, healthy: Bools) -> None:
        self._signals, self._samples = signals, []
        scans, point, neutral = signals.scans, signals.point, signals.neutral
        # Short of an alarm but no longer normal: the start of a slow fault, perhaps.
        healthy = healthy & point.knows_breaker & ~signals.drifted & ~signals.third.raised
        seasons = signals.baseline.learned.seasons
        by_vn, vn_s = self._steady("vn", healthy & ~neutral.stepped, neutral.displacement_pu)
        self._add(by_vn, vn_s, neutral.displacement_pu / seasons["vn"], "vn", point.closed)
        by_third, third_s = self._third_harmonic(healthy)
        by_injection, injection_s = self._injection(healthy)
        running, running_s = by_vn | by_third, np.maximum(by_vn * vn_s, by_third * third_s)
        if "stator_temperature" in scans.quantities:
            known = running & scans.has("stator_temperature")
            self._add(known, running_s, scans["stator_temperature"], "stator_temperature")
        self._departures = {
            "conductance": (by_injection, signals.injection.departure),
            "share": (by_third, signals.third.departure / signals.third.normal),
            "vn": (by_vn, neutral.step / neutral.normal),
        }
        self._sums = {name: self._mean_so_far(name) for name in SEASONS}
        clocks = ((running, running_s), (by_injection, by_injection * injection_s))
        self._watched_s, self.due = [], signals.never
        """Where the baseline is to be settled."""
        for index, (rows, seconds) in enumerate(clocks):
            grown_s = _GROWTH * signals.baseline.learned.watched_s[index]
            count = signals.memory.total(f"{_DRAFT}samples_{index}", rows)
            self._watched_s.append(signals.memory.total(f"{_DRAFT}seconds_{index}", seconds))
            enough = self._watched_s[-1] >= min(max(grown_s, _LEAST_S), _MOST_S)
            self.due = self.due | (enough & (count >= _LEAST_SAMPLES))
        self._span_s = signals.memory.total(f"{_DRAFT}span_s", signals.step_s)
        self.due |= (self._span_s > 2 * _MOST_S) & (running | by_injection)

    def _steady(
        self, quantity: str, rows: Bools, values: Floats, floor: float = WEAKEST_SIGNAL_PU
    ) -> tuple[Bools, Floats]:
        """The reports that are no spike, and how long each counts for."""
        memory, scans = self._signals.memory, self._signals.scans
        sent = scans.is_sent(quantity)
        earlier = memory.before(f"learned_{quantity}", sent, values)
        seconds = scans.time_s - memory.before(f"learned_{quantity}_s", sent, scans.time_s)
        steady = np.abs(values - earlier) < np.minimum(values, earlier) + floor
        return rows & sent & steady, np.fmin(seconds, _LONGEST_SAMPLE_S)

    def _add(
        self, rows: Bools, seconds: Floats, values: Floats, name: str, *indexes: Values
    ) -> None:
        if rows.any():
            keys = key_of(name, *indexes) + self._signals.never
            self._samples.append((rows & ~np.isnan(values), keys, values, seconds))

    def _third_harmonic(self, healthy: Bools) -> tuple[Bools, Floats]:
        third, point = self._signals.third, self._signals.point
        rows, seconds = self._steady("vn3", healthy, third.neutral)
        ratio = third.paired_ratio / self._signals.baseline.learned.seasons["share"]
        # The latest values bear the pair out, so neither was a spike.
        ratio[~(np.abs(third.paired_ratio - third.ratio) < _RATIO_AGREES)] = np.nan
        self._add(rows, seconds, ratio, "share", point.closed, level_of(third.total))
        at_load = rows & ~np.isnan(point.active + point.reactive) & ~point.reads_low
        for name, values in (("vn3", third.neutral), ("vt3", third.terminal), ("share", ratio)):
            self._add(at_load, seconds, values, f"load_{name}", *point.cells)
        return rows, seconds

    def _injection(self, healthy: Bools) -> tuple[Bools, Floats]:
        signals, injection = self._signals, self._signals.injection
        if not injection.inputs:
            return signals.never, signals.step_s
        healthy = healthy & (injection.state == Injected.HEALTHY)
        rows, seconds = self._steady("r_injection", healthy, injection.susceptance_s, 0.0)
        conductance_s = injection.conductance_s / signals.baseline.learned.seasons["conductance"]
        self._add(rows, seconds, conductance_s, "conductance", signals.point.closed)
        self._add(rows, seconds, injection.susceptance_s, "susceptance", signals.point.closed)
        self._add(rows, seconds, signals.scans["v_injection"], "v_injection")
        return rows, seconds

    def _mean_so_far(self, name: str) -> Floats:
        (rows, departure), memory = self._departures[name], self._signals.memory
        rows = rows & np.isfinite(departure)
        count = memory.total(f"{_DRAFT}{name}_count", rows)
        return memory.total(f"{_DRAFT}{name}", np.where(rows, departure, 0)) / np.maximum(count, 1)

    def apply(self, last: int, kept: dict[str, float]) -> None:
        """Learn from the scans up to this one. `kept` is the memory, already brought up to it."""
        baseline, stop = self._signals.baseline, last + 1
        if self._samples:
            rows, keys, values, seconds = (
                np.concatenate([column[:stop] for column in columns])
                for columns in zip(*self._samples, strict=True)
            )
            knows_load = self._signals.point.has_both_powers
            baseline.learn(keys[rows], values[rows], seconds[rows], knows_load)
        if self.due[last]:
            baseline.settle(
                np.array([watched_s[last] for watched_s in self._watched_s]),
                {name: mean[last] for name, mean in self._sums.items()},
                min(self._span_s[last], 2 * _MOST_S) / DAY_S,
            )
            forget_draft(kept)


def forget_draft(kept: dict[str, float]) -> None:
    for name in [name for name in kept if name.startswith(_DRAFT)]:
        del kept[name]
