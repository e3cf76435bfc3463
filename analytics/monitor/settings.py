"""What the monitor is told about a unit, besides the machine itself. All values are primary."""

from dataclasses import dataclass

from ..machine import Machine
from ..readings import CERTAIN_SHIFT

QUANTITY_UNITS = {
    "active_power": "W",
    "reactive_power": "var",
    "terminal_voltage": "V",
    "breaker": "",
    "vn": "V",
    "vn3": "V",
    "vt3": "V",
    "r_injection": "ohm",
    "x_injection": "ohm",
    "v_injection": "V",
    "i_injection": "A",
}
QUANTITIES = tuple(QUANTITY_UNITS)
INJECTION_QUANTITIES = ("r_injection", "x_injection", "v_injection", "i_injection")


@dataclass(frozen=True)
class MonitorSettings:
    quantities: tuple[str, ...]
    """Those that the unit has a tag for."""
    on_change: frozenset[str] = frozenset({"breaker"})
    """Those that are sent only when they change, and so never go stale."""
    hold_s: float = 900.0
    """Historians usually force a value through every ten minutes."""
    lateness_s: float = 2.0
    overvoltage_v: float | None = None
    """59N; 5 % of phase voltage if not set."""
    overvoltage_delay_s: float = 1.0
    undervoltage_v: float | None = None
    """27TN."""
    undervoltage_delay_s: float = 2.0
    supervision_pu: float = 0.8
    """Below this terminal voltage the speed may be low too, which changes the third harmonic."""
    blocked_power_w: tuple[tuple[float, float], ...] = ()
    insulation_alarm_ohm: float = 60e3
    insulation_trip_ohm: float = 5e3

    def overvoltage_pu(self, machine: Machine) -> float:
        """The 59N setting, per unit of rated phase voltage."""
        return (self.overvoltage_v or 0) / machine.phase_voltage_v or CERTAIN_SHIFT
