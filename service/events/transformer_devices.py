"""Listing a transformer's devices on a ground fault: they point away from the stator."""

from collections.abc import Sequence

from ...analytics.finding import GROUND_FAULTS
from ...analytics.monitor.events import TRANSFORMER_KINDS
from ..clock import iso_time
from .event import Event

# Gas takes minutes to reach the relay, and the historian's clock is not the recorder's.
_NEAR_S = 600.0


def link_devices(events: Sequence[Event]) -> list[Event]:
    """Bring one unit's faults up to date, and give those that have changed."""
    operated = sorted((e for e in events if e.kind in TRANSFORMER_KINDS), key=lambda e: e.time_s)
    changed = []
    for fault in (event for event in events if event.kind in GROUND_FAULTS):
        listed = fault.content.get("transformer_devices") or []
        fresh = {
            device["name"]: device | {"time": iso_time(event.time_s)}
            for event in operated
            if event.test == fault.test
            if event.time_s - _NEAR_S <= fault.time_s <= (event.cleared_s or fault.time_s) + _NEAR_S
            for device in event.content["transformer_devices"]
            if all(device["name"] != known["name"] for known in listed)
        }
        if fresh:
            fault.content = fault.content | {"transformer_devices": [*listed, *fresh.values()]}
            changed.append(fault)
    return changed
