"""The pickup and dropout delays: the tags that count, how many reports, and over how many seconds.

Two reports rule out a spike. Weaker evidence waits longer, and how much longer is a judgement.
"""

from ..signals.combined import SLOW_S
from .conditions import Delay

# A value that was held from before the change must not complete a pickup.
SUPERVISION = ("terminal_voltage", "active_power", "vt3")
# System faults couple a few percent into the neutral; backup protection clears them by then.
_SYSTEM_FAULT_S = 5.0

AT_ONCE = Delay((), 1, 0.0)
# One sample may be a glitch of the gateway's, however fast the element is.
ELEMENT_OPERATED = Delay((), 2, 0.0)
# These two take their seconds from the unit's 59N and 27TN settings.
OVERVOLTAGE, THIRD_HARMONIC_LOST = Delay(("vn",), 2, 0.0), Delay(("vn3",), 3, 0.0, SUPERVISION)
NEUTRAL_STEP = Delay(("vn",), 2, _SYSTEM_FAULT_S, ("terminal_voltage",))
RATIO_STEP = Delay(("vn3",), 3, _SYSTEM_FAULT_S, SUPERVISION)
# Injection is measured over some of its own slow cycles, so its values need time to settle.
INJECTED_GROUND = Delay((), 2, 2.0, ("x_injection", "vn"))
INJECTED_OPEN = Delay((), 3, 2.0, ("x_injection",))
INJECTED_NO_RESISTOR, INJECTION_LOST = Delay((), 3, 2.0, ("v_injection",)), Delay((), 2, 2.0)
# Neither an open disconnect nor an open resistor does harm by itself, so these can wait longer.
DISCONNECT_OPEN = Delay((), 3, 10.0)
RATIO_RAISED = Delay(("vn3",), 4, 10.0, (*SUPERVISION, "vn"))
BOTH_VOLTAGES_RAISED = Delay(("vn", "vn3"), 6, 10.0)
# Longer than a system fault or a swing depresses the voltage.
VOLTAGE_READS_LOW = Delay(("terminal_voltage",), 4, 30.0, ("active_power",))
TERMINALS_FELL = Delay(("vt3",), 4, 30.0, ("vn", "vn3"))
# Leakage lasts. A measured one is waited for less long than one that is inferred from a drift.
MEASURED_LEAK, DRIFT = Delay((), 5, 300.0), Delay((), 10, SLOW_S)
# Long enough that a loose contact does not raise and clear the alarm again and again.
DROPOUT = Delay((), 10, 60.0)
# A start that does not show a fault ends it at once, so that the next one is a new event.
CLEAN_START = Delay((), 2, 0.0)
