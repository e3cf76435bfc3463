"""Putting a changed plant file into use while the service runs."""

import asyncio
import contextlib
import logging
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from typing_extensions import TypedDict

from ...analytics.errors import InputError
from ...connectors.protocols.source import in_own_thread
from ...connectors.sinks.notifier import Notifier
from ...connectors.tables.text import encodable
from ..clock import iso_time
from ..events.event_json import Time
from ..notify import dispatcher
from ..plant import Plant
from ..plant.differences import changes_in_words, keys_needing_restart
from ..plant.file_digests import digest_of_file
from ..plant.loading import UnsetVariableError, load_again
from .jobs import Job, Supervisor, folders_seen, jobs_for, make_folders, plain_job
from .runtime import Runtime

_TICK_S, _COMPARE_EVERY_S, _COMPARE_LIMIT_S = 0.2, 2.0, 2.0
# The largest plant file takes some seconds. One that takes longer is on a share that hangs.
_READ_S = 60.0
logger = logging.getLogger(__name__)


class PlantFileJson(TypedDict):
    """The plant file that is in use, against the one on disk.

    changed_files names the plant file and the coil tables that differ from those in use. refusal
    says why the last reload failed. needs_restart lists the keys that a reload could not apply.
    """

    loaded_time: Time
    changed_files: list[str]
    refusal: str | None
    needs_restart: list[str]


class Reloader:
    """It runs the plant's jobs, at the start and after each reload alike."""

    def __init__(self, runtime: Runtime, check_web: Callable[[Plant], None]) -> None:
        self.is_asked = False
        """A signal handler sets it."""
        self._runtime, self._check_web, self._at_start = runtime, check_web, runtime.plant
        self._supervisor, self._one_at_a_time = Supervisor(runtime), asyncio.Lock()
        self._lasting: list[Job] = []
        self._jobs: list[Job] = []
        self._on_disk = runtime.plant.files
        self._refused: tuple[Mapping[Path, bytes | None], str] | None = None
        """The files as they were then, and why."""

    async def start(self, notifiers: Mapping[str, Notifier], more: Sequence[Job] = ()) -> None:
        runtime = self._runtime
        self._lasting = [
            plain_job("comparing the plant file", None, self._keep_comparing),
            plain_job("reloading the plant file", None, self._reload_when_asked),
            *more,
        ]
        self._jobs = [*jobs_for(runtime, runtime.plant, notifiers), *self._lasting]
        await make_folders(runtime.plant)
        self._supervisor.start(self._jobs)
        await folders_seen(runtime)

    async def close(self) -> None:
        await self._supervisor.close()

    def status(self) -> PlantFileJson:
        in_use = self._runtime.plant.files
        changed = [path for path, digest in in_use.items() if self._on_disk.get(path) != digest]
        return {
            "loaded_time": iso_time(self._runtime.loaded_s),
            "changed_files": [encodable(path.name) for path in changed],
            "refusal": self._refused and self._refused[1],
            "needs_restart": keys_needing_restart(self._at_start, self._runtime.plant),
        }

    async def reload(self, who: str) -> str:
        """What has changed, in words. Raises `InputError` if the old file stays in use."""
        async with self._one_at_a_time:
            before = self._runtime.plant
            try:
                await self._put_into_use(*await self._read())
            except InputError as error:
                path = before.named_path  # it begins each line, and only its name is news
                why = encodable(str(error).replace(f"{path}: ", f"{path.name}: "))
                await self._note_refusal(who, why)
                raise InputError(why) from None
            plant = self._runtime.plant
            self._on_disk, self._refused = plant.files, None
            said = await asyncio.to_thread(changes_in_words, before, plant)
            if waiting := keys_needing_restart(self._at_start, plant):
                said += f" Restart the service to apply {', '.join(waiting)}."
            logger.info("The plant file was reloaded. %s", said)
            await self._log(who, "plant_file_reloaded", said)
            await folders_seen(self._runtime)
            return said

    async def _read(self) -> tuple[Plant, Mapping[str, Notifier]]:
        """With every check that a start makes."""

        def read() -> tuple[Plant, Mapping[str, Notifier]]:
            plant = load_again(self._runtime.plant)
            plant.check_installed()
            self._check_web(plant)
            return plant, dispatcher.notifiers(plant)

        try:
            return await asyncio.wait_for(in_own_thread(read), _READ_S)
        except UnsetVariableError as error:
            raise InputError(f"{error}. A new variable is seen only after a restart.") from None
        except TimeoutError:
            raise InputError(f"the plant file could not be read within {_READ_S:g} s") from None

    async def _put_into_use(self, plant: Plant, notifiers: Mapping[str, Notifier]) -> None:
        runtime = self._runtime
        if runtime.store_health.alarm:
            raise InputError("the store cannot be written; reload when it works again")
        jobs = [*jobs_for(runtime, plant, notifiers), *self._lasting]
        await make_folders(plant)
        try:
            await self._supervisor.stop_all_but(jobs)
            await runtime.change_plant(plant)
            self._jobs = jobs
        except sqlite3.OperationalError as error:
            raise InputError(f"the store failed: {error}; reload when it works again") from None
        except TimeoutError:
            raise InputError("the store is busy with a large delivery; reload later") from None
        finally:
            self._supervisor.start(self._jobs)

    async def _note_refusal(self, who: str, why: str) -> None:
        logger.error("The plant file was not reloaded, and the old one stays in use: %s", why)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._compare(), _COMPARE_LIMIT_S)
        self._refused = self._on_disk, why
        await self._log(who, "plant_file_refused", why[:1000])

    async def _log(self, who: str, action: str, comment: str) -> None:
        with contextlib.suppress(sqlite3.OperationalError):  # the store's own alarm tells of it
            await self._runtime.log(who, action, None, comment)

    async def _compare(self) -> None:
        plant = self._runtime.plant
        on_disk = await in_own_thread(lambda: {path: digest_of_file(path) for path in plant.files})
        if plant is self._runtime.plant:
            self._on_disk = on_disk
            if self._refused and self._refused[0] != on_disk:  # it has been edited since
                self._refused = None

    async def _keep_comparing(self) -> None:
        while True:
            await asyncio.sleep(_COMPARE_EVERY_S)
            await self._compare()

    async def _reload_when_asked(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            if self.is_asked:
                self.is_asked = False
                with contextlib.suppress(InputError):  # it is logged, and the console shows it
                    await self.reload("SIGHUP")
