"""Emptying InfluxDB's outbox, in a task of its own so that it delays no alert."""

import asyncio
import logging
import time
from contextlib import closing
from functools import partial
from sqlite3 import Connection

from ...connectors.protocols.source import Rejected, in_own_thread
from ...connectors.sinks.influxdb import BATCH_LINES, InfluxSettings, InfluxWriter
from ..host import Host
from ..store import events, sources
from . import line_queue, outage_alarm
from .lines import event_lines

NAME = "influxdb"
_GATHER_S = 0.5
logger = logging.getLogger(__name__)


async def forward(host: Host, settings: InfluxSettings | None) -> None:
    """Raises `ConnectionError` while InfluxDB is away, and is started again."""
    if settings is None:
        return await host.insist(host.in_transaction, outage_alarm.clear, time.time())
    with closing(await asyncio.to_thread(InfluxWriter, settings)) as writer:
        while True:
            lines, last_id, revision = await asyncio.to_thread(_waiting, host)
            if lines:
                rejected = await _write(host, writer, lines)
                await host.insist(host.in_transaction, _done, last_id, revision, rejected)
                host.counts["influxdb_lines_sent", NAME] += len(lines) - len(rejected)
                host.counts["influxdb_lines_rejected", NAME] += len(rejected)
            if len(lines) < BATCH_LINES:
                await asyncio.sleep(_GATHER_S)


def _waiting(host: Host) -> tuple[list[str], int, int]:
    with host.database.reading() as connection:
        last_id, lines = line_queue.oldest(connection)
        revision, changed = events.changed_since(connection, line_queue.sent_revision(connection))
    lines += event_lines(changed, host.database.store_id, host.base_url)
    return lines, last_id, revision


async def _write(host: Host, writer: InfluxWriter, lines: list[str]) -> list[Rejected]:
    try:
        rejected = await in_own_thread(partial(writer.write, lines))
    except ConnectionError as error:
        host.influx_up = False
        await host.transact(_failed, host, str(error), time.time())
        raise
    host.influx_up = True
    if rejected and not host.counts["influxdb_lines_rejected", NAME]:
        logger.warning("influxdb: a line was rejected: %r", rejected[0].reason)
    return rejected


def _failed(connection: Connection, host: Host, problem: str, now_s: float) -> None:
    outage_alarm.write_failed(connection, host.annunciator(connection, now_s), problem, now_s)


def _done(connection: Connection, last_id: int, revision: int, rejected: list[Rejected]) -> None:
    line_queue.note_sent(connection, last_id, revision)
    outage_alarm.clear(connection, time.time())
    if rejected:
        sources.add_rejected(connection, NAME, rejected, time.time())
