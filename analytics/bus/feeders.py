"""Which feeder carries a ground fault, from the magnitudes of the zero-sequence currents.

A healthy feeder carries only its own charging current. The faulted one carries the resistor's, and
the charging current of everything else.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..stored import stored_as

# Window CTs at a few amperes, and a resistor's tolerance and heating.
_MARGIN = 1.25
# Pulsers raise the current by half or more. Noise and a wandering fault stay well under this.
_PULSE_SWING = 0.15
_PULSE_SWINGS, _PULSE_PAUSE_S = 5, 60.0


@dataclass(frozen=True)
class Currents:
    """All scaled to a solid fault at rated voltage."""

    feeders_a: Mapping[str, float]
    resistor_a: float
    charging_a: float
    """Of the whole bus."""
    own_charging_a: Mapping[str, float | None]

    def beyond_charging(self) -> list[str]:
        """The feeders that carry more than they could if healthy, the largest first."""
        found = []
        for name, current_a in self.feeders_a.items():
            others_a = sum(self.feeders_a.values()) - current_a
            most_healthy_a = self.own_charging_a.get(name)
            if most_healthy_a is None:
                # Only beside the largest are the others sure to be charging currents.
                largest = current_a == max(self.feeders_a.values())
                most_healthy_a = max(self.charging_a - others_a * largest, 0)
            # Two grounds on one phase share the current, though seldom evenly.
            least_a = 0.2 * math.hypot(self.resistor_a, self.charging_a)
            if current_a > max(_MARGIN * most_healthy_a, least_a):
                found.append(name)
        return sorted(found, key=lambda name: -self.feeders_a[name])

    def faulted(self) -> str | None:
        found = self.beyond_charging()
        whole = found and self.feeders_a[found[0]] * _MARGIN**2 >= self.resistor_a
        return found[0] if whole else None

    def none_carries_it(self) -> bool:
        return bool(self.feeders_a) and max(self.feeders_a.values()) * _MARGIN**2 < self.resistor_a

    def unlimited(self) -> list[str]:
        """Those past what one ground can draw, even with a pulser that triples the current."""
        most_a = _MARGIN * math.hypot(3 * self.resistor_a, self.charging_a)
        return [name for name, current_a in self.feeders_a.items() if current_a > most_a]


@stored_as("extreme_a rising", swings="turns", swung_s="turned_s")
@dataclass
class Pulses:
    """Counts the swings of one feeder's current (Annex B.3.1).

    It is given the current over the neutral's voltage, which an arcing fault leaves alone.
    """

    extreme_a: float = 0.0
    rising: bool = True
    swings: int = 0
    swung_s: float = 0.0

    def add(self, time_s: float, current_a: float, least_swing_a: float) -> None:
        if time_s - self.swung_s > _PULSE_PAUSE_S:
            self.swings = 0
        back_a = (self.extreme_a - current_a) * (1 if self.rising else -1)
        if back_a > max(_PULSE_SWING * max(self.extreme_a, current_a), least_swing_a):
            self.rising, self.swings, self.swung_s = not self.rising, self.swings + 1, time_s
            self.extreme_a = current_a
        elif back_a < 0:
            self.extreme_a = current_a

    @property
    def pulsing(self) -> bool:
        return self.swings >= _PULSE_SWINGS
