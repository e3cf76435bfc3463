"""Work that is put off, and done once in each turn."""

from typing import NamedTuple


class Turns(NamedTuple):
    """Each unit of a fleet has its own phase, or all would fall due at once and stall the rest."""

    period_s: float = 0.0
    """With 0, nothing is put off."""
    phase: float = 0.0
    """As a fraction of the period."""

    def are_one(self, earlier_s: float | None, later_s: float) -> bool:
        """Whether both times lie in the same turn."""
        period_s, phase = self
        if earlier_s is None or not period_s:
            return False
        return (earlier_s / period_s + phase) // 1 == (later_s / period_s + phase) // 1


def phase(index: int) -> float:
    """For the unit with this place in a fleet. Neighbours mostly report together.

    Steps of the golden ratio spread any run of neighbours evenly over the period.
    """
    return index * (5**0.5 - 1) / 2 % 1
