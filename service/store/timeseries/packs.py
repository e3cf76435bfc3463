"""Older samples, compressed. A pack holds all of a unit's series for a span of time.

A unit's packs never overlap.
"""

from collections.abc import Collection, Generator, Mapping
from contextlib import closing
from itertools import pairwise
from sqlite3 import Connection
from typing import NamedTuple

from . import codec
from .points import FIRST_US, LAST_US, Columns, between, merged, scan_times, without_empty

FULL_SCANS = 4096
"""Larger packs compress no better, and one of this size is rewritten in a few milliseconds."""


class Pack(NamedTuple):
    id: int
    first_us: int
    last_us: int
    scans: int
    series: frozenset[int]


def overlapping(
    connection: Connection, unit: str, start_us: int, end_us: int, newest_first: bool = False
) -> Generator[Pack, None, None]:
    """From the index alone, and only as far as the caller goes."""
    previous = "SELECT max(first_us) FROM packs WHERE unit = :unit AND first_us <= :start"
    query = (
        "SELECT id, first_us, last_us, scans, series FROM packs WHERE unit = :unit "
        f"AND first_us >= coalesce(({previous}), :start) AND first_us < :end AND last_us >= :start "
        f"ORDER BY first_us {'DESC' if newest_first else ''}"
    )
    arguments = {"unit": unit, "start": start_us, "end": end_us}
    with closing(connection.execute(query, arguments)) as rows:
        for pack_id, first_us, last_us, scans, series in rows:
            yield Pack(pack_id, first_us, last_us, scans, frozenset(map(int, series.split())))


def load(connection: Connection, pack: Pack, wanted: Collection[int] | None = None) -> Columns:
    (data,) = connection.execute("SELECT data FROM packs WHERE id = ?", (pack.id,)).fetchone()
    return codec.decode(data, wanted)


def read(
    connection: Connection, unit: str, wanted: Collection[int], start_us: int, end_us: int
) -> tuple[Columns, int]:
    """The first pack in the span with any of these series, and the time that the next begins."""
    packs = overlapping(connection, unit, start_us, end_us)
    useful = (pack for pack in packs if not pack.series.isdisjoint(wanted))
    pack, following = next(useful, None), next(useful, None)
    columns = load(connection, pack, wanted) if pack else {}
    return columns, following.first_us if following else end_us


def put(connection: Connection, unit: str, columns: Columns) -> int:
    """Store the earliest of these points, those that belong in one pack.

    Returns the time from which the points have not been stored.
    """
    start_us = min(int(points.time_us[0]) for points in columns.values())
    previous = next(overlapping(connection, unit, FIRST_US, start_us + 1, newest_first=True), None)
    query = "SELECT min(first_us) FROM packs WHERE unit = ? AND first_us > ?"
    (following_us,) = connection.execute(query, (unit, start_us)).fetchone()
    end_us = LAST_US if following_us is None else following_us
    columns = between(columns, start_us, end_us)
    if previous and (start_us <= previous.last_us or previous.scans < FULL_SCANS):
        columns = merged([load(connection, previous), columns])
        _delete(connection, previous)
    _insert(connection, unit, columns)
    return end_us


def trim(connection: Connection, unit: str, pack: Pack, before_us: Mapping[int, int]) -> bool:
    """Delete the points of each series that lie before its time; true if there were any."""
    if all(before_us.get(series, FIRST_US) > pack.last_us for series in pack.series):
        _delete(connection, pack)
        return True
    columns = load(connection, pack)
    if all(points.time_us[0] >= before_us.get(s, FIRST_US) for s, points in columns.items()):
        return False
    kept = {s: points.between(before_us.get(s, FIRST_US), LAST_US) for s, points in columns.items()}
    _delete(connection, pack)
    _insert(connection, unit, without_empty(kept))
    return True


def _delete(connection: Connection, pack: Pack) -> None:
    connection.execute("DELETE FROM packs WHERE id = ?", (pack.id,))


def _insert(connection: Connection, unit: str, columns: Columns) -> None:
    query = "SELECT id, factor FROM series WHERE unit = ?"
    factors, time_us = dict(map(tuple, connection.execute(query, (unit,)))), scan_times(columns)
    # A pack may grow by half, so that a few late points do not split a tiny one off it.
    cuts = [0, *range(FULL_SCANS, len(time_us) - FULL_SCANS // 2, FULL_SCANS), len(time_us)]
    for start, end in pairwise(cuts) if columns else ():
        first_us, last_us = int(time_us[start]), int(time_us[end - 1])
        part = between(columns, first_us, last_us + 1)
        series, data = " ".join(map(str, sorted(part))), codec.encode(part, factors)
        connection.execute(
            "INSERT INTO packs VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            (unit, first_us, last_us, end - start, series, data),
        )
