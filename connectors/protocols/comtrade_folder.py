"""A watched folder, on a local disk or a network share."""

import asyncio
import contextlib
import shutil
from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Literal

from ..records.listing import Entry, list_records
from ..settings import RelativePath
from .source import Interval, RecordRepository, RecordSource, in_own_thread


class FolderSource(RecordSource):
    type: Literal["comtrade_folder"]
    path: RelativePath
    interval_s: Interval = 1.0
    """A share sends no notice of a change, so the folder is also listed this often."""
    watch: bool = True

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncGenerator[RecordRepository]:
        folder = _Folder(self.path, self.interval_s)
        watchers = [asyncio.create_task(folder.watch())] if self.watch else []
        try:
            yield folder
        finally:
            for watcher in watchers:
                watcher.cancel()
            await asyncio.gather(*watchers, return_exceptions=True)


class _Folder(RecordRepository):
    def __init__(self, path: Path, interval_s: float) -> None:
        self._path, self.interval_s, self._changed = path, interval_s, asyncio.Event()

    async def watch(self) -> None:
        from watchfiles import awatch

        with contextlib.suppress(OSError, RuntimeError):  # then listing alone finds them
            async for _ in awatch(self._path, debounce=100, step=10, watch_filter=None):
                self._changed.set()

    async def list(self) -> dict[str, Entry]:
        self._changed.clear()
        return await in_own_thread(lambda: list_records(self._path))

    async def download(self, name: str, path: Path) -> None:
        await in_own_thread(lambda: shutil.copyfile(self._path / name, path))

    async def wait(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.interval_s):
                await self._changed.wait()


SOURCE = FolderSource
