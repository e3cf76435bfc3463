"""The monitor of one bus: its ground alarm, a second ground, and the resistor's time on fault."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..finding import plain
from ..generator.machine import Machine
from ..monitor.baseline.learning import Baseline
from ..monitor.data.quantities import FEEDER
from ..monitor.data.scans import Scans, View
from ..monitor.events import BUS_KINDS, ConditionChange, Kind, Updated
from ..monitor.logic.conditions import Delay, Indication
from ..monitor.logic.data_trouble import DATA_HEALTH, data_indications
from ..monitor.scan_monitor import Monitor
from ..monitor.settings import MonitorSettings
from ..monitor.state import COMMON_KEYS, CommonState
from ..monitor.state_format import StateFormat
from ..stored import stored_as
from .displacement import Displacement, displacement
from .feeders import Currents, Pulses

VOLTAGES = ("va", "vb", "vc")
_LIVE_PU = 0.5
# From magnitudes alone, a supply's own unbalance of some percent looks like a displacement too.
_LEAST_BY_PHASES_PU = 0.15
# Below this, the feeders' currents are lost in their CTs' errors.
_LEAST_FOR_FEEDERS_PU = 0.1
_DROPOUT = 0.8
# Warn while there is still time to act.
_OVERLOAD_AT = 0.8
# A resistor's grids cool by convection, which takes most of an hour whatever their rating.
_COOLING_S = 3600.0
_RESTATE_S = 60.0


@dataclass(frozen=True)
class BusSettings:
    """What the monitor is told about a bus, besides its grounding circuit."""

    charging_a: Mapping[str, float | None] = field(default_factory=dict)
    """For each feeder, what it carries for a solid fault elsewhere, if that is known."""
    resistor_rating_s: float | None = None
    """None for a continuous rating."""
    forward: bool = True
    """ABC rotation."""


@stored_as("since_s phase feeder pulses stated_s message")
@dataclass
class Fault:
    since_s: float
    phase: str | None = None
    feeder: str | None = None
    pulses: dict[str, Pulses] = field(default_factory=dict)
    stated_s: float = 0.0
    message: str = ""


@stored_as(f"{COMMON_KEYS} fault heat_s last", healthy_v="sound_v")
@dataclass
class BusState(CommonState):
    fault: Fault | None = None
    healthy_v: float | None = None
    """The supply's phase voltage when there last was no displacement."""
    heat_s: float = 0.0
    """Seconds of a solid fault that would have heated the resistor as much."""
    last: tuple[float, float] | None = None
    """The last time and displacement."""


class BusMonitor(Monitor[BusState]):
    _format = StateFormat(BusState)

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        bus: BusSettings,
        state: str | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        super().__init__(machine, settings, state, baseline)
        self._bus = bus
        # With no capacitance given, the most that the resistor could have been sized for.
        resistor_s, omega = 1 / machine.grounding_resistance_ohm, 2 * math.pi * machine.frequency_hz
        charging_s = omega * machine.capacitance_f if machine.capacitance_f else resistor_s
        self._admittance_s = complex(resistor_s, charging_s)

    def status(self) -> dict[str, Any]:
        seen = self._by_phases(self.values)
        live = seen and seen.phase_v > _LIVE_PU * self.machine.phase_voltage_v
        state = "energised" if live else "dead" if seen else "watched" if self.values else "unknown"
        return plain({"type": "bus", "state": state, "values": self.values} | self._duty())

    def rewind(self) -> None:
        super().rewind()
        self._state.last = None

    def _judge_scans(self, scans: Scans) -> list[ConditionChange]:
        changes = []
        for scan, (gap_s, hold_s) in enumerate(
            zip(scans.gap_s.tolist(), scans.hold_s.tolist(), strict=True)
        ):
            if not math.isnan(gap_s):
                changes += self._state.fall_silent(gap_s, hold_s)
                self._state.last = None
            view = scans.view(scan)
            self._state.scanned_s = view.time_s
            changes += self._judge_view(view)
        return changes

    def _judge_view(self, view: View) -> list[ConditionChange]:
        state, conditions = self._state, self._state.conditions
        conditions.forget_old(view.time_s - self.settings.hold_s)
        indications, health = data_indications(view), dict(DATA_HEALTH)
        seen = self._by_phases(view.values)
        displacement_pu, inputs = self._displacement(view, seen, indications)
        self._heat(view.time_s, displacement_pu)
        pickup = self.settings.overvoltage_pu(self.machine)
        pickup = pickup if inputs == ("vn",) else max(pickup, _LEAST_BY_PHASES_PU)
        if displacement_pu is not None and displacement_pu >= pickup:
            indications |= self._grounded(view, displacement_pu, seen, inputs)
        elif displacement_pu is not None and (
            displacement_pu < _DROPOUT * pickup or not state.fault
        ):
            health |= dict.fromkeys(BUS_KINDS, Delay(inputs, 5, 10.0))
            state.healthy_v = seen.phase_v if seen else None
        changes: list[ConditionChange] = []
        for kind, indication in indications.items():
            if conditions.confirm(kind, indication, view):
                changes.append(conditions.raise_now(kind, indication, view.time_s))
        for kind, delay in health.items():
            changes += [] if kind in indications else conditions.show_health(kind, delay, view)
        if Kind.BUS_SECOND_GROUND not in indications:
            conditions.pending.pop(Kind.BUS_SECOND_GROUND, None)
        if not conditions.any_of((Kind.BUS_GROUND,)):
            state.fault = None
        return changes + self._restate(view, indications.get(Kind.BUS_GROUND))

    def _by_phases(self, values: dict[str, float]) -> Displacement | None:
        order = VOLTAGES if self._bus.forward else ("va", "vc", "vb")
        return displacement([values[q] for q in order]) if values.keys() >= set(order) else None

    def _displacement(
        self, view: View, seen: Displacement | None, indications: dict[Kind, Indication]
    ) -> tuple[float | None, tuple[str, ...]]:
        """Per unit of rated phase voltage, and what it rests on. A dead bus shows nothing."""
        phase_v = self.machine.phase_voltage_v
        if seen and seen.phase_v < _LIVE_PU * phase_v:
            return None, ()
        if "vn" in view.values:
            return view.values["vn"] / phase_v, ("vn",)
        if seen is None:
            return None, ()
        # A ground leaves the supply's voltage alone. A blown fuse takes from it, as the magnitudes
        # show it, over half of what it seems to add to the displacement.
        displacement_pu, before_v = abs(seen.zero_v) / phase_v, self._state.healthy_v or phase_v
        if (
            displacement_pu >= _LEAST_BY_PHASES_PU
            and (before_v - seen.phase_v) / phase_v > displacement_pu / 4
        ):
            evidence = "One voltage is low and the others have not risen, as when a VT fuse blows."
            message = "The phase voltages do not fit a ground fault"
            indications[Kind.INCONSISTENT] = Indication(Delay((), 3, 2.0), message, (evidence,))
            return None, ()
        return displacement_pu, VOLTAGES

    def _heat(self, time_s: float, displacement_pu: float | None) -> None:
        state = self._state
        if state.last and displacement_pu is not None:
            elapsed_s, lesser = time_s - state.last[0], min(displacement_pu, state.last[1])
            if lesser >= self.settings.overvoltage_pu(self.machine):
                state.heat_s += lesser**2 * elapsed_s
            else:
                state.heat_s *= math.exp(-elapsed_s / _COOLING_S)
        state.last = None if displacement_pu is None else (time_s, displacement_pu)

    def _duty(self) -> dict[str, Any]:
        state, rating_s = self._state, self._bus.resistor_rating_s
        on_fault_s = state.fault and (state.scanned_s or 0) - state.fault.since_s
        return {
            "time_on_fault_s": on_fault_s,
            "resistor_rating_used_pct": rating_s and 100 * state.heat_s / rating_s,
        }

    def _grounded(
        self, view: View, displacement_pu: float, seen: Displacement | None, inputs: tuple[str, ...]
    ) -> dict[Kind, Indication]:
        fault = self._state.fault = self._state.fault or Fault(view.time_s)
        # Voltages that are held from before the fault show no displacement, and so no phase.
        agrees = seen and abs(seen.zero_v) / self.machine.phase_voltage_v > max(
            displacement_pu / 2, 0.05
        )
        phase = seen.phase(self._admittance_s) if seen and agrees else None
        phase = phase if self._bus.forward else {"A": "A", "B": "C", "C": "B"}.get(phase or "")
        currents = self._currents(view, displacement_pu)
        feeder, how = self._feeder(view, fault, currents)
        indications = self._second_ground(
            fault, phase if displacement_pu > 0.5 else None, currents, inputs
        )
        # Until it is raised, values from before the fault may still be among the scan's.
        if Kind.BUS_GROUND not in self._state.conditions.active:
            fault.phase = fault.feeder = None
        fault.phase, fault.feeder = fault.phase or phase, fault.feeder or feeder
        parts = ["Ground fault on the bus", fault.phase and f"phase {fault.phase}"]
        message = ", ".join(filter(None, [*parts, fault.feeder and f"feeder {fault.feeder}"]))
        evidence = (f"The neutral is at {displacement_pu:.0%} of phase voltage.", how)
        witnesses = (*VOLTAGES, *(FEEDER + name for name in self._bus.charging_a))
        delay = Delay(inputs, 2, self.settings.overvoltage_delay_s, witnesses)
        where = {
            "phase": fault.phase,
            "feeder": fault.feeder,
            "displacement_pct": 100 * displacement_pu,
        }
        details = {"bus": plain(where | self._duty())}
        indications = {Kind.BUS_GROUND: Indication(delay, message, evidence, details)} | indications
        rating_s = self._bus.resistor_rating_s
        if rating_s and self._state.heat_s >= _OVERLOAD_AT * rating_s:
            used = f"{_OVERLOAD_AT:.0%} of its {rating_s:g} s rating"
            indications[Kind.RESISTOR_OVERLOAD] = Indication(
                Delay(inputs, 1, 0.0), f"The grounding resistor has used {used}", evidence[:1]
            )
        return indications

    def _currents(self, view: View, displacement_pu: float) -> Currents:
        feeders_a = {
            name: view.values[FEEDER + name] / displacement_pu
            for name in self._bus.charging_a
            if FEEDER + name in view.values and displacement_pu >= _LEAST_FOR_FEEDERS_PU
        }
        whole_a = self._admittance_s * self.machine.phase_voltage_v
        return Currents(feeders_a, whole_a.real, whole_a.imag, self._bus.charging_a)

    def _feeder(self, view: View, fault: Fault, currents: Currents) -> tuple[str | None, str]:
        for name, current_a in currents.feeders_a.items():
            if FEEDER + name in view.fresh:
                least_a = 0.1 * abs(complex(currents.resistor_a, currents.charging_a))
                fault.pulses.setdefault(name, Pulses()).add(view.time_s, current_a, least_a)
        pulsing = [name for name, pulses in fault.pulses.items() if pulses.pulsing]
        if len(pulsing) == 1:
            return pulsing[0], f"Only the current of {pulsing[0]} follows the pulser."
        if name := currents.faulted():
            current_a = view.values[FEEDER + name]
            return (
                name,
                f"{name} carries {current_a:.3g} A, which is more than its own charging current.",
            )
        if not currents.feeders_a:
            return None, "No feeder current can be read, so the faulted feeder cannot be named."
        if currents.none_carries_it():
            return (
                None,
                "No monitored feeder carries the fault current. Inspect the bus, its supply and "
                "the feeders that are not monitored.",
            )
        return None, "The feeder currents do not show which feeder is faulted. Start the pulser."

    def _second_ground(
        self, fault: Fault, phase: str | None, currents: Currents, inputs: tuple[str, ...]
    ) -> dict[Kind, Indication]:
        if unlimited := currents.unlimited():
            evidence = (
                f"The current in {', '.join(unlimited)} is more than one ground fault can draw."
            )
        elif len(both := currents.beyond_charging()) > 1:
            evidence = f"Both {both[0]} and {both[1]} carry more than their charging current."
        elif phase and fault.phase and phase != fault.phase:
            evidence = f"The ground has moved from phase {fault.phase} to {phase} without clearing."
        else:
            return {}
        delay = Delay(inputs, 3, self.settings.overvoltage_delay_s)
        return {
            Kind.BUS_SECOND_GROUND: Indication(delay, "A second ground on the bus", (evidence,))
        }

    def _restate(self, view: View, indication: Indication | None) -> list[ConditionChange]:
        fault = self._state.fault
        if not (indication and fault and Kind.BUS_GROUND in self._state.conditions.active):
            return []
        first, news = not fault.message, indication.message != fault.message
        if not news and view.time_s - fault.stated_s < _RESTATE_S:
            return []
        fault.message, fault.stated_s = indication.message, view.time_s
        words = (
            {"message": indication.message, "evidence": list(indication.evidence)} if news else {}
        )
        return [] if first else [Updated(Kind.BUS_GROUND, indication.details | words, news)]
