"""Gathering what an event's report shows."""

from pathlib import Path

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
from .analysis import read_record, unit_waveforms
from .intake import digest_of


def event_report(plant: Plant, database: Database, event: Event, fragment: bool = False) -> str:
    unit, waveforms, notes = plant.units.get(event.unit or ""), None, []
    with database.reading() as connection:
        record = records.of_event(connection, event.id or 0)
    if record and unit:
        try:
            path = records.kept_files(database.folder, record["digest"])[0]
            recording = read_record(path, unit, plant.record_encoding(record["unit"]))
            waveforms = _drawn(recording, unit, path, record["finding"])
        except InputError as error:
            notes.append(f"The waveforms cannot be drawn: {error}")
    when = local_time(event.time_s, plant.zone)
    report = Report(
        plant.plant.name,
        when,
        dict(event.as_json()),
        unit and unit.machine,
        waveforms,
        notes,
        record and record["digest"],
        narrowed_finding(event, plant),
    )
    return render([report], fragment)


def record_report(plant: Plant, path: Path, recording: Recording, result: FindingJson) -> Report:
    """For a record that was analysed on the command line."""
    unit = plant.units[result["unit"]]
    facts = {key: result[key] for key in ("unit", "evidence", "next_step")}
    facts["notes"] = finding_notes(result)
    facts |= {"message": result["summary"], "finding": result, "record": path.name}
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


def _drawn(recording: Recording, unit: Unit, path: Path, finding: FindingJson) -> Waveforms:
    at_s = finding["onset_s"] or (finding["window_s"] or [0])[0]
    return unit_waveforms(recording, unit, path.name, at_s)
