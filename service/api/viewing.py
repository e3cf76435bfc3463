"""The threads and the memory that looking at records may take, so that the watch never waits."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from fastapi import HTTPException, Request, Response
from fastapi.responses import JSONResponse

from ...connectors.records.record_format import MAX_DATA_BYTES
from ..records.intake import Original
from ..records.opened import OpenRecord
from ..runtime.runtime import Runtime
from ..store.records import RecordJson

Result = TypeVar("Result")
# A page has up to three requests under way, so this serves several people at once.
_MOST_WAITING = 16
_MOST_OPEN, _OPEN_FOR_S = 8, 300.0


class OwnThread:
    """The shared threads read the sources' records and send the alerts."""

    def __init__(self, name: str) -> None:
        self._thread, self._turn, self._waiting = ThreadPoolExecutor(1, name), asyncio.Lock(), 0

    @asynccontextmanager
    async def turn(self, request: Request) -> AsyncIterator[None]:
        if self._waiting >= _MOST_WAITING:
            raise HTTPException(429, "the record viewer is busy; try again", {"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                if await request.is_disconnected():
                    raise HTTPException(408, "the caller has left")
                yield
        finally:
            self._waiting -= 1

    async def run(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)


class _Held(NamedTuple):
    opened: OpenRecord
    file_bytes: int
    expiry: asyncio.TimerHandle


class Viewing:
    """Zooming, tracing and analysing each have their own turn, so that none waits for another."""

    def __init__(self, runtime: Runtime) -> None:
        self.reading, self.tracing = OwnThread("viewer"), OwnThread("traces")
        self._analysing = OwnThread("trials")
        self._runtime = runtime
        self._held: dict[tuple[str, str], _Held] = {}
        """The one that was used last comes last."""

    async def analyse(
        self, request: Request, record: RecordJson, work: Callable[[Original], object]
    ) -> Response:
        """One at a time, which leaves the other worker free for reports."""
        runtime = self._runtime
        async with self._analysing.turn(request):
            original = Original.of(record, runtime.plant, runtime.database.folder)
            result = await runtime.console_workers.run(partial(work, original), original.file_bytes)
        return await self._analysing.run(JSONResponse, result)

    async def open(self, record: RecordJson) -> OpenRecord:
        """Only during a turn of `reading`."""
        key, folder = (record["digest"], record["unit"]), self._runtime.database.folder
        plant, held = self._runtime.plant, self._release(key)
        if held and held.opened.unit is plant.units.get(record["unit"]):
            opened, size = held.opened, held.file_bytes
        else:
            del held  # its memory is wanted for the new one
            original = Original.of(record, plant, folder)
            self._make_room(size := original.file_bytes)
            opened = await self.reading.run(OpenRecord.read, original)
        expiry = asyncio.get_running_loop().call_later(_OPEN_FOR_S, self._release, key)
        self._held[key] = _Held(opened, size, expiry)
        return opened

    def _make_room(self, file_bytes: int) -> None:
        """All that is open may be as large as one record may be."""
        while self._held and (
            len(self._held) >= _MOST_OPEN
            or file_bytes + sum(held.file_bytes for held in self._held.values()) > MAX_DATA_BYTES
        ):
            self._release(next(iter(self._held)))

    def _release(self, key: tuple[str, str]) -> _Held | None:
        if held := self._held.pop(key, None):
            held.expiry.cancel()
        return held
