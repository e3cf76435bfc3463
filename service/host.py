"""What alerting and InfluxDB ask of the running service, whose pipeline fills their queues."""

import asyncio
from collections import Counter
from collections.abc import Callable
from sqlite3 import Connection
from typing import Protocol, TypeVar

from .events.event import Event
from .plant import Plant
from .store.database import Database
from .workers.pool import WorkerPool

Result = TypeVar("Result")


class Annunciator(Protocol):
    """It raises alarms, within one transaction."""

    def add(self, event: Event) -> int: ...
    def annunciate(self, event: Event, reason: str) -> None: ...


class Host(Protocol):
    """`Runtime` says what each of these does."""

    plant: Plant
    database: Database
    workers: WorkerPool
    counts: Counter[tuple[str, str]]
    influx_up: bool

    @property
    def base_url(self) -> str: ...
    @property
    def store_alarm(self) -> Event | None: ...
    def on_alert(self) -> asyncio.Event: ...
    def annunciator(self, connection: Connection, now_s: float) -> Annunciator: ...
    def in_transaction(self, work: Callable[..., Result], *arguments: object) -> Result: ...
    async def write(self, work: Callable[..., Result], *arguments: object) -> Result: ...
    async def transact(self, work: Callable[..., Result], *arguments: object) -> Result: ...
    async def insist(self, work: Callable[..., Result], *arguments: object) -> Result: ...
