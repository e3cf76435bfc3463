"""What the monitor is told about a bus, besides its grounding circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class BusSettings:
    charging_a: Mapping[str, float | None] = field(default_factory=dict)
    """For each feeder, what it carries for a solid fault elsewhere, if that is known."""
    resistor_rating_s: float | None = None
    """None for a continuous rating."""
    forward: bool = True
    """ABC rotation."""
