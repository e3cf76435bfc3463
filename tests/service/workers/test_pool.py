"""With real processes, started as users have them."""

import asyncio
import os
import signal
import time
from functools import partial

import pytest

from statorwatch.service.workers import pool as pools
from statorwatch.service.workers.pool import NoWorkerError, WorkerError, WorkerPool
from tests.support.processes import is_running
from tests.support.servers import until


@pytest.fixture
def pool(monkeypatch):
    monkeypatch.setattr(pools, "_CHECK_EVERY_S", 0.02)
    return WorkerPool("os", 60)


def held_until_written(pipe):
    os.mkfifo(pipe)
    return pipe.read_text


async def test_an_error_of_the_job_is_raised_with_its_traceback_and_the_worker_stays(pool):
    worker = await pool.run(os.getpid, 0)
    with pytest.raises(ValueError, match="invalid literal") as raised:
        await pool.run(partial(int, "x"), 0)
    assert "Traceback" in raised.value.__notes__[0]
    os.kill(worker, signal.SIGINT)
    assert await pool.run(os.getpid, 0) == worker != os.getpid()


async def test_a_job_that_ends_every_worker_is_given_up_and_the_next_is_done(pool):
    with pytest.raises(WorkerError, match="tried twice, and the worker ended with code 7"):
        await pool.run(partial(os._exit, 7), 0)
    assert await pool.run(partial(abs, -1), 0) == 1


async def test_a_job_that_never_ends_is_given_up():
    with pytest.raises(WorkerError, match="tried twice, and the worker gave no answer"):
        await WorkerPool("os", 0.1).run(partial(time.sleep, 3600), 0)


async def test_a_large_file_or_a_long_rest_ends_the_worker(pool, monkeypatch):
    first = await pool.run(os.getpid, 2**27)
    await until(lambda: not is_running(first))
    second = await pool.run(os.getpid, 0)
    monkeypatch.setattr(pools, "_SPARE_FOR_S", 0)
    await until(lambda: not is_running(second))


async def test_a_long_job_holds_up_no_other_and_the_newest_goes_first(pool, tmp_path):
    def start(work):
        return asyncio.create_task(pool.run(work, 0))

    long = start(held_until_written(tmp_path / "long"))
    with await asyncio.to_thread((tmp_path / "long").open, "w"):
        older, newer = await asyncio.gather(start(time.monotonic_ns), start(time.monotonic_ns))
        assert newer < older
        assert not long.done()
    assert await long == ""


async def test_jobs_are_refused_while_no_worker_can_start():
    pool = WorkerPool("a_module_that_is_missing", 60)
    with pytest.raises(NoWorkerError, match="ended with code 1"):
        await pool.run(os.getpid, 0)
    assert pool.problem.startswith("no worker process can be started")
