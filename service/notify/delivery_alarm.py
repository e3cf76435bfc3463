"""The alarm for a target that does not get its alerts. Each target has at most one active."""

from collections.abc import Sequence
from sqlite3 import Connection

from ...connectors.sinks.failure import Cause, Failure
from ...connectors.sinks.notifier import Outcome
from ..events.event import ALERTS_FAILING, Event
from ..host import Annunciator
from ..store import events
from . import outbox
from .routing import target_source
from .wording import headline

# One dropped connection is no alarm. A longer wait would hide that the crew knows of no trip.
_OUTAGE_GRACE_S = 5.0
_CORRECT_AND_RELOAD = "correct the target in the plant file and reload it."
_NEXT_STEPS = {
    Cause.OUTAGE: "Check the target and the network. Its alerts are kept and tried again.",
    Cause.SETTINGS: "Its alerts are kept and tried again. If its login or address has changed, "
    + _CORRECT_AND_RELOAD,
    Cause.MESSAGE: f"To send the refused alert again, {_CORRECT_AND_RELOAD}",
    Cause.RECIPIENT: f"To replace the address that is refused, {_CORRECT_AND_RELOAD}",
}


def active_by_target(connection: Connection) -> dict[str, Event]:
    found = events.find(connection, events.Filter(kind=ALERTS_FAILING, active=True))
    return {event.content["source"].removeprefix(target_source("")): event for event in found}


def review(
    connection: Connection,
    annunciator: Annunciator,
    target: str,
    batch: Sequence[outbox.Waiting],
    outcome: Outcome,
    now_s: float,
) -> None:
    """Raise, update or clear the target's alarm after an attempt that has been noted."""
    alarm, failure = active_by_target(connection).get(target), outcome.failure
    if failure is None:
        if alarm and not outbox.is_retrying(connection, target):
            events.clear(connection, alarm.id, now_s)
        return
    lasts = any(one.attempts and abs(now_s - one.made_s) >= _OUTAGE_GRACE_S for one in batch)
    if failure.cause is Cause.OUTAGE and not (lasts or alarm):
        return
    new = _alarm(connection, target, batch[0], failure, bool(outcome.reached), now_s)
    if alarm is None:
        annunciator.add(new)
    elif new.rank > alarm.rank:
        alarm.content, alarm.alarm.raised_to = new.content, new.priority
        annunciator.annunciate(alarm, "a critical alert is affected")
    elif new.content["message"] != alarm.content["message"]:
        # The evidence goes on naming the alert that gave the alarm its priority.
        alarm.content |= {key: new.content[key] for key in ("message", "next_step")}
        events.save(connection, alarm)


def clear_settled(connection: Connection, now_s: float) -> None:
    """For a start: a target with nothing left to try again may have been corrected or removed."""
    for target, alarm in active_by_target(connection).items():
        if not outbox.is_retrying(connection, target):
            events.clear(connection, alarm.id, now_s)


def _alarm(
    connection: Connection,
    target: str,
    lead: outbox.Waiting,
    failure: Failure,
    some_have_it: bool,
    now_s: float,
) -> Event:
    missed = events.get(connection, lead.event_id)
    whom = f"every recipient of {target}" if some_have_it else target
    content = {
        "message": f"Alerts do not reach {whom}: {failure.reason}",
        "evidence": [f"Not delivered: {headline(missed, lead.reason)}"] if missed else [],
        "next_step": f"Pass the alarms on by other means. {_NEXT_STEPS[failure.cause]}",
        "source": target_source(target),
    }
    alarm = Event(None, ALERTS_FAILING, now_s, content, now_s, active=True)
    # Those who take only critical alerts must hear that one of them has reached nobody.
    if lead.priority == "critical" and not some_have_it:
        alarm.alarm.raised_to = "critical"
    return alarm
