"""Which channels belong together as the three phases of one place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..dsp.frequency_tracking import TURN
from ..dsp.sliding import Complexes
from ..dsp.waveforms import LINE_VOLTAGES
from .names import line_role, marks_of, named_phases
from .tones import Tones

# A recorder's inputs are wired in groups, so the three of a set lie near each other.
_NEARBY = 6


@dataclass(frozen=True)
class PhaseSet:
    names: tuple[str, ...]
    phasors: Complexes
    """Three rows with a column for each window. The third of an open delta is derived."""
    balanced: NDArray[np.bool_]
    """In each window."""
    is_named: bool
    """Whether the names give the order of the phases."""
    line_roles: tuple[tuple[str, int], ...] = ()
    """Each channel's role and sign, if they are known to be line voltages."""

    @property
    def marks(self) -> frozenset[str]:
        return marks_of(*self.names)

    @property
    def is_balanced(self) -> bool:
        """Noise can pass in one window by chance."""
        return bool(self.balanced.sum() >= min(2, len(self.balanced)))

    @property
    def rotation(self) -> str | None:
        if not self.is_balanced:
            return None
        a, b, c = self.phasors[:, self.balanced]
        forward, backward = (np.abs(a + turn * b + turn**2 * c).sum() for turn in (TURN, 1 / TURN))
        return "ABC" if forward > backward else "ACB"


def phase_sets(names: Sequence[str], tones: Tones, are_voltages: bool) -> list[PhaseSet]:
    """In the record's order. Names find a set in a fault, and waveforms one with odd names."""
    candidates = list(_named_lines(names, tones)) if are_voltages else []
    candidates += [_set_of(trio, tones, True) for trio in named_phases(names)]
    candidates.sort(key=lambda one: not one.is_balanced)
    candidates += _unnamed(names, tones, 3)
    if are_voltages and not candidates:  # an open delta may record only two sides
        candidates += _unnamed(names, tones, 2)
    sets, taken = [], set()
    for one in candidates:
        if taken.isdisjoint(one.names):
            sets.append(one)
            taken.update(one.names)
    return sorted(sets, key=lambda one: names.index(one.names[0]))


def _unnamed(names: Sequence[str], tones: Tones, count: int) -> Iterator[PhaseSet]:
    roles = tuple((role, 1) for role in LINE_VOLTAGES[:2]) if count == 2 else ()
    for reach in range(count - 1, _NEARBY):
        for first in range(len(names) - reach):
            for between in combinations(names[first + 1 : first + reach], count - 2):
                one = _set_of((names[first], *between, names[first + reach]), tones, False, roles)
                if one.is_balanced:
                    yield one


def _named_lines(names: Sequence[str], tones: Tones) -> Iterator[PhaseSet]:
    """A side that comes again begins the next machine's set."""
    groups: list[dict[str, tuple[str, int]]] = [{}]
    for name in names:
        if side := line_role(name):
            if side[0] in groups[-1]:
                groups.append({})
            groups[-1][side[0]] = name, side[1]
    for group in (group for group in groups if len(group) >= 2):
        roles = tuple((role, sign) for role, (_, sign) in group.items())
        yield _set_of(tuple(name for name, _ in group.values()), tones, True, roles)


def _set_of(
    names: tuple[str, ...], tones: Tones, is_named: bool, roles: tuple[tuple[str, int], ...] = ()
) -> PhaseSet:
    phasors = np.array([tones.fundamental[name] for name in names])
    are_sines = np.all(np.abs(phasors) > 0.7 * np.array([tones.rms[n] for n in names]), axis=0)
    if roles:
        sides = {role: sign * one for (role, sign), one in zip(roles, phasors, strict=True)}
        third_side = -np.sum(list(sides.values()), axis=0)
        phasors = np.array([sides.get(role, third_side) for role in LINE_VOLTAGES])
    # Loose enough for the currents of an unbalanced load.
    least, most = np.abs(phasors).min(axis=0), np.abs(phasors).max(axis=0)
    balanced = are_sines & (least > 0.8 * most) & (np.abs(phasors.sum(axis=0)) < 0.2 * most)
    return PhaseSet(names, phasors, balanced, is_named, roles)
