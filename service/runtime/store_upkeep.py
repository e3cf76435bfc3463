"""Packing, retention and the upgrade of old samples, in short turns on the writer's thread."""

import asyncio
import contextlib
import logging
import shutil
import sqlite3
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from sqlite3 import Connection
from typing import TypeVar

from ..clock import microseconds
from ..store.maintenance import old_rows, upkeep
from ..store.timeseries import packing, recent
from .runtime import Runtime

Result = TypeVar("Result")
_PACK_EVERY_S, _PRUNE_EVERY_S, _REPORT_EVERY_S = 5.0, 3600.0, 30.0
# The upgrade frees nothing until its end, and must never take the room that the watch needs.
_SPARE_DISK_BYTES = 256e6
logger = logging.getLogger(__name__)


async def pack(runtime: Runtime) -> None:
    damaged = set[str]()
    while True:
        due = await _read(runtime, recent.due_units)
        await _for_each(partial(pack_unit, runtime), due, damaged)
        await give_space_back(runtime)
        await asyncio.sleep(_PACK_EVERY_S)


async def retain(runtime: Runtime) -> None:
    kept = runtime.plant.store

    async def prune(unit: str) -> None:
        await pack_unit(runtime, unit)  # or the last samples of a silent unit would never be
        ages = microseconds(time.time()), kept.raw_days, kept.hourly_days
        await _in_turns(partial(_commit, runtime, upkeep.prune, unit, *ages))

    while True:
        await _Upgrade(runtime).run()
        await _for_each(prune, await _read(runtime, upkeep.all_units), set())
        await asyncio.sleep(_PRUNE_EVERY_S)


async def pack_unit(runtime: Runtime, name: str) -> None:
    await _in_turns(partial(_commit, runtime, _with_factors(runtime, packing.pack_some), name))


class _Upgrade:
    """Packs the samples of a store of an earlier format, and then deletes its file."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._reported_s = runtime, -_REPORT_EVERY_S - 1

    async def run(self) -> None:
        runtime = self._runtime
        units = await _read(runtime, old_rows.units)
        await _for_each(lambda unit: _in_turns(partial(self._step, unit)), units, set())
        if old := await runtime.write(runtime.database.release_old_file):
            await asyncio.to_thread(old.unlink)
            logger.info("The old samples are all packed, and %s is deleted", old.name)

    async def _step(self, unit: str) -> bool:
        runtime = self._runtime
        while shutil.disk_usage(runtime.database.folder).free < _SPARE_DISK_BYTES:
            logger.warning("Packing the old samples waits until the disk has more free space")
            await asyncio.sleep(10 * _REPORT_EVERY_S)
        if time.monotonic() - self._reported_s > _REPORT_EVERY_S:
            self._reported_s = time.monotonic()
            done_pct = 100 * await _read(runtime, old_rows.packed_fraction)
            logger.info("Packing the old samples: %d %% done. The watch goes on", done_pct)
        rows = await _read(runtime, partial(packing.read_old, unit=unit))
        return await _commit(runtime, _with_factors(runtime, packing.pack_old), unit, *rows)


def _with_factors(runtime: Runtime, step: Callable[..., bool]) -> Callable[..., bool]:
    def run(connection: Connection, name: str, *arguments: object) -> bool:
        if unit := runtime.plant.watched.get(name):
            packing.note_factors(connection, name, unit.tag_factors)
        return step(connection, name, *arguments)

    return run


async def give_space_back(runtime: Runtime) -> None:
    writer = runtime.database.writer
    with contextlib.suppress(sqlite3.OperationalError):  # on a full disk, even this needs room
        await _in_turns(partial(runtime.write, upkeep.shrink, writer))
    with contextlib.suppress(sqlite3.OperationalError):
        await runtime.write(upkeep.empty_log, writer)


async def _for_each(
    work: Callable[[str], Awaitable[None]], units: Iterable[str], damaged: set[str]
) -> None:
    """Damage to one unit's samples must not stop the others', and is logged once."""
    for unit in units:
        try:
            await work(unit)
        except sqlite3.DatabaseError as error:
            if unit not in damaged:
                logger.error("%s: its samples cannot be packed or pruned: %s", unit, error)
            damaged.add(unit)


async def _in_turns(step: Callable[[], Awaitable[bool]]) -> None:
    """Until a step says that there is no more. The watch keeps at least half of the time."""
    more = True
    while more:
        started_s = time.monotonic()
        more = await step()
        # A step that waited for the writer, or for room on the disk, has given way already.
        await asyncio.sleep(min(time.monotonic() - started_s, 0.05))


async def _commit(runtime: Runtime, work: Callable[..., Result], *arguments: object) -> Result:
    return await runtime.insist(runtime.in_transaction, work, *arguments)


async def _read(runtime: Runtime, query: Callable[[Connection], Result]) -> Result:
    def read() -> Result:
        with runtime.database.reading() as connection:
            return query(connection)

    return await asyncio.to_thread(read)
