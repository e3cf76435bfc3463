"""Writing events: one for one cause, whether the stream, a record or both have shown it."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from sqlite3 import Connection

from ...analytics.errors import InputError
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
from ...analytics.protection.outcome import HEADLINES
from ..alarms.manager import CLOCK, AlarmManager
from ..clock import microseconds
from ..events.event import PROTECTION_DISAGREES, SUSPECT_SETTING, Event
from ..events.transformer_devices import link_devices
from ..notify import outbox
from ..notify.routing import page
from ..plant import Plant
from ..records.alarm import record_alarm
from ..records.intake import Analysed, Arrival
from ..store import events, folders, records, windows
from ..store.events import Filter
from .incidents import Incidents, News

# A historian scans as slowly as once a minute and needs a few scans; clocks differ too.
_SAME_FAULT_S = 300.0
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
            is_now = abs(known.time_s - streamed.time_s) <= _SAME_FAULT_S
            is_open = known.state not in ("normal", "shelved") and not known.alarm.untold
            if known.unit != streamed.unit and known.kind in GROUND_FAULTS and is_now and is_open:
                return known
        return None

    def add_findings(self, analysed: Sequence[Analysed]) -> list[int | None]:
        """Each finding's event."""
        return [self._add_finding(one) for one in analysed]

    def _add_finding(self, one: Analysed) -> int | None:
        if copy := records.other_copy(self._connection, one.digest, one.unit, one.extent):
            record, is_shorter = copy
            if not is_shorter:
                return record["event_id"]
            records.set_copy(self._connection, record["id"], one.digest, one.extent)
            return self.amend(record, one)
        event = self._event_from(one)
        known = None if self._streamed(event) else self._incidents.event_of(event)
        is_later = bool(known and self._incidents.is_later(known, event))
        was_tripped = bool(known and is_later and self._incidents.has_tripped(known))
        event_id = known.id if known else self._add_from_record(event)
        key, times_s = (one.digest, one.unit, one.extent), (event.time_s, self._now_s)
        records.add(self._connection, key, one.name, times_s, event_id, one.finding)
        if known:
            news = self._incidents.join(known, one.name, is_later)
            self._tell_of_record(known, event, news, is_later, was_tripped)
        else:
            self._join_told(event_id, one.name)
        self._link_devices(known.unit if known and known.unit else one.unit)
        return event_id

    def _join_told(self, event_id: int | None, cause: str) -> None:
        """An alert is waiting already, and is put into words only when it is sent."""
        if event := event_id and events.get(self._connection, event_id):
            self._incidents.join(event, cause, is_told=True)

    def _tell_of_record(
        self, known: Event, recorded: Event, news: News, is_later: bool, was_tripped: bool
    ) -> None:
        """One more record of a known fault is an alarm only if it shows a new danger."""
        has_field = (recorded.content["finding"]["during"] or {}).get("phase_voltage_v")
        if not self._pages:
            return
        if is_later and known.state == "normal":
            self.annunciate(known, "seen again")
        elif follows_restart(known, recorded) or (was_tripped and has_field):
            known.alarm.rested_s = None
            self.annunciate(known, "field applied")
        elif news.danger:
            self.annunciate(known, "worse")
        elif news.answer and not outbox.is_waiting(self._connection, known):
            self._page(known, "update")

    def leave_out(self, event: Event, record: records.RecordJson, is_left_out: bool) -> None:
        self._incidents.leave_out(event, record, is_left_out)
        self._correct(event, f"{record['name']} was {'left out' if is_left_out else 'taken in'}")

    def move(self, event: Event, record: records.RecordJson, target: Event | None) -> Event:
        """To the target, or with none to a new event. Gives the event that has the record now."""
        if record["finding"]["verdict"] not in GROUND_FAULTS:
            raise InputError("only the record of a ground fault can be moved")
        if target:
            self._incidents.check_move(event, record, target)
        elif not self._has_other_evidence(event, record):
            raise InputError("this record has an event of its own already")
        else:
            onset_s = datetime.fromisoformat(record["time"]).timestamp()
            again = Analysed(record["name"], "", record["unit"], onset_s, record["finding"])
            self.add(target := self._event_from(again))
        target.from_record = True
        records.set_event(self._connection, record["id"], target.id)
        self._incidents.detach(event, record)
        if not (event.from_stream or records.ids_of_event(self._connection, event.id)):
            event.content["message"] += f" (its record is now with event {target.id})"
            events.save(self._connection, event)
        self._correct(event, f"{record['name']} was moved away")
        self._correct(target, f"{record['name']} was moved here")
        return target

    def _correct(self, event: Event, cause: str) -> None:
        """The crew must not go on with a location that no longer holds."""
        has_changed = self._incidents.join(event, cause).answer
        if (
            has_changed
            and event.state != "normal"
            and not outbox.is_waiting(self._connection, event)
        ):
            self._page(event, "corrected")

    def _event_from(self, one: Analysed) -> Event:
        finding, time_s = one.finding, self._now_s if one.onset_s is None else one.onset_s
        content = {key: finding[key] for key in ("evidence", "next_step")}
        content |= {"message": finding["summary"], "finding": finding, "record": one.name}
        content |= {"test": True} if finding.get("test") else {}
        kind, outcome = finding["verdict"], (finding["protection"] or {}).get("outcome")
        if kind == Verdict.HEALTHY and outcome in HEADLINES:
            kind = PROTECTION_DISAGREES
        elif kind == Verdict.HEALTHY and finding.get("suspect_settings"):
            kind = SUSPECT_SETTING
        return Event(one.unit, kind, time_s, content, self._now_s, from_record=True)

    def amend(self, record: records.RecordJson, again: Analysed) -> int | None:
        """Replace a record's finding with a new one."""
        new, event_id = self._event_from(again), record["event_id"]
        event = event_id and events.get(self._connection, event_id)
        if event and event.test == new.test and self._incidents.has_other_records(event, record):
            return self._amend_among_others(event, record, again)
        if event and event.test != new.test and self._has_other_evidence(event, record):
            event = None  # it was joined to a real event before tests were told apart
        if event and self._gives_way(event, new):
            event.content["message"] += " (replaced by a later analysis)"
            self._as_past(event)
            event = None
        if not event:
            event_id = self._add_from_record(new)
        elif _are_alike(event, new) or not event.from_stream:  # the stream's kind is kept
            rank, changed = event.rank, event.content["message"] != new.content["message"]
            # Whoever was told of it is told of the correction, though it may now be no alarm.
            as_told = replace(event, alarm=replace(event.alarm, raised_to=event.priority))
            if not event.from_stream and again.onset_s is not None:
                event.time_s = again.onset_s
            _take_finding(event, new)
            events.save(self._connection, event)
            if event.rank > rank:
                self.annunciate(event, "analysed again")
            elif changed and event.state != "normal":  # the crew must not use the old location
                self._page(as_told, "corrected")
        records.amend(self._connection, record["id"], again.onset_s, event_id, again.finding)
        self._join_told(event_id, f"{again.name} was analysed again")
        self._link_devices(again.unit)
        return event_id

    def _amend_among_others(
        self, event: Event, record: records.RecordJson, again: Analysed
    ) -> int | None:
        """A record that no longer shows a ground fault leaves the incident, which goes on."""
        new = self._event_from(again)
        event_id = event.id if new.kind in GROUND_FAULTS else self._add_from_record(new)
        records.amend(self._connection, record["id"], again.onset_s, event_id, again.finding)
        if event_id != event.id:
            self._incidents.detach(event, record)
        self._correct(event, f"{again.name} was analysed again")
        self._link_devices(again.unit)
        return event_id

    def _has_other_evidence(self, event: Event, record: records.RecordJson) -> bool:
        numbers = records.ids_of_event(self._connection, event.id)
        return event.from_stream or numbers != [record["id"]]

    def _gives_way(self, event: Event, new: Event) -> bool:
        """Whether the new finding belongs to another event, which the stream has raised."""
        return not (event.from_stream or _are_alike(event, new)) and bool(self._streamed(new))

    def _streamed(self, recorded: Event) -> Event | None:
        """The event that the stream has raised for this, and that has no record yet."""
        waiting = (known for known in self._candidates(recorded) if not known.from_record)
        return next((known for known in waiting if self._coincide(known, recorded)), None)

    def report_problem(self, arrival: Arrival) -> int | None:
        """The event that is active while this file cannot be read."""
        connection, now_s = self._connection, self._now_s
        known_id = folders.file_problem(connection, arrival.source, arrival.name)
        if not (arrival.problem or arrival.abandoned):
            return events.clear(connection, known_id, now_s)
        alarm = record_alarm(arrival, now_s)
        known = known_id and events.get(connection, known_id)
        if known and known.kind == alarm.kind:
            known.content = alarm.content
            return events.save(connection, known)
        events.clear(connection, known_id, now_s)
        return self.add(alarm)

    def _add_from_record(self, event: Event) -> int | None:
        if event.kind == Verdict.HEALTHY:
            return None
        for known in self._candidates(event):
            if known.from_record and _is_same_again(event, known):
                return known.id
        if known := self._streamed(event):
            # The record adds the phase and the coil, which the crew is waiting for.
            reason = "update" if known.kind == event.kind else "corrected"
            self._incidents.keep_stream(known, known)
            _take_finding(known, event)
            events.save(self._connection, known)
            if self._pages and follows_restart(known, event):
                known.alarm.rested_s = None
                self.annunciate(known, "field applied")
            else:
                self._page(known, reason)
            return known.id
        during = event.content["finding"]["during"]
        return self.add(
            event,
            at_rest=bool(during)
            and during["phase_voltage_v"] is None
            and event.kind not in GROUND_FAULTS,
        )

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
                start_us=microseconds(event.time_s - _SAME_FAULT_S),
                end_us=microseconds(event.time_s + _SAME_FAULT_S),
            )
            found += self._find_alike(near) + self._find_alike(alike, _RECENT)
        return [known for known in found if "same_fault_as" not in known.content]

    def _coincide(self, streamed: Event, recorded: Event) -> bool:
        if abs(streamed.time_s - recorded.time_s) <= _SAME_FAULT_S:
            return True
        if streamed.active and streamed.time_s <= recorded.time_s <= self._now_s and streamed.id:
            return True  # made while the condition was active
        # The recorder's clock may be wrong. Arriving together says as much, if the stream is live.
        stream_s, record_s = streamed.received_s or 0, recorded.received_s or 0
        live = self._pages and abs(stream_s - streamed.time_s) <= _SAME_FAULT_S
        live &= not recorded.alarm.reset  # an old record from a backlog arrives by chance
        return live and -_SAME_FAULT_S <= record_s - stream_s <= _FETCH_S

    def _page(self, event: Event, reason: str) -> None:
        if self._pages and event.alarm.window_id is None:
            page(self._connection, self._plant, event, reason, self._now_s)


def follows_restart(known: Event, recorded: Event) -> bool:
    """Whether the record shows the field on a fault that the stream last saw at rest."""
    during, rested_s = recorded.content["finding"]["during"] or {}, known.alarm.rested_s
    is_later = rested_s is not None and recorded.time_s > rested_s + _SAME_FAULT_S
    return is_later and during.get("phase_voltage_v") is not None


def _is_near_trip(event: Event) -> bool:
    hours_left = (event.content.get("trend") or {}).get("hours_left")
    return hours_left is not None and hours_left < _NEAR_TRIP_HOURS


def _are_alike(one: Event, other: Event) -> bool:
    return one.kind == other.kind or {one.kind, other.kind} <= set(LOOK_ALIKES)


def _take_finding(event: Event, recorded: Event) -> None:
    """A record may rename what the stream has shown, but never makes it less urgent."""
    if event.from_stream and event.rank > recorded.rank:
        event.alarm.raised_to = event.priority
    event.from_record, event.kind, event.content = True, recorded.kind, recorded.content


def _is_same_again(new: Event, known: Event) -> bool:
    """Every record shows a wrong setting again."""
    is_same = new.kind == SUSPECT_SETTING and new.content["message"] == known.content["message"]
    return is_same and known.state != "normal"
