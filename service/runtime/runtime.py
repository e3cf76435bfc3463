"""What the running service's tasks share: the pipeline's thread, the counters and their health."""

import asyncio
import contextlib
import errno
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar
from weakref import WeakSet

from ...analytics.errors import InputError
from ...analytics.monitor.data.block import Block
from ...connectors.protocols.payload import Message
from ..events.event import Event
from ..ingest.journal import Journal
from ..ingest.pipeline import MOST_UNITS_AT_ONCE, Pipeline
from ..ingest.tags import TagMap
from ..notify import outbox
from ..plant import Plant
from ..records import report
from ..retry import PAUSE_S, retry
from ..store import actions
from ..store.database import Database
from ..workers.pool import NoWorkerError, WorkerPool
from .health import SourceHealth, StoreHealth
from .work_in_hand import WorkInHand

Result = TypeVar("Result")
# A long history goes in by slices, so that a fault record never waits behind it.
_SLICE_ROWS = 500
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 10.0
# The longest that a reload holds other samples back for a delivery that is being stored.
_DELIVERY_S = 10.0
# A record is analysed in about 0.1 s, and a checklist takes seconds of what time is left over.
_RECORD_LIMIT_S, _CONSOLE_LIMIT_S = 30.0, 300.0
_CONSOLE_NICENESS = 10
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EROFS)
logger = logging.getLogger(__name__)


class Runtime:
    def __init__(self, plant: Plant, database: Database, own_url: str) -> None:
        self._own_url = own_url
        self.demo_actions: dict[str, Callable[[], None]] = {}
        self.plant, self.database, now_s = plant, database, time.time()
        self.pipeline, self.loaded_s = Pipeline(plant, database, now_s), now_s
        self.health = {name: SourceHealth(name, now_s) for name in plant.sources}
        self.http_health = SourceHealth("http", now_s)
        """Only for its warnings: no one is bound to post samples."""
        self.store_health = StoreHealth()
        self.influx_up = True
        """False from a failed write until the next that succeeds."""
        self.counts: Counter[tuple[str, str]] = Counter()
        """By what is counted, and for which source or target."""
        self._tags = TagMap(plant)
        self._writer = ThreadPoolExecutor(1, "store")
        self._alert_id = 0
        self._wakers = WeakSet[asyncio.Event]()
        self._samples_in_hand = WorkInHand()
        self.workers = WorkerPool(report.__name__, _RECORD_LIMIT_S)
        """For what may lead to an alert: arriving records, and the reports that mails carry."""
        self.console_workers = WorkerPool(report.__name__, _CONSOLE_LIMIT_S, _CONSOLE_NICENESS)
        """For what people ask of stored records. They have the processor when it is free."""

    @property
    def base_url(self) -> str:
        """For links to the console."""
        return self.plant.web.link_base(self._own_url)

    @property
    def store_alarm(self) -> Event | None:
        return self.store_health.alarm

    def annunciator(self, connection: sqlite3.Connection, now_s: float) -> Journal:
        return Journal(connection, self.plant, now_s, pages=True)

    async def change_plant(self, plant: Plant) -> None:
        """Samples wait meanwhile, so that none is scaled by one file and evaluated by the other."""
        tags = await asyncio.to_thread(TagMap, plant)
        async with self._samples_in_hand.finished(_DELIVERY_S):
            now_s, before = time.time(), self.plant
            await self.commit(self.pipeline.change_plant, plant, now_s)
            self.health = {
                name: self.health[name]
                if before.sources.get(name) == source
                else SourceHealth(name, now_s)
                for name, source in plant.sources.items()
            }
            self.influx_up |= plant.influxdb != before.influxdb
            self.plant, self._tags, self.loaded_s = plant, tags, now_s

    async def write(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Run on the one thread that may write to the store or touch a monitor."""
        return await asyncio.get_running_loop().run_in_executor(self._writer, work, *arguments)

    async def commit(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Likewise, for work that writes: it may leave an alert to send, or find the disk full."""

        def run() -> tuple[Result, int]:
            return work(*arguments), outbox.newest_id(self.database.writer)

        try:
            result, alert_id = await self.write(run)
        except sqlite3.OperationalError as error:
            self.store_health.failed(str(error), time.time())
            raise
        if alert_id > self._alert_id:
            self._alert_id = alert_id
            for waker in self._wakers:
                waker.set()
        return result

    def in_transaction(self, work: Callable[..., Result], *arguments: object) -> Result:
        """For `commit` and `insist`. `work` takes the connection first."""
        with self.database.transaction() as connection:
            return work(connection, *arguments)

    async def transact(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await self.commit(self.in_transaction, work, *arguments)

    async def log(self, who: str, action: str, unit: str | None, comment: str = "") -> None:
        deed, details = (time.time(), who, action), {"comment": comment}
        await self.transact(actions.add, deed, unit, None, details)

    async def insist(self, work: Callable[..., Result], *arguments: object) -> Result:
        """Commit, waiting as long as the disk is full. That is what holds a source back."""
        return await retry(partial(self.commit, work, *arguments), sqlite3.OperationalError)

    async def insist_off_thread(self, work: Callable[..., Result], *arguments: object) -> Result:
        """The same, for work that writes files beside the store."""

        def wait_for_room(error: OSError) -> float:
            if error.errno not in _NO_ROOM:
                raise error
            self.store_health.failed(str(error.strerror), time.time())
            return PAUSE_S

        return await retry(lambda: asyncio.to_thread(work, *arguments), OSError, wait_for_room)

    def on_alert(self) -> asyncio.Event:
        self._wakers.add(waker := asyncio.Event())
        return waker

    async def add_messages(
        self, source: str, messages: Sequence[Message], patient: bool = False
    ) -> tuple[int, list[str]]:
        """Returns once they are stored: the number of new points, and the tags that no unit has."""
        commit, added = self.insist if patient else self.commit, 0
        historical = all(message.historical for message in messages)
        async with self._samples_in_hand.doing():
            route, is_long = self._tags.route, len(messages) > _SLICE_ROWS
            routed = await asyncio.to_thread(route, messages) if is_long else route(messages)
            for part in _slices(routed.blocks):
                added += await commit(
                    lambda p=part: self.pipeline.add_samples(p, time.time(), source, historical)
                )
        self.counts["samples", source] += added
        if source in self.health and added and routed.has_good_value and not historical:
            self.health[source].last_good_s = time.time()
        return added, routed.unknown_tags

    async def keep_running(self, name: str, run: Callable[[], Awaitable[None]]) -> None:
        """Start a task again whenever it fails, for ever, so that none takes another down."""
        await retry(run, Exception, _Restarts(name, self.health.get(name)).after)

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        with contextlib.suppress(sqlite3.OperationalError):  # the next start will do it
            self.pipeline.flush_samples(self.plant.watched)


def _slices(blocks: Mapping[str, Block]) -> Iterator[dict[str, Block]]:
    """What goes into each transaction, so that a record never waits long for the store."""
    for start in range(0, max(map(len, blocks.values()), default=0), _SLICE_ROWS):
        parts = [
            (name, block[start : start + _SLICE_ROWS] if len(block) > _SLICE_ROWS else block)
            for name, block in blocks.items()
            if len(block) > start
        ]
        for first in range(0, len(parts), MOST_UNITS_AT_ONCE):
            yield dict(parts[first : first + MOST_UNITS_AT_ONCE])


class _Restarts:
    """Spaces out the restarts of one task, and logs each new problem once."""

    def __init__(self, name: str, health: SourceHealth | None) -> None:
        self._name, self._health, self._started_s = name, health, time.monotonic()
        self._pause_s, self._problem = _FIRST_RETRY_S, ""

    def after(self, error: Exception) -> float:
        """The seconds to wait before the task starts again."""
        problem, now_s = str(error) or type(error).__name__, time.monotonic()
        if now_s - self._started_s > 3 * _LAST_RETRY_S:  # it ran well, so this is a new failure
            self._pause_s, self._problem = _FIRST_RETRY_S, ""
        if self._health:
            self._health.failed(problem)
        if problem != self._problem:
            unexpected = not isinstance(error, OSError | InputError | NoWorkerError)
            logger.error("%s: %s; trying again", self._name, problem, exc_info=unexpected)
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, _LAST_RETRY_S)
        self._problem, self._started_s = problem, now_s + pause_s
        return pause_s
