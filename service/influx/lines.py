"""What is written, and under which names."""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any

from ...analytics.monitor.data.block import Block
from ...analytics.monitor.scan_monitor import Monitor
from ...connectors.sinks import line_protocol
from ..clock import microseconds
from ..events.event import Event
from ..store.timeseries import samples

MEASUREMENT, EVENTS = "statorwatch", "statorwatch_event"


def sample_lines(unit: str, block: Block) -> list[str]:
    return list(line_protocol.lines(MEASUREMENT, {"unit": unit}, block.rows()))


def new_lines(connection: Connection, unit: str, block: Block, new: int) -> list[str]:
    """For a block just stored. The store keeps a time's first value and InfluxDB its last."""
    if new == block.point_count():
        return sample_lines(unit, block)
    span_us = microseconds(block.time_s.min()), microseconds(block.time_s.max()) + 1
    stored = samples.blocks(connection, unit, block.quantities, span_us) if new else ()
    return [text for part in stored for text in sample_lines(unit, part)]


def derived_lines(unit: str, monitor: Monitor[Any]) -> list[str]:
    """Those gathered since the last call."""
    if not (rows := monitor.derived):
        return []
    monitor.derived = []
    return list(line_protocol.lines(MEASUREMENT, {"unit": unit}, rows))


def event_lines(events: Sequence[Event], store_id: str, base_url: str) -> list[str]:
    """All that can change is a field, so that a change overwrites the event's one point."""
    lines = []
    for event in events:
        location = event.location
        fields = location | {
            # A field that is left out keeps its old value, so this says whether they still hold.
            "located": int(location["location_pct"] is not None),
            "active": int(event.active),
            "test": int(event.test),
            "kind": event.kind,
            "priority": event.priority,
            "state": event.state,
            "phase": location["phase"] or "",
            "message": event.content["message"],
            "link": f"{base_url}/#/event/{event.id}",
        }
        tags = {"unit": event.unit or "Statorwatch", "event": f"{store_id}-{event.id}"}
        lines += line_protocol.lines(EVENTS, tags, [(event.time_s, fields)])
    return lines
