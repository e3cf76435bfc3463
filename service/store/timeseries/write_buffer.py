"""A fleet's latest samples, safe on disk but not yet stored by series.

Storing one scan looks up and updates the unit's series, and saves its monitor. For hundreds of
units that is megabytes a second, and most of the processor's time. Here a scan is one short row at
the end of a table, and half a minute of them is flushed at once.

A unit's saved monitor is as it was before its buffered rows, and those rows raised nothing.
The table is named `unfiled`, which is part of the store's released format.
"""

from itertools import repeat
from math import inf
from sqlite3 import Connection

from pydantic_core import from_json, to_json

from ....analytics.monitor.data.block import Block, SampleRow
from ...clock import microseconds
from . import samples


class WriteBuffer:
    """It remembers what is stored, so make a new one after a transaction fails."""

    def __init__(self) -> None:
        self._newest_us: dict[str, dict[str, int]] = {}
        self.since_s: dict[str, float] = {}
        """For each unit that has rows here, when the first came."""

    def add(self, connection: Connection, unit: str, block: Block, now_s: float) -> int:
        """The number of points. 0, and nothing is done, unless all are the newest of their kind."""
        if unit not in self._newest_us:
            self._newest_us[unit] = samples.newest_us(connection, unit)
        rows, newest_us = list(block.rows()), dict(self._newest_us[unit])
        for time_s, points in rows:
            time_us = microseconds(time_s)
            if time_us <= max(map(newest_us.get, points, repeat(-inf)), default=-inf):
                return 0
            newest_us |= dict.fromkeys(points, time_us)
        text = to_json(rows).decode()
        connection.execute("INSERT INTO unfiled VALUES (NULL, ?, ?)", (unit, text))
        self._newest_us[unit] = newest_us
        self.since_s.setdefault(unit, now_s)
        return block.point_count()

    def flush(self, connection: Connection, unit: str) -> None:
        """The unit's monitor must be saved in the same transaction."""
        self._newest_us.pop(unit, None)
        if self.since_s.pop(unit, None) is not None:
            take(connection, unit)


def units(connection: Connection) -> list[str]:
    return [unit for (unit,) in connection.execute("SELECT DISTINCT unit FROM unfiled")]


def take(connection: Connection, unit: str) -> Block:
    """Move a unit's rows to their series, and give them in the order they came."""
    texts = connection.execute("SELECT rows FROM unfiled WHERE unit = ? ORDER BY id", (unit,))
    rows: list[SampleRow] = [row for (text,) in texts for row in from_json(text)]
    block = Block.from_rows(sorted({quantity for _, points in rows for quantity in points}), rows)
    samples.add(connection, unit, block)
    connection.execute("DELETE FROM unfiled WHERE unit = ?", (unit,))
    return block
