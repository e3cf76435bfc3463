"""A monitor's changes as events, without a store."""

from ...analytics.monitor.events import ConditionChange, Raised
from .event import Event
from .transformer_devices import link_devices


class EventLog:
    """Changes folded into events, in memory."""

    def __init__(self, unit: str) -> None:
        self._unit, self._active = unit, dict[str, Event]()
        self.events: list[Event] = []

    def apply(self, changes: list[ConditionChange]) -> None:
        for change in changes:
            if isinstance(change, Raised):
                self._active[change.kind] = Event.from_raised(self._unit, change)
                self.events.append(self._active[change.kind])
            elif change.kind in self._active:
                self._active[change.kind].apply(change)
        if changes:
            link_devices(self.events)
