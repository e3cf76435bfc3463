"""Analyses of a stored record that are shown and not stored. A worker does them."""

from typing import Annotated, Any

from typing_extensions import TypedDict

from ...analytics.checklist.outlook import Forecaster
from ...analytics.checklist.result import Checklist
from ...analytics.records.dsp.manual_windows import ChosenSpans
from ..events.event_json import FindingJson, schema_of
from .analysis import analyze_recording, analyze_spans
from .checklist import record_checklist
from .intake import Original
from .opened import OpenRecord


class RecordChecklist(TypedDict):
    """A record's checklist and finding, both by the plant file that is in use now."""

    finding: FindingJson
    checklist: Annotated[dict[str, Any], schema_of(Checklist)]


def checked(original: Original) -> RecordChecklist:
    opened = OpenRecord.read(original)
    recording, unit = opened.recording, opened.fitting_unit()
    finding = analyze_recording(recording, unit, opened.name)
    checklist = record_checklist(recording, unit, finding, opened.name, Forecaster())
    return {"finding": finding.as_json(), "checklist": checklist.as_json()}


def with_spans(spans: ChosenSpans, original: Original) -> FindingJson:
    opened = OpenRecord.read(original)
    return analyze_spans(opened.recording, opened.fitting_unit(), opened.name, spans).as_json()
