"""Writing the events of records: each joins its cause's event, or begins one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ...analytics.errors import InputError
from ...analytics.finding import GROUND_FAULTS, Verdict
from ...analytics.protection.outcome import HEADLINES
from ..events.event import PROTECTION_DISAGREES, SUSPECT_SETTING, Event
from ..notify import outbox
from ..records.alarm import record_alarm
from ..records.intake import Analysed, Arrival
from ..store import events, folders, records
from .incidents import News
from .journal import LOOK_ALIKES, SAME_FAULT_S, Journal


class RecordJournal(Journal):
    """It also takes an engineer's corrections, and a record that is analysed again."""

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
        elif _follows_restart(known, recorded) or (was_tripped and has_field):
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
            if self._pages and _follows_restart(known, event):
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


def _follows_restart(known: Event, recorded: Event) -> bool:
    """Whether the record shows the field on a fault that the stream last saw at rest."""
    during, rested_s = recorded.content["finding"]["during"] or {}, known.alarm.rested_s
    is_later = rested_s is not None and recorded.time_s > rested_s + SAME_FAULT_S
    return is_later and during.get("phase_voltage_v") is not None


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
