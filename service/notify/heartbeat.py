"""Telling an outside monitor that all is well, so that it notices when the calls stop."""

import asyncio
import logging

from ...connectors.protocols.source import in_own_thread
from ...connectors.sinks.webhook import HeartbeatSettings
from ..host import Host
from . import delivery_alarm, outbox

logger = logging.getLogger(__name__)


async def beat(host: Host, settings: HeartbeatSettings) -> None:
    logged = None
    while True:
        # Asked on the store's thread, so the calls also stop if the monitors hang.
        problem = await host.write(_reason_to_withhold, host)
        if problem is None and (failure := await in_own_thread(settings.send)):
            problem = f"it was not delivered: {failure.reason}"
        if problem and problem != logged:
            logger.error("heartbeat: %s", problem)
        elif logged and not problem:
            logger.info("heartbeat: it is delivered again")
        logged = problem
        await asyncio.sleep(settings.interval_s)


def _reason_to_withhold(host: Host) -> str | None:
    """The troubles that the service may have no other way to tell of."""
    if host.store_alarm:
        return "it is withheld, because the store cannot be written"
    connection, targets = host.database.writer, host.plant.notify
    failing = delivery_alarm.active_by_target(connection)
    if targets and all(name in failing and outbox.is_stuck(connection, name) for name in targets):
        return "it is withheld, because no target can be reached with its alerts"
    return None
