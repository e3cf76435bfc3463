"""Taking in the histories that `import` hands over, in short steps beside the watch."""

import asyncio
import logging
import sqlite3
import time
from functools import partial
from itertools import count
from pathlib import Path
from sqlite3 import Connection

from ...analytics.errors import InputError
from ...analytics.monitor.data.block import Block
from ..history.importing import Evaluation, store_samples
from ..influx import line_queue
from ..plant import Plant
from ..store import actions, import_queue
from ..store.import_queue import Head, Progress
from .runtime import Runtime
from .store_upkeep import give_space_back, pack_unit

_LOOK_EVERY_S = 0.2
# About ten milliseconds of the writer's time, or fifty with lines for InfluxDB.
_SLICE_ROWS = 4096
logger = logging.getLogger(__name__)


async def take_imports(runtime: Runtime) -> None:
    folder = runtime.database.folder
    await runtime.insist_off_thread(import_queue.open_queue, folder)
    lock = import_queue.service_lock(folder)
    await asyncio.to_thread(lock.acquire, timeout=10)
    try:
        if not import_queue.waiting(folder):  # one may have been cancelled by deleting its file
            await runtime.insist(runtime.in_transaction, import_queue.forget_progress)
        while True:
            for path in import_queue.waiting(folder):
                await _answer(runtime, path)
            await asyncio.sleep(_LOOK_EVERY_S)
    finally:
        lock.release()


async def _answer(runtime: Runtime, path: Path) -> None:
    try:
        if not await runtime.write(import_queue.answer, runtime.database.writer, path):
            await _Import(
                runtime, path, await asyncio.to_thread(import_queue.read_head, path)
            ).run()
    except sqlite3.OperationalError:  # the store's own trouble: it is tried again
        raise
    except Exception as error:  # left in the queue, it would block all that follow
        logger.error("An import failed: %s", error, exc_info=not isinstance(error, InputError))
        refusal = {"error": f"the service could not import this history: {error}"}
        await runtime.insist(
            runtime.in_transaction, import_queue.give_answer, path, refusal, time.time()
        )
    await give_space_back(runtime)
    await asyncio.to_thread(path.unlink, missing_ok=True)


class _Import:
    """After a restart, the history is evaluated again, and stored from where it had got to."""

    def __init__(self, runtime: Runtime, path: Path, head: Head) -> None:
        self._runtime, self._path, self._head, self._name = runtime, path, head, head.unit

    async def run(self) -> None:
        runtime = self._runtime
        logger.info("%s: importing a history of %d rows", self._name, self._head.rows)
        for attempt in count():
            # A unit whose conditions keep changing is live, so the history cannot follow them.
            evaluation = await self._evaluate_and_store(may_follow=attempt < 2)
            finish = partial(self._finish, evaluation)
            # If this fails, the evaluation is spent, so the whole task starts again.
            if await runtime.commit(runtime.pipeline.replace_monitor, self._name, finish):
                return

    async def _evaluate_and_store(self, may_follow: bool) -> Evaluation:
        runtime, name, rows = self._runtime, self._name, 0
        on_unit = partial(runtime.insist, runtime.pipeline.with_unit_saved, name)
        await runtime.write(self._checked_plant)
        blocks = import_queue.read_blocks(self._path)
        block = await asyncio.to_thread(next, blocks, None)
        if block is None:
            raise InputError("it has no samples")
        evaluation = await on_unit(partial(self._begin, block, may_follow))
        while block is not None:
            lines = await asyncio.to_thread(evaluation.feed, block)
            for start in range(0, len(block), _SLICE_ROWS):
                part = block[start : start + _SLICE_ROWS]
                rows += len(part)
                await on_unit(partial(self._store, part, lines, rows))
                await pack_unit(runtime, name)
                lines = []
            block = await asyncio.to_thread(next, blocks, None)
        return evaluation

    def _checked_plant(self) -> Plant:
        plant = self._runtime.pipeline.plant
        if self._name not in plant.watched:
            raise InputError(f"it does not watch {self._name}")
        own = plant.watched[self._name].tag_factors
        if other := [q for q, factor in self._head.factors.items() if own.get(q) != factor]:
            raise InputError(
                f"its plant file lacks {self._name}'s {', '.join(other)}, or scales it "
                "differently; give --config the file that the service uses, or reload the service"
            )
        return plant

    def _begin(self, first: Block, may_follow: bool, connection: Connection) -> Evaluation:
        return Evaluation(connection, self._checked_plant(), self._name, first, may_follow)

    def _store(self, block: Block, lines: list[str], rows: int, connection: Connection) -> None:
        done = import_queue.progress(connection, self._name, self._path)
        if rows > done.rows:
            new = store_samples(connection, self._checked_plant(), self._name, block)
            line_queue.add(connection, lines)
            done = Progress(done.file, rows, done.new_points + new)
            import_queue.note_progress(connection, self._name, done)

    def _finish(self, evaluation: Evaluation, connection: Connection) -> bool:
        if evaluation.is_outdated(connection, self._checked_plant()):
            return False
        now_s, name = time.time(), self._name
        new_points = import_queue.progress(connection, name, self._path).new_points
        answer = evaluation.finish(connection, new_points, now_s).as_answer()
        import_queue.give_answer(connection, self._path, answer, now_s)
        comment = {"comment": f"{new_points} new points."}
        actions.add(connection, (now_s, "command line", "imported"), name, None, comment)
        return True
