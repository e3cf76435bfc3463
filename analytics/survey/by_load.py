"""The neutral's third harmonic in bins of load, over any length of history."""

from collections.abc import Iterable

import numpy as np

from ..generator.machine import Machine
from ..monitor.baseline.statistics import COUNT, HIGH, LOW, MEAN, Statistics
from ..monitor.data.block import Block
from ..monitor.quality.validity import limits
from ..monitor.settings import MonitorSettings

QUANTITIES = ("vn3", "active_power", "terminal_voltage")
Bin = tuple[float, float, float, int]
"""Mean, min, max and count."""


def third_harmonic_by_load(
    machine: Machine, settings: MonitorSettings, blocks: Iterable[Block], bin_w: float
) -> dict[int, Bin]:
    """By each bin's number from zero load. `blocks` hold `QUANTITIES`, in time order.

    Each sample of vn3 takes the load at its own time. Those with the field off are left
    out, as are exact zeros, which come from a gateway.
    """
    bins = Statistics()
    held: dict[str, tuple[float, float]] = dict.fromkeys(QUANTITIES[1:], (-np.inf, np.nan))

    def held_value(block: Block, quantity: str) -> np.ndarray:
        column = QUANTITIES.index(quantity)
        sent = block.sent[:, column]
        times_s = np.append(held[quantity][0], block.time_s[sent])
        values = np.append(held[quantity][1], block.values[sent, column])
        held[quantity] = times_s[-1], values[-1]
        latest = np.searchsorted(times_s, block.time_s, "right") - 1
        fresh = (block.time_s - times_s[latest] <= settings.hold_s) | (
            quantity in settings.on_change
        )
        return np.where(fresh, values[latest], np.nan)

    for block in blocks:
        third_harmonic_v, power_w = block.values[:, 0], held_value(block, "active_power")
        kept = (third_harmonic_v > 0) & (third_harmonic_v <= limits(machine, "vn3")[1])
        kept &= np.abs(power_w) <= limits(machine, "active_power")[1]
        if "terminal_voltage" in settings.quantities:
            least_v = settings.supervision_pu * machine.rated_voltage_v
            kept &= held_value(block, "terminal_voltage") >= least_v
        numbers = np.floor(power_w[kept] / bin_w).astype(np.int64)
        bins.add(numbers, third_harmonic_v[kept], np.zeros(len(numbers)))
    moments = bins.moments[[MEAN, LOW, HIGH, COUNT], :-1].tolist()
    rows = zip(bins.keys[:-1].tolist(), *moments, strict=True)
    return {number: (mean, low, high, int(count)) for number, mean, low, high, count in rows}
