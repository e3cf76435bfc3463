"""From a record's files, wherever they came from, to findings and a kept original."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...analytics.errors import InputError
from ...connectors.recording import EVERY_ROW, Recording
from ...connectors.records.formats import format_of
from ...connectors.records.listing import unpack
from ...connectors.tables.text import encodable, within_memory
from ..events.event_json import FindingJson
from ..plant import Plant
from ..store.records import Extent, RecordJson, keep_original, kept_files
from .analysis import analyze_recording, event_time, read_record, units_in
from .right_of_way import ARRIVALS

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Analysed:
    name: str
    digest: str
    unit: str
    onset_s: float | None
    """Unix time, if the record has a clock."""
    finding: FindingJson
    extent: Extent = Extent()


@dataclass(frozen=True)
class Arrival:
    """A record or a zip of them, and what came of reading it."""

    source: str
    name: str
    signature: str
    pages: bool
    unit: str | None = None
    """The source's unit, if it has only one."""
    problem: str | None = None
    analysed: tuple[Analysed, ...] = ()


@ARRIVALS.held()
def analyse_files(
    arrival: Arrival,
    path: Path,
    plant: Plant,
    units: Sequence[str],
    encoding: str | None,
    data_folder: Path,
) -> Arrival:
    """Raises only `OSError`, when the original cannot be kept."""
    analysed, problems = [], []
    with TemporaryDirectory(prefix="statorwatch-") as scratch:
        found = {arrival.name: path}
        if path.suffix.lower() == ".zip":
            try:
                found = {f"{arrival.name}/{n}": p for n, p in unpack(path, Path(scratch)).items()}
            except InputError as error:
                return replace(arrival, problem=_without_folder(error, path))
        for name, first in found.items():
            try:
                with within_memory(first):
                    results = _analyse(name, first, plant, units, encoding)
            except InputError as error:
                problems.append(
                    f"{arrival.name}, " * (first != path) + _without_folder(error, first)
                )
            except Exception as error:  # whatever one record does, the next must be analysed
                logger.exception("The analysis of %r failed", name)
                problems.append(f"{name}: the analysis failed ({type(error).__name__})")
            else:
                if results:  # or it is another instance's
                    keep_original(data_folder, results[0].digest, format_of(first).files(first))
                analysed += results
    return replace(arrival, problem="; ".join(problems[:5]) or None, analysed=tuple(analysed))


def analyse_kept(record: RecordJson, plant: Plant, data_folder: Path) -> Analysed:
    """A stored record again, for the same unit."""
    unit, _ = plant.unit(record["unit"])
    with kept_original(data_folder, record["digest"]) as path:
        return _analyse(record["name"], path, plant, [unit], plant.record_encoding(unit))[0]


@contextmanager
def kept_original(data_folder: Path, digest: str) -> Iterator[Path]:
    """The file to read. An error about it names the file, and not the folder it is kept in."""
    path = kept_files(data_folder, digest)[0]
    try:
        with within_memory(path):
            yield path
    except InputError as error:
        raise InputError(_without_folder(error, path)) from None


def _analyse(
    name: str, path: Path, plant: Plant, units: Sequence[str], encoding: str | None
) -> list[Analysed]:
    kind = format_of(path)
    if len(units) > 1 and not kind.is_from_relay:
        raise InputError(f"{path}: a {kind.name} names no station, so choose its unit")
    candidates = {unit: plant.whole.units[unit] for unit in units}
    first = next(iter(candidates.values()), None)  # its channels say which columns a table has
    recording = read_record(path, first, encoding or plant.plant.encoding)
    results, digest = [], digest_of(recording)
    cut_at = len(recording.time_s) if recording.cut_short else None
    extent = Extent(digest_of(recording, slice(1)), cut_at)
    owners = units_in(recording, candidates, str(path)) if kind.is_from_relay else units
    for unit in (owner for owner in owners if owner in plant.units):
        finding = analyze_recording(recording, plant.units[unit], str(path))
        onset = event_time(recording, finding, plant.zone)
        onset_s = onset and onset.timestamp()
        results.append(Analysed(name, digest, unit, onset_s, finding.as_json(), extent))
    return results


def _without_folder(error: Exception, path: Path) -> str:
    """The copy's folder means nothing to the user."""
    return encodable(str(error).replace(str(path.parent / "x")[:-1], ""))


def digest_of(recording: Recording, rows: slice = EVERY_ROW) -> str:
    """Of the content, so that the record is known again under another name or as a CFF."""
    digest = hashlib.sha256(f"{recording.start} {len(recording.time_s[rows])}".encode())
    for channel in recording.analog:
        digest.update(channel.part(rows).astype("<f8", order="C", copy=False).data)
    return digest.hexdigest()[:32]
