"""From the probability along the winding to the locations that a crew is told."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from ..assumptions import judgement
from ..finding import SOLID_OHM, CoilCandidate, RivalPlace, resistance_range_ohm
from ..generator.winding import PHASES, POSITIONS, Branch
from .candidates import Floats
from .estimator import Posterior

_HELD = judgement(0.95, "probability")
"""An interval holds this much of its peak, or of the resistance."""
_LEAST_CHANCE = judgement(0.01, "probability")
"""A crew is told of any location or coil that is this likely."""
_VALLEY = judgement(0.2, "of the lower peak")
"""Two peaks are separate if the probability between them falls to this."""
_APART = judgement(0.03, "of the winding")
"""They must also be further apart than the half coil that a crew can search by."""
_OUTWEIGHED = judgement(3, "odds")
"""A narrow peak, however high, is not given first if another is this much likelier."""
_SURE = judgement(0.9, "probability")
"""A phase is named only if it is this likely."""
_AS_SOLID_OHM = judgement(150, "Ω")
"""A resistance is given if it is known within this, or within its own size."""
# Each draw from the posterior takes the next of these, so that no random numbers are needed.
_DRAWS = 2000
_NORMAL = np.array([NormalDist().inv_cdf((n + 0.5) / 41) for n in range(41)])[
    np.arange(_DRAWS) * 17 % 41
]
_MOST_COILS = 6


@dataclass(frozen=True)
class Peak:
    place: RivalPlace
    coils: tuple[CoilCandidate, ...]
    fitted_ohm: float
    """The resistance, even where it is too uncertain to be told."""
    path: int
    """The likeliest winding."""


def _in_stator(posterior: Posterior) -> np.ndarray:
    return ~posterior.of_path([path.in_transformer for path in posterior.paths])


def transformer_chance(posterior: Posterior) -> float:
    return float(posterior.weight[~_in_stator(posterior)].sum())


def stator_peaks(posterior: Posterior) -> list[Peak]:
    """The highest first, as a crew finds the fault soonest there. The chances are of the stator."""
    in_stator = _in_stator(posterior)
    density = posterior.density(in_stator)
    total, peaks = density.sum(), []
    for start, stop in pairwise(_valleys(density)):
        if (chance := density[start:stop].sum() / total) >= _LEAST_CHANCE:
            own = in_stator & (posterior.position >= start) & (posterior.position < stop)
            peaks.append((density[start:stop].max(), _peak(posterior, own, chance, total)))
    least = max(peak.place.probability for _, peak in peaks) / _OUTWEIGHED
    peaks.sort(key=lambda pair: (pair[1].place.probability < least, -pair[0]))
    return [peak for _, peak in peaks]


def _smoothed(density: Floats) -> Floats:
    reach = round(_APART / 2 / POSITIONS[1])
    return np.convolve(density, np.hanning(2 * reach + 3), "same")


def _valleys(density: Floats) -> list[int]:
    """The indexes that divide the peaks, with both ends."""
    smooth = _smoothed(density)
    tops = np.flatnonzero(
        (smooth > np.append(0, smooth[:-1])) & (smooth >= np.append(smooth[1:], 0))
    )
    cuts, highest = [0], tops[0]
    for top in tops[1:]:
        low = highest + int(smooth[highest:top].argmin())
        if smooth[low] < _VALLEY * min(smooth[highest], smooth[top]):
            cuts.append(low)
            highest = top
        elif smooth[top] > smooth[highest]:
            highest = top
    return [*cuts, len(density)]


def _likeliest(density: Floats) -> np.ndarray:
    """The fewest positions that hold an interval's probability."""
    ranked = np.argsort(-density)
    return ranked[: np.searchsorted(density[ranked].cumsum(), _HELD * density.sum()) + 1]


def _held(density: Floats) -> tuple[int, int]:
    """The first and the last position of the interval."""
    held = _likeliest(density)
    return int(held.min()), int(held.max())


def searched_pct(posterior: Posterior) -> float:
    """How much of the winding a crew must search, over all peaks, for an interval's chance."""
    return 100 * len(_likeliest(posterior.density(_in_stator(posterior)))) * float(POSITIONS[1])


def interval_pct(density: Floats) -> tuple[float, float]:
    """Of one peak."""
    (first, last), half_step = _held(density), POSITIONS[1] / 2
    low, high = float(POSITIONS[first] - half_step), float(POSITIONS[last] + half_step)
    return 100 * max(low, 0), 100 * min(high, 1)


def _peak(posterior: Posterior, own: np.ndarray, chance: float, total: float) -> Peak:
    density = posterior.density(own)
    first, last = _held(density)
    resistances_ohm = _resistances_ohm(posterior, own)
    fault_ohm = float(np.median(resistances_ohm))
    is_known = resistances_ohm.std() < max(fault_ohm, _AS_SOLID_OHM)
    own = own & (posterior.position >= first) & (posterior.position <= last)
    weight = posterior.weight[own] / posterior.weight[own].sum()
    by_phase = np.bincount(posterior.of_path([p.phase for p in posterior.paths])[own], weight, 3)
    named = len({path.phase for path in posterior.paths}) == 3 and by_phase.max() >= _SURE
    place = RivalPlace(
        phase=PHASES[by_phase.argmax()] if named else None,
        location_pct=100 * _mode(density),
        location_interval_pct=interval_pct(density),
        fault_resistance_ohm=fault_ohm if is_known else None,
        probability=round(float(chance), 2),
    )
    shape = len(posterior.paths), len(POSITIONS)
    cells = np.ravel_multi_index((posterior.path[own], posterior.position[own]), shape)
    summed = np.bincount(cells, posterior.weight[own] / total, math.prod(shape))
    by_path = np.asarray(summed, float).reshape(shape)
    searched = zip(posterior.paths, by_path, strict=True)
    coils = likely_coils(
        (PHASES[path.phase], path.branch, own) for path, own in searched if own.any()
    )
    return Peak(place, coils if named else (), fault_ohm, int(by_path.sum(axis=1).argmax()))


def _mode(density: Floats) -> float:
    """The likeliest position, from the parabola through the logarithms of the three highest."""
    top = int(density.argmax())
    if top in (0, len(density) - 1) or not density[[top - 1, top + 1]].all():
        return float(POSITIONS[top])
    before, after = np.log(density[[top - 1, top + 1]] / density[top])
    return float(POSITIONS[top] + POSITIONS[1] * (before - after) / (before + after - 1e-12) / 2)


def _resistances_ohm(posterior: Posterior, own: np.ndarray) -> Floats:
    """Evenly spaced draws from the fault's resistance at these points."""
    reached = np.cumsum(posterior.weight * own)
    drawn = np.searchsorted(reached, (np.arange(_DRAWS) + 1 / 2) / _DRAWS * reached[-1])
    sigma_ohm = np.sqrt(np.maximum(posterior.fault_variance[drawn], 0))
    return np.maximum(posterior.fault_ohm[drawn] + _NORMAL * sigma_ohm, 0)


def resistance_interval_ohm(posterior: Posterior) -> tuple[float, float]:
    """Wherever the fault is. How likely it is to be solid says nothing of how high it could be."""
    draws_ohm = _resistances_ohm(posterior, posterior.weight > 0)
    tail, higher_ohm = (1 - _HELD) / 2, draws_ohm[draws_ohm > SOLID_OHM]
    upper_ohm = higher_ohm if len(higher_ohm) > tail * _DRAWS else draws_ohm
    low, high = float(np.quantile(draws_ohm, tail)), float(np.quantile(upper_ohm, 1 - tail))
    return resistance_range_ohm(low, high)


def likely_coils(searched: Iterable[tuple[str, Branch, Floats]]) -> tuple[CoilCandidate, ...]:
    """From each branch's phase and probability by position.

    A coil table gives the branch and the slots. A nameplate gives only the coil's number.
    """
    chances: Counter[CoilCandidate] = Counter()
    for phase, branch, density in searched:
        if not (count := branch.coil_count):
            continue
        numbers = np.minimum((POSITIONS * count).astype(int), count - 1)
        for number, weight in enumerate(np.bincount(numbers, density)):
            coil = CoilCandidate(phase, None, number + 1, None, None, 0)
            if branch.coils:
                coil = CoilCandidate(**vars(branch.coils[number]), probability=0)
            chances[coil] += weight
    return tuple(
        replace(coil, probability=round(float(chance), 2))
        for coil, chance in chances.most_common(_MOST_COILS)
        if chance >= _LEAST_CHANCE
    )
