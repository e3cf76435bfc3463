"""Running the relay's elements on the stream."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...finding import plain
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
from ..logic import delays
from ..logic.conditions import Conditions, Indication
from ..signals.combined import Signals
from ..signals.injection import Injected

# Breakers open in cycles and the field is gone in seconds, but SCADA takes a scan to show it.
_TRIP_SHOWS_S = 10.0
# Stored summaries are searched for these words, so changing them would repeat an alert.
_TAKE_OFF_LINE = "Take it off line, and check the relay."
_STILL_RUNNING = f"The unit kept running after the relay should have tripped it. {_TAKE_OFF_LINE}"
_FAULT, _OPERATED = Kind.STATOR_GROUND_FAULT, Kind.ELEMENT_OPERATED


class Moment(NamedTuple):
    """One scan, as the relay's elements see it."""

    signals: Signals
    scan: int
    view: View
    conditions: Conditions
    multiples: Sequence[float]


@stored_as("timers began_s trip_s failed told restarted")
@dataclass
class RelayWatch:
    """An episode lasts from a first pickup until none is picked up and no fault is active."""

    timers: dict[str, Timer] = field(default_factory=dict)
    began_s: float | None = None
    trip_s: float | None = None
    failed: bool = False
    told: str = ""
    restarted: bool = False
    """Whether the active fault is from before a stop. Its event keeps the account of its trip."""

    def start_again(self) -> None:
        self.timers, self.began_s, self.trip_s, self.failed = {}, None, None, False
        self.restarted = True

    def lose_track(self) -> None:
        for timer in self.timers.values():
            timer.multiple = None

    def is_running(self) -> bool:
        return any(timer.picked_up or timer.progress for timer in self.timers.values())

    def needs_every_scan(self, conditions: Conditions) -> bool:
        """Otherwise nothing happens until an element picks up."""
        if self.is_running() or conditions.any_of((_OPERATED,)):
            return True
        if _FAULT not in conditions.active:
            return bool(self.timers)  # the episode is to be ended
        return not self.timers or (bool(self.began_s) and self.trip_s is None)

    def follow(self, now: Moment, so_far: Sequence[ConditionChange]) -> list[ConditionChange]:
        """`so_far` is what else has come of this scan."""
        elements, time_s = now.signals.settings.elements, now.view.time_s
        for element, multiple in zip(elements, now.multiples, strict=True):
            timer = self.timers.setdefault(element.name, Timer())
            # A held value shows nothing new, so it may drop an element out but not time it.
            if _measured(now, element) in now.view.fresh or not multiple >= 1:
                timer.step(element, time_s, multiple)
        running = self.is_running()
        if running and self.began_s is None:
            self.began_s = time_s
        if self.began_s is not None:
            self._watch_trip(now)
        changes = self._on_fault(now, so_far) + self._own_event(now)
        if not running and not now.conditions.any_of((_FAULT,)):
            self.timers, self.began_s, self.trip_s, self.failed = {}, None, None, False
        return changes

    def _watch_trip(self, now: Moment) -> None:
        time_s = now.view.time_s
        if self.trip_s is None and (
            now.view.values.get("trip") or now.signals.point.stopped[now.scan]
        ):
            self.trip_s = time_s
        # A polled contact may be missed, so only a machine that runs on shows a failure.
        if not now.signals.point.excited[now.scan] or "terminal_voltage" not in now.view.fresh:
            return
        for element in now.signals.settings.elements:
            timer = self.timers[element.name]
            binding = element.action == Action.COMPLETE and not delay_is_assumed(element)
            sure = (timer.multiple or 0) > 1 + PICKUP_TOLERANCE and timer.operate_s is not None
            late = sure and (timer.last_s or 0) - (timer.operate_s or 0) > _TRIP_SHOWS_S
            self.failed |= binding and late

    def _on_fault(self, now: Moment, so_far: Sequence[ConditionChange]) -> list[ConditionChange]:
        fault = now.conditions.active.get(_FAULT)
        if not fault or (self.restarted and (fault.carried or not self.failed)):
            return []
        protection, told = self._protection(now), self.told
        self.told = protection.summary
        if protection.summary == told and not any(change.kind == _FAULT for change in so_far):
            return []
        news = self.failed and _TAKE_OFF_LINE not in told
        return [Updated(_FAULT, {"finding": {"protection": _as_json(protection)}}, news)]

    def _own_event(self, now: Moment) -> list[ConditionChange]:
        """For an element of a listed scheme, where the monitor has named no cause of its own."""
        conditions, view = now.conditions, now.view
        acting = [element for element in now.signals.settings.elements if element.action]
        timers = [self.timers[element.name] for element in acting]
        operated = [
            e for e, t in zip(acting, timers, strict=True) if t.picked_up and t.progress >= 1
        ]
        if not operated:
            known = any(timer.multiple is not None for timer in timers)
            return conditions.show_health(_OPERATED, delays.DROPOUT, view) if known else []
        if conditions.any_of(machine_kinds()):
            conditions.pending.pop(_OPERATED, None)
            return []
        named = ", ".join(f"{element.name} ({element.kind.title.lower()})" for element in operated)
        protection = self._protection(now)
        indication = Indication(
            delays.ELEMENT_OPERATED.on(_measured(now, operated[0])),
            f"By its settings, {named} operates",
            (),
            {"protection": _as_json(protection)},
        )
        if conditions.confirm(_OPERATED, indication, view):
            return [conditions.raise_now(_OPERATED, indication, view.time_s)]
        return []

    def _protection(self, now: Moment) -> Protection:
        origin_s, mapped = self.began_s or 0, set(now.signals.settings.quantities)
        mapped |= {signal for signal, origin in _origins(now.signals).items() if origin in mapped}
        results = [
            result_of(e, self.timers[e.name], [n for n in e.inputs if n not in mapped], origin_s)
            for e in now.signals.settings.elements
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


def _measured(now: Moment, element: Element) -> str:
    """The quantity whose report is news to the element."""
    return _origins(now.signals).get(element.inputs[0], element.inputs[0])


def _origins(signals: Signals) -> dict[str, str]:
    """For each signal that is worked out, the quantity that it comes from."""
    origins = {"conductance": "r_injection"}
    if signals.machine.secondary_ratio and "i_secondary" not in signals.settings.quantities:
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
