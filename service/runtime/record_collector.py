"""Following a record repository: which records are new, when each is whole, and who is paged."""

import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...connectors.protocols.source import RecordRepository, RecordSource
from ...connectors.records.listing import Entry
from ...connectors.records.record_format import MAX_DATA_BYTES
from ..records.intake import Arrival, Intake, StillGrowingError
from ..store import folders
from .record_analysis import analyse_files
from .runtime import Runtime

# Only a record that is short of its declared size waits: for a stalled copy to go on.
STALLED_S = 4.0
_BACKLOG_PERIOD_S = 0.5
# A relay that is busy, or a file that is locked, gives no sign when that is over.
_REFUSED_RETRY_S = 30.0


class RecordCollector:
    def __init__(self, runtime: Runtime, name: str, source: RecordSource) -> None:
        self._runtime, self._name, self._source = runtime, name, source
        self._known: dict[str, tuple[str, bool]] | None = None
        self._incomplete: dict[str, tuple[str, float]] = {}
        """The signature that a short record has had, and since when."""
        self._refused_s: dict[str, float] = {}
        self._fetch_failed = False
        self._plant = runtime.plant
        """The one that `_known` was read under."""

    async def run(self) -> None:
        async with self._source.open() as repository:
            while True:
                entries = await repository.list()
                if self._known is None or self._plant is not self._runtime.plant:
                    self._plant = self._runtime.plant
                    self._known = await self._first_look(entries)
                health = self._runtime.health[self._name]
                health.connected(health.problem if self._fetch_failed else None)
                if not self._fetch_failed:  # a listing is worth nothing if no record can be had
                    health.last_good_s = time.time()
                await self._forget_missing(entries, self._known)
                self._retry_refused(self._known)
                self._fetch_failed = True
                is_done = await self._take_in(repository, entries, self._known)
                self._fetch_failed = False
                if is_done:
                    await repository.wait()

    def _retry_refused(self, known: dict[str, tuple[str, bool]]) -> None:
        for name, since_s in list(self._refused_s.items()):
            if time.monotonic() - since_s > _REFUSED_RETRY_S:
                del self._refused_s[name]
                known[name] = ("retry", True)

    async def _first_look(self, entries: dict[str, Entry]) -> dict[str, tuple[str, bool]]:
        """What is there at the very first start pages no one."""
        runtime, present = self._runtime, {name: e.signature for name, e in entries.items()}
        known = await runtime.insist(runtime.pipeline.open_folder, self._name, present)
        # The plant file may have been corrected since.
        unreadable = runtime.database.read(folders.unreadable_files, self._name)
        return known | dict.fromkeys(unreadable, ("retry", True))

    async def _forget_missing(
        self, entries: dict[str, Entry], known: dict[str, tuple[str, bool]]
    ) -> None:
        # A share that drops out can look empty; forgetting is safe, as digests catch repeats.
        runtime = self._runtime
        for name in [name for name, (_, done) in known.items() if done and name not in entries]:
            await runtime.insist(runtime.pipeline.forget_file, self._name, name, time.time())
            del known[name]
        self._incomplete = {n: since for n, since in self._incomplete.items() if n in entries}

    async def _take_in(
        self,
        repository: RecordRepository,
        entries: dict[str, Entry],
        known: dict[str, tuple[str, bool]],
    ) -> bool:
        """False if it broke off the backlog to look for new arrivals, which go first."""
        runtime, started_s = self._runtime, time.monotonic()
        waiting = [
            (known.get(name) == (entry.signature, False), name)
            for name, entry in entries.items()
            if known.get(name) != (entry.signature, True)
        ]
        for is_backlog, name in sorted(waiting):
            if is_backlog and time.monotonic() - started_s > _BACKLOG_PERIOD_S:
                return False
            entry = entries[name]
            signature, since_s = self._incomplete.get(name, (None, 0.0))
            unchanged = signature == entry.signature
            if unchanged and time.monotonic() - since_s < STALLED_S:
                continue
            units = self._source.units
            owner = units[0] if len(units) == 1 else None
            arrival = Arrival(self._name, name, entry.signature, not is_backlog, owner)
            try:
                arrival = await self._read(repository, entry, arrival, stalled=unchanged)
            except StillGrowingError:
                self._incomplete[name] = (entry.signature, time.monotonic())
            else:
                await runtime.insist(runtime.pipeline.add_record, arrival, time.time())
                known[name] = (entry.signature, True)
        return True

    async def _read(
        self, repository: RecordRepository, entry: Entry, arrival: Arrival, stalled: bool
    ) -> Arrival:
        runtime, source = self._runtime, self._source
        if entry.largest_bytes > MAX_DATA_BYTES:
            limit = f"the file is larger than the limit of {MAX_DATA_BYTES // 2**20} MiB"
            return replace(arrival, problem=f"{arrival.name}: {limit}")
        with TemporaryDirectory(prefix="statorwatch-") as scratch:
            try:
                files = await repository.fetch(entry, Path(scratch))
            except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
                if not stalled:  # its writer may still have it
                    raise StillGrowingError from None
                self._refused_s[arrival.name] = time.monotonic()
                return replace(arrival, problem=f"{arrival.name}: {error.strerror or error}")
            intake = Intake.of(runtime.plant, source.units, source.encoding)
            return await analyse_files(runtime, arrival, files[0], intake, may_grow=not stalled)
