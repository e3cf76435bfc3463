"""Units whose tags or ratings have changed, and units that are gone."""

import logging
import math
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from sqlite3 import Connection

from pydantic import TypeAdapter

from ....analytics.errors import InputError
from ....analytics.monitor import dependence
from ....analytics.monitor.data.quantities import DEVICE, FEEDER
from ....analytics.monitor.dependence import BASELINE_PARTS, OPERATING_POINT, BaselinePart
from ....analytics.monitor.events import Kind
from ....analytics.stored import stored_as
from ....connectors.tables.table import folded
from ...events.event import MONITOR_FAILING, Event
from ...plant import Plant, Unit, Watched
from ...store import events, meta, monitors
from ...store.maintenance import renaming
from ...store.timeseries import write_buffer
from .. import backlog

_TOPIC = "unit"
logger = logging.getLogger(__name__)


@stored_as("is_generator tags scales served gone")
@dataclass(frozen=True)
class Outline:
    """What the store's contents rest on."""

    is_generator: bool
    tags: dict[str, str]
    """By quantity."""
    scales: dict[str, list[float]]
    """The factor of each quantity that has ever had a tag, and the settings that act as one."""
    served: bool = False
    """False while only imports have used it. A historian has tags and factors of its own."""
    gone: bool = False

    @classmethod
    def of(cls, unit: Watched) -> "Outline":
        tags = {quantity: folded(point.tag) for quantity, point in unit.points.items()}
        factors = {quantity: [factor] for quantity, factor in unit.tag_factors.items()}
        return cls(isinstance(unit, Unit), tags, factors | dependence.scales(unit.machine))


_OUTLINE = TypeAdapter(Outline)


def _load(connection: Connection, name: str) -> Outline | None:
    stored = meta.load(connection, _TOPIC, name)
    return stored and _OUTLINE.validate_python(stored)


def _save(connection: Connection, name: str, outline: Outline) -> None:
    meta.save(connection, _TOPIC, name, _OUTLINE.dump_python(outline, by_alias=True))


def follow_unit(
    connection: Connection, plant: Plant, name: str, now_s: float, serving: bool
) -> list[str]:
    """What was done, in sentences."""
    unit, before = plant.watched[name], _load(connection, name)
    now = Outline.of(unit)
    if before and before.tags != now.tags and not serving:
        return []
    notes, lost = list[str](), list[BaselinePart]()
    if before and before.is_generator != now.is_generator:
        notes = ["It has changed between a generator and a bus, so it starts afresh."]
        notes += _end_all(connection, name, now_s, "the unit has changed its type")
        monitors.delete_baseline(connection, name)
        monitors.delete(connection, name)
    elif before:
        notes, lost = _follow_tags(connection, name, unit, before, now)
    scales = (before.scales if before else {}) | now.scales
    now = replace(now, scales=scales, served=serving or bool(before and before.served))
    if now != before:
        _save(connection, name, now)
    return notes + _end_stranded(connection, name, unit, lost, now_s, serving)


def _follow_tags(
    connection: Connection, name: str, unit: Watched, before: Outline, now: Outline
) -> tuple[list[str], list[BaselinePart]]:
    renamed, changed = _renamed(before, now), dict(_changed(before, now))
    removed = before.tags.keys() - now.tags.keys() - renamed.keys()
    if not (renamed or changed or before.tags.keys() != now.tags.keys()):
        return [], []
    write_buffer.take(connection, name)  # those rows raised nothing, and are of the old scale
    lost = [part for part in BASELINE_PARTS if not changed.keys().isdisjoint(part.basis)]
    lost = [part for part in lost if monitors.delete_signals(connection, name, part.signals)]
    monitor = monitors.load(connection, name, unit)
    monitor.remap(dict.fromkeys([*changed, *removed]) | renamed, rescaled=bool(changed))
    monitors.save(connection, name, monitor)
    notes = list(changed.values())
    for old, new in renamed.items():
        renaming.move_series(connection, name, old, new)
        notes.append(f"{old} is now {new}, and has kept its history.")
    if before.served:
        notes += [f"{quantity} no longer has a tag." for quantity in sorted(removed - {*changed})]
    if lost:
        notes.append(
            f"The baseline of {' and of '.join(part.name for part in lost)} was learned with the "
            "old settings, so it will be learned again. The stored samples keep their old values."
        )
    return notes, lost


def _renamed(before: Outline, now: Outline) -> dict[str, str]:
    """Feeders and transformer devices that have another name and the same tag."""
    added = {now.tags[quantity]: quantity for quantity in now.tags.keys() - before.tags.keys()}
    return {
        old: added[tag]
        for old, tag in before.tags.items()
        for prefix in (FEEDER, DEVICE)
        if old not in now.tags and old.startswith(prefix) and added.get(tag, "").startswith(prefix)
    }


def _changed(before: Outline, now: Outline) -> Iterator[tuple[str, str]]:
    """Each quantity or setting whose values now mean something else, and a sentence on it."""
    for key, scale in now.scales.items():
        tag, old = now.tags.get(key), before.scales.get(key, scale)
        if not (before.served or tag == before.tags.get(key)):
            continue
        if not all(map(math.isclose, old, scale)):
            factor = (
                f"The factor of {key} has changed by a ratio of {scale[0] / (old[0] or 1):.4g}."
            )
            yield key, factor if tag else f"The setting {key} has changed."
        elif key in before.tags and tag != before.tags[key] and tag in before.tags.values():
            yield key, f"{key} now has a tag that another quantity had."
    for key in OPERATING_POINT if before.served else ():
        if (key in before.tags) != (key in now.tags):
            yield key, f"{key} {'now has a tag' if key in now.tags else 'no longer has a tag'}."


def _end_stranded(
    connection: Connection,
    name: str,
    unit: Watched,
    lost: list[BaselinePart],
    now_s: float,
    serving: bool,
) -> list[str]:
    """End the conditions that could otherwise never clear."""
    notes, settings = [], unit.monitor_settings
    for event in _active(connection, name):
        # The stream knows every kind that a record has renamed as a ground fault.
        kind = event.kind if event.kind in set(Kind) else Kind.STATOR_GROUND_FAULT
        if event.kind == MONITOR_FAILING:
            kind = Kind.STALE
        if serving and not dependence.can_clear(kind, settings):
            why = "the plant file no longer has anything that could clear it"
        elif dependence.needs_baseline(kind, settings, lost):
            why = "its baseline is gone. If the trouble is real, it may now be learned as normal"
        else:
            continue
        monitor = monitors.load(connection, name, unit)
        if event.from_stream:
            monitor.withdraw(Kind(kind))
        monitors.save(connection, name, monitor)
        notes.append(_end(connection, event, now_s, why))
    return notes


def _active(connection: Connection, name: str) -> list[Event]:
    """An unreadable record belongs to its source."""
    found = events.find(connection, events.Filter(name, active=True))
    return [event for event in found if event.from_stream or event.kind == MONITOR_FAILING]


def _end(connection: Connection, event: Event, now_s: float, why: str) -> str:
    """It still waits to be acknowledged, and a trip to be reset."""
    event.active, event.cleared_s = False, now_s
    event.content["evidence"] = [
        *event.content.get("evidence", ()),
        f"The cause was not seen to go. The alarm was ended because {why}.",
    ]
    events.save(connection, event)
    return f"The alarm {event.id} ({event.kind}) was ended, because {why}."


def _end_all(connection: Connection, name: str, now_s: float, why: str) -> list[str]:
    monitors.withdraw_conditions(connection, name)
    return [_end(connection, event, now_s, why) for event in _active(connection, name)]


def retire_units(connection: Connection, plant: Plant, now_s: float) -> list[str]:
    """The log tells of a unit that is gone at every start, but only the first makes a notice."""
    notes, known = [], renaming.known_units(connection)
    for name in sorted(known - plant.watched.keys()):
        before = _load(connection, name) or Outline(True, {}, {})
        heir = _likely_heir(before, plant, [new for new in plant.watched if new not in known])
        note = (
            f"{name} is no longer watched. Its history and baseline stay in the store. If it was "
            f"renamed, stop the service and run: statorwatch rename-unit {shlex.quote(name)} {heir}"
        )
        if before.gone:
            logger.warning("%s", note)
            continue
        ended = _end_all(connection, name, now_s, "the unit is no longer watched")
        notes += [note, *(f"{name}: {one}" for one in ended)]
        is_generator = monitors.is_of_generator(connection, name, before.is_generator)
        _save(connection, name, replace(before, is_generator=is_generator, gone=True))
    return notes


def _likely_heir(before: Outline, plant: Plant, new_names: Iterable[str]) -> str:
    heirs = [name for name in new_names if Outline.of(plant.watched[name]).tags == before.tags]
    return shlex.quote(heirs[0]) if len(heirs) == 1 else "NEW_NAME"


def rename_unit(connection: Connection, plant: Plant, old: str, new: str, now_s: float) -> None:
    """Give `new` all that is stored of `old`. What it has gathered under the new name is kept."""
    known = renaming.known_units(connection)
    if old in plant.watched:
        raise InputError(f"{old} is still in {plant.path}; give it its new name there first")
    if old not in known:
        raise InputError(
            f"the store has no unit {old!r}; it has {', '.join(sorted(known)) or 'none'}"
        )
    _, unit = plant.unit_or_bus(new)
    is_generator = isinstance(unit, Unit)
    if monitors.is_of_generator(connection, old, is_generator) != is_generator:
        raise InputError(f"one of {old} and {new} is a generator, and the other is a bus")
    write_buffer.take(connection, old)
    if monitors.has_evaluated(connection, new):
        _end_all(connection, old, now_s, f"the unit is now watched as {new}")
        monitors.delete(connection, old)
    renaming.move_unit(connection, old, new)
    for topic in (_TOPIC, backlog.TOPIC):
        meta.move(connection, topic, old, new)
