"""Sending the outbox. Each target has its own task, so a dead one delays no other."""

import asyncio
import contextlib
import logging
import time
from sqlite3 import Row

from ..analytics.errors import InputError
from ..connectors.notifier import Notifier
from .events import PRIORITIES
from .plant import Plant
from .runtime import Runtime
from .store import outbox

_LONGEST_WAIT_S = 60.0
logger = logging.getLogger(__name__)


def notifiers(plant: Plant) -> dict[str, Notifier]:
    made = {}
    for name, target in plant.notify.items():
        try:
            made[name] = Notifier(target.url.get_secret_value())
        except InputError as error:
            raise InputError(f"notify.{name}.url: {error}") from None
    return made


async def deliver(runtime: Runtime, target: str, notifier: Notifier, wake: asyncio.Event) -> None:
    """At least once: a crash between sending and noting it sends the alert again."""

    def next_due() -> Row | None:
        with runtime.database.reading() as connection:
            return outbox.next_due(connection, target, time.time(), _LONGEST_WAIT_S)

    def note(alert: Row, sent: bool) -> None:
        with runtime.database.transaction() as connection:
            if sent:
                outbox.mark_sent(connection, alert["id"], time.time())
            else:
                wait_s = min(2 ** min(alert["attempts"], 10), _LONGEST_WAIT_S)
                outbox.put_off(connection, alert["id"], time.time() + wait_s)

    async def send(alert: Row) -> None:
        priority = PRIORITIES[alert["rank"]]
        sent = await asyncio.to_thread(notifier.send, alert["title"], alert["body"], priority)
        runtime.counts["alerts_sent" if sent else "alert_failures", target] += 1
        if not sent and not alert["attempts"]:
            logger.error("notify.%s: an alert was not delivered; it will be retried", target)
        await runtime.write(note, alert, sent)

    while True:
        wake.clear()
        if alert := await asyncio.to_thread(next_due):
            sending = asyncio.ensure_future(send(alert))
            try:
                await asyncio.shield(sending)
            except asyncio.CancelledError:
                await sending  # or a clean stop would send it twice
                raise
            continue
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1):
                await wake.wait()
