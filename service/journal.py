"""Writing events: one for one cause, whether the stream, a record or both have shown it."""

import logging
from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any

from ..analytics.finding import Verdict
from ..analytics.monitor.events import Change, Kind, Raised
from .clock import microseconds
from .events import PRIORITIES, UNREADABLE_RECORD, Event
from .intake import Analysed, Arrival
from .plant import Plant
from .store import events, outbox, records
from .store.events import Filter

# A historian scans as slowly as once a minute and needs a few scans; clocks differ too.
_SAME_FAULT_S = 300.0
# Records may be fetched from the relay some minutes after the trip.
_FETCH_S = 900.0
_RECENT = 50
logger = logging.getLogger(__name__)


class Journal:
    """Lasts for one transaction."""

    def __init__(self, connection: Connection, plant: Plant, now_s: float, pages: bool) -> None:
        self._connection, self._plant, self._now_s, self._pages = connection, plant, now_s, pages

    def apply(self, unit: str, changes: list[Change]) -> None:
        for change in changes:
            if isinstance(change, Raised):
                self.add_from_stream(Event.from_raised(unit, change, self._now_s))
                continue
            for event in events.find(self._connection, Filter(unit, change.kind, active=True)):
                event.apply(change)
                events.save(self._connection, event)

    def add_from_stream(self, event: Event) -> None:
        time_us = microseconds(event.time_s)
        same = Filter(event.unit, event.kind, start_us=time_us, end_us=time_us + 1)
        for known in events.find(self._connection, same):
            if known.from_stream:  # the same samples, sent or imported again
                known.active |= event.active
                known.cleared_s = None if known.active else known.cleared_s
                events.save(self._connection, known)
                return
        for known in self._candidates(event):
            if not known.from_stream and self._coincide(event, known):
                known.from_stream, known.active, known.cleared_s = (
                    True,
                    event.active,
                    event.cleared_s,
                )
                events.save(self._connection, known)
                return
        self.add(event)

    def add_findings(self, analysed: Sequence[Analysed]) -> None:
        for one in analysed:
            if records.is_known(self._connection, one.digest, one.unit):
                continue
            finding, now_s, event_id = one.finding, self._now_s, None
            time_s = now_s if one.onset_s is None else one.onset_s
            if finding["verdict"] != Verdict.HEALTHY:
                content = {key: finding[key] for key in ("evidence", "next_step")}
                content |= {"message": finding["summary"], "finding": finding, "record": one.name}
                event = Event(
                    one.unit, finding["verdict"], time_s, content, now_s, from_record=True
                )
                event_id = self._add_from_record(event)
            key = (one.digest, one.unit)
            records.add(self._connection, key, one.name, (time_s, now_s), event_id, finding)

    def report_problem(self, arrival: Arrival) -> int | None:
        """The event that stands while this file cannot be read."""
        connection, now_s = self._connection, self._now_s
        known_id = records.file_problem(connection, arrival.source, arrival.name)
        if arrival.problem is None:
            return events.clear(connection, known_id, now_s)
        content = {
            "message": f"A record cannot be read: {arrival.problem}",
            "evidence": [],
            "next_step": "Fetch it again, or mend the plant file and restart. It is then retried.",
            "record": arrival.name,
            "source": arrival.source,
        }
        if known := known_id and events.get(connection, known_id):
            known.content = content
            return events.save(connection, known)
        return self.add(Event(arrival.unit, UNREADABLE_RECORD, now_s, content, now_s, active=True))

    def _add_from_record(self, event: Event) -> int:
        for known in self._candidates(event):
            if known.from_record and _same_fault_recorded(event, known):
                assert known.id is not None
                return known.id
            if not known.from_record and self._coincide(known, event):
                known.from_record, known.content = True, event.content
                # The record adds the phase and the coil, which the crew is waiting for.
                self._page(events.save(self._connection, known), known, is_update=True)
                assert known.id is not None
                return known.id
        return self.add(event)

    def add(self, event: Event) -> int:
        event_id = events.save(self._connection, event)
        if self._pages:
            logger.warning("%s: %r", event.unit or event.kind, event.content["message"])
        self._page(event_id, event, is_update=False)
        return event_id

    def _candidates(self, event: Event) -> list[Event]:
        near = Filter(
            event.unit,
            event.kind,
            start_us=microseconds(event.time_s - _SAME_FAULT_S),
            end_us=microseconds(event.time_s + _SAME_FAULT_S),
        )
        recent = events.find(self._connection, Filter(event.unit, event.kind), _RECENT)
        return events.find(self._connection, near) + recent

    def _coincide(self, streamed: Event, recorded: Event) -> bool:
        if abs(streamed.time_s - recorded.time_s) <= _SAME_FAULT_S:
            return True
        if streamed.active and streamed.time_s <= recorded.time_s <= self._now_s and streamed.id:
            return True  # made while the condition stood
        # The recorder's clock may be wrong. Arriving together says as much, if the stream is live.
        stream_s, record_s = streamed.received_s or 0, recorded.received_s or 0
        live = self._pages and abs(stream_s - streamed.time_s) <= _SAME_FAULT_S
        return live and -_SAME_FAULT_S <= record_s - stream_s <= _FETCH_S

    def _page(self, event_id: int, event: Event, is_update: bool) -> None:
        plant, rank = self._plant, PRIORITIES.index(event.priority)
        for name, target in plant.notify.items() if self._pages else ():
            if rank >= PRIORITIES.index(target.min_priority):
                text = event.alert(plant.plant.name, plant.zone, is_update)
                outbox.add(self._connection, event_id, name, rank, *text)


def _same_fault_recorded(one: Event, other: Event) -> bool:
    """A relay and a recorder, say: the same second, phase, place and resistance."""
    if one.kind != Kind.STATOR_GROUND_FAULT or abs(one.time_s - other.time_s) > 1:
        return False
    findings: list[dict[str, Any]] = [one.content["finding"], other.content["finding"]]
    places = [finding["location_interval_pct"] for finding in findings]
    if None in places or findings[0]["phase"] != findings[1]["phase"]:
        return False
    low_ohm, high_ohm = sorted(finding["fault_resistance_ohm"] or 0 for finding in findings)
    overlap = max(place[0] for place in places) <= min(place[1] for place in places)
    return overlap and high_ohm - low_ohm <= 15 + 0.1 * high_ohm
