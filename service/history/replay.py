"""A history through a monitor, in memory."""

from collections.abc import Iterable
from dataclasses import replace

from ...analytics.monitor.data.block import Block, gathered
from ..events.event import Event
from ..events.event_log import EventLog
from ..plant import Watched


def replay(
    name: str, unit: Watched, quantities: tuple[str, ...], blocks: Iterable[Block]
) -> list[Event]:
    """The events that the live service would have raised, starting with nothing learned."""
    monitor = unit.new_monitor(settings=replace(unit.monitor_settings, quantities=quantities))
    log = EventLog(name)
    for block in gathered(blocks):
        log.apply(monitor.feed(block))
    log.apply(monitor.flush())
    return log.events
