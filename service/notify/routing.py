"""Who is told of an event."""

from sqlite3 import Connection

from ..events.event import ALERTS_FAILING, PRIORITIES, Event
from ..plant import Plant
from ..plant.model import Notify
from . import outbox


def target_source(name: str) -> str:
    """The `source` of an alarm about a target, which is the target's key in the plant file."""
    return f"notify.{name}"


def targets_of(plant: Plant, event: Event) -> list[str]:
    """A target is not told of its own failure: that would arrive only when it is over."""
    failing = event.kind == ALERTS_FAILING and event.content["source"]
    return [
        name
        for name, target in plant.notify.items()
        if _is_for(plant, target, event) and target_source(name) != failing
    ]


def _is_for(plant: Plant, target: Notify, event: Event) -> bool:
    """The service's own trouble has no unit, and blinds them all.

    No target can list a unit that has left the plant file, so its alarms go to all as well.
    """
    # Generators on one transformer share a fault's one alert.
    units = {event.unit, *((event.content.get("finding") or {}).get("unit_probabilities") or ())}
    for_unit = (
        event.unit not in plant.watched or not target.units or bool(units & set(target.units))
    )
    return for_unit and event.rank >= PRIORITIES.index(target.min_priority)


def page(connection: Connection, plant: Plant, event: Event, reason: str, now_s: float) -> None:
    """`reason` is `new`, or the word that marks the message."""
    if event.state not in ("maintenance", "shelved"):
        for name in targets_of(plant, event):
            outbox.add(connection, event, name, reason, now_s)
