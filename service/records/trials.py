"""Analyses of a stored record that are shown and not stored. A worker does them."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from typing_extensions import TypedDict

from ...analytics.checklist.outlook import Forecaster
from ...analytics.checklist.result import Checklist
from ...analytics.incidents.moments import CLOCKS_APART_S
from ...analytics.incidents.sighting import Sighting
from ...analytics.records.dsp.manual_windows import ChosenSpans
from ..clock import microseconds
from ..events.event_json import FindingJson, schema_of
from ..plant import Plant
from ..store import records
from ..store.database import Database
from .analysis import analyze_recording, analyze_spans
from .checklist import record_checklist, with_recorders
from .incidents import record_sighting
from .intake import Original
from .opened import OpenRecord

_MOST_COMPARED = 50


class RecordChecklist(TypedDict):
    """A record's checklist and finding, both by the plant file that is in use now."""

    finding: FindingJson
    checklist: Annotated[dict[str, Any], schema_of(Checklist)]


def checklist_work(
    database: Database, plant: Plant, record: records.RecordJson
) -> Callable[[Original], RecordChecklist]:
    """For a worker, with the stored records that another recorder may have made of that moment."""
    time_s = datetime.fromisoformat(record["time"]).timestamp()
    start_us, end_us = (microseconds(time_s + sign * CLOCKS_APART_S) for sign in (-1, 1))
    with database.reading() as connection:
        wanted = records.Filter(record["unit"], start_us=start_us, end_us=end_us)
        near = records.find(connection, wanted, _MOST_COMPARED)
    others = [record_sighting(plant, one) for one in near if one["test"] == record["test"]]
    return partial(_checked, time_s, list(filter(None, others)))


def _checked(time_s: float, others: Sequence[Sighting], original: Original) -> RecordChecklist:
    opened = OpenRecord.read(original)
    recording, unit = opened.recording, opened.fitting_unit()
    finding = analyze_recording(recording, unit, opened.name)
    checklist = record_checklist(recording, unit, finding, opened.name, Forecaster())
    own = Sighting(opened.name, unit.name, time_s, finding, unit.machine)
    checklist = with_recorders(checklist, original.unit or unit, own, others)
    return {"finding": finding.as_json(), "checklist": checklist.as_json()}


def with_spans(spans: ChosenSpans, original: Original) -> FindingJson:
    opened = OpenRecord.read(original)
    return analyze_spans(opened.recording, opened.fitting_unit(), opened.name, spans).as_json()
