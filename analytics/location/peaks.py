"""From the probability along the winding to the locations that a crew is told."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..assumptions import judgement
from ..finding import CoilCandidate, RivalPlace
from ..generator.winding import PHASES, POSITIONS, Branch
from .candidates import Floats
from .estimator import Posterior

_HELD = judgement(0.96, "probability")
"""Each peak's interval holds this much of it, so that together they hold 95 %."""
_LEAST_CHANCE = judgement(0.01, "probability")
"""A crew is told of any location or coil that is this likely."""
_VALLEY = judgement(0.2, "of the lower peak")
"""Two peaks are separate if the probability between them falls to this."""
_APART = judgement(0.03, "of the winding")
"""They must also be further apart than the half coil that a crew can search by."""
_ALIKE_CHI_SQUARE = judgement(0.5, "χ²")
"""Fits this close cannot be told apart."""
_SURE = judgement(0.9, "probability")
"""A phase is named only if it is this likely."""
_SOLID_QUANTILE = judgement(0.1, "probability")
"""The location of a solid fault is that of this lowest part of the resistances."""
_AS_SOLID_OHM = judgement(150, "Ω")
"""A resistance is given if it is known within this, or within its own size."""
_NO_FIT, _ONE_SIGMA_QUANTILES = 1e9, (0.16, 0.5, 0.84)
_MOST_COILS = 6


@dataclass(frozen=True)
class Peak:
    place: RivalPlace
    coils: tuple[CoilCandidate, ...]
    solid_pct: float
    """Where the least resistance that fits would put the fault."""
    fitted_ohm: float
    """The resistance, even where it is too uncertain to be told."""
    path: int
    """The likeliest winding."""


def transformer_chance(posterior: Posterior) -> float:
    in_transformer = posterior.of_path([path.in_transformer for path in posterior.paths])
    return float(posterior.weight[in_transformer].sum())


def stator_peaks(posterior: Posterior) -> list[Peak]:
    """The likeliest first. The chances are those if the fault is in the stator."""
    in_stator = ~posterior.of_path([path.in_transformer for path in posterior.paths])
    density = posterior.density(in_stator)
    total, peaks = density.sum(), []
    for start, stop in pairwise(_valleys(density)):
        if (chance := density[start:stop].sum() / total) >= _LEAST_CHANCE:
            own = in_stator & (posterior.position >= start) & (posterior.position < stop)
            peaks.append(_peak(posterior, own, chance, total))
    return sorted(peaks, key=lambda peak: -peak.place.probability)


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


def _held(density: Floats) -> tuple[int, int]:
    """The first and the last position of the interval."""
    ranked = np.argsort(-density)
    held = ranked[: np.searchsorted(density[ranked].cumsum(), _HELD * density.sum()) + 1]
    return int(held.min()), int(held.max())


def interval_pct(density: Floats) -> tuple[float, float]:
    """Of one peak."""
    (first, last), half_step = _held(density), POSITIONS[1] / 2
    low, high = float(POSITIONS[first] - half_step), float(POSITIONS[last] + half_step)
    return 100 * max(low, 0), 100 * min(high, 1)


def _peak(posterior: Posterior, own: np.ndarray, chance: float, total: float) -> Peak:
    density = posterior.density(own)
    best, (first, last) = _best_fit(posterior, own, density), _held(density)
    own = own & (posterior.position >= first) & (posterior.position <= last)
    weight = posterior.weight[own] / posterior.weight[own].sum()
    by_phase = np.bincount(posterior.of_path([p.phase for p in posterior.paths])[own], weight, 3)
    named = len({path.phase for path in posterior.paths}) == 3 and by_phase.max() >= _SURE
    fault_ohm = posterior.fault_ohm[own]
    lowest = fault_ohm <= np.quantile(
        fault_ohm, _SOLID_QUANTILE, weights=weight, method="inverted_cdf"
    )
    place = RivalPlace(
        phase=PHASES[by_phase.argmax()] if named else None,
        location_pct=100 * best,
        location_interval_pct=interval_pct(density),
        fault_resistance_ohm=_resistance_ohm(fault_ohm, posterior.fault_variance[own], weight),
        probability=round(float(chance), 2),
    )
    solid = np.average(POSITIONS[posterior.position[own]][lowest], weights=weight[lowest])
    searched = (
        (PHASES[path.phase], path.branch, posterior.density(on_path) / total)
        for index, path in enumerate(posterior.paths)
        if (on_path := own & (posterior.path == index)).any()
    )
    return Peak(
        place,
        likely_coils(searched) if named else (),
        100 * float(solid),
        max(float(np.quantile(fault_ohm, 1 / 2, weights=weight, method="inverted_cdf")), 0.0),
        int(np.bincount(posterior.path[own], weight).argmax()),
    )


def _best_fit(posterior: Posterior, own: np.ndarray, density: Floats) -> float:
    """The position that fits best, within the peak's upper half.

    The density alone leans away from the neutral: a fault with resistance can be further out in
    many ways, and nearer in none. Points that fit alike are weighed by it all the same.
    """
    smooth = _smoothed(density)
    upper = smooth > smooth.max() / 2
    cost = np.full(len(density), _NO_FIT)
    np.minimum.at(cost, posterior.position[own], posterior.cost[own])
    # The winding's end cuts the peak off on one side, which would pull the mean away from it.
    best = POSITIONS[upper][cost[upper].argmin()]
    upper &= np.abs(POSITIONS - best) <= (1 - best if upper[-1] else 1)
    closeness = np.exp((cost[upper].min() - cost[upper]) / _ALIKE_CHI_SQUARE)
    weight = np.sqrt(density[upper]) * np.maximum(closeness, 1e-40)
    return float(np.average(POSITIONS[upper], weights=weight))


def _resistance_ohm(fault_ohm: Floats, variance: Floats, weight: Floats) -> float | None:
    low, middle, high = np.quantile(
        fault_ohm, _ONE_SIGMA_QUANTILES, weights=weight, method="inverted_cdf"
    )
    sigma_ohm = math.hypot((high - low) / 2, math.sqrt(max(variance @ weight, 0)))
    return max(float(middle), 0.0) if sigma_ohm < max(middle, _AS_SOLID_OHM) else None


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
