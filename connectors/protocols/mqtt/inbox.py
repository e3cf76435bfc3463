"""Gathering messages into batches, so that one commit serves many."""

import asyncio
import time
from math import inf

from .connection import Connection, Delivery

_MOST_IN_BATCH = 500
MOST_UNACKNOWLEDGED = 2 * _MOST_IN_BATCH
"""So that the next batch arrives while one is stored."""
# SCADA scans are a second or more apart.
_GATHER_S = 0.1


class Inbox:
    def __init__(self, connection: Connection, gather_s: float = _GATHER_S) -> None:
        self._connection, self._gather_s, self._taken_s = connection, gather_s, -inf
        self._least_window = 0
        """The broker has sent this many unacknowledged messages. It does not say its limit."""

    async def take(self) -> list[Delivery]:
        """A steady stream collects for a moment, but never until the broker has to stop."""
        await asyncio.sleep(0)  # a batch with nothing to store gives the other tasks no turn
        wanted, left_s = self._least_window // 2, self._taken_s + self._gather_s - time.monotonic()
        if await self._connection.wait_for(wanted, left_s) < wanted:
            self._least_window = wanted  # the stream is slower, or the window was overrated
        await self._connection.wait_for(1)
        batch = self._connection.take(_MOST_IN_BATCH)
        self._least_window = max(self._least_window, sum(message.qos > 0 for message in batch))
        self._taken_s = time.monotonic()
        return batch
