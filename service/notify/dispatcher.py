"""Sending the outbox. Each target has its own task, so a dead one delays no other."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import replace

from ...analytics.errors import InputError
from ...connectors.protocols.source import in_own_thread
from ...connectors.sinks.apprise_notifier import AppriseNotifier
from ...connectors.sinks.failure import Cause, Failure
from ...connectors.sinks.notifier import Alert, Notifier, Outcome
from ...connectors.sinks.webhook import SignedWebhook
from ..host import Host
from ..plant import Plant
from ..retry import retry
from . import delivery_alarm, outbox
from .draft import Draft, single_alert
from .grouping import FLOOD_S, grouped
from .outbox import Waiting
from .routing import targets_of

_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 60.0
# The libraries time each read, so a server that answers byte by byte would hold a send for ever.
_LONGEST_SEND_S = 300.0
_STORE_ALERT_WAIT_S = 5.0
logger = logging.getLogger(__name__)


def notifiers(plant: Plant) -> dict[str, Notifier]:
    made: dict[str, Notifier] = {}
    for name, target in plant.notify.items():
        url, secret = target.url.get_secret_value(), target.secret
        try:
            made[name] = (
                SignedWebhook(url, secret.get_secret_value()) if secret else AppriseNotifier(url)
            )
        except InputError as error:
            raise InputError(f"notify.{name}.url: {error}") from None
    return made


class NotificationDispatcher:
    """At least once: a crash between sending and noting it sends the alert again."""

    def __init__(self, host: Host, name: str, notifier: Notifier) -> None:
        self._host, self._name, self._notifier = host, name, notifier
        self._wake = host.on_alert()
        self._store_alert: tuple[float, Outcome] | None = None
        """The time of the store's alarm, and how its last alert fared."""
        self._unnoted: tuple[Sequence[Waiting], Outcome] | None = None
        self._logged_problem: str | None = None
        self._lone_tries = 0

    async def run(self) -> None:
        while True:
            self._wake.clear()
            await retry(self._catch_up, sqlite3.OperationalError)
            if batch := await asyncio.to_thread(self._next_batch):
                sending = asyncio.ensure_future(self._deliver(batch))
                try:
                    await asyncio.shield(sending)
                except asyncio.CancelledError:
                    await asyncio.wait([sending], timeout=5)  # or a clean stop would send it twice
                    sending.cancel()
                    raise
            else:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_FIRST_WAIT_S):
                        await self._wake.wait()

    async def _catch_up(self) -> None:
        """Nothing more is sent until the last attempt is stored, or it would be sent repeatedly."""
        await self._tell_of_store()
        if self._unnoted:
            await self._note(*self._unnoted)

    async def _tell_of_store(self) -> None:
        """With the disk full there is no outbox, so this one is sent from memory."""
        host, alarm = self._host, self._host.store_alarm
        if not (alarm and self._name in targets_of(host.plant, alarm)):
            return
        alert = single_alert(host, alarm, "new", f"store-{alarm.time_s:.3f}")
        if self._store_alert and self._store_alert[0] == alarm.time_s:
            if self._store_alert[1].is_settled:
                return
            alert = replace(alert, reached=self._store_alert[1].reached)
        outcome = await self._send(alert)
        self._store_alert = (alarm.time_s, outcome)
        await asyncio.sleep(0 if outcome.is_settled else _STORE_ALERT_WAIT_S)

    def _next_batch(self) -> list[Waiting]:
        now_s = time.time()
        with self._host.database.reading() as connection:
            waiting = outbox.waiting(connection, self._name)
            # A clock that was set back must not put an alert out of reach.
            due = [one for one in waiting if not now_s < one.due_s <= now_s + 2 * _LONGEST_WAIT_S]
            if not due or not self._notifier.is_for_people:
                return due[:1]
            recent = outbox.sent_since(connection, self._name, now_s - FLOOD_S)
        return grouped(due[0], waiting, recent, now_s)

    async def _deliver(self, batch: Sequence[Waiting]) -> None:
        with contextlib.suppress(sqlite3.OperationalError):  # `_catch_up` will store it
            covered, outcome = await self._attempt(batch)
            if len(batch) == 1 or not outcome.failure or outcome.reached != batch[0].reached:
                await self._note(covered, outcome)
                return
            # The fault may lie with the folded message or with one alarm in it. So none is given
            # up on its account, and the most urgent are tried alone, one after another.
            urgent = [one for one in batch if one.priority == batch[0].priority]
            untried = [one for one in urgent if not one.attempts]
            alone = (untried or urgent[self._lone_tries % len(urgent) :])[0]
            self._lone_tries += 1
            _, outcome = await self._attempt([alone])
            await self._note([alone], outcome)
            if not outcome.is_settled:
                others = [one for one in batch if one is not alone]
                await self._note(others, Outcome(outcome.failure, alone.reached))

    async def _attempt(self, batch: Sequence[Waiting]) -> tuple[Sequence[Waiting], Outcome]:
        try:
            draft = await asyncio.to_thread(Draft, self._host, batch)
        except Exception as error:  # raised, it would stop every alert behind this one
            logger.exception("notify.%s: an alert could not be put into words", self._name)
            return batch, _own_failure(error, batch[0].reached)
        if self._notifier.takes_report:
            await draft.attach_report(self._host)
        outcome = await self._send(draft.alert)
        return draft.covered(outcome), outcome

    async def _send(self, alert: Alert) -> Outcome:
        try:
            async with asyncio.timeout(_LONGEST_SEND_S):
                outcome = await in_own_thread(lambda: self._notifier.send(alert))
        except Exception as error:
            outcome = _own_failure(error, alert.reached)
        problem = outcome.failure and outcome.failure.reason
        self._host.counts["alert_failures" if problem else "alerts_sent", self._name] += 1
        if problem and problem != self._logged_problem:
            fate = "it is not tried again" if outcome.is_settled else "it will be retried"
            logger.error("notify.%s: an alert was not delivered; %s: %s", self._name, fate, problem)
        self._logged_problem = problem
        return outcome

    async def _note(self, batch: Sequence[Waiting], outcome: Outcome) -> None:
        now_s = time.time()
        wait_s = min(_FIRST_WAIT_S * 2 ** min(batch[0].attempts, 16), _LONGEST_WAIT_S)

        def note(connection: sqlite3.Connection) -> None:
            outbox.note_attempt(connection, batch, now_s, now_s + wait_s, outcome)
            annunciator = self._host.annunciator(connection, now_s)
            delivery_alarm.review(connection, annunciator, self._name, batch, outcome, now_s)

        self._unnoted = (batch, outcome)
        await self._host.transact(note)
        self._unnoted = None


def _own_failure(error: Exception, reached: frozenset[str]) -> Outcome:
    """The error's own text is left out, because it may quote the target's URL."""
    reason = f"Statorwatch could not send it ({type(error).__name__})"
    return Outcome(Failure(Cause.OUTAGE, reason), reached)
