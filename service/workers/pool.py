"""A queue of jobs, and the workers that are started, replaced and ended to serve it."""

import asyncio
import contextlib
import logging
import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from .worker import Worker, WorkerLostError

Result = TypeVar("Result")
# With a second, a short job need not wait for a long one. Each holds some 70 MB.
_MOST_WORKERS = 2
# A start takes about a second, and far longer on a host that is itself starting.
_START_LIMIT_S = 60.0
# The slowest format, a workbook, is read at several times this rate.
_LIMIT_S_PER_BYTE = 5 / 2**20
# Python keeps much of the memory that a large file took, so its worker is replaced.
_LARGE_BYTES = 8 * 2**20
# Most jobs are over by then, and so sooner than a further worker would have started.
_QUEUED_S = 0.25
_CHECK_EVERY_S, _SPARE_FOR_S = 2.0, 120.0
logger = logging.getLogger(__name__)


class WorkerError(Exception):
    """A job has no result, through no error of its own."""


class NoWorkerError(WorkerError):
    """It was not tried, because no worker can be started."""


class _Job(NamedTuple):
    work: Callable[[], object]
    file_bytes: int
    done: asyncio.Future[Any]


class WorkerPool:
    """It is for the event loop's thread only. The newest job goes first.

    Each worker belongs to a task, so it is ended when the event loop's runner cancels its tasks.
    """

    def __init__(self, module: str, limit_s: float, niceness: int = 0) -> None:
        """A worker imports `module` in advance. It has hung if a small job takes `limit_s`."""
        self._module, self._limit_s, self._niceness = module, limit_s, niceness
        self._queue, self._tasks = asyncio.LifoQueue[_Job](), set[asyncio.Task[None]]()
        self._standing = self._started = self._busy = 0
        self._all_busy_s = time.monotonic()
        self.problem: str | None = None
        """Why there is no worker, from a start that fails until one that succeeds."""

    async def run(self, work: Callable[[], Result], file_bytes: int) -> Result:
        """`work` and its result must be picklable. It is tried once more if its worker is lost."""
        with contextlib.suppress(WorkerLostError):
            return await self._attempt(work, file_bytes)
        try:
            return await self._attempt(work, file_bytes)
        except WorkerLostError as error:
            raise WorkerError(f"it was tried twice, and {error}") from None

    async def _attempt(self, work: Callable[[], Result], file_bytes: int) -> Result:
        job = _Job(work, file_bytes, asyncio.Future())
        self._queue.put_nowait(job)
        wait_s = _QUEUED_S if self._tasks else 0
        timer = asyncio.get_running_loop().call_later(wait_s, self._start_workers)
        try:
            result, error = await job.done
        finally:
            timer.cancel()  # or it could start a worker while the service stops
        if error:
            raise error
        return result

    def keep_ready(self, workers: int) -> None:
        """So many are kept even with nothing to do. Call it again to retry a start that failed."""
        self._standing = workers
        self._start_workers()

    def _start_workers(self) -> None:
        wanted = min(max(self._standing, self._busy + self._queue.qsize()), _MOST_WORKERS)
        while len(self._tasks) < wanted:
            self._tasks.add(asyncio.create_task(self._employ_a_worker()))

    async def _employ_a_worker(self) -> None:
        try:
            with contextlib.closing(Worker(self._module, self._niceness)) as worker:
                await worker.call(os.getpid, _START_LIMIT_S)
                self.problem, self._started = None, self._started + 1
                await self._serve_with(worker)
                self._started -= 1
        except (OSError, WorkerLostError) as error:
            return self._could_not_start(error)
        finally:
            self._tasks.discard(asyncio.current_task())
        self._start_workers()

    def _could_not_start(self, error: Exception) -> None:
        if self._started:  # the other worker will serve the queue
            return
        self.problem = f"no worker process can be started: {error}"
        while not self._queue.empty():
            if not (done := self._queue.get_nowait().done).done():
                done.set_result((None, NoWorkerError(self.problem)))

    async def _serve_with(self, worker: Worker) -> None:
        """Until it is to be ended."""
        while not self._has_spare():
            try:
                async with asyncio.timeout(_CHECK_EVERY_S):
                    job = await self._queue.get()
            except TimeoutError:  # so that one that has hung is found before a record needs it
                job = _Job(os.getpid, 0, asyncio.Future())
            else:
                if not worker.is_alive:  # that must not cost the job one of its tries
                    return self._queue.put_nowait(job)
                if self._busy + 1 >= self._started:
                    self._all_busy_s = time.monotonic()
            if not (job.done.cancelled() or await self._do(worker, job)):
                return

    def _has_spare(self) -> bool:
        is_quiet = self._queue.empty() and time.monotonic() - self._all_busy_s > _SPARE_FOR_S
        return is_quiet and self._started > self._standing

    async def _do(self, worker: Worker, job: _Job) -> bool:
        """Whether the worker is fit for another."""
        self._busy += 1
        try:
            reply = await worker.call(job.work, self._limit_s + job.file_bytes * _LIMIT_S_PER_BYTE)
            is_fit = job.file_bytes < _LARGE_BYTES
        except Exception as error:
            logger.warning("A worker process is replaced: %s", error)
            reply, is_fit = (None, error), False
        self._busy -= 1
        if not job.done.cancelled():
            job.done.set_result(reply)
        return is_fit
