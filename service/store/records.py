"""Analysed records, and their kept originals."""

import json
import math
import os
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path
from sqlite3 import Connection, Row
from typing import NamedTuple

from typing_extensions import TypedDict

from ...analytics.errors import InputError
from ...analytics.finding import GROUND_FAULTS
from ..clock import iso_time, microseconds
from ..events.event_json import FindingJson, Time, UnitName
from . import incidents
from .database import newest_rows


class RecordJson(TypedDict):
    """An analysed record. time is the start of the disturbance, and received is its arrival."""

    id: int
    unit: UnitName
    name: str
    digest: str
    time: Time
    received: Time
    event_id: int | None
    finding: FindingJson
    test: bool


class Extent(NamedTuple):
    """How much of a record there was."""

    opening: str | None = None
    """A digest of its start time and first sample, which every copy has, however short."""
    cut_at: int | None = None
    """How many samples it had, if that is fewer than it declares."""


class Filter(NamedTuple):
    unit: str | None = None
    verdict: str | None = None
    start_us: int | None = None
    end_us: int | None = None
    name: str | None = None
    """A part of the record's name, in any case."""
    before_id: int | None = None


def keep_original(data_folder: Path, digest: str, files: Sequence[Path]) -> None:
    kept = data_folder / "records" / digest
    if kept.exists():
        return
    draft = kept.with_suffix(f".{os.urandom(4).hex()}.part")
    draft.mkdir(parents=True)
    try:
        for file in files:
            with file.open("rb") as original, (draft / file.name).open("wb") as copy:
                shutil.copyfileobj(original, copy)
                copy.flush()
                os.fsync(copy.fileno())
        if not kept.exists():
            draft.rename(kept)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def kept_files(data_folder: Path, digest: str) -> list[Path]:
    """The CFG first."""
    files = sorted((data_folder / "records" / digest).glob("*"), key=lambda p: p.suffix.lower())
    if not files:
        raise InputError(f"the record's original files are no longer in records/{digest}")
    return files


def of_event(connection: Connection, event_id: int) -> RecordJson | None:
    """The record that gave the event its finding."""
    numbers, shown = ids_of_event(connection, event_id), incidents.load(connection, event_id).shown
    return get(connection, shown if shown and shown in numbers else numbers[0]) if numbers else None


def ids_of_event(connection: Connection, event_id: int | None) -> list[int]:
    query = "SELECT id FROM records WHERE event = ? ORDER BY id"
    return [number for (number,) in connection.execute(query, (event_id,))]


def findings_of_event(connection: Connection, event_id: int | None) -> list[Row]:
    """Each record's `id`, `unit`, `name`, `time_us` and `finding`, which is left as text."""
    query = "SELECT id, unit, name, time_us, finding FROM records WHERE event = ? ORDER BY id"
    return connection.execute(query, (event_id,)).fetchall()


def last_times_s(connection: Connection, event_id: int | None) -> tuple[float, float]:
    """The latest onset of the event's records, and their latest arrival."""
    query = "SELECT max(time_us), max(received_us) FROM records WHERE event = ?"
    onset_us, received_us = connection.execute(query, (event_id,)).fetchone()
    return (onset_us or 0) / 1e6, (received_us or 0) / 1e6


def events_near(
    connection: Connection, units: Collection[str], start_us: int, end_us: int, limit: int
) -> list[int]:
    """The ground faults with a record of these units in that time, the newest first."""
    query = (
        "SELECT id FROM events WHERE unit IN (SELECT value FROM json_each(?)) AND kind IN (?, ?) "
        "AND EXISTS (SELECT 1 FROM records WHERE event = events.id AND records.time_us BETWEEN ? "
        "AND ?) ORDER BY id DESC LIMIT ?"
    )
    given = (json.dumps(sorted(units)), *GROUND_FAULTS, start_us, end_us, limit)
    return [number for (number,) in connection.execute(query, given)]


def set_event(connection: Connection, record_id: int, event_id: int | None) -> None:
    connection.execute("UPDATE records SET event = ? WHERE id = ?", (event_id, record_id))


def other_copy(
    connection: Connection, digest: str, unit: str, extent: Extent
) -> tuple[RecordJson, bool] | None:
    """A stored copy of this record, and whether that one is shorter."""
    query = (
        "SELECT * FROM records WHERE unit = ? AND "
        "(digest = ? OR opening = ? AND cut_at IS NOT ?) ORDER BY digest = ? DESC, id DESC"
    )
    row = connection.execute(query, (unit, digest, *extent, digest)).fetchone()
    if row is None:
        return None
    is_shorter = (row["cut_at"] or math.inf) < (extent.cut_at or math.inf)
    return _as_json(row), is_shorter


def set_copy(connection: Connection, record_id: int, digest: str, extent: Extent) -> None:
    query = "UPDATE records SET digest = ?, opening = ?, cut_at = ? WHERE id = ?"
    connection.execute(query, (digest, *extent, record_id))


def amend(
    connection: Connection,
    record_id: int,
    onset_s: float | None,
    event_id: int | None,
    finding: FindingJson,
) -> None:
    query = "UPDATE records SET time_us = coalesce(?, time_us), event = ?, finding = ? WHERE id = ?"
    text = json.dumps(finding, allow_nan=False)
    connection.execute(query, (onset_s and microseconds(onset_s), event_id, text, record_id))


def add(
    connection: Connection,
    key: tuple[str, str, Extent],
    name: str,
    times_s: tuple[float, float],
    event_id: int | None,
    finding: FindingJson,
) -> None:
    """`key` is the digest, the unit and the extent; `times_s` the onset and the arrival."""
    (digest, unit, extent), text = key, json.dumps(finding, allow_nan=False)
    connection.execute(
        "INSERT INTO records (digest, unit, opening, cut_at, name, time_us, received_us, event, "
        "finding) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (digest, unit, *extent, name, *map(microseconds, times_s), event_id, text),
    )


def get(connection: Connection, record_id: int) -> RecordJson | None:
    row = connection.execute("SELECT * FROM records WHERE id = ?", (record_id,)).fetchone()
    return row and _as_json(row)


def find(connection: Connection, wanted: Filter, limit: int) -> list[RecordJson]:
    """The one that arrived last comes first."""
    if wanted.name is not None:  # SQLite's own lower() knows only ASCII
        connection.create_function("casefold", 1, str.casefold, deterministic=True)
    clauses = {
        "unit = ?": wanted.unit,
        "json_extract(finding, '$.verdict') = ?": wanted.verdict,
        "time_us >= ?": wanted.start_us,
        "time_us < ?": wanted.end_us,
        "instr(casefold(name), casefold(?))": wanted.name,
        "id < ?": wanted.before_id,
    }
    return [_as_json(row) for row in newest_rows(connection, "records", clauses, limit)]


def _as_json(row: Row) -> RecordJson:
    return {
        "id": row["id"],
        "unit": row["unit"],
        "name": row["name"],
        "digest": row["digest"],
        "time": iso_time(row["time_us"] / 1e6),
        "received": iso_time(row["received_us"] / 1e6),
        "event_id": row["event"],
        "finding": (finding := json.loads(row["finding"])),
        "test": finding.get("test", False),
    }


def count(connection: Connection) -> int:
    return connection.execute("SELECT count(*) FROM records").fetchone()[0]
