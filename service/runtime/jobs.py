"""The tasks that a plant file calls for, and keeping just those running."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from ...connectors.protocols.comtrade_folder import FolderSource
from ...connectors.protocols.mqtt.client import MqttSource
from ...connectors.protocols.source import RecordSource, SampleSource, in_own_thread
from ...connectors.sinks.notifier import Notifier
from ..influx.forwarder import forward
from ..notify.dispatcher import NotificationDispatcher
from ..notify.heartbeat import beat
from ..notify.reroute import resume_alerts
from ..plant import Plant
from . import housekeeping, store_upkeep
from .importer import take_imports
from .record_analysis import keep_worker_ready
from .record_collector import RecordCollector
from .runtime import Runtime
from .sample_sink import StoreSink
from .work_in_hand import WorkInHand

Work = Callable[[], Awaitable[None]]
# A commit takes milliseconds. One that takes this long is waiting for room on the disk.
_FINISH_S = 10.0
_FOLDERS_S = 5.0


@dataclass(frozen=True)
class Job:
    name: str
    """For the log."""
    settings: object
    """All that it reads once only. It goes on undisturbed for as long as these are equal."""
    prepare: Callable[[WorkInHand], Work]
    """Called as it starts. It is not stopped while it has work in hand."""
    is_source: bool = False

    @property
    def identity(self) -> tuple[bool, str]:
        return self.is_source, self.name


def plain_job(name: str, settings: object, work: Work) -> Job:
    return Job(name, settings, lambda _: work)


def jobs_for(runtime: Runtime, plant: Plant, notifiers: Mapping[str, Notifier]) -> Iterator[Job]:
    every_time = object()
    yield plain_job("the clock", every_time, partial(housekeeping.watch, runtime))
    yield plain_job("packing", None, partial(store_upkeep.pack, runtime))
    yield plain_job("retention", plant.store, partial(store_upkeep.retain, runtime))
    yield plain_job("the workers", None, partial(keep_worker_ready, runtime))
    yield plain_job("imports", None, partial(take_imports, runtime))
    yield plain_job("undelivered alerts", every_time, partial(resume_alerts, runtime))
    for name, source in plant.sources.items():
        if isinstance(source, RecordSource):
            yield Job(name, source, partial(_collect_records, runtime, name, source), True)
        elif isinstance(source, SampleSource):
            settings = source, _read_on_connecting(plant, source)
            yield Job(name, settings, partial(_collect_samples, runtime, name, source), True)
    for name, notifier in notifiers.items():
        address = plant.notify[name].url, plant.notify[name].secret
        yield Job(f"notify.{name}", address, partial(_dispatch, runtime, name, notifier))
    yield plain_job("[influxdb]", plant.influxdb, partial(forward, runtime, plant.influxdb))
    if heartbeat := plant.heartbeat:
        yield plain_job("[heartbeat]", heartbeat, partial(beat, runtime, heartbeat))


def _read_on_connecting(plant: Plant, source: SampleSource) -> object:
    """An MQTT client keeps the zone for its decoder, and holds a last will for each unit."""
    if not isinstance(source, MqttSource):
        return None
    return plant.zone.key, source.publish_to and set(plant.watched)


def _collect_records(runtime: Runtime, name: str, source: RecordSource, _: WorkInHand) -> Work:
    return RecordCollector(runtime, name, source).run


def _collect_samples(
    runtime: Runtime, name: str, source: SampleSource, in_hand: WorkInHand
) -> Work:
    return partial(source.collect, StoreSink(runtime, name, in_hand))


def _dispatch(runtime: Runtime, name: str, notifier: Notifier, _: WorkInHand) -> Work:
    return NotificationDispatcher(runtime, name, notifier).run


@dataclass(frozen=True)
class _Running:
    job: Job
    in_hand: WorkInHand
    task: asyncio.Task[None]

    async def stop(self, patience_s: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with self.in_hand.finished(patience_s):
                self.task.cancel()
                await asyncio.wait([self.task], timeout=10)
        # A task that fails while it stops is started again, so it may need telling twice.
        while not self.task.done():
            self.task.cancel()
            await asyncio.wait([self.task], timeout=10)


class Supervisor:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._closed = runtime, False
        self._running: dict[tuple[bool, str], _Running] = {}

    def start(self, jobs: Sequence[Job]) -> None:
        """Those that are not running yet."""
        for job in jobs:
            if job.identity not in self._running and not self._closed:
                in_hand = WorkInHand()
                work = self._runtime.keep_running(job.name, _prepared_once(job, in_hand))
                self._running[job.identity] = _Running(job, in_hand, asyncio.create_task(work))

    async def stop_all_but(self, jobs: Sequence[Job], patience_s: float = _FINISH_S) -> None:
        wanted = {job.identity: job.settings for job in jobs}
        outdated = {
            identity: one
            for identity, one in self._running.items()
            if identity not in wanted or wanted[identity] != one.job.settings
        }
        await asyncio.gather(*(one.stop(patience_s) for one in outdated.values()))
        self._running = {key: one for key, one in self._running.items() if key not in outdated}

    async def close(self) -> None:
        self._closed = True
        await self.stop_all_but((), patience_s=1.0)


def _prepared_once(job: Job, in_hand: WorkInHand) -> Work:
    """Inside the task, so that a failure to prepare is logged and tried again like any other."""
    work = None

    async def run() -> None:
        nonlocal work
        work = work or job.prepare(in_hand)
        await work()

    return run


async def make_folders(plant: Plant) -> None:
    def make() -> None:
        for source in plant.sources.values():
            if isinstance(source, FolderSource):
                with contextlib.suppress(OSError):  # listing it says what is wrong
                    source.path.mkdir()

    with contextlib.suppress(TimeoutError):  # a share that hangs
        await asyncio.wait_for(in_own_thread(make), _FOLDERS_S)


async def folders_seen(runtime: Runtime) -> None:
    """Once we answer, a record that is dropped in must count as new. A hung share is left."""
    sources = runtime.plant.sources
    folders = [
        runtime.health[n] for n, source in sources.items() if isinstance(source, FolderSource)
    ]
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_FOLDERS_S):
            while not all(folder.up or folder.problem for folder in folders):
                await asyncio.sleep(0.01)
