"""Gathering what an event's report shows."""

from pathlib import Path
from typing import Any

from ..analytics.errors import InputError
from ..analytics.records.waveforms import Waveforms
from ..dashboards.report import Report, render
from .clock import moment
from .events import Event
from .plant import Plant, Unit
from .records import read_record, unit_waveforms
from .store import records
from .store.database import Database


def _waveforms(path: Path, unit: Unit, encoding: str | None) -> Waveforms:
    return unit_waveforms(read_record(path, unit, encoding), unit, path.name)[0]


def event_report(plant: Plant, database: Database, event: Event, fragment: bool = False) -> str:
    unit, waveforms, notes = plant.units.get(event.unit or ""), None, []
    with database.reading() as connection:
        record = records.of_event(connection, event.id or 0)
    if record and unit:
        try:
            path = records.kept_files(database.folder, record["digest"])[0]
            waveforms = _waveforms(path, unit, plant.plant.encoding)
        except InputError as error:
            notes.append(f"The waveforms cannot be drawn: {error}")
    when = f"{moment(event.time_s).astimezone(plant.zone):%Y-%m-%d %H:%M:%S %Z}"
    report = Report(
        plant.plant.name, when, event.as_json(), unit and unit.machine, waveforms, notes
    )
    return render([report], fragment)


def record_report(plant: Plant, path: Path, result: dict[str, Any], encoding: str | None) -> Report:
    """For a record that was analysed on the command line."""
    unit = plant.units[result["unit"]]
    facts = {key: result[key] for key in ("unit", "evidence", "next_step")}
    facts |= {"message": result["summary"], "finding": result, "record": path.name}
    waveforms = _waveforms(path, unit, encoding)
    return Report(plant.plant.name, result["time"] or "", facts, unit.machine, waveforms, [])
