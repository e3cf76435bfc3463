"""Packing and retention, in short steps on the writer's thread."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from sqlite3 import Connection

from ..clock import microseconds
from ..store.maintenance import upkeep
from ..store.timeseries import packing, recent
from .runtime import Runtime

_PACK_EVERY_S, _PRUNE_EVERY_S = 5.0, 3600.0
logger = logging.getLogger(__name__)


async def pack(runtime: Runtime) -> None:
    damaged = set[str]()
    while True:
        due = await asyncio.to_thread(runtime.database.read, recent.due_units)
        await _for_each(partial(pack_unit, runtime), due, damaged)
        await give_space_back(runtime)
        await asyncio.sleep(_PACK_EVERY_S)


async def retain(runtime: Runtime) -> None:
    kept = runtime.plant.store

    async def prune(unit: str) -> None:
        await pack_unit(runtime, unit)  # or the last samples of a silent unit would never be
        ages = microseconds(time.time()), kept.raw_days, kept.hourly_days
        await _step_by_step(runtime.insist, runtime.in_transaction, upkeep.prune, unit, *ages)

    while True:
        units = await asyncio.to_thread(runtime.database.read, upkeep.all_units)
        await _for_each(prune, units, set())
        await asyncio.sleep(_PRUNE_EVERY_S)


async def pack_unit(runtime: Runtime, name: str) -> None:
    def pack_some(connection: Connection) -> bool:
        if unit := runtime.plant.watched.get(name):
            packing.note_factors(connection, name, unit.tag_factors)
        return packing.pack_some(connection, name)

    await _step_by_step(runtime.insist, runtime.in_transaction, pack_some)


async def give_space_back(runtime: Runtime) -> None:
    writer = runtime.database.writer
    with contextlib.suppress(sqlite3.OperationalError):  # on a full disk, even this needs room
        await _step_by_step(runtime.write, upkeep.shrink, writer)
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


async def _step_by_step(step: Callable[..., Awaitable[bool]], *arguments: object) -> None:
    """Until a step says that there is no more. The watch keeps at least half of the time."""
    more = True
    while more:
        started_s = time.monotonic()
        more = await step(*arguments)
        # A step that waited for the writer, or for room on the disk, has given way already.
        await asyncio.sleep(min(time.monotonic() - started_s, 0.05))
