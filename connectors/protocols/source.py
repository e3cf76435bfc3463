"""What a protocol must provide, and what it is given. See `protocols/`."""

import asyncio
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from datetime import tzinfo
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar, Protocol, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr

from ...analytics.errors import InputError
from ..records.listing import Entry, local_name
from ..settings import Encoding, Name, Positive, Section
from ..tables.table import folded
from .payload import Message

Result = TypeVar("Result")
Interval = Annotated[Positive, Field(ge=0.02, le=3600)]
_MOST_NAMED = 10


@dataclass(frozen=True)
class Rejected:
    where: str
    """The topic, node or point."""
    content: bytes
    reason: str


@dataclass(frozen=True)
class Offer:
    """Something that a device has, by the name that the plant file would give it."""

    kind: str
    reference: str
    state: str


class Sink(Protocol):
    """Where a collector puts what it reads."""

    client_name: str
    """Stable for this source and store."""
    is_probe: bool
    """If so, take nothing that is queued for the service, and publish nothing."""
    memory: dict[str, Any]
    """JSON values that outlive a restart, once `remember` is called."""

    @property
    def zone(self) -> tzinfo: ...

    def connected(self, problems: Mapping[str, str] | None = None) -> None:
        """The link works. `problems` gives the device's own words for each tag that does not."""
        ...

    def unchanged(self, tags: Collection[str]) -> None:
        """The device has confirmed that the last good values of these tags still hold."""
        ...

    def warn(self, warning: str) -> None:
        """Something was assumed or left unused. A warning that is repeated is shown once."""
        ...

    async def store(self, messages: Sequence[Message], rejected: Sequence[Rejected] = ()) -> None:
        """Returns when they are on disk, however long that takes. Acknowledge only after it."""
        ...

    async def remember(self) -> None: ...

    async def news(self, after: int | None) -> tuple[int, Sequence[Mapping[str, Any]]]:
        """Events that have changed since a mark, and the new mark. None starts from now."""
        ...

    async def unit_states(self) -> Sequence[Mapping[str, Any]]: ...


class Source(Section):
    """A `[sources.NAME]` table. A subclass gives `type` as a `Literal`."""

    stale_after_s: Positive | None = None
    extra: ClassVar[tuple[str, str] | None] = None
    """The optional dependency that it needs, and the module that shows it is installed."""

    @property
    def kind(self) -> str:
        return self.model_dump(include={"type"})["type"]

    @property
    def patience_s(self) -> float:
        """How long it may bring nothing good before that is an alarm."""
        # A minute rides out a restart of the far end; what is pushed may be a minute apart.
        interval_s = getattr(self, "interval_s", None)
        return self.stale_after_s or (max(60.0, 3 * interval_s) if interval_s else 300.0)

    def serves(self, units: Collection[str], tags: Collection[str]) -> bool:
        """Whether it may bring anything for these units, whose tags are given folded."""
        return True

    def parts(self, name: str) -> "dict[str, Source]":
        """The sources that this table runs as, by name. Each has its own task and health."""
        return {name: self}

    async def offers(self) -> list[Offer]:
        """For `probe --browse`. Empty if the protocol cannot list what a device has."""
        return []

    def check_installed(self, name: str) -> None:
        if self.extra and find_spec(self.extra[1]) is None:
            raise InputError(
                f'sources.{name} needs an extra: pip install "statorwatch[{self.extra[0]}]"'
            )


class SampleSource(Source):
    async def collect(self, sink: Sink) -> None:
        """Connect and read until the link fails, then raise `OSError`. It is started again."""
        raise NotImplementedError

    def named_tags(self) -> list[str]:
        """The tags that its settings name."""
        return []

    def serves(self, units: Collection[str], tags: Collection[str]) -> bool:
        named = self.named_tags()
        return not named or any(folded(tag) in tags for tag in named)

    async def other_readings(self, tag: str) -> dict[str, float]:
        """For `probe`: what the tag would read with each likely mistake corrected."""
        return {}


class RecordRepository:
    """A folder or a server that holds records."""

    interval_s: float

    async def list(self) -> dict[str, Entry]:
        raise NotImplementedError

    async def download(self, name: str, path: Path) -> None:
        """Raises `PermissionError` if this one file is refused and the link still works."""
        raise NotImplementedError

    async def fetch(self, entry: Entry, scratch: Path) -> tuple[Path, ...]:
        """Copies of the entry's files, so that what is analysed and kept cannot change."""
        paths = tuple(scratch / local_name(name) for name in entry.files)
        for name, path in zip(entry.files, paths, strict=True):
            await self.download(name, path)
        return paths

    async def wait(self) -> None:
        """Until it is worth listing again."""
        await asyncio.sleep(self.interval_s)


class RecordSource(Source):
    units: Annotated[list[Name], Field(min_length=1)]
    encoding: Encoding | None = None

    def serves(self, units: Collection[str], tags: Collection[str]) -> bool:
        return any(unit in units for unit in self.units)

    def open(self) -> AbstractAsyncContextManager[RecordRepository]:
        raise NotImplementedError


class Login(Section):
    """Either in the URL or beside it."""

    url: SecretStr
    username: Name | None = None
    password: SecretStr | None = None

    def credentials(self) -> tuple[str | None, str | None]:
        parts = urlsplit(self.url.get_secret_value())
        password = self.password.get_secret_value() if self.password else None
        return (
            self.username or (parts.username and unquote(parts.username)),
            password or (parts.password and unquote(parts.password)),
        )


def address(url: SecretStr, default_port: int) -> tuple[str, int]:
    parts = urlsplit(url.get_secret_value())
    return parts.hostname or "", parts.port or default_port


def in_words(problems: Mapping[str, str]) -> str:
    """Each reason once, after the tags that it applies to."""
    tags_by_reason: dict[str, list[str]] = {}
    for tag, reason in problems.items():
        tags_by_reason.setdefault(reason, []).append(tag)
    return "; ".join(
        f"{', '.join(tags[:_MOST_NAMED])}{' and others' * (len(tags) > _MOST_NAMED)}: {reason}"
        for reason, tags in tags_by_reason.items()
    )


async def in_own_thread(work: Callable[[], Result]) -> Result:
    """For a call that may hang on a network: it takes no pooled thread, and delays no stop."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)
