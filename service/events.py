"""An event, as users see it."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

from ..analytics.finding import Verdict
from ..analytics.monitor.events import NEXT_STEP, Cleared, Kind, Raised, Updated
from .clock import iso_time, moment

PRIORITIES = ("low", "high", "critical")
UNREADABLE_RECORD = "data_unreadable_record"
SOURCE_SILENT, STORE_FAILING = "data_source_silent", "data_store_failing"
# Critical: a second ground would now wreck the machine. High: act within the shift.
_PRIORITY: dict[str, str] = {
    Kind.STATOR_GROUND_FAULT: "critical",
    Kind.NEUTRAL_GROUNDED: "critical",
    Kind.NEUTRAL_OPEN: "critical",
    Kind.RESISTOR_OPEN: "high",
    Kind.INSULATION_DEGRADING: "high",
    Kind.INJECTION_LOST: "high",
    Verdict.VT_FUSE_FAILURE: "high",
    SOURCE_SILENT: "high",
    STORE_FAILING: "high",
}


@dataclass
class Event:
    unit: str | None
    kind: str
    time_s: float
    content: dict[str, Any]
    """`message`, `evidence`, `next_step` and, where they apply, `finding`, `trend`, `record`."""
    received_s: float | None = None
    cleared_s: float | None = None
    active: bool = False
    from_stream: bool = False
    from_record: bool = False
    id: int | None = None

    @classmethod
    def from_raised(cls, unit: str, raised: Raised, received_s: float | None = None) -> "Event":
        content = {
            "message": raised.message,
            "evidence": list(raised.evidence),
            "next_step": NEXT_STEP[raised.kind],
        }
        content |= raised.details
        return cls(unit, str(raised.kind), raised.time_s, content, received_s, None, True, True)

    def apply(self, change: Updated | Cleared) -> None:
        if isinstance(change, Cleared):
            self.active, self.cleared_s = False, change.time_s
        elif not self.from_record:  # a record's finding is the better one
            self.content |= change.details

    @property
    def priority(self) -> str:
        return _PRIORITY.get(self.kind, "low")

    def as_json(self) -> dict[str, Any]:
        stored = {} if self.id is None else {"id": self.id}
        return stored | {
            "time": iso_time(self.time_s),
            "unit": self.unit,
            "kind": self.kind,
            "priority": self.priority,
            "active": self.active,
            "cleared_time": None if self.cleared_s is None else iso_time(self.cleared_s),
            "received_time": None if self.received_s is None else iso_time(self.received_s),
            "sources": ["stream"] * self.from_stream + ["record"] * self.from_record,
            **dict.fromkeys(
                ("message", "evidence", "next_step", "finding", "trend", "record", "source")
            ),
            **self.content,
        }

    def alert(self, plant_name: str, zone: tzinfo, is_update: bool) -> tuple[str, str]:
        """A title and a body whose first line is enough for a text message."""
        content, unit = self.content, self.unit or "Statorwatch"
        lines = [
            f"{unit}: {'(update) ' * is_update}{content['message']}",
            f"{moment(self.time_s).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}",
            *([f"Next: {content['next_step']}"] if content["next_step"] else []),
            *content["evidence"],
            *(f"Note: {warning}" for warning in (content.get("finding") or {}).get("warnings", ())),
        ]
        title = f"{plant_name}: {unit} {self.kind.replace('_', ' ')}"
        return " ".join(title.split()), "\n".join(lines)
