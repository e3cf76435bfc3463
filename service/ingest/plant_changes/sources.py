"""Sources that were renamed, removed, or pointed somewhere else."""

import hashlib
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from sqlite3 import Connection
from urllib.parse import urlsplit

from pydantic import TypeAdapter

from ....analytics.stored import stored_as
from ....connectors.protocols.source import RecordSource, Source
from ...events.event import ANALYSIS_FAILING, CLOCK_WRONG, SOURCE_SILENT, UNREADABLE_RECORD
from ...plant import Plant
from ...store import events, folders, meta, sources
from ...store.maintenance import renaming

_TOPIC = "source"


@stored_as("address settings units")
@dataclass(frozen=True)
class Outline:
    address: str
    settings: str
    """Both are digests, made without the secrets."""
    units: list[str]
    """Those whose records it brings."""

    @classmethod
    def of(cls, source: Source) -> "Outline":
        url = getattr(source, "url", None)
        parts = urlsplit(url.get_secret_value() if url else "")
        path = getattr(source, "path", None)
        where = parts.netloc.rpartition("@")[2], parts.path, path and path.resolve()
        address = " ".join(map(str, (source.kind, *where)))
        units = source.units if isinstance(source, RecordSource) else []
        return cls(_digest(address), _digest(address + source.model_dump_json()), units)


_OUTLINE = TypeAdapter(Outline)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def follow_sources(connection: Connection, plant: Plant, now_s: float) -> list[str]:
    """What was done, in sentences."""
    now = {name: Outline.of(source) for name, source in plant.sources.items()}
    # An earlier release kept no outlines, so of its sources only the names are known.
    before = {name: Outline("", "", []) for name in meta.owners(connection, "memory")}
    before |= {name: Outline("", "", [*plant.units]) for name in meta.owners(connection, "folder")}
    stored = meta.load_all(connection, _TOPIC)
    before |= {name: _OUTLINE.validate_python(value) for name, value in stored.items()}
    notes, renamed = [], dict(_renamed(before, now, plant))
    for old, new in renamed.items():
        renaming.move_source(connection, old, new)
        before[new] = before.pop(old)
        meta.delete(connection, _TOPIC, old)
        notes.append(f"The source {old} is now {new}, and goes on from where it was.")
    for name in before.keys() - now.keys():
        meta.delete(connection, _TOPIC, name)
        folders.forget(connection, name)
        meta.delete(connection, "memory", name)
        notes.append(f"The source {name} is no longer read, and any alarm of its own was ended.")
    _follow_alarms(connection, plant, renamed, now_s)
    for name, outline in now.items():
        known = before.get(name)
        if known and known.address not in ("", outline.address) and outline.units:
            folders.note_new_address(connection, name, now_s)
            notes.append(f"The source {name} reads its records from a new address.")
        if not known and name in sources.inherited_sessions(connection):
            sources.name_session(connection, name, f"{name}-{secrets.token_hex(2)}")
        if outline != known or name not in stored:
            meta.save(connection, _TOPIC, name, _OUTLINE.dump_python(outline, by_alias=True))
    return notes


def _renamed(
    before: dict[str, Outline], now: dict[str, Outline], plant: Plant
) -> Iterator[tuple[str, str]]:
    """Pair the names that went with those that came, by the best evidence first."""
    gone, new = sorted(before.keys() - now.keys()), sorted(now.keys() - before.keys())

    def same(key: str) -> Callable[[str, str], bool]:
        return lambda old, name: attrgetter(key)(before[old]) == attrgetter(key)(now[name])

    def same_job(old: str, name: str) -> bool:
        if before[old].address or before[old].units:
            return not set(before[old].units).isdisjoint(now[name].units)
        return plant.sources[name].kind == "mqtt"  # no other source kept a memory

    for fits in (same("settings"), same("address"), same_job):
        for old in list(gone):
            if len(heirs := [name for name in new if fits(old, name)]) == 1:
                gone.remove(old)
                new.remove(heirs[0])
                yield old, heirs[0]


def _follow_alarms(
    connection: Connection, plant: Plant, renamed: dict[str, str], now_s: float
) -> None:
    of_source = (SOURCE_SILENT, UNREADABLE_RECORD, ANALYSIS_FAILING)
    for event in events.find(connection, events.Filter(active=True)):
        source = event.content.get("source")
        if source in renamed and event.kind in (*of_source, CLOCK_WRONG):
            event.content["source"] = renamed[source]
            events.save(connection, event)
        elif source and source not in plant.sources and event.kind in of_source:
            events.clear(connection, event.id, now_s)
