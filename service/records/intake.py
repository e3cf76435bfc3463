"""From a record's files, wherever they came from, to its findings. A worker does this."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Self

from ...analytics.errors import InputError
from ...connectors.recording import EVERY_ROW, Recording
from ...connectors.records.formats import format_of
from ...connectors.tables.text import encodable, within_memory
from ..events.event_json import FindingJson
from ..plant import Plant, Unit
from ..store.records import Extent, RecordJson, kept_files
from .analysis import analyze_recording, event_time, read_record, units_in


class StillGrowingError(Exception):
    """A record that `may_grow` has not all come."""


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
    abandoned: tuple[str, ...] = ()
    """For each record whose analysis broke off, what happened and where its files are kept."""


@dataclass(frozen=True)
class Intake:
    """All that an analysis needs of the plant file. It is sent to the worker with each record."""

    candidates: dict[str, Unit]
    watched: frozenset[str]
    """Those of the candidates that are not another instance's."""
    encoding: str | None
    zone: tzinfo

    @classmethod
    def of(cls, plant: Plant, units: Sequence[str], encoding: str | None) -> Self:
        candidates = {unit: plant.whole.units[unit] for unit in units}
        watched = frozenset(candidates.keys() & plant.units.keys())
        return cls(candidates, watched, encoding or plant.plant.encoding, plant.zone)

    def analyse(self, name: str, path: Path, may_grow: bool = False) -> list[Analysed]:
        with reading_copy(path):
            if may_grow and not format_of(path).is_complete(path):
                raise StillGrowingError
            return self._analyse(name, path)

    def _analyse(self, name: str, path: Path) -> list[Analysed]:
        kind, units = format_of(path), self.candidates
        if len(units) > 1 and not kind.is_from_relay:
            raise InputError(f"{path}: a {kind.name} names no station, so choose its unit")
        first = next(iter(units.values()), None)  # its channels say which columns a table has
        recording = read_record(path, first, self.encoding)
        results, digest = [], digest_of(recording)
        cut_at = len(recording.time_s) if recording.cut_short else None
        extent = Extent(digest_of(recording, slice(1)), cut_at)
        owners = units_in(recording, units, str(path)) if kind.is_from_relay else units
        for unit in (owner for owner in owners if owner in self.watched):
            finding = analyze_recording(recording, units[unit], str(path))
            onset = event_time(recording, finding, self.zone)
            onset_s = onset and onset.timestamp()
            results.append(Analysed(name, digest, unit, onset_s, finding.as_json(), extent))
        return results


@contextmanager
def reading_copy(path: Path) -> Iterator[None]:
    """An error then names the file, and not the copy's folder, which means nothing to the user."""
    try:
        with within_memory(path):
            yield
    except InputError as error:
        raise InputError(encodable(str(error).replace(str(path.parent / "x")[:-1], ""))) from None


@dataclass(frozen=True)
class Original:
    """A stored record's kept file, with what the plant file in use says of it."""

    path: Path
    file_bytes: int
    unit: Unit | None
    encoding: str | None

    @classmethod
    def of(cls, record: RecordJson, plant: Plant, data_folder: Path) -> Self:
        files, unit = kept_files(data_folder, record["digest"]), record["unit"]
        return cls(files[0], size_bytes(files), plant.units.get(unit), plant.record_encoding(unit))

    def read(self, unmapped: bool = False) -> Recording:
        with reading_copy(self.path):
            return read_record(self.path, self.unit, self.encoding, unmapped=unmapped)


def size_bytes(files: Sequence[Path]) -> int:
    return sum(file.stat().st_size for file in files)


def digest_of(recording: Recording, rows: slice = EVERY_ROW) -> str:
    """Of the content, so that the record is known again under another name or as a CFF."""
    digest = hashlib.sha256(f"{recording.start} {len(recording.time_s[rows])}".encode())
    for channel in recording.analog:
        digest.update(channel.part(rows).astype("<f8", order="C", copy=False).data)
    return digest.hexdigest()[:32]
