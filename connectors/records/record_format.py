"""What a format of record must provide, and what it is given."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...analytics.errors import InputError
from ..recording import Recording

MAX_DATA_BYTES = 256 * 2**20
"""The limit for any one file of a record."""


@dataclass(frozen=True)
class ReadOptions:
    """All but the encoding are for a format that does not say what its columns are."""

    encoding: str | None = None
    """The code page for text that is not Unicode."""
    channels: Collection[str] = ()
    """The columns to read. If it is empty, all are read."""
    other_channels: bool = False
    """Adds the remaining columns of numbers. Text in those is only a missing sample."""
    time_column: str | None = None
    time_factor: float = 1.0


class RecordFormat:
    name: str
    """As in "send a COMTRADE record"."""
    suffixes: tuple[str, ...] = ()
    """Of a file that holds a whole record, in lower case."""
    part_suffixes: tuple[str, ...] = ()
    """Of the files of one name that make a record together. The first is small and has its time."""
    is_from_relay = True
    """If not, it names no station, and is read only when a user gives it: no source collects it."""

    def read(self, path: Path, options: ReadOptions) -> Recording:
        """Given any of the record's files. Raises `InputError`, naming the file and line."""
        raise NotImplementedError

    def recognises(self, path: Path) -> bool:
        """Whether the file is of this format. It may look inside, but the file need not exist."""
        return path.suffix.lower() in self.suffixes + self.part_suffixes

    def files(self, path: Path) -> list[Path]:
        """The files of the record that `path` is one of, in the order of `part_suffixes`."""
        suffix = path.suffix.lower()
        if suffix in self.suffixes or not self.part_suffixes:
            return [path]
        if not path.exists():
            raise InputError(f"{path}: no such file")
        own = suffix if suffix in self.part_suffixes else self.part_suffixes[0]
        return [path if part == own else _beside(path, part) for part in self.part_suffixes]

    def is_complete(self, path: Path) -> bool:
        """Whether all of the record has come. Override it where less than a reading will tell."""
        try:
            return not self.read(path, ReadOptions()).cut_short
        except InputError:
            return False


def _beside(path: Path, suffix: str) -> Path:
    """The file with the same name and this suffix, in any letter case."""
    for usual in (suffix, suffix.upper()):
        if path.with_suffix(usual).is_file():
            return path.with_suffix(usual)
    wanted = (path.stem + suffix).casefold()
    try:
        return min(other for other in path.parent.iterdir() if other.name.casefold() == wanted)
    except (OSError, ValueError):
        raise InputError(f"{path}: {path.stem}{suffix} is missing; a record needs both") from None
