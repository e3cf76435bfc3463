"""Running the relay's elements on the stream."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...finding import plain
from ...generator.machine import Machine
from ...protection.elements import Action, Element
from ...protection.outcome import (
    PICKUP_TOLERANCE,
    Outcome,
    Protection,
    conclude,
    delay_is_assumed,
    result_of,
)
from ...protection.timer import Timer
from ...stored import stored_as
from ..data.columns import Floats
from ..data.scans import View
from ..detectors import machine_kinds
from ..events import ConditionChange, Kind, Updated
from ..logic.conditions import Conditions, Delay, Indication
from ..settings import MonitorSettings
from ..signals.combined import Signals
from ..signals.injection import Injected

# Breakers open in cycles and the field is gone in seconds, but SCADA takes a scan to show it.
_TRIP_SHOWS_S = 10.0
# Stored summaries are searched for these words, so changing them would repeat an alert.
_TAKE_OFF_LINE = "Take it off line, and check the relay."
_STILL_RUNNING = f"The unit kept running after the relay should have tripped it. {_TAKE_OFF_LINE}"
_QUIET = Delay((), 10, 60.0)
_FAULT, _OPERATED = Kind.STATOR_GROUND_FAULT, Kind.ELEMENT_OPERATED


class Moment(NamedTuple):
    """One scan, as the relay's elements see it."""

    machine: Machine
    settings: MonitorSettings
    conditions: Conditions
    view: View
    multiples: Sequence[float]
    excited: bool
    stopped: bool


@stored_as("timers began_s trip_s failed told")
@dataclass
class RelayWatch:
    """An episode lasts from a first pickup until none is picked up and no fault is active."""

    timers: dict[str, Timer] = field(default_factory=dict)
    began_s: float | None = None
    trip_s: float | None = None
    failed: bool = False
    told: str = ""

    def lose_track(self) -> None:
        for timer in self.timers.values():
            timer.multiple = None

    def is_running(self) -> bool:
        return any(timer.picked_up or timer.progress for timer in self.timers.values())

    def follow(self, scan: Moment, so_far: Sequence[ConditionChange]) -> list[ConditionChange]:
        """`so_far` is what else has come of this scan."""
        elements, time_s = scan.settings.elements, scan.view.time_s
        for element, multiple in zip(elements, scan.multiples, strict=True):
            timer = self.timers.setdefault(element.name, Timer())
            # A held value shows nothing new, so it may drop an element out but not time it.
            if _measured(scan, element) in scan.view.fresh or not multiple >= 1:
                timer.step(element, time_s, multiple)
        running = self.is_running()
        if running and self.began_s is None:
            self.began_s = time_s
        if self.began_s is not None:
            self._watch_trip(scan)
        changes = self._on_fault(scan, so_far) + self._own_event(scan)
        if not running and not scan.conditions.any_of((_FAULT,)):
            self.timers, self.began_s, self.trip_s, self.failed = {}, None, None, False
        return changes

    def _watch_trip(self, scan: Moment) -> None:
        time_s = scan.view.time_s
        if self.trip_s is None and (scan.view.values.get("trip") or scan.stopped):
            self.trip_s = time_s
        # A polled contact may be missed, so only a machine that runs on shows a failure.
        if not scan.excited or "terminal_voltage" not in scan.view.fresh:
            return
        for element in scan.settings.elements:
            timer = self.timers[element.name]
            binding = element.action == Action.COMPLETE and not delay_is_assumed(element)
            sure = (timer.multiple or 0) > 1 + PICKUP_TOLERANCE and timer.operate_s is not None
            late = sure and (timer.last_s or 0) - (timer.operate_s or 0) > _TRIP_SHOWS_S
            self.failed |= binding and late

    def _on_fault(self, scan: Moment, so_far: Sequence[ConditionChange]) -> list[ConditionChange]:
        if _FAULT not in scan.conditions.active:
            return []
        protection, told = self._protection(scan), self.told
        self.told = protection.summary
        if protection.summary == told and not any(change.kind == _FAULT for change in so_far):
            return []
        news = self.failed and _TAKE_OFF_LINE not in told
        return [Updated(_FAULT, {"finding": {"protection": _as_json(protection)}}, news)]

    def _own_event(self, scan: Moment) -> list[ConditionChange]:
        """For an element of a listed scheme, where the monitor has named no cause of its own."""
        conditions, view = scan.conditions, scan.view
        acting = [element for element in scan.settings.elements if element.action]
        timers = [self.timers[element.name] for element in acting]
        operated = [
            e for e, t in zip(acting, timers, strict=True) if t.picked_up and t.progress >= 1
        ]
        if not operated:
            known = any(timer.multiple is not None for timer in timers)
            return conditions.show_health(_OPERATED, _QUIET, view) if known else []
        if conditions.any_of(machine_kinds()):
            conditions.pending.pop(_OPERATED, None)
            return []
        named = ", ".join(f"{element.name} ({element.kind.title.lower()})" for element in operated)
        protection = self._protection(scan)
        indication = Indication(
            # One sample may be a glitch of the gateway's, however fast the element is.
            Delay((_measured(scan, operated[0]),), 2, 0.0),
            f"By its settings, {named} operates",
            (),
            {"protection": _as_json(protection)},
        )
        if conditions.confirm(_OPERATED, indication, view):
            return [conditions.raise_now(_OPERATED, indication, view.time_s)]
        return []

    def _protection(self, scan: Moment) -> Protection:
        origin_s, mapped = self.began_s or 0, set(scan.settings.quantities)
        mapped |= {signal for signal, origin in _origins(scan).items() if origin in mapped}
        results = [
            result_of(e, self.timers[e.name], [n for n in e.inputs if n not in mapped], origin_s)
            for e in scan.settings.elements
        ]
        trip_s = None if self.trip_s is None else self.trip_s - origin_s
        if self.failed:
            return conclude(results, trip_s, Outcome.FAILED_TO_TRIP, _STILL_RUNNING)
        seen = "" if trip_s is None else f"The data shows the trip at {trip_s:.2f} s. "
        coarse = (
            "Times are counted from the first pickup. They are only as accurate as the SCADA "
            "scan interval."
        )
        return conclude(results, trip_s, Outcome.NOT_JUDGED, seen + coarse * bool(origin_s))


def _measured(scan: Moment, element: Element) -> str:
    """The quantity whose report is news to the element."""
    return _origins(scan).get(element.inputs[0], element.inputs[0])


def _origins(scan: Moment | Signals) -> dict[str, str]:
    """For each signal that is worked out, the quantity that it comes from."""
    origins = {"conductance": "r_injection"}
    if scan.machine.secondary_ratio and "i_secondary" not in scan.settings.quantities:
        origins["i_secondary"] = "i_neutral"
    return origins


def multiples(signals: Signals) -> Floats:
    """For each element and scan, its measure over its pickup."""
    scans, injection, elements = signals.scans, signals.injection, signals.settings.elements
    values = {name: scans[name] for element in elements for name in element.inputs}
    # Power that flows outranks the contact.
    values["breaker"] = np.where(scans.has("breaker"), signals.point.closed, np.nan)
    opened = np.where(injection.state == Injected.OPEN, 0, np.nan)
    values["conductance"] = np.where(injection.state > Injected.OPEN, injection.added_s, opened)
    if "i_secondary" in _origins(signals):
        values["i_secondary"] = scans["i_neutral"] * (signals.machine.secondary_ratio or 0)
    return np.array([element.multiple(signals.machine, values) for element in elements])


def _as_json(protection: Protection) -> dict[str, Any]:
    return plain(asdict(protection))
