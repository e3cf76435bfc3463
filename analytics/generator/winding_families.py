"""The branches that a winding can have, where there is no coil table to say which it has.

The coils of a phase lie in 60° belts, one under each pole. A branch passes through its belts one
after another, from one edge to the other. So its voltage is fixed by how many belts it crosses
and in which direction, and real windings differ in little else.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..assumptions import judgement
from .winding import UNIFORM, Branch, Winding, branch_of_bars

Angles = NDArray[np.float64]
Family = tuple[float, Branch]
"""A prior probability, and the branch. The probabilities of one winding add up to 1."""

_USUAL_PITCH = judgement(5 / 6, "of a pole")
"""This coil pitch is usual, as it weakens the fifth and seventh harmonics."""
_USUAL_COILS_A_BELT = judgement((3, 8), "coils")
"""A belt has few in a hydro generator, and many in a turbine generator."""
_USUAL_BELTS = judgement({1: 0.5, 2: 0.25, 3: 0.05, 4: 0.1}, "probability")
"""By the belts in series in a branch. Most machines with an unknown winding have 2 or 4 poles."""
_MOST_BRANCHES = judgement(12, "branches")
"""No generator has more in parallel."""


@lru_cache(maxsize=64)
def nameplate_families(winding: Winding) -> tuple[Family, ...]:
    """Every usual order of the coils that these slots and poles give."""
    belts = _belts(winding.slots, winding.poles)
    pitch = (winding.pitch_slots or 0) * winding.poles / winding.slots or _USUAL_PITCH
    possible = range(1, _MOST_BRANCHES + 1)
    counts = [n for n in possible if winding.poles % n == 0 == winding.slots % (3 * n)]
    if winding.branches and winding.branches not in counts:  # the branches share their belts
        coil_count = winding.coils_a_branch
        return tuple((p, replace(b, coil_count=coil_count)) for p, b in common_families())
    families = []
    for count in [winding.branches] if winding.branches else counts:
        own = belts[: winding.poles // count]
        families += _orders(own, pitch, _wave_sweeps(own))
    total = sum(probability for probability, _ in families)
    return tuple(
        (probability / total, branch if winding.branches else replace(branch, coil_count=0))
        for probability, branch in families
    )


@cache
def common_families() -> tuple[Family, ...]:
    """With nothing known. A branch of many belts is as good as uniform."""
    families = [(1 - sum(_USUAL_BELTS.values()), UNIFORM)]
    for coil_count in _USUAL_COILS_A_BELT:
        belt = (np.arange(coil_count) + 0.5) * math.pi / 3 / coil_count
        for count, chance in _USUAL_BELTS.items():
            families += [
                (probability * chance / len(_USUAL_COILS_A_BELT), replace(branch, coil_count=0))
                for probability, branch in _orders([belt] * count, _USUAL_PITCH)
            ]
    return tuple(families)


def _belts(slots: int, poles: int) -> list[Angles]:
    """The electrical angles of one phase's coils, under each pole, from the star of slots."""
    # In whole numbers, so that a coil at a belt's edge falls on the same side under every pole.
    pole, within = np.divmod(np.arange(slots) * poles, slots)
    own = 3 * within < slots
    return [within[own & (pole == number)] * math.pi / slots for number in range(poles)]


def _wave_sweeps(belts: Sequence[Angles]) -> Iterator[list[Angles]]:
    """A wave winding goes round the bore again and again, a slot further on each time.

    It takes all its belts in one sweep, or those of the north poles and then of the south poles.
    """
    if len(belts) > 1:
        yield [np.sort(np.concatenate(belts))]
    if len(belts) > 2:
        yield [np.sort(np.concatenate(belts[first::2])) for first in (0, 1)]


def _orders(
    belts: Sequence[Angles], pitch: float, waves: Iterator[list[Angles]] | None = None
) -> list[Family]:
    """Each belt is crossed the same way, or each the other way from the last."""
    families: list[Family] = []
    layouts = [list(belts), *(waves or ())]
    for sweeps in layouts:
        ways = [(1, 1), (-1, -1), (1, -1), (-1, 1)][: 2 if len(sweeps) == 1 else 4]
        for way in ways:
            angles = np.concatenate([sweep[:: way[n % 2]] for n, sweep in enumerate(sweeps)])
            go = np.exp(1j * angles)
            branch = branch_of_bars(go, go * np.exp(1j * math.pi * pitch))
            families.append((1 / len(ways) / len(layouts), branch))
    return families
