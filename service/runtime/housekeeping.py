"""What the service does by the clock: late points, silent sources and alarms."""

import asyncio
import contextlib
import itertools
import logging
import sqlite3
import time
from dataclasses import replace

from .runtime import Runtime

_TICK_S = 0.25
logger = logging.getLogger(__name__)


async def watch(runtime: Runtime) -> None:
    for ticks in itertools.count():
        await asyncio.sleep(_TICK_S)
        with contextlib.suppress(sqlite3.OperationalError):  # the store's own alarm tells of it
            await _tick(runtime, time.time())
            if ticks % 4 == 0 and not runtime.store_health.alarm:
                await runtime.commit(runtime.pipeline.review_alarms, time.time())


async def _tick(runtime: Runtime, now_s: float) -> None:
    pipeline, store = runtime.pipeline, runtime.store_health
    if store.alarm:
        if not store.seems_recovered(now_s):
            return
        ended = replace(store.alarm, id=None, active=False, cleared_s=now_s)
        await runtime.commit(pipeline.note, ended)
        store.alarm = None
        logger.info("The store can be written again")
        for health in runtime.health.values():  # their silence was the store's doing
            health.last_good_s = health.last_good_s and now_s
            health.started_s = now_s
    for name, health in runtime.health.items():
        silent = health.age_s(now_s) > runtime.plant.sources[name].patience_s
        if silent and name not in pipeline.arrivals.silent_sources:
            await runtime.commit(pipeline.source_fell_silent, health.alarm(now_s))
        elif name in pipeline.arrivals.silent_sources and health.last_good_s and not silent:
            await runtime.commit(pipeline.source_returned, name, now_s)
    if pipeline.needs_tick(now_s):
        await runtime.commit(pipeline.tick, now_s)
