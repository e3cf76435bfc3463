"""Emptying InfluxDB's outbox, in a task of its own so that it delays no alert."""

import asyncio
import logging
import time
from contextlib import closing
from functools import partial
from sqlite3 import Connection

from ...connectors.protocols.source import Rejected, in_own_thread
from ...connectors.sinks.influxdb import BATCH_LINES, InfluxSettings, InfluxWriter
from ..ingest.influx_lines import event_lines
from ..store import events, influx, sources
from . import influx_alarm
from .runtime import Runtime

NAME = "influxdb"
_GATHER_S = 0.5
logger = logging.getLogger(__name__)


async def forward(runtime: Runtime, settings: InfluxSettings) -> None:
    """Raises `ConnectionError` while InfluxDB is away, and is started again."""
    with closing(await asyncio.to_thread(InfluxWriter, settings)) as writer:
        while True:
            lines, last_id, revision = await asyncio.to_thread(_waiting, runtime)
            if lines:
                rejected = await _write(runtime, writer, lines)
                await runtime.insist(runtime.in_transaction, _done, last_id, revision, rejected)
                runtime.counts["influxdb_lines_sent", NAME] += len(lines) - len(rejected)
                runtime.counts["influxdb_lines_rejected", NAME] += len(rejected)
            if len(lines) < BATCH_LINES:
                await asyncio.sleep(_GATHER_S)


def _waiting(runtime: Runtime) -> tuple[list[str], int, int]:
    with runtime.database.reading() as connection:
        last_id, lines = influx.oldest(connection)
        revision, changed = events.changed_since(connection, influx.sent_revision(connection))
    lines += event_lines(changed, runtime.database.store_id, runtime.base_url)
    return lines, last_id, revision


async def _write(runtime: Runtime, writer: InfluxWriter, lines: list[str]) -> list[Rejected]:
    try:
        rejected = await in_own_thread(partial(writer.write, lines))
    except ConnectionError as error:
        runtime.influx_up = False
        await runtime.transact(influx_alarm.write_failed, runtime.plant, str(error), time.time())
        raise
    runtime.influx_up = True
    if rejected and not runtime.counts["influxdb_lines_rejected", NAME]:
        logger.warning("influxdb: a line was rejected: %r", rejected[0].reason)
    return rejected


def _done(connection: Connection, last_id: int, revision: int, rejected: list[Rejected]) -> None:
    influx.note_sent(connection, last_id, revision)
    influx_alarm.clear(connection, time.time())
    if rejected:
        sources.add_rejected(connection, NAME, rejected, time.time())
