"""Following a fault in the stream: the values to locate it from, and its trip."""

from dataclasses import dataclass, field, replace

from ...finding import Finding, Side, Verdict
from ...generator.grounding import ON_GROUNDED_SYSTEM
from ...generator.machine import Machine
from ...location.result import with_units
from ...readings import Readings, locate
from ...stored import stored_as
from ..data.scans import View
from ..events import ConditionChange, Kind, Updated
from ..logic.conditions import Indication
from ..signals.combined import Signals

# Below this the field is off, or the speed so low that the readings cannot be compared.
_LEAST_VOLTAGE_PU = 0.2
# A start onto the same fault displaces the neutral as before. Tags that are read in turn while the
# voltage rises differ by less than this part, and the noise by less than this much of the phase.
_MOVED, _MOVED_PU = 1 / 3, 0.05
SHOWN_AGAIN = (
    "The neutral's displacement is not that of the fault before the stop, so the location or the "
    "resistance is another."
)
TRIPPED = "The neutral voltage rose above the 59N setting, and the unit then tripped."


@stored_as("values awaits_trip located restarted")
@dataclass
class FaultWatch:
    values: dict[str, float] = field(default_factory=dict)
    awaits_trip: bool = False
    located: bool = False
    """Whether it has had its one try with voltage on the machine."""
    restarted: bool = False
    """Whether it has shown after a stop, and is yet to be compared with what it was."""

    @property
    def needs_voltage(self) -> bool:
        return self.restarted or not self.located

    def compare_again(self) -> None:
        self.restarted = self.located

    def has_moved(self, signals: Signals, scan: int) -> bool:
        machine, now_pu = signals.machine, signals.neutral.displacement_pu.item(scan)
        voltage_v = self.values.get("terminal_voltage", machine.rated_voltage_v)
        if not (self.restarted and "vn" in self.values and voltage_v > 0):
            return False
        before_pu = self.values["vn"] * 3**0.5 / voltage_v
        return abs(now_pu - before_pu) > max(_MOVED * max(now_pu, before_pu), _MOVED_PU)

    def take_values(self, signals: Signals, scan: int, view: View, is_first: bool) -> None:
        """They are best while the voltage is still up: after a trip they decay out of step."""
        excited = bool(signals.point.excited[scan])
        if excited or is_first:
            self.values, self.located = _fault_values(signals, scan, view), False
            self.awaits_trip = excited and bool(signals.neutral.overvoltage[scan])

    def confirmed_by_trip(self, signals: Signals, scan: int) -> bool:
        """A slow scan may catch a fault only once before the relay removes it."""
        point = signals.point
        known = point.voltage[scan] >= 0 or point.idle[scan]
        return bool(self.awaits_trip and known and not point.excited[scan])

    def with_finding(self, machine: Machine, indication: Indication) -> Indication:
        finding = _finding(machine, self.values, indication.evidence)
        self.located, self.restarted = finding.location_pct is not None, False
        # The voltages are the same for a fault anywhere on a shared ground.
        shared = machine.connection in ON_GROUNDED_SYSTEM
        message = finding.summary + ", or one on the connected system" * shared
        details = {"finding": finding.as_json()}
        return replace(indication, message=message, evidence=finding.evidence, details=details)

    def locate_late(self, signals: Signals, scan: int, view: View) -> list[ConditionChange]:
        """A fault that was found at rest is located once there is voltage."""
        if self.restarted:
            self.restarted = False
            return []
        self.values, self.located = _fault_values(signals, scan, view), True
        finding = _finding(signals.machine, self.values, ())
        details = {"message": finding.summary, "finding": finding.as_json()}
        return [] if finding.location_pct is None else [Updated(Kind.STATOR_GROUND_FAULT, details)]


def _fault_values(signals: Signals, scan: int, view: View) -> dict[str, float]:
    """Only what shows the fault: a value held from before it would give a wrong location."""
    neutral, third, derived = signals.neutral, signals.third, {}
    wanted = [] if signals.point.reads_low[scan] else ["terminal_voltage"]
    if "vn" in view.fresh or neutral.overvoltage[scan] or neutral.stepped[scan]:
        wanted.append("vn")
    if signals.grounded[scan]:
        wanted += ["r_injection", "x_injection"]
        derived["resistance"] = 1 / signals.injection.added_s.item(scan)
    moved = any(
        rows[scan] for rows in (third.lost, third.dropped, third.raised, third.terminal_lost)
    )
    if third.by_ratio[scan] and moved and view.fresh >= {"vn3", "vt3"}:
        wanted += ["vn3", "vt3"]
        derived["share"] = third.normal.item(scan)
    if signals.machine.neighbours and not signals.point.paralleled[scan]:
        derived["parted"] = 1.0
    return {name: view.values[name] for name in wanted if name in view.values} | derived


def _finding(machine: Machine, values: dict[str, float], evidence: tuple[str, ...]) -> Finding:
    """`values` holds quantities, the normal `share` and the injection's `resistance`.

    It has `parted` if the machine's breaker parts it from its neighbours.
    """
    if "parted" in values and machine.neighbours:
        alone = _finding(replace(machine, neighbours=()), values, evidence)
        return with_units(replace(alone, side=Side.OWN), machine, 1.0)
    unlocated = Finding(Verdict.STATOR_GROUND_FAULT, fault_resistance_ohm=values.get("resistance"))
    unlocated = with_units(unlocated, machine)
    voltage_v = values.get("terminal_voltage")
    if "vn" not in values:
        reason = "Cannot locate: there is no neutral voltage reading."
    elif voltage_v is not None and voltage_v < _LEAST_VOLTAGE_PU * machine.rated_voltage_v:
        reason = "Cannot locate: there is no voltage on the machine."
    else:
        # A transducer's offset can take a reading near zero a little below it.
        rms = {quantity: max(value, 0.0) for quantity, value in values.items()}
        readings = Readings(
            rms["vn"],
            voltage_v,
            rms.get("r_injection"),
            values.get("x_injection"),
            rms.get("vn3"),
            rms.get("vt3"),
            values.get("share"),
        )
        found = locate(machine, readings, fault_is_known=True)
        if found.verdict == Verdict.STATOR_GROUND_FAULT:
            found = with_units(found, machine)
            return replace(found, evidence=tuple(dict.fromkeys((*evidence, *found.evidence))))
        reason = found.evidence[-1]
    return replace(unlocated, evidence=(*evidence, reason))
