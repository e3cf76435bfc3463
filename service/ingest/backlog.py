"""Samples that arrive behind the live monitor, such as a broker's queue after an outage.

The live monitor cannot go back. So the span of such samples is noted, and a second monitor reads
it from the store, where they lie in order among the samples of the other sources.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from sqlite3 import Connection
from typing import Any

from ...analytics.monitor.events import (
    DATA_KINDS,
    GROUND_KINDS,
    ConditionChange,
    Energised,
    Kind,
    Raised,
)
from ...analytics.monitor.scan_monitor import Monitor
from ..clock import microseconds
from ..events.event import Event
from ..events.event_log import EventLog
from ..plant import Plant
from ..store import events, meta, monitors
from ..store.timeseries import samples
from .journal import LOOK_ALIKES, Journal

TOPIC = "backlog"
# A queue drains without a pause. One that never ends is evaluated piece by piece.
_SETTLED_S, _LONGEST_WAIT_S = 2.0, 30.0
# The dropout delay: two monitors that see one cause agree on its time better than this.
_SAME_CAUSE_S = 60.0
# Which of these a monitor names depends on what it has seen before.
_ALIKE = {*LOOK_ALIKES, *GROUND_KINDS}


@dataclass
class LateSpan:
    """Stored as a list, in the order of these fields."""

    start_s: float
    end_s: float
    live_s: float
    """The live monitor's time when the first of these samples arrived."""


class Backlog:
    """It remembers what is stored, so make a new one after a transaction fails."""

    def __init__(self, connection: Connection, plant: Plant) -> None:
        self._plant = plant
        self._spans = {
            name: [LateSpan(*span) for span in spans]
            for name, spans in meta.load_all(connection, TOPIC).items()
            if name in plant.watched
        }
        self._arrived_s: dict[str, tuple[float, float]] = {}
        """When a unit's first and last unevaluated samples came."""
        self._running: tuple[str, LateSpan, Iterator[None]] | None = None

    def note(self, connection: Connection, name: str, live: Monitor[Any], now_s: float) -> None:
        """Take over the samples that the live monitor has had to leave out."""
        if not (missed_s := live.take_missed()):
            return
        spans = [
            *self._spans.get(name, ()),
            *(LateSpan(t, t, live.scanned_s or t) for t in missed_s),
        ]
        self._spans[name] = _joined(spans, live.settings.hold_s)
        self._arrived_s[name] = self._arrived_s.get(name, (now_s,))[0], now_s
        self._save(connection, name)

    def forget(self, connection: Connection, name: str, start_s: float, end_s: float) -> None:
        """These samples were no backlog after all, but came from a wrong clock."""
        spans = self._spans.pop(name, ())
        if kept := [span for span in spans if not start_s <= span.start_s <= span.end_s <= end_s]:
            self._spans[name] = kept
        else:
            self._arrived_s.pop(name, None)
        self._save(connection, name)

    def due(self, now_s: float) -> str | None:
        """The unit to evaluate next. Any thread may ask."""
        if running := self._running:
            return running[0]
        for name in list(self._spans):
            first_s, last_s = self._arrived_s.get(name, (0.0, 0.0))
            if abs(now_s - last_s) >= _SETTLED_S or now_s - first_s >= _LONGEST_WAIT_S:
                return name
        return None

    def advance(self, connection: Connection, name: str, live: Monitor[Any], now_s: float) -> None:
        """Evaluate one block, so that live samples and records never wait long."""
        if self._running is None:
            span, *others = self._spans.pop(name)
            if others:
                self._spans[name] = others
            else:
                self._arrived_s.pop(name, None)
            self._running = name, span, self._evaluate(connection, name, span, live, now_s)
        running, self._running = self._running, None
        try:
            for _ in running[2]:
                self._running = running
                break
        finally:  # a span that breaks the monitor is not tried for ever
            self._save(connection, name)

    def _save(self, connection: Connection, name: str) -> None:
        running = [self._running[1]] if self._running and self._running[0] == name else []
        if spans := running + self._spans.get(name, []):
            meta.save(connection, TOPIC, name, [astuple(span) for span in spans])
        else:
            meta.delete(connection, TOPIC, name)

    def _evaluate(
        self, connection: Connection, name: str, span: LateSpan, live: Monitor[Any], now_s: float
    ) -> Iterator[None]:
        unit, hold_s = self._plant.watched[name], live.settings.hold_s
        monitor = unit.new_monitor(baseline=monitors.load_baseline(connection, name))
        reaches_live = span.end_s + hold_s >= (live.scanned_s or 0)
        start_us, end_us = microseconds(span.start_s - hold_s), microseconds(span.end_s + hold_s)
        changes = monitor.feed(
            samples.latest(connection, name, monitor.settings.on_change, start_us)
        )
        blocks = samples.blocks(connection, name, monitor.settings.quantities, (start_us, end_us))
        for index, block in enumerate(blocks):
            if index:
                yield
            changes += monitor.feed(block)
        journal = Journal(connection, self._plant, now_s, pages=True)
        changes += monitor.flush()
        for known in events.find(connection, events.Filter(name, active=True)):
            if known.kind in GROUND_KINDS and _was_started_onto(known, changes, span):
                journal.annunciate(known, "field applied")
        for event, at_rest in _found(name, changes, span):
            if _is_known(connection, event, span):
                continue
            if event.active and not (reaches_live and live.adopt(event.kind, monitor)):
                event.active, event.cleared_s = False, monitor.scanned_s
            event.content["evidence"].append("It was found in samples that arrived late.")
            journal.add_from_stream(replace(event, received_s=now_s), at_rest)


def _joined(spans: Sequence[LateSpan], within_s: float) -> list[LateSpan]:
    joined: list[LateSpan] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if joined and span.start_s - joined[-1].end_s <= within_s:
            last = joined[-1]
            last.end_s, last.live_s = max(last.end_s, span.end_s), min(last.live_s, span.live_s)
        else:
            joined.append(span)
    return joined


def _found(name: str, changes: list[ConditionChange], span: LateSpan) -> list[tuple[Event, bool]]:
    """The plant's own trouble from the span on, and whether each was raised at rest."""
    log = EventLog(name)
    log.apply(changes)
    raised = (change for change in changes if isinstance(change, Raised))
    return [
        (event, change.at_rest)
        for event, change in zip(log.events, raised, strict=True)
        if event.kind not in DATA_KINDS and event.time_s >= span.start_s
    ]


def _was_started_onto(known: Event, changes: list[ConditionChange], span: LateSpan) -> bool:
    """Whether the late samples show the field on a condition that was last seen at rest."""
    if known.alarm.rested_s is None:
        return False
    since_s = max(known.alarm.rested_s + _SAME_CAUSE_S, span.start_s)
    return any(
        change.kind == known.kind and change.time_s >= since_s
        for change in changes
        if isinstance(change, Energised) or (isinstance(change, Raised) and not change.at_rest)
    )


def _is_known(connection: Connection, event: Event, span: LateSpan) -> bool:
    """The live monitor may have seen it too, in time or among the late samples."""
    kinds = {event.kind}
    if event.kind in (*_ALIKE, Kind.ELEMENT_OPERATED):
        kinds |= _ALIKE
    start_s, end_s = event.time_s - _SAME_CAUSE_S, (event.cleared_s or span.end_s) + _SAME_CAUSE_S
    return any(
        known.time_s >= span.live_s
        or (known.time_s <= end_s and (known.active or (known.cleared_s or 0) >= start_s))
        for kind in kinds
        for known in events.find(connection, events.Filter(event.unit, kind))
        if known.from_stream
    )
