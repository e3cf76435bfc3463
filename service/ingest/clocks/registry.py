"""The clocks of all sources: what is remembered of them, and their alarms."""

import json
from dataclasses import dataclass, field, replace
from sqlite3 import Connection

import numpy as np
from pydantic import TypeAdapter

from ....analytics.monitor.data.block import Block
from ....analytics.stored import stored_as
from ...events.event import CLOCK_WRONG, Event
from ...plant import Plant
from ...store import meta
from ..watch_alarms import WatchAlarms
from .offsets import Clock, Delivery, Offsets, Placed, slack_s, zone_s
from .repeats import Latest, RepeatedStamps

_TOPIC = "clock"
_MOVED = "The samples are stored and evaluated at the time that their arrival shows."
_KEPT = "The samples keep their timestamps, so the times of events may be wrong by as much."


@stored_as("moved latest")
@dataclass
class _Remembered:
    moved: list[tuple[float, float]] = field(default_factory=list)
    """The newest stamp and the offset of each clock whose samples are moved."""
    latest: dict[str, Latest] = field(default_factory=dict)


_REMEMBERED = TypeAdapter(_Remembered)


class SourceClocks:
    """It remembers what is stored, so make a new one after a transaction fails."""

    def __init__(
        self, connection: Connection, plant: Plant, alarms: WatchAlarms, now_s: float
    ) -> None:
        self._plant, self._alarms = plant, alarms
        self._feeds: dict[str, dict[str, tuple[RepeatedStamps, Offsets]]] = {}
        """By unit and source."""
        self._stored: dict[tuple[str, str], _Remembered] = {}
        for owner, value in meta.load_all(connection, _TOPIC).items():
            source, unit = json.loads(owner)
            self._stored[source, unit] = _REMEMBERED.validate_python(value)
        longest_s = max(unit.monitor.hold_s for unit in plant.watched.values())
        self._wrong_until_s = dict.fromkeys(alarms.owners(CLOCK_WRONG), now_s + longest_s)

    def place(
        self, connection: Connection, source: str, unit: str, block: Block, delivery: Delivery
    ) -> Placed:
        """The block in time order, with the times that it is to be stored and evaluated under."""
        settings, now_s = self._plant.watched[unit].monitor_settings, delivery.now_s
        repeats, offsets = self._feed(source, unit, now_s)
        due_s = delivery.monitor_s - settings.lateness_s
        block, stopped = repeats.spread(block.in_time_order(), now_s, due_s)
        placed = offsets.place(block, delivery)
        if placed.wrong or stopped:
            until_s = max(self._wrong_until_s.get(source, 0.0), now_s + settings.hold_s)
            self._wrong_until_s[source] = until_s
            trouble = _off(placed.wrong, slack_s(settings)) if placed.wrong else _STOPPED
            self._alarms.raise_once(connection, _alarm(source, unit, trouble, now_s))
        if placed.wrong or stopped or (source, unit) in self._stored:
            self._remember(connection, source, unit, repeats, offsets)
        return placed

    def place_historical(self, source: str, unit: str, block: Block, now_s: float) -> Block:
        """Its arrival says nothing of its time, but it shares the clock of the live samples."""
        offsets_s = {clock.offset_s for clock in self._feed(source, unit, now_s)[1].clocks}
        zones_s = [offset_s for offset_s in offsets_s if offset_s and zone_s(offset_s, 0.0)]
        # Among several clocks, only a zone is likely to be common to the whole source.
        moves_s = zones_s or ([s for s in offsets_s if s] if len(offsets_s) == 1 else [])
        return block.at(np.round(block.time_s + moves_s[0], 6)) if len(moves_s) == 1 else block

    def distrust_ahead(self, unit: str, now_s: float) -> None:
        for _, offsets in self._feeds.get(unit, {}).values():
            offsets.distrust_ahead(now_s)

    def review(self, connection: Connection, now_s: float) -> None:
        """Clear the alarm of a source whose clock has not been wrong for the hold time."""
        for source in [name for name, until_s in self._wrong_until_s.items() if until_s < now_s]:
            self._alarms.clear(connection, CLOCK_WRONG, source, now_s)
            del self._wrong_until_s[source]

    def _feed(self, source: str, unit: str, now_s: float) -> tuple[RepeatedStamps, Offsets]:
        feeds = self._feeds.setdefault(unit, {})
        if source not in feeds:
            known = self._stored.get((source, unit), _Remembered())
            clocks = [Clock(newest_s, by_s, now_s, by_s, True) for newest_s, by_s in known.moved]
            settings = self._plant.watched[unit].monitor_settings
            feeds[source] = RepeatedStamps(dict(known.latest)), Offsets(settings, clocks)
        return feeds[source]

    def _remember(
        self,
        connection: Connection,
        source: str,
        unit: str,
        repeats: RepeatedStamps,
        offsets: Offsets,
    ) -> None:
        """So that the backlog after a restart is moved as the samples before it were."""
        owner = json.dumps([source, unit])
        now = _Remembered(
            [(c.newest_s, c.offset_s) for c in offsets.clocks if c.offset_s is not None],
            {quantity: replace(one) for quantity, one in repeats.latest.items() if one.stopped},
        )
        if now.moved or now.latest:
            self._stored[source, unit] = now
            meta.save(connection, _TOPIC, owner, _REMEMBERED.dump_python(now, by_alias=True))
        elif self._stored.pop((source, unit), None):
            meta.delete(connection, _TOPIC, owner)


_STOPPED = "has stopped", "values change while their timestamp does not", _MOVED


def _off(clock: Clock, slack_s: float) -> tuple[str, str, str]:
    lag_s, way = clock.usual_lag_s, "behind" if clock.usual_lag_s > 0 else "ahead"
    done = _KEPT if clock.offset_s is None else _MOVED
    if by_s := zone_s(lag_s, slack_s):
        why = "timestamps are off by a time zone, as when local time is sent as UTC"
        return f"is {abs(by_s) / 3600:g} h {way}", why, done
    if abs(lag_s) < 2:
        return "has stepped back", "timestamps are earlier than those that came before", done
    amount = f"{abs(lag_s):.0f} s" if abs(lag_s) < 120 else f"{abs(lag_s) / 60:.0f} min"
    return f"is {amount} {way}", f"timestamps stay {way} and do not return to the present", done


def _alarm(source: str, unit: str, trouble: tuple[str, str, str], now_s: float) -> Event:
    state, seen, done = trouble
    content = {
        "message": f"The clock of the source {source} {state}",
        "evidence": [f"In the samples of {unit}, {seen}.", done],
        "next_step": "Set the clocks of the source and of this computer to UTC, from one time "
        "server. If the clocks are right and the link is slow, raise monitor.lateness_s.",
        "source": source,
    }
    return Event(None, CLOCK_WRONG, now_s, content, now_s, active=True)
