"""Letting work that is in hand finish, while new work waits."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator


class WorkInHand:
    """Any amount may be in hand at once. It is for the event loop's thread only."""

    def __init__(self) -> None:
        self._open, self._empty, self._inside = asyncio.Event(), asyncio.Event(), 0
        self._open.set()
        self._empty.set()

    @contextlib.asynccontextmanager
    async def doing(self) -> AsyncGenerator[None]:
        while not self._open.is_set():
            await self._open.wait()
        self._inside += 1
        self._empty.clear()
        try:
            yield
        finally:
            self._inside -= 1
            if not self._inside:
                self._empty.set()

    @contextlib.asynccontextmanager
    async def finished(self, patience_s: float) -> AsyncGenerator[None]:
        """Entered once no work is in hand. Raises `TimeoutError` if that takes too long."""
        self._open.clear()
        try:
            async with asyncio.timeout(patience_s):
                await self._empty.wait()
            yield
        finally:
            self._open.set()
