"""`type = "comtrade_folder"`."""

import asyncio
import contextlib
import hashlib
import logging
import time
from dataclasses import replace

from watchfiles import awatch

from ...analytics.errors import InputError
from ...connectors.comtrade.folder import Entry, list_records
from ...connectors.comtrade.reader import is_complete, read_comtrade
from ...connectors.recording import Recording
from ..pipeline import Arrival
from ..plant.model import FolderSource
from ..records import analyze_recording, event_time, units_in
from ..runtime import Health, Runtime
from ..store import records

# Only a record that is short of its declared size waits: for a stalled copy to go on.
STALLED_S = 4.0
# Network shares send no notice of a change, so the folder is also listed this often.
_LIST_EVERY_S = 1.0
logger = logging.getLogger(__name__)


class FolderCollector:
    def __init__(self, runtime: Runtime, name: str, source: FolderSource) -> None:
        self._runtime, self._name, self._source = runtime, name, source
        self._known: dict[str, tuple[str, bool]] | None = None
        self._incomplete: dict[str, tuple[str, float]] = {}
        """The signature that a short record has had, and since when."""
        self._changed = asyncio.Event()

    async def open(self) -> None:
        """Note what is there already: at the very first start, that pages no one."""
        runtime = self._runtime
        with contextlib.suppress(OSError):  # listing it says what is wrong
            self._source.path.mkdir()
        present = {name: entry.signature for name, entry in (await self._list()).items()}
        self._known = await runtime.write(runtime.pipeline.open_folder, self._name, present)
        with runtime.database.reading() as connection:
            # The plant file may have been mended since.
            for name in records.unreadable_files(connection, self._name):
                self._known[name] = ("retry", True)

    async def run(self) -> None:
        if self._known is None:
            await self.open()
        watcher = asyncio.create_task(self._watch())
        try:
            while True:
                self._changed.clear()
                await self._take_in(await self._list())
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LIST_EVERY_S):
                        await self._changed.wait()
        finally:
            watcher.cancel()
            await asyncio.gather(watcher, return_exceptions=True)

    async def _watch(self) -> None:
        with contextlib.suppress(OSError, RuntimeError):  # then listing alone finds them
            async for _ in awatch(self._source.path, debounce=100, step=10, watch_filter=None):
                self._changed.set()

    async def _list(self) -> dict[str, Entry]:
        kept = self._runtime.database.folder / "records"
        entries = await asyncio.to_thread(list_records, self._source.path, kept)
        self._runtime.health[self._name] = Health(up=True)
        return entries

    async def _take_in(self, entries: dict[str, Entry]) -> None:
        runtime, known, started_s = self._runtime, self._known, time.monotonic()
        assert known is not None
        # A share that drops out can look empty; forgetting is safe, as digests catch repeats.
        for name in [name for name, (_, done) in known.items() if done and name not in entries]:
            await runtime.commit(runtime.pipeline.forget_file, self._name, name, time.time())
            del known[name]
        self._incomplete = {n: since for n, since in self._incomplete.items() if n in entries}
        waiting = [
            (known.get(name) == (entry.signature, False), name)
            for name, entry in entries.items()
            if known.get(name) != (entry.signature, True)
        ]
        for is_backlog, name in sorted(waiting):
            if is_backlog and time.monotonic() - started_s > _LIST_EVERY_S / 2:
                self._changed.set()  # look for new arrivals, which go first
                return
            entry = entries[name]
            if await self._is_ready(name, entry):
                arrival = Arrival(self._name, name, entry.signature, pages=not is_backlog)
                if arrival := await asyncio.to_thread(self._read, arrival, entry):
                    await runtime.commit(runtime.pipeline.add_record, arrival, time.time())
                    known[name] = (entry.signature, True)

    async def _is_ready(self, name: str, entry: Entry) -> bool:
        signature, since_s = self._incomplete.get(name, (None, 0.0))
        if signature == entry.signature:
            return time.monotonic() - since_s >= STALLED_S
        if await asyncio.to_thread(is_complete, entry.files[0]):
            return True
        self._incomplete[name] = (entry.signature, time.monotonic())
        return False

    def _read(self, arrival: Arrival, entry: Entry) -> Arrival | None:
        """None if the files changed while they were read."""
        plant, source, path = self._runtime.plant, self._source, entry.files[0]
        units = {name: plant.units[name] for name in source.units}
        arrival = replace(arrival, unit=source.units[0] if len(units) == 1 else None)
        try:
            recording = read_comtrade(path, source.encoding or plant.plant.encoding)
            findings = {}
            for name in units_in(recording, units, str(path)):
                finding = analyze_recording(recording, units[name], str(path))
                onset = event_time(recording, finding, plant.zone)
                findings[name] = (onset and onset.timestamp(), finding.as_json())
        except Exception as error:  # whatever one record does, the next must be analysed
            if not isinstance(error, InputError):
                logger.exception("%s: the analysis of %r failed", self._name, arrival.name)
                error = InputError(f"{path}: the analysis failed ({type(error).__name__})")
            problem = str(error).replace(str(path.parent / "x")[:-1], "")
            problem = problem.encode(errors="replace").decode()
            return replace(arrival, problem=problem) if entry.is_unchanged() else None
        digest = _digest(recording)
        if not entry.is_unchanged():
            return None
        records.keep_original(self._runtime.database.folder, digest, entry.files)
        return replace(arrival, digest=digest, findings=findings)


def _digest(recording: Recording) -> str:
    """Of the content, so that the record is known again under another name or as a CFF."""
    digest = hashlib.sha256(f"{recording.start} {len(recording.time_s)}".encode())
    for channel in recording.analog:
        digest.update(channel.values.astype("<f8").tobytes())
    return digest.hexdigest()[:32]
