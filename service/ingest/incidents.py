"""One event for one ground fault: finding a record's event, and joining the event's evidence."""

import logging
import math
from collections.abc import Iterable
from datetime import datetime
from sqlite3 import Connection
from typing import Any, NamedTuple

from ...analytics.errors import InputError
from ...analytics.finding import GROUND_FAULTS
from ...analytics.incidents.grouping import (
    LONGEST_PAUSE_S,
    SAME_TRIP_S,
    between_repairs,
    distance,
    has_tripped,
)
from ...analytics.incidents.incident import join
from ...analytics.incidents.news import answer_has_changed, danger_has_risen
from ...analytics.incidents.sighting import Sighting
from ..clock import iso_time, microseconds
from ..events.event import Event
from ..plant import Plant
from ..records.incidents import finding_of, incident_json, sighting_of, stored_sightings
from ..store import events, incidents, records
from ..store.incidents import Joining

_STEP_KEYS = ("location_pct", "location_interval_pct", "fault_resistance_ohm")
# A unit has few faults in three months. This bounds the work if it has had very many.
_MOST_CANDIDATES = 20
logger = logging.getLogger(__name__)


class News(NamedTuple):
    answer: bool = False
    """The crew would now look elsewhere, or in much less of the winding."""
    danger: bool = False


class Incidents:
    """Lasts for one transaction. It annunciates nothing: the journal does that."""

    def __init__(self, connection: Connection, plant: Plant, now_s: float) -> None:
        self._connection, self._plant, self._now_s = connection, plant, now_s

    def zone(self, event: Event) -> list[str | None]:
        """The units whose neutrals move with that of this ground fault's unit."""
        unit = self._plant.units.get(event.unit or "")
        others = unit.machine.neighbours if unit and event.kind in GROUND_FAULTS else ()
        return [event.unit, *(other.name for other in others)]

    def event_of(self, new: Event) -> Event | None:
        """The event whose records show the same fault as this record's or this stream's event."""
        if not (one := self._sighting(new)):
            return None
        start_us, end_us = (microseconds(new.time_s + s * LONGEST_PAUSE_S) for s in (-1, 1))
        near = records.events_near(self._connection, one.zone, start_us, end_us, _MOST_CANDIDATES)
        fitting = []
        for event_id in near:
            event = events.get(self._connection, event_id)
            if not event or _was_repaired(event, new.time_s):
                continue
            # An event follows one stream's condition, from when it is raised until it clears.
            if new.from_stream and (event.from_stream or event.unit != new.unit):
                continue
            known = list(self._sightings(event, incidents.load(self._connection, event_id)))
            was_running = len(between_repairs([*known, one])) > len(between_repairs(known))
            if known and (_stands_since(event, new.time_s) or not was_running):
                fitting.append((distance(one, known), event))
        apart, event = min(fitting, key=lambda pair: pair[0], default=((math.inf,), None))
        return event if math.isfinite(apart[0]) else None

    def _sighting(self, event: Event) -> Sighting | None:
        unit, finding = self._plant.units.get(event.unit or ""), event.content.get("finding")
        if not (unit and finding and event.kind in GROUND_FAULTS):
            return None
        finding = finding | {"test": event.test}
        return sighting_of("", unit, event.time_s, finding, event.from_record)

    def _sightings(self, event: Event, joining: Joining) -> dict[Sighting, int | None]:
        found = stored_sightings(self._connection, self._plant, event, joining)
        return {one: number for one, number in found.items() if number not in joining.left_out}

    def has_other_records(self, event: Event, record: records.RecordJson) -> bool:
        numbers = records.ids_of_event(self._connection, event.id)
        return event.kind in GROUND_FAULTS and numbers != [record["id"]]

    def is_later(self, event: Event, new: Event) -> bool:
        """Whether the fault has shown itself again. Another recorder's clock may only be ahead."""
        last_s, received_s = records.last_times_s(self._connection, event.id)
        if new.from_stream:
            return abs(new.time_s - last_s) > SAME_TRIP_S
        one, known = self._sighting(new), self._sightings(event, Joining())
        if event.state == "normal":  # an alarm that is over must hide nothing, whatever the clock
            return all(abs(new.time_s - (other.time_s or 0)) > SAME_TRIP_S for other in known)
        if own_s := [other.time_s or 0 for other in known if one and other.source == one.source]:
            return new.time_s - max(own_s) > SAME_TRIP_S
        return min(new.time_s - last_s, self._now_s - received_s) > SAME_TRIP_S

    def check_move(self, event: Event, record: records.RecordJson, target: Event) -> None:
        """Raises `InputError` if the record cannot be of the target's fault."""
        if target.id == event.id:
            raise InputError("to_event_id: the record is with that event already")
        if target.kind not in GROUND_FAULTS or record["unit"] not in self.zone(target):
            raise InputError(f"to_event_id: it must be a ground fault of {record['unit']}")
        if leader := target.content.get("same_fault_as"):
            raise InputError(f"to_event_id: the records of that fault are with event {leader}")
        if target.test != record["test"]:
            raise InputError("to_event_id: a test and a real fault are never one")
        if not target.from_record:
            self.keep_stream(target, target)

    def has_tripped(self, event: Event) -> bool:
        """With no stream to tell of the next start, only a later record can."""
        return not event.active and any(map(has_tripped, self._sightings(event, Joining())))

    def keep_stream(self, event: Event, streamed: Event) -> None:
        """Before a record's finding takes the place of the stream's."""
        if streamed.kind in GROUND_FAULTS and streamed.content.get("finding"):
            joining = incidents.load(self._connection, event.id)
            joining.stream = streamed.content | {"time_s": streamed.time_s}
            if event is streamed:
                joining.steps.append(_step(streamed.received_s, "The tags", streamed.content))
            incidents.save(self._connection, event.id, joining)

    def follow(self, leader: Event, follower: Event) -> None:
        """A neighbour's stream needs an event of its own, as it clears and starts on its own."""
        follower.content["same_fault_as"] = leader.id
        joining = incidents.load(self._connection, leader.id)
        joining.followers.append(events.save(self._connection, follower))
        incidents.save(self._connection, leader.id, joining)
        if leader.from_record:
            self._copy_to(joining.followers, leader)

    def _copy_to(self, followers: Iterable[int], leader: Event) -> None:
        for follower in filter(None, (events.get(self._connection, n) for n in followers)):
            keys = ("message", "evidence", "next_step", "finding")
            follower.content |= {key: leader.content[key] for key in keys}
            events.save(self._connection, follower)

    def join(self, event: Event, cause: str, is_later: bool = False, is_told: bool = False) -> News:
        """Give the event the finding of all its evidence. `is_told` if an alert goes anyway."""
        if event.kind not in GROUND_FAULTS:
            return News()
        joining = incidents.load(self._connection, event.id)
        before = joining.told or event.content.get("finding")
        if not (sightings := self._sightings(event, joining)):
            return News()
        try:
            self._take(event, joining, sightings)
        except Exception:  # the record is stored and the crew is told, whatever went wrong
            logger.exception("The records of event %s could not be joined", event.id)
            return News(answer=True, danger=is_later)
        told, now = (
            finding_of(before or {"verdict": event.kind}),
            finding_of(event.content["finding"]),
        )
        # However soon it follows, a trip must not hide behind a warning that has been answered.
        if event.alarm.is_answered and told.still_running and now.still_running is False:
            is_later = True
        news = News(answer_has_changed(told, now), is_later and danger_has_risen(told, now))
        joining.told = event.content["finding"] if is_told or any(news) else before
        joining.steps.append(_step(self._now_s, cause, event.content))
        events.save(self._connection, event)
        incidents.save(self._connection, event.id, joining)
        self._copy_to(joining.followers, event)
        return news

    def _take(self, event: Event, joining: Joining, sightings: dict[Sighting, int | None]) -> None:
        incident = join(list(sightings))
        finding, shown = incident_json(incident), incident.latest
        joining.used = [sightings[one] for one in incident.used]
        joining.contradicting = [sightings[one] for one in incident.contradicting]
        joining.shown, event.kind = sightings[shown], finding["verdict"]
        event.content |= {key: finding[key] for key in ("evidence", "next_step")}
        event.content |= {"message": finding["summary"], "finding": finding}
        if shown.is_record:
            event.content["record"] = shown.name
        if not event.from_stream:  # the stream finds its event by the unit and the time
            event.unit = incident.unit or event.unit
            event.time_s = min(incident.times_s, default=event.time_s)

    def leave_out(self, event: Event, record: records.RecordJson, is_left_out: bool) -> None:
        joining = incidents.load(self._connection, event.id)
        joining.left_out = [n for n in joining.left_out if n != record["id"]]
        joining.left_out += [record["id"]] * is_left_out
        if not self._sightings(event, joining):
            raise InputError("this record is the event's only evidence, so it cannot be left out")
        incidents.save(self._connection, event.id, joining)

    def detach(self, event: Event, record: records.RecordJson) -> None:
        """The record has gone to another event. If only left-out ones remain, they count again."""
        joining = incidents.load(self._connection, event.id)
        joining.left_out = [n for n in joining.left_out if n != record["id"]]
        if not self._sightings(event, joining):
            joining.left_out = []
        if not records.ids_of_event(self._connection, event.id):
            joining.shown = None
            event.content.pop("record", None)
            event.from_record = not event.from_stream
        events.save(self._connection, event)
        incidents.save(self._connection, event.id, joining)


def _step(time_s: float | None, cause: str, content: dict[str, Any]) -> dict[str, Any]:
    finding = content["finding"]
    rivals = [rival["location_interval_pct"] for rival in finding.get("rival_places") or ()]
    step = {"time": iso_time(time_s or 0), "cause": cause, "rival_intervals_pct": rivals}
    return step | {key: finding.get(key) for key in _STEP_KEYS}


def _stands_since(event: Event, at_s: float) -> bool:
    """Whether the stream has shown the fault from before this time until now."""
    return event.active and event.time_s <= at_s


def _was_repaired(event: Event, at_s: float) -> bool:
    """Whether the crew had the machine open before this time, or the stream saw the fault go."""
    reports = filter(None, (event.alarm.found, event.alarm.dc_test))
    worked_s = [datetime.fromisoformat(report["time"]).timestamp() for report in reports]
    if event.from_stream and event.cleared_s is not None and event.alarm.rested_s is not None:
        worked_s.append(min(event.cleared_s, event.alarm.rested_s + SAME_TRIP_S))
    return any(at_s > time_s for time_s in worked_s)
