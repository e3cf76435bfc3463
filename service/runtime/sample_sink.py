"""The sink that a sample source writes to."""

import asyncio
import json
import logging
import time
from collections.abc import Collection, Mapping, Sequence
from datetime import tzinfo

from ...connectors.protocols.message_keys import MAX_AHEAD_S
from ...connectors.protocols.payload import Message
from ...connectors.protocols.source import Rejected, in_words
from ...connectors.tables.table import folded
from ..events.event_json import EventJson
from ..store import events, sources
from .runtime import Runtime
from .status import UnitStatus, unit_statuses
from .work_in_hand import WorkInHand

_LOG_EVERY_S = 60.0
_AHEAD = "its time is in the future; check the clock and zone"
logger = logging.getLogger(__name__)


class StoreSink:
    is_probe = False

    def __init__(self, runtime: Runtime, name: str, in_hand: WorkInHand) -> None:
        self._runtime, self._name, self._logged_s = runtime, name, -_LOG_EVERY_S
        self._health, self._in_hand = runtime.health[name], in_hand
        with runtime.database.reading() as connection:
            self.memory = sources.load_memory(connection, name)
            session = sources.session_name(connection, name)
        # A broker keeps our queue under this name, so it belongs to the store.
        self.client_name = f"statorwatch-{runtime.database.store_id}-{session}"

    @property
    def zone(self) -> tzinfo:
        return self._runtime.plant.zone

    def connected(self, problems: Mapping[str, str] | None = None) -> None:
        self._health.connected(in_words(problems) if problems else None)
        for tag, problem in (problems or {}).items():
            self.warn(f"{tag}: {problem}")

    def unchanged(self, tags: Collection[str]) -> None:
        if not self._runtime.plant.folded_tags.isdisjoint(map(folded, tags)):
            self._health.last_good_s = time.time()

    def warn(self, warning: str) -> None:
        self._health.warn(warning)

    async def store(self, messages: Sequence[Message], rejected: Sequence[Rejected] = ()) -> None:
        """A source stopped between storing and acknowledging would be sent the same again."""
        async with self._in_hand.doing():
            latest_s = time.time() + MAX_AHEAD_S
            ahead = [
                Rejected(", ".join(m.values), b"", _AHEAD) for m in messages if m.time_s > latest_s
            ]
            if messages := [message for message in messages if message.time_s <= latest_s]:
                await self._runtime.add_messages(self._name, messages, patient=True)
            if rejected := [*rejected, *ahead]:
                await self._reject(rejected)

    async def _reject(self, rejected: Sequence[Rejected]) -> None:
        runtime, name = self._runtime, self._name
        await runtime.insist(
            runtime.in_transaction, sources.add_rejected, name, rejected, time.time()
        )
        runtime.counts["messages_rejected", name] += len(rejected)
        if time.monotonic() - self._logged_s >= _LOG_EVERY_S:
            self._logged_s, first = time.monotonic(), rejected[0]
            logger.warning("%s: rejected %r: %r", name, first.where[:200], first.reason)

    async def remember(self) -> None:
        runtime, memory = self._runtime, json.dumps(self.memory)
        await runtime.insist(runtime.in_transaction, sources.save_memory, self._name, memory)

    async def news(self, after: int | None) -> tuple[int, list[EventJson]]:
        read = self._runtime.database.read
        mark, changed = await asyncio.to_thread(read, events.changed_since, after)
        return mark, [event.as_json() for event in changed]

    async def unit_states(self) -> list[UnitStatus]:
        return await self._runtime.write(unit_statuses, self._runtime.pipeline, time.time())
