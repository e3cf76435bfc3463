"""Where the unit is running, from whichever tags it has."""

import numpy as np

from ...generator.machine import Machine
from ..baseline.keys import cell_of
from ..baseline.normals import STRONG_THIRD_HARMONIC_PU
from ..data.columns import Floats
from ..data.quantities import CONTACT_MADE
from ..data.scans import Scans
from ..quality.validity import CARRYING_PU, LOADED_PU
from ..settings import MonitorSettings

# Residual flux gives a spinning machine up to 5 % of its voltage.
_STOPPED_PU = 0.1
# Few healthy neutrals have this much, and none has it without the field.
_DISPLACED_PU = 0.005
# One blown fuse leaves 58 to 72 % of the reading, and two a third. No system holds a machine there.
_FUSE_LEAVES_PU = (0.25, 0.8)


class Operating:
    """Per unit of the rating, and NaN where not known. Power that has no tag counts as zero."""

    def __init__(self, machine: Machine, settings: MonitorSettings, scans: Scans) -> None:
        self.machine, self.settings, self.scans = machine, settings, scans
        mapped = set(settings.quantities)

        def power(quantity: str) -> Floats:
            is_mapped = quantity in mapped
            return scans[quantity] / machine.rated_power_va if is_mapped else np.zeros(len(scans))

        self.active, self.reactive = power("active_power"), power("reactive_power")
        # Power flowing outranks the breaker's contact, which may be sent late or never.
        carried = np.fmax(np.abs(self.active), np.abs(self.reactive))
        self.closed = (carried > CARRYING_PU) | (scans["breaker"] >= CONTACT_MADE)
        self.knows_breaker = self.closed | scans.has("breaker") | ~np.isnan(self.active)
        self.has_breaker = has_breaker = not mapped.isdisjoint(("active_power", "breaker"))
        self.no_load = ~self.closed & self.knows_breaker & has_breaker
        self.has_both_powers = mapped >= {"active_power", "reactive_power"}
        self.knows_load = self.no_load | self.has_both_powers
        self.reading = voltage = scans["terminal_voltage"] / machine.rated_voltage_v
        low, high = _FUSE_LEAVES_PU
        self.reads_low = (voltage > low) & (voltage < high) & (carried > LOADED_PU)
        """Whether the voltage is lower than a machine on line can have."""
        if "terminal_voltage" in mapped:
            self.voltage = np.where(self.reads_low, 1.0, voltage)
            self.stopped = self.idle = voltage < _STOPPED_PU
        else:
            terminal_v = np.where(scans.is_stuck("vt3"), np.nan, scans["vt3"])
            third = np.fmax(scans["vn3"], terminal_v) / machine.phase_voltage_v
            field_on = third > STRONG_THIRD_HARMONIC_PU
            field_on |= scans["vn"] > _DISPLACED_PU * machine.phase_voltage_v
            # Off line, the field may be on at any speed and voltage.
            on = self.closed | (field_on & ~self.no_load)
            self.voltage = np.where(on, 1.0, np.nan)
            self.stopped = np.zeros(len(scans), bool)
            self.idle = ~on & ~field_on & (self.no_load | (~np.isnan(third) & (not has_breaker)))
            """Stopped, or as near to it as the tags can show."""
        self.excited = self.voltage >= settings.supervision_pu
        """Whether the voltage is high enough to judge the third harmonic."""
        if not has_breaker:  # a unit is on line for nearly all the time that it is excited
            self.closed = self.closed | self.excited
        is_parted = self.no_load & machine.generator_breaker
        self.paralleled = ~is_parted & bool(machine.neighbours)
        """Whether other generators may share its neutral voltage, as they come and go unseen."""
        self.phase_v = np.where(self.excited, self.voltage * machine.phase_voltage_v, np.nan)
        # The power is measured with the same voltage.
        self.cells = cell_of(
            self.closed, np.where(self.reads_low, np.nan, self.active), self.reactive
        )

    def name(self, scan: int) -> str:
        if np.isnan(self.voltage[scan]):
            return "unknown"
        return "stopped" if self.stopped[scan] else "on_line" if self.closed[scan] else "excited"
