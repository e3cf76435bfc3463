"""One worker process. It is given each job whole, and holds nothing of the store or the plant."""

import asyncio
import contextlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

# Windows has no other way, and a fork of a process with threads may deadlock.
_START_METHOD = "spawn"
Reply = tuple[Any, Exception | None]
"""What the job returned, or what it raised."""


class WorkerLostError(Exception):
    """It has died or hung."""


class Worker:
    def __init__(self, module: str, niceness: int) -> None:
        """It imports `module` before its first job."""
        context: Any = multiprocessing.get_context(_START_METHOD)
        self._thread, (self._pipe, theirs) = ThreadPoolExecutor(1, "worker"), context.Pipe()
        with theirs:
            self._process = context.Process(target=_serve, args=(theirs, module, niceness))
            self._process.daemon = True  # so that the interpreter never waits for it to end
            self._process.start()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    async def call(self, work: Callable[[], object], limit_s: float) -> Reply:
        reply = asyncio.wrap_future(self._thread.submit(self._exchange, work))
        try:
            async with asyncio.timeout(limit_s):
                return await reply
        except TimeoutError:
            raise WorkerLostError(f"the worker gave no answer within {limit_s:.0f} s") from None

    def _exchange(self, work: Callable[[], object]) -> Reply:
        try:
            self._pipe.send(work)
            return self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(1)
            raise WorkerLostError(f"the worker ended with code {self._process.exitcode}") from None

    def close(self) -> None:
        self._process.kill()  # which also frees the thread, if that is waiting for a reply
        self._thread.submit(self._process.join)
        self._thread.shutdown(wait=False)


def _serve(pipe: Connection, module: str, niceness: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process of the terminal
    threading.Thread(target=_end_with_the_service, daemon=True).start()
    if sys.platform != "win32":
        os.nice(niceness)
    importlib.import_module(module)
    with contextlib.suppress(EOFError, OSError):  # the service has gone
        while True:
            pipe.send(_reply_to(pipe.recv()))


def _reply_to(work: Callable[[], object]) -> Reply:
    try:
        return work(), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # for the log: a traceback cannot be sent
        return None, error


def _end_with_the_service() -> None:
    """Even if that was killed, and even in the middle of a job."""
    if service := multiprocessing.parent_process():
        service.join()
        os._exit(0)
