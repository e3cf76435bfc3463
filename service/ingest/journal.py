"""Writing events: one for one cause, whether the stream, a record or both have shown it.

This takes the stream's changes and the alarms of the watch. `record_journal.py` adds the records.
"""

import logging
from dataclasses import replace
from sqlite3 import Connection

from ...analytics.finding import GROUND_FAULTS, Verdict
from ...analytics.monitor.events import (
    GROUND_KINDS,
    TRANSFORMER_KINDS,
    Cleared,
    ConditionChange,
    Energised,
    Raised,
    Updated,
)
from ..alarms.manager import CLOCK, AlarmManager
from ..clock import microseconds
from ..events.event import Event
from ..events.transformer_devices import link_devices
from ..notify import outbox
from ..notify.routing import page
from ..plant import Plant
from ..store import events, windows
from ..store.events import Filter
from .incidents import Incidents

# A historian scans as slowly as once a minute and needs a few scans; clocks differ too.
SAME_FAULT_S = 300.0
# Records may be fetched from the relay some minutes after the trip.
_FETCH_S = 900.0
_RECENT = 50
# Less than a day is too little to plan an outage in.
_NEAR_TRIP_HOURS = 24.0
# The stream calls all of these a stator ground fault. Only a record tells them apart.
LOOK_ALIKES = (*GROUND_FAULTS, Verdict.VT_CIRCUIT_FAULT)
logger = logging.getLogger(__name__)


class Journal:
    """Lasts for one transaction."""

    def __init__(self, connection: Connection, plant: Plant, now_s: float, pages: bool) -> None:
        self._connection, self._plant, self._now_s, self._pages = connection, plant, now_s, pages
        self._manager = AlarmManager(connection, plant, now_s, CLOCK)
        self._incidents = Incidents(connection, plant, now_s)

    def apply(self, unit: str, changes: list[ConditionChange]) -> None:
        for change in changes:
            if isinstance(change, Raised):
                self.add_from_stream(Event.from_raised(unit, change, self._now_s), change.at_rest)
                continue
            for event in self._find_alike(Filter(unit, change.kind, active=True)):
                event.apply(change)
                events.save(self._connection, event)
                if isinstance(change, Energised) and (
                    event.alarm.window_id or event.priority == "critical"
                ):
                    reason = "field applied" if change.start_was_seen else "still stands"
                    self.annunciate(event, event.alarm.untold or reason)
                elif (
                    isinstance(change, Updated)
                    and not event.alarm.raised_to
                    and _is_near_trip(event)
                ):
                    event.alarm.raised_to = "critical"
                    self.annunciate(event, "near the trip setting")
                elif isinstance(change, Updated) and change.alarms_again:
                    self.annunciate(event, change.alarms_again)
                elif isinstance(change, Updated) and change.news:
                    self._page(event, "update")
                elif (
                    isinstance(change, Cleared) and not self._pages and event.alarm.untold == "new"
                ):
                    self._as_past(event)
        if changes:
            self._link_devices(unit)

    def _find_alike(self, wanted: Filter, limit: int = -1) -> list[Event]:
        kinds = LOOK_ALIKES if wanted.kind in LOOK_ALIKES else (wanted.kind,)
        filters = (replace(wanted, kind=kind) for kind in kinds)
        return [event for one in filters for event in events.find(self._connection, one, limit)]

    def _link_devices(self, unit: str) -> None:
        if not (unit in self._plant.units and self._plant.units[unit].transformer_devices):
            return
        kinds = (*GROUND_FAULTS, *TRANSFORMER_KINDS)
        recent = [e for k in kinds for e in events.find(self._connection, Filter(unit, k), _RECENT)]
        for fault in link_devices(recent):
            events.save(self._connection, fault)
            # An alert that is still waiting is put into words only when it is sent.
            if fault.state != "normal" and not outbox.is_waiting(self._connection, fault):
                self._page(fault, "update")

    def annunciate(self, event: Event, reason: str) -> None:
        if self._pages:
            self._manager.annunciate_again(event, reason)
            return
        if event.active:
            event.alarm.untold, event.alarm.window_id = event.alarm.untold or reason, None
        else:
            event.alarm.afresh()
        events.save(self._connection, event)

    def end_history(self, unit: str, end_s: float) -> None:
        """What an import leaves active is alerted once live samples go on from here."""
        for event in events.find(self._connection, Filter(unit, active=True)):
            if event.alarm.untold:
                event.alarm.untold_s = end_s
                events.save(self._connection, event)

    def _as_past(self, event: Event) -> None:
        """What was over before anyone could be told needs no acknowledging."""
        event.alarm.acknowledged = event.alarm.reset = True
        events.save(self._connection, event)

    def add_from_stream(self, event: Event, at_rest: bool = False) -> None:
        if self._plant.is_simulated:
            event.mark_as_test()
        time_us = microseconds(event.time_s)
        same = Filter(event.unit, event.kind, start_us=time_us, end_us=time_us + 1)
        for known in self._find_alike(same):
            if known.from_stream:  # the same samples, sent or imported again
                known.active |= event.active
                known.cleared_s = None if known.active else known.cleared_s
                events.save(self._connection, known)
                return
        if leader := self._neighbours_event(event):
            return self._incidents.follow(leader, event)
        recorded = (known for known in self._candidates(event) if not known.from_stream)
        own = (known for known in recorded if known.unit == event.unit)
        known = next((known for known in own if self._coincide(event, known)), None)
        earlier = None if known else self._incidents.event_of(event)
        if not (known := known or earlier):
            self.add(event, at_rest)
            return None
        is_later = bool(earlier) and self._incidents.is_later(known, event)
        # However soon it follows, a lasting fault must not hide behind an answered warning.
        was_warning = (known.content.get("finding") or {}).get("still_running")
        is_later |= bool(was_warning) and known.alarm.is_answered
        known.from_stream, known.active = True, event.active
        known.cleared_s, is_graver = event.cleared_s, event.rank > known.rank
        if is_graver:
            known.alarm.raised_to = event.priority
        events.save(self._connection, known)
        self._incidents.keep_stream(known, event)
        news = self._incidents.join(known, "The tags", is_later)
        if known.active and (
            known.alarm.reset or is_graver or is_later
        ):  # it is not over after all
            self.annunciate(known, "still stands")
        elif news.answer:
            self._page(known, "update")
        return None

    def _neighbours_event(self, streamed: Event) -> Event | None:
        """The one that has just been annunciated for this same fault, on a paralleled generator."""
        finding = streamed.content.get("finding") or {}
        if not self._pages or finding.get("side") or not finding.get("unit_probabilities"):
            return None
        for known in self._candidates(streamed):
            is_now = abs(known.time_s - streamed.time_s) <= SAME_FAULT_S
            is_open = known.state not in ("normal", "shelved") and not known.alarm.untold
            if known.unit != streamed.unit and known.kind in GROUND_FAULTS and is_now and is_open:
                return known
        return None

    def add(self, event: Event, at_rest: bool = False) -> int:
        connection, alarm = self._connection, event.alarm
        window = at_rest and event.unit and windows.covering(connection, event.unit, event.time_s)
        alarm.window_id = window.id if window else None
        if _is_near_trip(event):
            alarm.raised_to = "critical"
        if event.active and event.from_stream and not self._pages:
            alarm.untold = "new"
        # Shelving covers the same alarm coming back, but never a new trip, a graver alarm, or a
        # grounded or open neutral that has the field on it.
        if event.kind not in GROUND_FAULTS and (at_rest or event.kind not in GROUND_KINDS):
            shelved = Filter(event.unit, event.kind, shelved=True, test=event.test)
            for other in events.find(connection, shelved):
                is_same = other.content.get("source") == event.content.get("source")
                if is_same and event.rank <= other.rank:
                    alarm.shelved_until_s = other.alarm.shelved_until_s
        event_id = events.save(connection, event)
        if self._pages:
            logger.warning("%s: %r", event.unit or event.kind, event.content["message"])
        elif not event.active:
            self._as_past(event)
        self._page(event, "new")
        return event_id

    def _candidates(self, event: Event) -> list[Event]:
        """A test and a real event are never one."""
        found = []
        for unit in self._incidents.zone(event):
            alike = Filter(unit, event.kind, test=event.test)
            near = replace(
                alike,
                start_us=microseconds(event.time_s - SAME_FAULT_S),
                end_us=microseconds(event.time_s + SAME_FAULT_S),
            )
            found += self._find_alike(near) + self._find_alike(alike, _RECENT)
        return [known for known in found if "same_fault_as" not in known.content]

    def _coincide(self, streamed: Event, recorded: Event) -> bool:
        if abs(streamed.time_s - recorded.time_s) <= SAME_FAULT_S:
            return True
        if streamed.active and streamed.time_s <= recorded.time_s <= self._now_s and streamed.id:
            return True  # made while the condition was active
        # The recorder's clock may be wrong. Arriving together says as much, if the stream is live.
        stream_s, record_s = streamed.received_s or 0, recorded.received_s or 0
        live = self._pages and abs(stream_s - streamed.time_s) <= SAME_FAULT_S
        live &= not recorded.alarm.reset  # an old record from a backlog arrives by chance
        return live and -SAME_FAULT_S <= record_s - stream_s <= _FETCH_S

    def _page(self, event: Event, reason: str) -> None:
        if self._pages and event.alarm.window_id is None:
            page(self._connection, self._plant, event, reason, self._now_s)


def _is_near_trip(event: Event) -> bool:
    hours_left = (event.content.get("trend") or {}).get("hours_left")
    return hours_left is not None and hours_left < _NEAR_TRIP_HOURS
