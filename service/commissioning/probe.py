"""Connecting to each source once, to see what its tags really read."""

import asyncio
import contextlib
import os
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ...analytics.errors import InputError
from ...analytics.monitor.data.quantities import si_unit
from ...analytics.monitor.quality.plausibility import doubt
from ...connectors.protocols.payload import Message
from ...connectors.protocols.source import Offer, RecordSource, Rejected, SampleSource, in_words
from ...connectors.tables.table import folded
from ..events.event_json import EventJson
from ..ingest.tags import TagMap
from ..plant import Plant
from ..runtime.status import UnitStatus

_MOST_NOTES = 5


class SourceRow(TypedDict):
    source: str
    type: str
    error: str | None
    notes: list[str]


class OfferRow(TypedDict):
    source: str
    kind: str
    reference: str
    state: str


class TagRow(TypedDict):
    unit: str
    quantity: str
    tag: str
    source: str | None
    raw: float | str | None
    primary: float | None
    primary_unit: str
    quality: str
    age_s: float | None
    hint: str | None


@dataclass(frozen=True)
class _Reading:
    source: str
    tag: str
    time_s: float
    raw: float | str | None


class _ProbeSink:
    is_probe = True

    def __init__(self, plant: Plant, name: str, wanted: set[str]) -> None:
        self.zone, self.client_name = plant.zone, f"statorwatch-probe-{os.urandom(2).hex()}"
        self.memory: dict[str, Any] = {}
        self.readings: dict[str, _Reading] = {}
        self.rejected: list[Rejected] = []
        self.up, self.has_all = False, asyncio.Event()
        self._name, self._wanted = name, wanted
        self._problems: dict[str, str] = {}
        self._warnings: dict[str, None] = {}

    def connected(self, problems: Mapping[str, str] | None = None) -> None:
        self.up = True
        self._problems = dict(problems or {})

    def unchanged(self, tags: Collection[str]) -> None:
        """A probe shows each value with its own age."""

    def warn(self, warning: str) -> None:
        self._warnings[warning] = None

    def notes(self) -> list[str]:
        problems = [in_words(self._problems)] if self._problems else []
        rejected = [f"Rejected {item.where!r}: {item.reason}" for item in self.rejected]
        return problems + [*self._warnings][:_MOST_NOTES] + rejected

    async def store(self, messages: Sequence[Message], rejected: Sequence[Rejected] = ()) -> None:
        for message in messages:
            for tag, raw in message.values.items():
                self.readings[folded(tag)] = _Reading(self._name, tag, message.time_s, raw)
        self.rejected = [*self.rejected, *rejected][:_MOST_NOTES]
        if self._wanted <= self.readings.keys():
            self.has_all.set()

    async def remember(self) -> None:
        """A probe keeps nothing."""

    async def news(self, after: int | None) -> tuple[int, list[EventJson]]:
        return 0, []

    async def unit_states(self) -> list[UnitStatus]:
        return []


async def probe(plant: Plant, seconds: float) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A `SourceRow` for each source, and a `TagRow` for each tag."""
    streams = {n: source for n, source in plant.sources.items() if isinstance(source, SampleSource)}
    mapped = {folded(tag.tag) for unit in plant.watched.values() for tag in unit.points.values()}
    unclaimed = mapped - {folded(tag) for source in streams.values() for tag in source.named_tags()}
    sinks = {
        name: _ProbeSink(plant, name, {folded(tag) for tag in source.named_tags()} or unclaimed)
        for name, source in streams.items()
    }
    sources = await asyncio.gather(
        *(_try(plant, name, sinks.get(name), seconds) for name in plant.sources)
    )
    readings = {key: reading for sink in sinks.values() for key, reading in sink.readings.items()}
    rows = []
    for name in plant.watched if streams else ():
        unit = _UnitProbe(plant, name, readings)
        rows += [await unit.row(quantity) for quantity in plant.watched[name].points]
    return list(map(dict, sources)), list(map(dict, rows))


async def browse(plant: Plant) -> list[OfferRow]:
    """What each device offers. A source that fails gives one row of the kind `error`."""
    rows: list[OfferRow] = []
    for name, source in plant.sources.items():
        try:
            source.check_installed(name)
            offers = await source.offers()
        except (OSError, InputError) as error:
            offers = [Offer("error", "", str(error))]
        rows += [
            OfferRow(source=name, kind=offer.kind, reference=offer.reference, state=offer.state)
            for offer in offers
        ]
    return rows


async def _try(plant: Plant, name: str, sink: _ProbeSink | None, seconds: float) -> SourceRow:
    source = plant.sources[name]
    result: SourceRow = {"source": name, "type": source.kind, "error": None, "notes": []}
    try:
        source.check_installed(name)
        if isinstance(source, RecordSource):
            async with asyncio.timeout(max(seconds, 20)), source.open() as repository:
                count = len(await repository.list())
                result["notes"] = [f"It holds {count} {'record' if count == 1 else 'records'}."]
        elif isinstance(source, SampleSource) and sink:
            await _listen(source, sink, seconds)
            result["notes"] = sink.notes()
    except (OSError, InputError) as error:
        result["error"] = str(error) or "the source does not answer"
    return result


async def _listen(source: SampleSource, sink: _ProbeSink, seconds: float) -> None:
    collecting, done = (
        asyncio.create_task(source.collect(sink)),
        asyncio.create_task(sink.has_all.wait()),
    )
    await asyncio.wait([collecting, done], timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    done.cancel()
    collecting.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await collecting
    if not (sink.up or sink.readings):
        raise ConnectionError(f"the source gave no answer in {seconds:g} s")


class _UnitProbe:
    """Converts one unit's readings to primary values, and checks that they are plausible."""

    def __init__(self, plant: Plant, name: str, readings: dict[str, _Reading]) -> None:
        self._plant, self._name, self._unit = plant, name, plant.watched[name]
        self._tags = TagMap(plant)
        self._readings = {q: readings.get(folded(t.tag)) for q, t in self._unit.points.items()}
        voltage = self._readings.get("terminal_voltage")
        self._voltage_v = voltage and self._primary("terminal_voltage", voltage.raw)

    async def row(self, quantity: str) -> TagRow:
        reading = self._readings[quantity]
        value = reading and self._primary(quantity, reading.raw)
        return {
            "unit": self._name,
            "quantity": quantity,
            "tag": self._unit.points[quantity].tag,
            "source": reading and reading.source,
            "raw": reading and reading.raw,
            "primary": value,
            "primary_unit": si_unit(quantity),
            "quality": "missing" if reading is None else "bad" if value is None else "good",
            "age_s": reading and round(time.time() - reading.time_s, 1),
            "hint": reading and await self._hint(quantity, reading, value),
        }

    async def _hint(self, quantity: str, reading: _Reading, value: float | None) -> str | None:
        hint = None if value is None else self._doubt(quantity, value)
        if hint or value is None:
            hint = await self._better_settings(quantity, reading) or hint
        if not hint and not -5 < time.time() - reading.time_s < self._unit.monitor.hold_s:
            return (
                "Its timestamp is far from now. Check the source's clock and time zone. "
                "If the tag is sent only when it changes, set on_change."
            )
        return hint

    async def _better_settings(self, quantity: str, reading: _Reading) -> str | None:
        source, others = self._plant.sources[reading.source], {}
        if isinstance(source, SampleSource):
            with contextlib.suppress(OSError):
                others = await source.other_readings(reading.tag)
        plausible = [
            f"{setting} (it would read {raw:.5g})"
            for setting, raw in others.items()
            if (value := self._primary(quantity, raw)) and not self._doubt(quantity, value)
        ]
        return f"Try {' or '.join(plausible)}." if plausible else None

    def _primary(self, quantity: str, raw: float | str | None) -> float | None:
        message = Message(0, {self._unit.points[quantity].tag: raw})
        return next(self._tags.route([message]).blocks[self._name].rows())[1][quantity]

    def _doubt(self, quantity: str, value: float) -> str | None:
        return doubt(self._unit.machine, quantity, value, self._voltage_v)
