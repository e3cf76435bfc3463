"""Who is told of an event, and in what words."""

from collections.abc import Sequence
from sqlite3 import Connection

from ...analytics.finding import TEST_MARK
from ..clock import local_time
from ..events.event import ALERTS_FAILING, PRIORITIES, Event
from ..plant import Plant
from ..plant.model import Notify
from ..store import outbox

_LISTED_IN_FLOOD = 20
# A reason is stored and goes to webhooks, so it cannot change. People read these words instead.
_REASON_WORDS = {"still stands": "still active", "shelf expired": "no longer shelved"}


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
    for_unit = event.unit not in plant.watched or not target.units or event.unit in target.units
    return for_unit and event.rank >= PRIORITIES.index(target.min_priority)


def page(connection: Connection, plant: Plant, event: Event, reason: str, now_s: float) -> None:
    """`reason` is `new`, or the word that marks the message."""
    if event.state not in ("maintenance", "shelved"):
        for name in targets_of(plant, event):
            outbox.add(connection, event, name, reason, now_s)


def headline(event: Event, reason: str) -> str:
    """Enough for a text message."""
    mark = "" if reason == "new" else f"({_REASON_WORDS.get(reason, reason)}) "
    return " ".join(f"{event.unit or 'Statorwatch'}: {mark}{event.content['message']}".split())


def alert_text(plant: Plant, event: Event, reason: str, link: str) -> tuple[str, str]:
    content, when = event.content, local_time(event.time_s, plant.zone)
    lines = [
        headline(event, reason),
        *([f"Next: {content['next_step']}"] if content["next_step"] else []),
        link,
        *event.notes,
        f"Since {when}{'; it has cleared' * (event.cleared_s is not None)}.",
        *(
            [content["trend"]["summary"]]
            if content.get("trend") and reason != "new"
            else content["evidence"]
        ),
        *(f"Note: {warning}" for warning in (content.get("finding") or {}).get("warnings", ())),
    ]
    subject = f"{event.unit or ''} {event.kind.replace('_', ' ')}"
    return _title(plant, subject, event.test), "\n".join(lines)


def flood_text(plant: Plant, alerts: Sequence[tuple[Event, str]], link: str) -> tuple[str, str]:
    """`alerts` has the most urgent first, and that one leads."""
    first, *others = (headline(event, reason) for event, reason in alerts)
    lines = [f"{first} (and {len(others)} more alarms)", link, *others[:_LISTED_IN_FLOOD]]
    all_tests = all(event.test for event, _ in alerts)
    return _title(plant, f"{len(alerts)} alarms", all_tests), "\n".join(lines)


def _title(plant: Plant, subject: str, test: bool) -> str:
    """On one line, as it becomes a mail header."""
    return " ".join(f"{TEST_MARK * test}{plant.plant.name}: {subject}".split())
