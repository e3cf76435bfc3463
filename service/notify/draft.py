"""Putting waiting alerts into words. That is done as they are sent, so the words are current."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import replace

from ...connectors.sinks.notifier import Alert, Outcome
from ..events.event import Event
from ..host import Host
from ..records.report import event_report
from ..store import events
from .outbox import Waiting
from .wording import alert_text, flood_text

# Time enough to start a worker and to read the largest record.
_REPORT_S = 15.0
logger = logging.getLogger(__name__)


def single_alert(host: Host, event: Event, reason: str, key: str) -> Alert:
    link = f"{host.base_url}/#/event/{event.id}"
    document = {
        "plant": host.plant.plant.name,
        "reason": reason,
        "link": link,
        "event": event.as_json(),
    }
    title, body = alert_text(host.plant, event, reason, link)
    return Alert(title, body, event.priority, f"{host.database.store_id}-{key}", document)


class Draft:
    """One message for one waiting alert, or for several that are folded together."""

    def __init__(self, host: Host, batch: Sequence[Waiting]) -> None:
        with host.database.reading() as connection:
            self._items = [(one, e) for one in batch if (e := events.get(connection, one.event_id))]
        lead, event = self._items[0]
        key = f"{lead.id}-{lead.nonce}" if lead.nonce else str(lead.id)
        if len(self._items) == 1:
            alert = single_alert(host, event, lead.reason, key)
        else:
            listed = [(event, one.reason) for one, event in self._items]
            alert = Alert(*flood_text(host.plant, listed, host.base_url), lead.priority, key, {})
        self.alert = replace(alert, reached=lead.reached)

    async def attach_report(self, host: Host) -> None:
        """The alert matters more than its attachment, so it goes without one that fails."""
        (_, event), *others = self._items
        if others or not event.content.get("finding"):
            return
        try:
            async with asyncio.timeout(_REPORT_S):
                report = await event_report(host.plant, host.database, host.workers, event)
        except Exception:
            logger.exception("The report of event %d could not be made", event.id)
        else:
            self.alert = replace(self.alert, report_html=report)

    def covered(self, outcome: Outcome) -> list[Waiting]:
        """The alerts that the message stands for. Being counted is enough for a lesser alarm, but
        a critical one that there was no room to name is left for the next message.
        """
        if not (outcome.is_settled or outcome.reached):
            return [one for one, _ in self._items]
        lines = outcome.lines_sent or len(self.alert.body.split("\n"))
        named = {_subject(e) for _, e in self._items[: max(lines - 1, 1)]}  # one is the link
        return [one for one, e in self._items if one.priority != "critical" or _subject(e) in named]


def _subject(event: Event) -> tuple[str | None, str, bool]:
    return event.unit, event.kind, event.test
