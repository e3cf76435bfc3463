"""Timestamps as historians and spreadsheets write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import TYPE_CHECKING

from .dates import DateOrder, day_number

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

DAY_S = 86400
ZONE_STEP_S = 900
"""Every zone changes its clock on a quarter hour."""
_EPOCH = datetime(1970, 1, 1)
_STAMP = re.compile(
    r"(?P<date>.{6,40}?)(?:[ T_,:]+(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?"
    r" ?(?:(?P<half>[AP])\.? ?M\.?)? ?(?P<zone>(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5})?)?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)(.*)", re.ASCII)
_COMPACT_MINUTES = re.compile(r"(?:19|20)\d{6}[T _]?\d{4}", re.ASCII)
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d[\d:.]*(?: ?[AP]M)?),? (.{6,40})", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(r"\d{5,19}(?:[.,]\d*)?", re.ASCII)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?", re.IGNORECASE)


_PLAIN_CLOCK = r"2[01]\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?"
_PLAIN_ISO = re.compile(rf"{_PLAIN_CLOCK}(Z|[+-]\d\d:\d\d|)", re.ASCII)


@dataclass(slots=True)
class Stamp:
    seconds: float
    """From 1970, on the stamp's own clock."""
    offset_s: int | None = None
    zone_name: str | None = None


def _spelled_out(cell: str) -> str:
    """With single spaces, marks between the parts, and the date first."""
    text = " ".join(cell.split()).lstrip("='\"").rstrip('"')
    if ":" in text[:3] and (turned := _CLOCK_FIRST.fullmatch(text)):
        return f"{turned[2]} {turned[1]}"
    if not text[:8].isdigit():
        return text
    if len(text) < 14 and _COMPACT_MINUTES.fullmatch(text):
        text += "00"
    compact = _COMPACT.fullmatch(text)
    return "{}-{}-{} {}:{}:{}{}".format(*compact.groups()) if compact else text


def date_and_clock(cell: str) -> tuple[str, bool]:
    """The part of a stamp that would be its date, and whether a time of day goes with it."""
    match = _STAMP.fullmatch(_spelled_out(cell))
    return (match["date"], bool(match["hour"])) if match else ("", False)


def parse_stamp(cell: str, order: DateOrder | None = None) -> Stamp:
    """Raises `ValueError` for text that is no timestamp."""
    text = _spelled_out(cell)
    if ":" not in text and _NUMBER.fullmatch(text):
        return stamp_from_number(float(text.replace(",", ".")))
    match = _STAMP.fullmatch(text)
    if match is None:
        raise ValueError("is not a timestamp")
    day, hour, minute, second, fraction, half, zone = match.groups()
    clock_s = _clock_s(hour, minute, half)
    if (seconds := int(second or 0)) > 60:
        raise ValueError("is not a time of day")
    total_s = day_number(day, order) * DAY_S + clock_s + seconds
    stamp = Stamp(total_s + round(float(f"0.{fraction}"), 6) if fraction else total_s)
    if zone:
        stamp.offset_s = offset_seconds(zone)
        stamp.zone_name = zone.upper()
    return stamp


@lru_cache(maxsize=2048)
def _clock_s(hour: str | None, minute: str | None, half: str | None) -> int:
    hours, minutes = int(hour or 0), int(minute or 0)
    if hours > (12 if half else 24) or minutes > 59:
        raise ValueError("is not a time of day")
    return (hours % 12 + 12 * (half in "Pp") if half else hours) * 3600 + minutes * 60


def plain_iso_stamps(cells: Sequence[str]) -> "tuple[NDArray[np.float64], int | None] | None":
    """At once, the seconds and the offset of cells that are all ISO 8601 with one zone or none."""
    import numpy as np

    match = _PLAIN_ISO.fullmatch(cells[0]) if cells else None
    offset_s = offset_seconds(match[1]) if match else None
    if match is None or (match[1] and offset_s is None):
        return None
    every = re.compile(f"(?:{_PLAIN_CLOCK}{re.escape(match[1])}\n)*+", re.ASCII)
    if not every.fullmatch(text := "\n".join(cells) + "\n"):
        return None
    try:
        moments = np.array(text.split(f"{match[1]}\n")[:-1], "datetime64[us]")
    except ValueError:
        return None
    if len(moments) != len(cells):  # a cell held a line break
        return None
    whole_s, part_us = np.divmod(moments.astype(np.int64), 10**6)
    return whole_s + part_us / 1e6, offset_s


def stamp_from_number(number: float) -> Stamp:
    """Unix time in s, ms, µs or ns, or a spreadsheet's day number; their ranges do not overlap."""
    if 25569 <= number < 1e5:
        # A spreadsheet keeps about ten digits after the point, which is finer than this.
        return Stamp(round((number - 25569) * DAY_S, 3))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 7e9:
            return Stamp(round(number / per_second, 6), 0)
    raise ValueError("is not a time that Unix or a spreadsheet would write")


def offset_seconds(zone: str) -> int | None:
    if zone.upper() in ("Z", "UTC", "GMT"):
        return 0
    match = _OFFSET.fullmatch(zone)
    if match is None or int(match[2]) > 14:
        return None
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def utc_offsets_s(stamp: Stamp, zone: tzinfo) -> Sequence[float]:
    """The stamp's offset, twice; or the first and the second, in the hour that is repeated."""
    if stamp.offset_s is not None:
        return stamp.offset_s, stamp.offset_s
    offsets_s, names = _zone_at(zone, int(stamp.seconds // ZONE_STEP_S))
    if stamp.zone_name:
        if stamp.zone_name not in names:
            raise ValueError(f"is not in the zone {zone}; give its zone with --timezone")
        return [offsets_s[names.index(stamp.zone_name)]] * 2
    if offsets_s[0] < offsets_s[1]:
        raise ValueError(
            f"does not exist in {zone}, where the clocks went forward; if the export "
            "keeps one offset all year, give it, as in --timezone +01:00"
        )
    return offsets_s


class LocalClock:
    """Takes one series' local stamps to UTC, in the order they are written.

    When the clocks go back an hour is written twice. The series' own order tells the two apart.
    """

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._previous_s: float | None = None
        self._falling = False
        self._in_repeat = self._turned = False
        self._seen: set[float] = set()

    def utc_s(self, stamp: Stamp) -> float:
        local_s, previous_s = stamp.seconds, self._previous_s
        offsets_s, self._previous_s = utc_offsets_s(stamp, self._zone), local_s
        if offsets_s[0] == offsets_s[1]:
            self._in_repeat = False
            return local_s - offsets_s[0]
        if not self._in_repeat:
            self._falling = previous_s is not None and previous_s > local_s
            self._in_repeat, self._turned, self._seen = True, False, set()
        elif previous_s is not None and local_s != previous_s:
            self._turned |= (local_s > previous_s) == self._falling
        again = self._turned or local_s in self._seen
        self._seen.add(local_s)
        return local_s - offsets_s[again != self._falling]


@lru_cache(maxsize=4096)
def _zone_at(zone: tzinfo, quarter_hour: int) -> tuple[list[float], list[str | None]]:
    moment = _EPOCH + timedelta(seconds=ZONE_STEP_S * quarter_hour)
    both = [moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    return [(m.utcoffset() or timedelta()).total_seconds() for m in both], [
        m.tzname() for m in both
    ]
