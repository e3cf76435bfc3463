"""Having the workers analyse what arrives, keeping its originals, and the alarms if they cannot."""

import asyncio
import hashlib
import logging
import time
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from sqlite3 import Connection
from tempfile import TemporaryDirectory

from ...analytics.errors import InputError
from ...connectors.records.formats import format_of
from ...connectors.records.listing import unpack
from ..events.event import ANALYSIS_FAILING, Event
from ..records.intake import Arrival, Intake, StillGrowingError, reading_copy, size_bytes
from ..store import events
from ..store.records import keep_original
from ..workers.pool import NoWorkerError, WorkerError
from .runtime import Runtime

_RESTART_S = 2.0
logger = logging.getLogger(__name__)


async def analyse_files(
    runtime: Runtime, arrival: Arrival, path: Path, intake: Intake, may_grow: bool = False
) -> Arrival:
    """Raises `StillGrowingError`, `NoWorkerError`, or `OSError` if a file cannot be kept."""
    if path.suffix.lower() != ".zip":
        return await _analyse(runtime, arrival, path, intake, may_grow)
    if may_grow and not zipfile.is_zipfile(path):  # a zip's directory comes last
        raise StillGrowingError
    with TemporaryDirectory(prefix="statorwatch-") as scratch:
        try:
            with reading_copy(path):
                found = await asyncio.to_thread(unpack, path, Path(scratch))
        except InputError as error:
            return replace(arrival, problem=str(error))
        members = {replace(arrival, name=f"{arrival.name}/{n}"): p for n, p in found.items()}
        done = [await _analyse(runtime, one, first, intake) for one, first in members.items()]
    problems = [f"{arrival.name}, {one.problem}" for one in done if one.problem]
    return replace(
        arrival,
        problem="; ".join(problems[:5]) or None,
        analysed=tuple(result for one in done for result in one.analysed),
        abandoned=tuple(words for one in done for words in one.abandoned),
    )


async def _analyse(
    runtime: Runtime, arrival: Arrival, path: Path, intake: Intake, may_grow: bool = False
) -> Arrival:
    try:
        files = format_of(path).files(path)
    except InputError:  # one is missing, which the worker will find too
        files = [path]
    # On a full disk a source's record waits. An upload has no signature, and its sender is told.
    on_thread = runtime.insist_off_thread if arrival.signature else asyncio.to_thread
    keep = partial(on_thread, keep_original, runtime.database.folder)
    work = partial(intake.analyse, arrival.name, path, may_grow)
    try:
        results = await runtime.workers.run(work, size_bytes(files))
    except InputError as error:
        return replace(arrival, problem=str(error))
    except (StillGrowingError, NoWorkerError):
        raise
    except Exception as error:  # whatever one record does, the next must be analysed
        is_lost = isinstance(error, WorkerError)
        logger.error("The analysis of %r failed", arrival.name, exc_info=not is_lost)
        why = str(error) if is_lost else f"it failed ({type(error).__name__})"
        kept = f"unanalysed-{await asyncio.to_thread(_digest_of_files, files)}"
        await keep(kept, files)
        words = f"{arrival.name}: {why}. Its files are kept in the data folder, in records/{kept}"
        return replace(arrival, abandoned=(words,))
    if results:  # or it is another instance's
        await keep(results[0].digest, files)
    return replace(arrival, analysed=tuple(results))


def _digest_of_files(files: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()[:16]


async def keep_worker_ready(runtime: Runtime) -> None:
    """So that a trip's record does not wait for one to start."""
    reviewed = ""  # equal to no state, because an earlier run may have left its alarm active
    while True:
        is_needed = any(unit.takes_records for unit in runtime.plant.units.values())
        runtime.workers.keep_ready(int(is_needed))
        await asyncio.sleep(_RESTART_S)
        if (problem := runtime.workers.problem if is_needed else None) != reviewed:
            await runtime.insist(runtime.in_transaction, _review_alarm, runtime, problem)
            reviewed = problem


def _review_alarm(connection: Connection, runtime: Runtime, problem: str | None) -> None:
    now_s, active = time.time(), events.Filter(kind=ANALYSIS_FAILING, active=True)
    alarm = next((e for e in events.find(connection, active) if "record" not in e.content), None)
    if alarm and not problem:
        events.clear(connection, alarm.id, now_s)
    elif problem and not alarm:
        content = {
            "message": f"No record can be analysed, because {problem}",
            "evidence": ["Records wait at their sources, and samples are still watched."],
            "next_step": "Read the relay's own display after a trip. Check the service's log, the "
            "host's free memory and its limit on processes.",
        }
        alarm = Event(None, ANALYSIS_FAILING, now_s, content, now_s, active=True)
        runtime.annunciator(connection, now_s).add(alarm)
