"""Routes for looking into a stored record. None of them stores anything."""

import asyncio
from collections.abc import Callable, Sized
from functools import partial
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse

from ....analytics.records.dsp.manual_windows import ChosenSpans, Span, SpanError
from ...events.event_json import FindingJson
from ...records.cursor_reading import reading_at
from ...records.opened import OpenRecord, Period
from ...records.trials import RecordChecklist, checklist_work, with_spans
from ...records.viewer_json import CursorReading, RecordChannels, RecordTraces, RecordWaveforms
from ...store.records import RecordJson
from ..common import Service, api_router
from ..viewing import Viewing
from .records import known_record

router = api_router("/api/v1/records/{record_id}")
Record = Annotated[RecordJson, Depends(known_record)]
_SECONDS = Query(ge=-1e9, le=1e9, description="In seconds from the record's first sample.")
Moment = Annotated[float | None, _SECONDS]
Parts = Annotated[
    int,
    Query(ge=10, le=10_000, description="A long period is cut into this many parts."),
]
Indexes = Annotated[
    list[int] | None,
    Query(description="A channel's position in its list, from 0. Repeat it for several."),
]
# About ten megabytes of JSON.
_MOST_VALUES = 1_000_000


async def answer_from(
    request: Request, record: RecordJson, work: Callable[[OpenRecord], object], slow: bool = False
) -> Response:
    viewing: Viewing = request.app.state.viewing

    def encoded(opened: OpenRecord) -> Response:
        return JSONResponse(work(opened))

    if slow:
        async with viewing.tracing.turn(request):
            async with viewing.reading.turn(request):
                opened = await viewing.open(record)
            return await viewing.tracing.run(encoded, opened)
    async with viewing.reading.turn(request):
        return await viewing.reading.run(encoded, await viewing.open(record))


def _period(opened: OpenRecord, start_s: float | None, end_s: float | None) -> Period:
    duration_s = opened.recording.duration_s
    period_s = max(start_s or 0.0, 0.0), duration_s if end_s is None else min(end_s, duration_s)
    if period_s[1] < period_s[0]:
        raise HTTPException(
            422, f"end_s: the period must run forward, within the record's {duration_s:g} s"
        )
    return period_s


def _known(name: str, indexes: list[int], channels: Sized) -> list[int]:
    if any(not 0 <= index < len(channels) for index in indexes):
        raise HTTPException(422, f"{name}: the record has {len(channels)} {name} channels")
    return indexes


@router.get("/channels", response_model=RecordChannels)
async def get_channels(runtime: Service, request: Request, record: Record) -> Response:
    """List all of the record's channels, with the roles that the plant file gives them."""
    return await answer_from(request, record, lambda opened: opened.channels(runtime.plant.zone))


@router.get("/waveforms", response_model=RecordWaveforms)
async def get_waveforms(
    request: Request,
    record: Record,
    start_s: Moment = None,
    end_s: Moment = None,
    parts: Parts = 1000,
    analog: Indexes = None,
    digital: Indexes = None,
) -> Response:
    """Get the samples of a period, for every channel unless some are named.

    If they are more than twice `parts`, each part gives its lowest and its highest value.
    """

    def work(opened: OpenRecord) -> RecordWaveforms:
        recording = opened.recording
        wanted = [range(len(recording.analog)), range(len(recording.digital))]
        if analog or digital:
            wanted = [
                _known("analog", analog or [], recording.analog),
                _known("digital", digital or [], recording.digital),
            ]
        if min(2 * parts, len(recording.time_s)) * sum(map(len, wanted)) > _MOST_VALUES:
            raise HTTPException(422, "parts: ask for fewer parts or fewer channels")
        return opened.waveforms(_period(opened, start_s, end_s), parts, *wanted)

    return await answer_from(request, record, work)


@router.get("/traces", response_model=RecordTraces)
async def get_traces(
    request: Request,
    record: Record,
    start_s: Moment = None,
    end_s: Moment = None,
    parts: Parts = 1000,
) -> Response:
    """Get the neutral's fundamental, the third harmonics and the injection's resistance."""

    def work(opened: OpenRecord) -> RecordTraces:
        return opened.traces(_period(opened, start_s, end_s), parts)

    return await answer_from(request, record, work, slow=True)


@router.get("/cursor", response_model=CursorReading)
async def get_cursor(
    request: Request,
    record: Record,
    at_s: Annotated[float, _SECONDS],
    cycles: Annotated[
        int | None,
        Query(ge=1, le=30, description="The default is 1, or as many as the injection needs."),
    ] = None,
) -> Response:
    """Get RMS values, phasors, sequence components and harmonics in the window that ends then."""
    return await answer_from(request, record, lambda opened: reading_at(opened, at_s, cycles))


def _span(name: str, start_s: float | None, end_s: float | None) -> Span | None:
    if start_s is None and end_s is None:
        return None
    if start_s is None or end_s is None or end_s <= start_s:
        raise HTTPException(422, f"{name}: give both a start and a later end, or neither")
    return start_s, end_s


@router.get("/trial", response_model=FindingJson)
async def get_trial(
    request: Request,
    record: Record,
    prefault_start_s: Moment = None,
    prefault_end_s: Moment = None,
    during_start_s: Moment = None,
    during_end_s: Moment = None,
) -> Response:
    """Get the finding that other spans would give. Nothing is stored, and no one is alerted.

    The analysis chooses any span that is not given.
    """
    spans = ChosenSpans(
        _span("prefault", prefault_start_s, prefault_end_s),
        _span("during", during_start_s, during_end_s),
    )
    try:
        return await request.app.state.viewing.analyse(request, record, partial(with_spans, spans))
    except SpanError as error:
        raise HTTPException(422, str(error)) from None


@router.get("/checklist", response_model=RecordChecklist)
async def get_checklist(request: Request, runtime: Service, record: Record) -> Response:
    """Check the plant file against the record's healthy part, and say how well faults are located.

    It takes some seconds. Nothing is stored.
    """
    work = await asyncio.to_thread(checklist_work, runtime.database, runtime.plant, record)
    return await request.app.state.viewing.analyse(request, record, work)
