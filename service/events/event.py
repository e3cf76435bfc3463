"""An event, as users see it."""

from dataclasses import dataclass, field
from typing import Any, cast

from ...analytics.finding import GROUND_FAULTS, TEST_MARK, Verdict
from ...analytics.monitor.detectors import detectors
from ...analytics.monitor.events import NEXT_STEP, Cleared, Energised, Kind, Raised, Rested, Updated
from ..clock import iso_time
from .alarm_state import Alarm
from .event_json import DcTestReport, EventJson, FoundReport
from .notes import finding_notes

PRIORITIES = ("low", "high", "critical")
UNREADABLE_RECORD = "data_unreadable_record"
PROTECTION_DISAGREES = "protection_disagrees"
SUSPECT_SETTING = "suspect_setting"
SOURCE_SILENT, STORE_FAILING = "data_source_silent", "data_store_failing"
MONITOR_FAILING, CLOCK_WRONG = "data_monitor_failing", "data_clock_wrong"
ALERTS_FAILING, INFLUXDB_FAILING = "data_alerts_failing", "data_influxdb_failing"
PLANT_FILE_CHANGED, ANALYSIS_FAILING = "data_plant_file_changed", "data_analysis_failing"
# Critical: a second ground would now wreck the machine. High: act within hours.
_PRIORITY: dict[str, str] = {
    Verdict.GROUND_FAULT_OUTSIDE_STATOR: "critical",
    Kind.INTERMITTENT_GROUND_FAULT: "high",
    Kind.ELEMENT_OPERATED: "high",
    Kind.TRANSFORMER_TRIP: "critical",
    Kind.TRANSFORMER_ALARM: "high",
    Kind.BUS_GROUND: "high",
    Kind.BUS_SECOND_GROUND: "critical",
    Kind.RESISTOR_OVERLOAD: "critical",
    Verdict.VT_CIRCUIT_FAULT: "high",
    SOURCE_SILENT: "high",
    STORE_FAILING: "high",
    MONITOR_FAILING: "high",
    ANALYSIS_FAILING: "high",
    ALERTS_FAILING: "high",
    INFLUXDB_FAILING: "high",
    **{kind: detector.priority for kind, detector in detectors().items()},
}

_NEXT_STEP = NEXT_STEP | {kind: detector.next_step for kind, detector in detectors().items()}


@dataclass
class Event:
    unit: str | None
    kind: str
    time_s: float
    content: dict[str, Any]
    """`message`, `evidence`, `next_step` and, where they apply, `finding`, `trend`, `record`
    and `test`.
    """
    received_s: float | None = None
    cleared_s: float | None = None
    active: bool = False
    from_stream: bool = False
    from_record: bool = False
    id: int | None = None
    alarm: Alarm = field(default_factory=Alarm)

    @classmethod
    def from_raised(cls, unit: str, raised: Raised, received_s: float | None = None) -> "Event":
        content = {
            "message": raised.message,
            "evidence": list(raised.evidence),
            "next_step": _NEXT_STEP[raised.kind],
        }
        content |= raised.details
        event = cls(unit, str(raised.kind), raised.time_s, content, received_s, None, True, True)
        event.alarm.rested_s = raised.time_s if raised.at_rest else None
        return event

    def apply(self, change: Updated | Cleared | Rested | Energised) -> None:
        if isinstance(change, Cleared):
            self.active, self.cleared_s = False, change.time_s
        elif isinstance(change, Rested):
            self.alarm.rested_s = change.time_s
        elif isinstance(change, Energised):
            self.alarm.rested_s, self.alarm.restarted_s = None, change.time_s
        elif isinstance(change, Updated) and not self.from_record:  # a record's finding is better
            details = dict(change.details)
            if "finding" in details:
                details["finding"] = self.content.get("finding", {}) | details["finding"]
            self.content |= details
            if self.test:
                self.mark_as_test()

    @property
    def test(self) -> bool:
        """Whether it comes from simulated data."""
        return self.content.get("test", False)

    def mark_as_test(self) -> None:
        message = TEST_MARK + self.content["message"].removeprefix(TEST_MARK)
        self.content = self.content | {"message": message, "test": True}

    @property
    def location(self) -> dict[str, Any]:
        """Where the fault is, in flat fields. A figure is always a float."""
        finding, bus = self.content.get("finding") or {}, self.content.get("bus") or {}
        low, high = finding.get("location_interval_pct") or (None, None)
        figures = {key: finding.get(key) for key in ("location_pct", "fault_resistance_ohm")}
        figures |= {"location_low_pct": low, "location_high_pct": high}
        low, high = finding.get("fault_resistance_interval_ohm") or (None, None)
        figures |= {"fault_resistance_low_ohm": low, "fault_resistance_high_ohm": high}
        names = {"phase": finding.get("phase") or bus.get("phase"), "feeder": bus.get("feeder")}
        return names | {key: None if x is None else float(x) for key, x in figures.items()}

    @property
    def notes(self) -> list[str]:
        """What there is to say of the transformer, the plant file and the relay, in words."""
        content = self.content
        notes = finding_notes((content.get("finding") or content) | {"test": self.test})
        if self.kind in GROUND_FAULTS and content.get("transformer_devices"):
            named = ", ".join(f"{d['name']} ({d['class']})" for d in content["transformer_devices"])
            notes.insert(0, f"The transformer shows {named}. Test it before pulling the rotor.")
        return notes

    @property
    def priority(self) -> str:
        return self.alarm.raised_to or _PRIORITY.get(self.kind, "low")

    @property
    def rank(self) -> int:
        return PRIORITIES.index(self.priority)

    @property
    def state(self) -> str:
        return self.alarm.state(self.active, latches=self.kind in GROUND_FAULTS)

    def as_json(self) -> EventJson:
        event: EventJson = {
            "time": iso_time(self.time_s),
            "unit": self.unit,
            "kind": self.kind,
            "priority": self.priority,
            "active": self.active,
            "cleared_time": None if self.cleared_s is None else iso_time(self.cleared_s),
            "received_time": None if self.received_s is None else iso_time(self.received_s),
            "sources": ["stream"] * self.from_stream + ["record"] * self.from_record,
            "message": self.content.get("message", ""),
            "evidence": self.content.get("evidence", []),
            "next_step": None,
            "finding": None,
            "trend": None,
            "record": None,
            "source": None,
            "notes": self.notes,
            "test": self.test,
        }
        event |= cast(EventJson, self.content)  # stored JSON is passed on whole
        if self.id is None:
            return event
        until_s = self.alarm.shelved_until_s
        return {
            "id": self.id,
            "state": self.state,
            "found": cast(FoundReport | None, self.alarm.found),
            "dc_test": cast(DcTestReport | None, self.alarm.dc_test),
            "shelved_until": iso_time(until_s) if until_s else None,
            **event,
        }
