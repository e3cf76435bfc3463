"""Sending the outbox. Each target has its own task, so a dead one delays no other."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from sqlite3 import Row

from ..analytics.errors import InputError
from ..connectors.notifier import Notifier
from ..connectors.source import in_own_thread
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

    async def send(title: str, body: str, priority: str) -> bool:
        sent = await in_own_thread(lambda: notifier.send(title, body, priority))
        runtime.counts["alerts_sent" if sent else "alert_failures", target] += 1
        return sent

    async def send_and_note(alert: Row) -> None:
        sent = await send(alert["title"], alert["body"], PRIORITIES[alert["rank"]])
        if not sent and not alert["attempts"]:
            logger.error("notify.%s: an alert was not delivered; it will be retried", target)
        unnoted.append((alert, sent))
        with contextlib.suppress(sqlite3.OperationalError):
            await runtime.commit(note, alert, sent)
            unnoted.clear()

    plant, told_of, unnoted = runtime.plant, None, list[tuple[Row, bool]]()
    least_rank = PRIORITIES.index(plant.notify[target].min_priority)
    while True:
        wake.clear()
        alarm = runtime.store_health.alarm
        # With the disk full there is no outbox, so this one is sent from memory.
        if alarm and alarm is not told_of and PRIORITIES.index(alarm.priority) >= least_rank:
            sent = await send(*alarm.alert(plant.plant.name, plant.zone, False), alarm.priority)
            told_of = alarm if sent else None
            await asyncio.sleep(0 if sent else 5)
        if unnoted:  # or it would be sent again and again
            await asyncio.sleep(1)
            with contextlib.suppress(sqlite3.OperationalError):
                await runtime.commit(note, *unnoted[0])
                unnoted.clear()
        elif alert := await asyncio.to_thread(next_due):
            sending = asyncio.ensure_future(send_and_note(alert))
            try:
                await asyncio.shield(sending)
            except asyncio.CancelledError:
                await asyncio.wait([sending], timeout=5)  # or a clean stop would send it twice
                raise
        else:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await wake.wait()
