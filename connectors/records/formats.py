"""A relay's record, in whichever of the formats it comes."""

from pathlib import Path

from ..recording import Recording
from .cev import reader as cev
from .comtrade import files as comtrade_files
from .comtrade import reader as comtrade

PAIRED_SUFFIXES, SINGLE_SUFFIXES = (".cfg", ".dat"), (".cff", ".cev")


def is_relay_record(path: Path) -> bool:
    return path.suffix.lower() in PAIRED_SUFFIXES + SINGLE_SUFFIXES


def _is_cev(path: Path) -> bool:
    return path.suffix.lower() == ".cev"


def read_relay_record(path: Path, encoding: str | None = None) -> Recording:
    return (cev.read_cev if _is_cev(path) else comtrade.read_comtrade)(path, encoding)


def record_files(path: Path) -> list[Path]:
    """The files of the record that `path` is a part of."""
    return (
        comtrade_files.record_files(path) if is_relay_record(path) and not _is_cev(path) else [path]
    )


def is_complete(path: Path) -> bool:
    """Whether all of the record has come."""
    return (cev if _is_cev(path) else comtrade).is_complete(path)
