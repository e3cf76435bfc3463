"""Histories that `import` hands to a running service, which is the store's only writer.

Each is a file in the data folder, so whoever can hand one over could also add a token. The
service's progress and its answer are kept in the store, so a kill of either side loses nothing.
"""

import json
import os
import secrets
import time
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from ...analytics.monitor.data.block import Block
from . import meta
from .maintenance.old_file import sync_folder

_FOLDER, _HEAD, _ARRAYS = "imports", "head.json", ("time_s", "values", "sent")
_PROGRESS, _ANSWER = "importing", "imported"
# Nobody is still writing such a draft, or waiting for such an answer.
_ABANDONED_S = 86400.0


class Head(NamedTuple):
    unit: str
    factors: dict[str, float]
    """Of each quantity, in the order of the columns. The values are primary already."""
    rows: int


class Progress(NamedTuple):
    file: str
    rows: int = 0
    new_points: int = 0


def service_lock(data_folder: Path) -> FileLock:
    """Held by a service for as long as it takes imports."""
    return FileLock(data_folder / _FOLDER / "lock", thread_local=False)


def open_queue(data_folder: Path) -> None:
    (data_folder / _FOLDER).mkdir(exist_ok=True)
    for draft in (data_folder / _FOLDER).glob("*.part"):
        with suppress(FileNotFoundError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_S:
                draft.unlink()


def is_served(data_folder: Path) -> bool:
    if not (data_folder / _FOLDER).is_dir():
        return False
    try:
        with service_lock(data_folder).acquire(timeout=0):
            return False
    except Timeout:
        return True


def enqueue(
    data_folder: Path, unit: str, factors: Mapping[str, float], blocks: Iterable[Block]
) -> tuple[Path, int]:
    """The file and its number of rows. The service sees it only once it is whole."""
    path = data_folder / _FOLDER / f"{time.time_ns()}-{secrets.token_hex(4)}.zip"
    draft, rows = path.with_suffix(".part"), 0
    try:
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for number, block in enumerate(blocks):
                    rows += len(block)
                    for name in _ARRAYS:
                        with archive.open(f"{number}/{name}", "w", force_zip64=True) as member:
                            np.save(member, np.asfortranarray(getattr(block, name)))
                archive.writestr(_HEAD, json.dumps(Head(unit, dict(factors), rows)))
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(0o644)  # the service may be another user; the folder decides who can read it
        draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)
    return path, rows


def waiting(data_folder: Path) -> list[Path]:
    return sorted((data_folder / _FOLDER).glob("*.zip"))


def read_head(path: Path) -> Head:
    with zipfile.ZipFile(path) as archive:
        return Head(*json.loads(archive.read(_HEAD)))


def read_blocks(path: Path) -> Iterator[Block]:
    quantities = tuple(read_head(path).factors)
    with zipfile.ZipFile(path) as archive:
        for number in count():
            if f"{number}/{_ARRAYS[0]}" not in archive.NameToInfo:
                return
            time_s, values, sent = (
                np.lib.format.read_array(archive.open(f"{number}/{name}")) for name in _ARRAYS
            )
            yield Block(time_s, quantities, values, sent)


def progress(connection: Connection, unit: str, path: Path) -> Progress:
    found = meta.load(connection, _PROGRESS, unit)
    return Progress(*found) if found and found[0] == path.name else Progress(path.name)


def note_progress(connection: Connection, unit: str, done: Progress) -> None:
    meta.save(connection, _PROGRESS, unit, done)


def is_importing(connection: Connection, unit: str) -> bool:
    return meta.load(connection, _PROGRESS, unit) is not None


def forget_progress(connection: Connection) -> None:
    for unit in meta.owners(connection, _PROGRESS):
        meta.delete(connection, _PROGRESS, unit)


def answer(connection: Connection, path: Path) -> dict[str, Any] | None:
    return meta.load(connection, _ANSWER, path.name)


def give_answer(connection: Connection, path: Path, content: dict[str, Any], now_s: float) -> None:
    forget_progress(connection)
    for name, earlier in meta.load_all(connection, _ANSWER).items():
        if now_s - earlier["time_s"] > _ABANDONED_S:
            meta.delete(connection, _ANSWER, name)
    meta.save(connection, _ANSWER, path.name, content | {"time_s": now_s})
