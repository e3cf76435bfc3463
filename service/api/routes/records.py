"""Routes for records: listing, uploading, downloading and analysing them again."""

import asyncio
import io
import shutil
import time
import zipfile
from functools import partial
from pathlib import Path
from sqlite3 import Connection
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import HTTPException, Query, Request, Response
from starlette.datastructures import UploadFile

from ....analytics.finding import Verdict
from ....connectors.records import listing
from ....connectors.records.formats import formats_in_words, record_formats
from ....connectors.tables.text import encodable
from ...alarms.manager import AlarmManager
from ...history.queries import span_of
from ...ingest.record_journal import RecordJournal
from ...plant import load_plant
from ...records.intake import Arrival, Intake, Original
from ...runtime.record_analysis import analyse_files
from ...store import records
from ..common import Caller, Cursor, End, Id, Limit, Service, Start, api_router, as_page, known_unit
from ..responses import Json, NewFinding, Page, UploadedFinding, UploadError, UploadResult

router = api_router("/api/v1")
_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_FORM = {"multipart/form-data": {"schema": {"type": "object", "properties": {"files": _FILES}}}}


class _ZipResponse(Response):
    media_type = "application/zip"


@router.get("/records")
def list_records(
    runtime: Service,
    unit: Annotated[str | None, Query(description="Only this generator.")] = None,
    verdict: Annotated[Verdict | None, Query(description="Only this verdict.")] = None,
    start: Start = None,
    end: End = None,
    name: Annotated[
        str | None, Query(max_length=200, description="A part of the name, in any case.")
    ] = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Json[Page[records.RecordJson]]:
    """List every analysed record with its finding, including healthy ones, newest arrival first."""
    span_us = span_of(runtime.plant, start, end)
    wanted = records.Filter(unit and known_unit(runtime, unit), verdict, *span_us, name, cursor)
    return as_page(runtime.database.read(records.find, wanted, limit + 1), limit)


@router.post("/records", openapi_extra={"requestBody": {"content": _FORM}})
async def post_records(
    runtime: Service,
    request: Request,
    user: Caller,
    unit: Annotated[
        str | None, Query(description="The unit, if the channel names fit several.")
    ] = None,
    alert: Annotated[bool, Query(description="Set it to false to send no alerts.")] = True,
) -> Json[UploadResult]:
    """Analyse and store records. Send each record's files, or a zip of them, as form files.

    A waveform table (CSV or xlsx) is taken too, if it is sent without a relay's record.
    """
    units = [
        name
        for name, known in runtime.plant.units.items()
        if known.takes_records and unit in (None, name)
    ]
    if not units:
        raise HTTPException(404, f"there is no unit {unit or ''!r} with channels")
    intake = Intake.of(runtime.plant, units, None)
    with TemporaryDirectory(prefix="statorwatch-") as scratch:
        async with request.form(max_files=listing.MAX_ZIP_FILES) as form:
            uploads = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
            await asyncio.to_thread(_save, uploads, Path(scratch))
        items, errors = list[UploadedFinding](), list[UploadError]()
        for name, path in sorted(_uploaded_records(Path(scratch)).items()):
            arrival = await analyse_files(runtime, Arrival("http", name, "", alert), path, intake)
            event_ids = await runtime.commit(runtime.pipeline.add_upload, arrival, time.time())
            await runtime.log(user.name, "uploaded", unit, name)
            for one, event_id in zip(arrival.analysed, event_ids, strict=True):
                kept = runtime.database.read(records.other_copy, one.digest, one.unit, one.extent)
                ids = {"event_id": event_id, "record_id": kept and kept[0]["id"]}
                items.append({"record": one.name, "unit": one.unit} | ids | one.finding)
            for problem in filter(None, (arrival.problem, *arrival.abandoned)):
                errors.append({"record": name, "error": problem})
    if not items:
        reasons = "; ".join(error["error"] for error in errors)
        raise HTTPException(422, reasons or f"send {formats_in_words()} or a zip, as form files")
    return {"items": [*items, *errors]}


def _save(uploads: list[UploadFile], folder: Path) -> None:
    named = [(listing.local_name(upload.filename or ""), upload) for upload in uploads]
    suffixes = tuple(suffix for known in record_formats() for suffix in known.suffixes)
    # A table that comes with a relay's record is its export or its event list, and no record.
    wanted = [one for one in named if listing.is_record_file(one[0])] or [
        one for one in named if one[0].lower().endswith(suffixes)
    ]
    for name, upload in wanted:
        if (folder / name).exists():
            raise HTTPException(422, f"two files are named {name!r}; send them in a zip")
        with (folder / name).open("wb") as file:
            shutil.copyfileobj(upload.file, file)


def _uploaded_records(folder: Path) -> dict[str, Path]:
    """By name, the file to read first."""
    found = {name: folder / entry.files[0] for name, entry in listing.list_records(folder).items()}
    return found or {encodable(path.name): path for path in folder.iterdir()}


def known_record(runtime: Service, record_id: Id) -> records.RecordJson:
    found = runtime.database.read(records.get, record_id)
    if found is None:
        raise HTTPException(404, f"there is no record {record_id}")
    return found


@router.get("/records/{record_id}")
def get_record(runtime: Service, record_id: Id) -> Json[records.RecordJson]:
    """Get one record with its finding."""
    return known_record(runtime, record_id)


@router.get("/records/{record_id}/original", response_class=_ZipResponse)
def get_original(runtime: Service, record_id: Id) -> Response:
    """Download the record's original files as a zip."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for path in records.kept_files(
            runtime.database.folder, known_record(runtime, record_id)["digest"]
        ):
            packed.writestr(encodable(path.name), path.read_bytes())
    disposition = f'attachment; filename="record-{record_id}.zip"'
    return _ZipResponse(content.getvalue(), headers={"Content-Disposition": disposition})


@router.post("/records/{record_id}/analyze")
async def analyze_again(runtime: Service, user: Caller, record_id: Id) -> Json[NewFinding]:
    """Analyse the record again with the plant file as it is saved now, and correct its event."""
    record = known_record(runtime, record_id)
    plant = await asyncio.to_thread(load_plant, runtime.plant.path)
    unit, _ = plant.unit(record["unit"])
    original = Original.of(record, plant, runtime.database.folder)
    work = partial(
        Intake.of(plant, [unit], original.encoding).analyse, record["name"], original.path
    )
    (again,) = await runtime.console_workers.run(work, original.file_bytes)

    def amend(connection: Connection) -> int | None:
        now_s = time.time()
        event_id = RecordJournal(connection, runtime.plant, now_s, pages=True).amend(record, again)
        said = f"The earlier result was: {record['finding']['summary']}"
        AlarmManager(connection, plant, now_s, user.name).log(
            "analysed_again", again.unit, event_id, comment=said
        )
        return event_id

    return again.finding | {"event_id": await runtime.transact(amend)}
