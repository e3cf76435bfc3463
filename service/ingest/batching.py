"""When a fleet's work is put off, to be done once in each batch period."""

from typing import Any, NamedTuple

from ...analytics.generator.machine import Machine
from ...analytics.monitor.data.block import Block
from ...analytics.monitor.data.quantities import si_unit
from ...analytics.monitor.events import ConditionChange
from ...analytics.monitor.quality.validity import CARRYING_PU, WEAKEST_SIGNAL_PU
from ...analytics.monitor.scan_monitor import FEW_ROWS, Monitor

# A value is steady within this fraction of what it was, or within its noise.
_STEADY = 0.05


class BatchPeriod(NamedTuple):
    """Each unit of a fleet has its own offset, or all would fall due at once and stall the rest."""

    length_s: float
    place: int
    """The unit's place in the fleet. Neighbours mostly report together."""

    def holds_both(self, earlier_s: float | None, later_s: float) -> bool:
        if earlier_s is None:
            return False
        # Steps of the golden ratio spread any run of neighbours evenly over the period.
        offset = self.place * (5**0.5 - 1) / 2 % 1
        return (earlier_s / self.length_s + offset) // 1 == (later_s / self.length_s + offset) // 1

    def feed(self, monitor: Monitor[Any], block: Block) -> list[ConditionChange]:
        """Steady scans wait for the period's end, to be judged together. A change does not wait."""
        if len(block) > FEW_ROWS:
            return monitor.feed(block)
        if not (scans := monitor.align(block)):
            return []
        if monitor.is_confirming or not self.holds_both(monitor.scanned_s, scans[-1][0]):
            return monitor.judge()
        judged = monitor.values
        for quantity, value in (point for _, points in scans for point in points.items()):
            if value is None or (was := judged.get(quantity)) is None:
                return monitor.judge()
            step = abs(value - was)
            if step > _STEADY * abs(was) and step > _noise(monitor.machine, quantity):
                return monitor.judge()
        return []


def _noise(machine: Machine, quantity: str) -> float:
    power_va = CARRYING_PU * machine.rated_power_va
    by_unit = {
        "V": WEAKEST_SIGNAL_PU * machine.phase_voltage_v,
        "W": power_va,
        "var": power_va,
        "ohm": _STEADY * machine.grounding_resistance_ohm,
    }
    return by_unit.get(si_unit(quantity), 0)
