"""What operators do to alarms, and what the clock does. Every action is logged."""

from sqlite3 import Connection
from typing import Any

from ...analytics.errors import InputError
from ...analytics.finding import GROUND_FAULTS
from ...analytics.location.dc_test import DcReadings
from ...analytics.monitor.scan_monitor import Monitor
from ..clock import iso_time
from ..events.event import Event
from ..notify import outbox
from ..notify.routing import page, targets_of
from ..plant import Plant
from ..store import actions, events, windows
from .shelving import checked_comment

_LONGEST_WINDOW_S = 180 * 86400.0
CLOCK = "statorwatch"


class AlarmManager:
    """Lasts for one transaction. A step that does not fit the alarm's state raises `InputError`."""

    def __init__(self, connection: Connection, plant: Plant, now_s: float, who: str) -> None:
        self._connection, self._plant, self._now_s, self._who = connection, plant, now_s, who

    def log(
        self, action: str, unit: str | None, event_id: int | None = None, **details: Any
    ) -> None:
        actions.add(self._connection, (self._now_s, self._who, action), unit, event_id, details)

    def _done(self, event: Event, action: str, **details: Any) -> Event:
        self.log(action, event.unit, events.save(self._connection, event), **details)
        return event

    def acknowledge(self, event: Event, comment: str) -> Event:
        event.alarm.acknowledged = True
        return self._done(event, "acknowledged", comment=comment)

    def reset(self, event: Event, comment: str) -> Event:
        if not event.state.startswith("latched"):
            raise InputError(
                "the fault is still active" if event.active else "the alarm is not latched"
            )
        event.alarm.acknowledged = event.alarm.reset = True
        return self._done(event, "reset", comment=comment)

    def shelve(
        self, event: Event, comment: str, duration_s: float, reason: str | None = None
    ) -> Event:
        if event.state == "normal":
            raise InputError("the alarm is over, so there is nothing to shelve")
        comment = checked_comment(event, duration_s, reason, comment)
        event.alarm.shelved_until_s = self._now_s + duration_s
        return self._done(
            event, "shelved", comment=comment, until=iso_time(self._now_s + duration_s)
        )

    def unshelve(self, event: Event, comment: str) -> Event:
        if event.alarm.shelved_until_s is None:
            raise InputError("the alarm is not shelved")
        alike = events.Filter(event.unit, event.kind, shelved=True, test=event.test)
        for other in events.find(self._connection, alike):
            other.alarm.shelved_until_s = None  # or the next one would be shelved too
            events.save(self._connection, other)
        event.alarm.shelved_until_s = None
        return self._done(event, "unshelved", comment=comment)

    def note_found(self, event: Event, comment: str, location: dict[str, Any]) -> Event:
        if not event.content.get("finding"):
            raise InputError("a location can be recorded only for an event that has a finding")
        unit = self._plant.units.get(event.unit or "")
        given = (location.get(key) for key in ("phase", "branch", "coil", "slot"))
        if problem := unit and unit.machine.winding and unit.machine.winding.lacks(*given):
            raise InputError(problem)
        event.alarm.found = location | self._signed(comment)
        return self._done(event, "found", comment=comment, **location)

    def note_dc_test(self, event: Event, comment: str, readings: DcReadings) -> Event:
        unit = self._plant.units.get(event.unit or "")
        if not unit or event.kind not in GROUND_FAULTS:
            raise InputError("a DC test can be recorded only for a generator's ground fault")
        readings.check_against(unit.machine)
        event.alarm.dc_test = vars(readings) | self._signed(comment)
        return self._done(event, "dc_test", comment=comment, **vars(readings))

    def withdraw_dc_test(self, event: Event) -> Event:
        if event.alarm.dc_test is None:
            raise InputError("the event has no DC test")
        event.alarm.dc_test = None
        return self._done(event, "dc_test_withdrawn")

    def _signed(self, comment: str) -> dict[str, str]:
        return {"comment": comment, "who": self._who, "time": iso_time(self._now_s)}

    def open_window(
        self, unit: str, start_s: float, end_s: float, comment: str
    ) -> windows.WindowJson:
        if not 0 < end_s - start_s <= _LONGEST_WINDOW_S:
            raise InputError(
                f"end: the window must end after it starts, "
                f"and it can last {_LONGEST_WINDOW_S / 86400:g} days at most"
            )
        window = windows.add(
            self._connection,
            windows.Window(0, unit, start_s, end_s, self._now_s, self._who, comment),
        )
        self.log(
            "maintenance_opened",
            unit,
            comment=comment,
            start=iso_time(start_s),
            end=iso_time(end_s),
        )
        return window.as_json()

    def end_window(self, window: windows.Window) -> windows.WindowJson:
        window.end_s, window.ended = max(min(window.end_s, self._now_s), window.start_s), True
        windows.save_end(self._connection, window)
        self.log("maintenance_ended", window.unit)
        return window.as_json()

    def annunciate_again(self, event: Event, reason: str) -> None:
        """Whatever was done about it, it is a new alarm now."""
        event.alarm.afresh()
        self._done(event, "sounded", comment=reason)
        page(self._connection, self._plant, event, reason, self._now_s)

    def review_active(self, event: Event, monitor: Monitor[Any]) -> None:
        """Annunciate what a window or an import has kept quiet, once that no longer excuses it."""
        if event.alarm.window_id:
            self._review_window(event, monitor)
        elif event.alarm.untold and monitor.goes_on(event.kind, event.alarm.untold_s):
            self.annunciate_again(event, event.alarm.untold)

    def _review_window(self, event: Event, monitor: Monitor[Any]) -> None:
        """Annunciate a ground that is still connected when its window is over."""
        window = windows.get(self._connection, event.alarm.window_id or 0)
        if window is None or monitor.is_clearing(event.kind):
            return
        # The stream's time decides. But one that has gone silent must not hold the window open.
        passed = window.made_s < window.end_s <= self._now_s
        time_s = max(monitor.scanned_s or 0, self._now_s if passed else 0)
        if not window.ended and time_s < window.end_s:
            return
        following = windows.covering(self._connection, window.unit, max(time_s, window.end_s))
        if following and not following.ended:
            event.alarm.window_id = following.id
            events.save(self._connection, event)
        else:
            self.annunciate_again(event, "maintenance is over")

    def unshelve_expired(self) -> None:
        for event in events.find(self._connection, events.Filter(shelved=True)):
            if (event.alarm.shelved_until_s or 0) > self._now_s:
                continue
            if event.active:
                self.annunciate_again(event, "shelf expired")
            else:
                event.alarm.shelved_until_s = None
                self._done(event, "unshelved", comment="shelf expired")

    def remind(self) -> None:
        """Only of an alarm that was sent in the first place, and not while an alert of it waits."""
        for event in events.find(self._connection, events.Filter(open=True)):
            if event.priority != "critical" or event.state not in (
                "unacknowledged",
                "latched_unacknowledged",
            ):
                continue
            for name, target in self._plant.notify.items():
                told_s = outbox.last_told_s(self._connection, event, name)
                due = told_s and target.remind_s and self._now_s - told_s >= target.remind_s
                if due and name in targets_of(self._plant, event):
                    outbox.add(self._connection, event, name, "reminder", self._now_s)
