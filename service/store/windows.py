"""Maintenance windows."""

from dataclasses import dataclass
from sqlite3 import Connection

from typing_extensions import TypedDict

from ..clock import iso_time, microseconds
from ..events.event_json import Time, UnitName

_SELECT = "SELECT id, unit, start_us / 1e6, end_us / 1e6, made_us / 1e6, who, comment, ended"
_SELECT += " FROM windows"


class WindowJson(TypedDict):
    """A maintenance window. ended is true if an operator ended it."""

    id: int
    unit: UnitName
    who: str
    comment: str
    ended: bool
    start: Time
    end: Time


@dataclass
class Window:
    id: int
    unit: str
    start_s: float
    end_s: float
    made_s: float
    who: str
    comment: str
    ended: bool = False
    """By an operator, whatever the unit's own clock says."""

    def as_json(self) -> WindowJson:
        return {
            "id": self.id,
            "unit": self.unit,
            "who": self.who,
            "comment": self.comment,
            "ended": bool(self.ended),
            "start": iso_time(self.start_s),
            "end": iso_time(self.end_s),
        }


def add(connection: Connection, window: Window) -> Window:
    times_us = map(microseconds, (window.start_s, window.end_s, window.made_s))
    query = "INSERT INTO windows VALUES (NULL, ?, ?, ?, ?, ?, ?, 0)"
    cursor = connection.execute(query, (window.unit, *times_us, window.who, window.comment))
    window.id = cursor.lastrowid or 0
    return window


def save_end(connection: Connection, window: Window) -> None:
    query = "UPDATE windows SET end_us = ?, ended = ? WHERE id = ?"
    connection.execute(query, (microseconds(window.end_s), window.ended, window.id))


def get(connection: Connection, window_id: int) -> Window | None:
    row = connection.execute(f"{_SELECT} WHERE id = ?", (window_id,)).fetchone()
    return row and Window(*row)


def of_unit(connection: Connection, unit: str) -> list[Window]:
    """The last to end comes first."""
    query = f"{_SELECT} WHERE unit = ? ORDER BY end_us DESC LIMIT 100"
    return [Window(*row) for row in connection.execute(query, (unit,))]


def covering(connection: Connection, unit: str, time_s: float) -> Window | None:
    query = (
        f"{_SELECT} WHERE unit = :unit AND start_us <= :at AND end_us > :at ORDER BY end_us DESC"
    )
    row = connection.execute(query, {"unit": unit, "at": microseconds(time_s)}).fetchone()
    return row and Window(*row)
