"""Gathering what an event's report shows."""

import asyncio
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...analytics.errors import InputError
from ...analytics.records.dsp.waveforms import Waveforms
from ...connectors.recording import Recording
from ...dashboards.report import Report, render
from ..clock import local_time
from ..events.event import Event
from ..events.event_json import FindingJson
from ..events.notes import finding_notes
from ..events.repair import narrowed_finding
from ..plant import Plant, Unit
from ..store import records
from ..store.database import Database
from ..workers.pool import WorkerError, WorkerPool
from .analysis import unit_waveforms
from .intake import Original, digest_of


async def event_report(
    plant: Plant, database: Database, workers: WorkerPool, event: Event, fragment: bool = False
) -> str:
    """Only one that draws a record's waveforms is work enough for a worker."""
    unit = plant.units.get(event.unit or "")
    record = database.read(records.of_event, event.id or 0)
    report = Report(
        plant.plant.name,
        local_time(event.time_s, plant.zone),
        dict(event.as_json()),
        unit and unit.machine,
        None,
        [],
        record and record["digest"],
        await asyncio.to_thread(narrowed_finding, event, plant),
    )
    # The record may be that of another generator on the same transformer.
    if record and (unit := plant.units.get(record["unit"])):
        try:
            original = Original.of(record, plant, database.folder)
            work = partial(_with_waveforms, report, original, unit, record["finding"], fragment)
            return await workers.run(work, original.file_bytes)
        except (InputError, WorkerError) as error:
            report = replace(report, notes=[f"The waveforms cannot be drawn: {error}"])
    return await asyncio.to_thread(render, [report], fragment)


def _with_waveforms(
    report: Report, original: Original, unit: Unit, finding: FindingJson, fragment: bool
) -> str:
    recording = original.read()
    unit = unit.recorded_by(recording.device)
    waveforms = _drawn(recording, unit, original.path, finding)
    return render([replace(report, machine=unit.machine, waveforms=waveforms)], fragment)


def record_report(plant: Plant, path: Path, recording: Recording, result: FindingJson) -> Report:
    """For a record that was analysed on the command line."""
    unit = plant.units[result["unit"]].recorded_by(recording.device)
    facts = _facts(result) | {"record": path.name}
    waveforms = _drawn(recording, unit, path, result)
    return Report(
        plant.plant.name,
        result["time"] or "",
        facts,
        unit.machine,
        waveforms,
        [],
        digest_of(recording),
    )


def with_result(report: Report, result: FindingJson) -> Report:
    """A record's report, with the finding of all the records of its fault."""
    unit = result["unit"] or report.event["unit"]
    return replace(report, event=report.event | _facts(result) | {"unit": unit})


def _facts(result: FindingJson) -> dict[str, Any]:
    facts = {key: result[key] for key in ("unit", "evidence", "next_step")}
    return facts | {"notes": finding_notes(result), "message": result["summary"], "finding": result}


def _drawn(recording: Recording, unit: Unit, path: Path, finding: FindingJson) -> Waveforms:
    at_s = finding["onset_s"] or (finding["window_s"] or [0])[0]
    return unit_waveforms(recording, unit, path.name, at_s)
