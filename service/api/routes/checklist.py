"""The route for a stored record's commissioning checklist."""

from typing import Annotated, Any

from fastapi import Request, Response
from typing_extensions import TypedDict

from ....analytics.checklist.outlook import Forecaster
from ....analytics.checklist.result import Checklist
from ....analytics.errors import InputError
from ...events.event_json import FindingJson, schema_of
from ...records.analysis import analyze_recording
from ...records.checklist import record_checklist
from ...records.opened import OpenRecord
from ...records.right_of_way import ARRIVALS
from ..common import api_router
from .record_viewer import Record, answer_from

router = api_router("/api/v1/records/{record_id}")


class RecordChecklist(TypedDict):
    """A record's checklist and finding, both by the plant file that is in use now."""

    finding: FindingJson
    checklist: Annotated[dict[str, Any], schema_of(Checklist)]


def _checked(opened: OpenRecord) -> RecordChecklist:
    recording, unit, forecaster = opened.recording, opened.unit, Forecaster(ARRIVALS.give_way)
    if unit is None or opened.problem:
        raise InputError(opened.problem)
    forecaster.give_way()
    finding = analyze_recording(recording, unit, opened.name)
    checklist = record_checklist(recording, unit, finding, opened.name, forecaster)
    return {"finding": finding.as_json(), "checklist": checklist.as_json()}


@router.get("/checklist", response_model=RecordChecklist)
async def get_checklist(request: Request, record: Record) -> Response:
    """Check the plant file against the record's healthy part, and say how well faults are located.

    It takes some seconds. Nothing is stored.
    """
    return await answer_from(request, record, _checked, slow=True)
