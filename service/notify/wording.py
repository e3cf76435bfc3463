"""The words of an alert."""

from collections.abc import Sequence

from ...analytics.finding import TEST_MARK
from ..clock import local_time
from ..events.event import Event
from ..plant import Plant

_LISTED_IN_FLOOD = 20
# A reason is stored and goes to webhooks, so it cannot change. People read these words instead.
_REASON_WORDS = {"still stands": "still active", "shelf expired": "no longer shelved"}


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
