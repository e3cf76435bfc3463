"""What a start or a reload does with the alerts that an earlier plant file left undelivered."""

import logging
import time
from dataclasses import replace
from sqlite3 import Connection

from ..events.event import ALERTS_FAILING, Event
from ..host import Host
from ..store import events
from . import delivery_alarm, outbox
from .routing import target_source, targets_of
from .wording import headline

_LISTED_IN_ALARM = 20
logger = logging.getLogger(__name__)


async def resume_alerts(host: Host) -> None:
    await host.insist(host.in_transaction, _resume, host, time.time())


def _resume(connection: Connection, host: Host, now_s: float) -> None:
    # The target may have been corrected, so a refusal is no longer final.
    for event in events.find(connection, events.Filter(open=True)):
        if event.state.endswith("unacknowledged"):
            outbox.retry_refused(connection, event)
    for removed in sorted(outbox.unsent(connection).keys() - host.plant.notify.keys()):
        _reroute(connection, host, removed, now_s)
    delivery_alarm.clear_settled(connection, now_s)


def _reroute(connection: Connection, host: Host, removed: str, now_s: float) -> None:
    """A rename cannot be told from a removal, so each alert goes to every target that lacks it."""
    new_targets, orphans, count = set[str](), dict[int, Event](), 0
    while batch := outbox.waiting(connection, removed):
        for alert in batch:
            event, count = events.get(connection, alert.event_id), count + 1
            assert event is not None  # events are never deleted
            as_told = replace(event, alarm=replace(event.alarm, raised_to=alert.priority))
            if event.state == "normal":
                fate = "the alarm has been acknowledged and is over"
            elif takers := targets_of(host.plant, as_told):
                for name in takers:
                    if not outbox.has_alert_since(connection, event, name, alert.made_s):
                        outbox.add(connection, as_told, name, alert.reason, now_s, alert.reached)
                new_targets.update(takers)
                fate = f"the alarm goes to {', '.join(takers)}"
            else:
                orphans.setdefault(alert.event_id, as_told)
                fate = "no other target takes this alarm"
            why = f"The target is no longer in the plant file, and {fate}."
            outbox.withdraw(connection, alert, why, now_s)
    logger.warning(
        "notify.%s is no longer in the plant file. Its undelivered alerts (%d) go to: %s",
        removed,
        count,
        ", ".join(sorted(new_targets)) or "no target",
    )
    if orphans:
        alarm = _orphan_alarm(removed, list(orphans.values()), now_s)
        host.annunciator(connection, now_s).add(alarm)


def _orphan_alarm(removed: str, orphans: list[Event], now_s: float) -> Event:
    """`orphans` has the most urgent first."""
    content = {
        "message": f"Alerts for {removed} were never delivered, because that target was taken "
        "out of the plant file and no other takes them",
        "evidence": [f"Not delivered: {headline(e, 'new')}" for e in orphans[:_LISTED_IN_ALARM]],
        "next_step": "Pass the alarms on by other means. Then check that the plant file has a "
        "target for each unit.",
        "source": target_source(removed),
    }
    alarm = Event(None, ALERTS_FAILING, now_s, content, now_s)
    if orphans[0].priority == "critical":
        alarm.alarm.raised_to = "critical"
    return alarm
