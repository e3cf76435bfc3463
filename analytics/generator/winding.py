"""The voltage along a stator winding, from the neutral to the terminal."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

PHASES = ("A", "B", "C")
# Steps of a fifth of a point: about what the best instruments resolve.
POSITIONS = np.linspace(0.0, 1.0, 501)
# Parallel branches 2 % apart would drive a circulating current that no design allows.
_BALANCE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Coil:
    phase: str
    branch: int
    coil: int
    """Counted from the neutral, from 1."""
    go_slot: int
    return_slot: int


@dataclass(frozen=True)
class Winding:
    """A coil table, or the nameplate's parameters alone.

    With neither it is a uniform winding, whose voltage rises in line with the phase voltage.
    """

    coils: tuple[Coil, ...] = ()
    slots: int = 0
    poles: int = 0
    branches: int | None = None
    """Parallel circuits in each phase."""
    pitch_slots: int | None = None

    def lacks(
        self, phase: str | None, branch: int | None, coil: int | None, slot: int | None
    ) -> str | None:
        """Why this winding has no such location, or None if it may have."""
        branches = max((one.branch for one in self.coils), default=self.branches)
        coils = self.coils_a_branch or self.slots // 3
        numbers = {"branch": (branch, branches), "coil": (coil, coils), "slot": (slot, self.slots)}
        for name, (given, most) in numbers.items():
            if given and most and given > most:
                return f"{name}: {given} is more than the winding has; its last is {most}"
        if slot and self.coils and not self.coils_at(phase, branch, coil, slot):
            return f"slot: the coil table has no such coil in slot {slot}"
        return None

    def coils_at(
        self, phase: str | None, branch: int | None, coil: int | None, slot: int | None
    ) -> list[Coil]:
        """Those of the coil table that fit whatever is given."""
        return [
            one
            for one in self.coils
            if phase in (None, one.phase)
            and branch in (None, one.branch)
            and coil in (None, one.coil)
            and slot in (None, one.go_slot, one.return_slot)
        ]

    @property
    def coils_a_branch(self) -> int:
        """0 where it is not known."""
        by_nameplate = self.slots // (3 * self.branches) if self.branches else 0
        return max((one.coil for one in self.coils), default=by_nameplate)

    def __post_init__(self) -> None:
        if self.coils:
            _validate(self)
        elif self.slots:
            _validate_nameplate(self)

    @property
    def is_uniform(self) -> bool:
        return not self.slots


@dataclass(frozen=True)
class Branch:
    """One path from the neutral to a terminal. The arrays follow `POSITIONS`."""

    coil_count: int
    """0 where it is not known."""
    fundamental: NDArray[np.complex128]
    """The voltage against the neutral, per unit of the phase's own."""
    third: NDArray[np.complex128] | None
    """Likewise for the third harmonic; None where the coil pitch cancels it."""
    sideways: NDArray[np.complex128]
    """How far, and which way, a single-turn coil's voltage leaves the straight line."""
    coils: tuple[Coil, ...] = ()
    """Only a coil table gives them."""


_LINE = POSITIONS.astype(np.complex128)
UNIFORM = Branch(0, _LINE, _LINE, 0 * _LINE)


@lru_cache(maxsize=64)
def table_branches(winding: Winding, forward: bool = True) -> tuple[Branch, ...]:
    """Every branch of every phase in the coil table. `forward` is ABC rotation."""
    grouped = _by_branch(winding.coils)
    totals = {phase: _coil_voltages(winding, coils).sum() for (phase, _), coils in grouped.items()}
    # Slot numbers may run either way round the bore; the phase order tells which.
    direction = 1 if (np.angle(totals["B"] / totals["A"]) < 0) == forward else -1
    return tuple(_branch(winding, coils, direction) for coils in grouped.values())


def _branch(winding: Winding, coils: Sequence[Coil], direction: int) -> Branch:
    go = _bar_voltages(winding, [coil.go_slot for coil in coils], direction)
    back = _bar_voltages(winding, [coil.return_slot for coil in coils], direction)
    return replace(branch_of_bars(go, back), coils=tuple(coils))


def branch_of_bars(go: NDArray[np.complex128], back: NDArray[np.complex128]) -> Branch:
    """From the unit phasors of each coil's two sides, in order from the neutral."""
    ends = np.linspace(0, 1, len(go) + 1)
    steps, third_steps = go - back, go**3 - back**3

    def along(voltages: NDArray[np.complex128]) -> NDArray[np.complex128]:
        rising = np.concatenate([[0], np.cumsum(voltages)]) / voltages.sum()
        return np.interp(POSITIONS, ends, rising)

    sideways = np.zeros(2 * len(go) + 1, np.complex128)
    sideways[1::2] = (go - steps / 2) / steps.sum()
    has_third = abs(third_steps.sum()) > 0.01 * abs(steps.sum())
    return Branch(
        coil_count=len(go),
        fundamental=along(steps),
        third=along(third_steps) if has_third else None,
        sideways=np.interp(POSITIONS, np.linspace(0, 1, len(sideways)), sideways),
    )


def _bar_voltages(winding: Winding, slots: Sequence[int], order: int) -> NDArray[np.complex128]:
    return np.exp(-1j * order * np.pi * winding.poles / winding.slots * np.array(slots))


def _coil_voltages(
    winding: Winding, coils: Sequence[Coil], order: int = 1
) -> NDArray[np.complex128]:
    go = _bar_voltages(winding, [coil.go_slot for coil in coils], order)
    return go - _bar_voltages(winding, [coil.return_slot for coil in coils], order)


def _by_branch(coils: Sequence[Coil]) -> dict[tuple[str, int], list[Coil]]:
    grouped = defaultdict(list)
    for coil in sorted(coils, key=lambda coil: (coil.phase, coil.branch, coil.coil)):
        grouped[coil.phase, coil.branch].append(coil)
    return grouped


def _validate_nameplate(winding: Winding) -> None:
    slots, poles, pitch = winding.slots, winding.poles, winding.pitch_slots
    if slots % (3 * (winding.branches or 1)):
        raise InputError(
            f"{slots} slots cannot be divided among 3 phases of {winding.branches or 1} branches"
        )
    if slots < 3 * poles:
        raise InputError(f"{slots} slots are fewer than one for each phase of {poles} poles")
    # Coils span two thirds of a pole to a whole one, and a little more in a wave winding.
    if pitch and not 0.5 <= pitch * poles / slots <= 1.35:
        raise InputError(
            f"pitch_slots is {pitch}, but a coil spans about {0.83 * slots / poles:.0f} slots in "
            "this machine; a coil from slot 1 to slot 11 has a pitch of 10"
        )


def _validate(winding: Winding) -> None:
    if winding.poles < 2 or winding.poles % 2:
        raise InputError(f"a machine cannot have {winding.poles} poles")
    if (phases := sorted({coil.phase for coil in winding.coils})) != list(PHASES):
        raise InputError(f"the coil table must have phases A, B and C; it has {', '.join(phases)}")
    for coil in winding.coils:
        name = f"phase {coil.phase}, branch {coil.branch}, coil {coil.coil}"
        for slot in (coil.go_slot, coil.return_slot):
            if not 1 <= slot <= winding.slots:
                raise InputError(f"{name}: slot {slot} is not between 1 and {winding.slots}")
        if coil.go_slot == coil.return_slot:
            raise InputError(f"{name}: goes and returns in the same slot")
    grouped = _by_branch(winding.coils)
    for (phase, branch), coils in grouped.items():
        if (numbers := [coil.coil for coil in coils]) != list(range(1, len(coils) + 1)):
            raise InputError(
                f"phase {phase}, branch {branch}: coils must count from 1 with no gap or repeat, "
                f"but are {numbers}"
            )
    sides = Counter(slot for coil in winding.coils for slot in (coil.go_slot, coil.return_slot))
    slot, count = sides.most_common(1)[0]
    if count > 2:
        raise InputError(f"slot {slot} is given {count} coil sides; a slot holds two")
    _check_balance(winding, grouped)
    if winding.branches not in (None, len(grouped) // 3):
        raise InputError(f"it has {len(grouped) // 3} branches a phase, not {winding.branches}")


def _check_balance(winding: Winding, grouped: dict[tuple[str, int], list[Coil]]) -> None:
    totals = {key: _coil_voltages(winding, coils).sum() for key, coils in grouped.items()}
    first = {phase: total for (phase, _), total in reversed(totals.items())}
    hint = "check its slots, which of them is the go side, and the slot and pole counts"
    # A coil gives at most 2; a real winding factor is above 0.8 and never below a half.
    for (phase, branch), total in totals.items():
        if abs(total) < len(grouped[phase, branch]):
            raise InputError(f"phase {phase}, branch {branch}: its coils cancel; {hint}")
    turn = np.exp(2j * np.pi / 3 * np.sign(np.angle(first["B"] / first["A"])))
    for (phase, branch), total in totals.items():
        expected = first["A"] * turn ** PHASES.index(phase)
        if abs(total / expected - 1) > _BALANCE_TOLERANCE or turn == 1:
            raise InputError(
                f"phase {phase}, branch {branch}: its voltage does not balance that of phase A's "
                f"first branch; {hint}"
            )
