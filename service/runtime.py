"""What the running service's tasks share: the pipeline's thread, the counters and their health."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from ..analytics.errors import InputError
from ..connectors.payload import Message
from .pipeline import Pipeline
from .plant import Plant
from .store.database import Database
from .tags import TagMap

Result = TypeVar("Result")
# A long history goes in by slices, so that a fault record never waits behind it.
_SLICE_ROWS = 500
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 15.0
logger = logging.getLogger(__name__)


@dataclass
class Health:
    up: bool = False
    problem: str | None = None


class Runtime:
    def __init__(self, plant: Plant, database: Database) -> None:
        self.plant, self.database = plant, database
        self.pipeline = Pipeline(plant, database, time.time())
        self.health = {name: Health() for name in plant.sources}
        self.counts: Counter[tuple[str, str]] = Counter()
        """By what is counted, and for which source or target."""
        self.store_problem: str | None = None
        self._tags = TagMap(plant)
        self._writer = ThreadPoolExecutor(1, "store")
        self._wakers: list[asyncio.Event] = []

    async def write(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Run on the one thread that may write to the store or touch a monitor."""
        return await asyncio.get_running_loop().run_in_executor(self._writer, work, *arguments)

    async def commit(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Likewise, for work that may leave an alert to send."""
        try:
            result = await self.write(work, *arguments)
        except Exception as error:
            self.store_problem = str(error)
            raise
        self.store_problem = None
        for waker in self._wakers:
            waker.set()
        return result

    def on_commit(self) -> asyncio.Event:
        self._wakers.append(asyncio.Event())
        return self._wakers[-1]

    async def add_messages(self, source: str, messages: Sequence[Message]) -> tuple[int, list[str]]:
        """Returns once they are stored: the number of new points, and the tags that no unit has."""
        routed, added = await asyncio.to_thread(self._tags.route, messages), 0
        for start in range(0, max(map(len, routed.blocks.values()), default=0), _SLICE_ROWS):
            part = {
                name: block[start : start + _SLICE_ROWS]
                for name, block in routed.blocks.items()
                if len(block) > start
            }
            added += await self.commit(self.pipeline.add_samples, part, time.time())
        self.counts["samples", source] += added
        return added, routed.unknown_tags

    async def keep_running(self, name: str, run: Callable[[], Awaitable[None]]) -> None:
        """Start a task again whenever it fails, for ever, so that none takes another down."""
        wait_s, last_problem = _FIRST_RETRY_S, None
        while True:
            started_s = time.monotonic()
            try:
                await run()
                return
            except Exception as error:
                problem = str(error) or type(error).__name__
                if time.monotonic() - started_s > 2 * _LAST_RETRY_S:
                    wait_s, last_problem = _FIRST_RETRY_S, None
                if name in self.health:
                    self.health[name] = Health(False, problem)
                if problem != last_problem:
                    unexpected = not isinstance(error, OSError | InputError)
                    logger.error("%s: %s; trying again", name, problem, exc_info=unexpected)
                last_problem = problem
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _LAST_RETRY_S)

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
