"""Storing and reading samples, wherever they lie. Each point is in one place only.

A new point goes to `recent.py`, and `packing.py` later moves it to `packs.py`.
"""

from collections.abc import Collection, Iterator, Sequence
from sqlite3 import Connection

import numpy as np

from ....analytics.monitor.data.block import Block
from ..database import snapshot
from . import packs, points, recent
from .points import FIRST_US, LAST_US, NO_POINTS, Columns, Times, TimeSeries

SpanUs = tuple[int | None, int | None]
"""From, and up to but not including; None is open."""


def add(connection: Connection, unit: str, block: Block) -> int:
    """The number that were new. Of two values for one time, the first stays."""
    rows, columns = block.sent.nonzero()
    if not len(rows):
        return 0
    time_us, known = _microseconds(block), _known(connection, unit)
    for column, quantity in enumerate(block.quantities):
        if quantity not in known and block.sent[:, column].any():
            known[quantity] = new_series(connection, unit, quantity), 0
    ids, newest_us = np.array([known.get(quantity, (0, 0)) for quantity in block.quantities]).T
    follows = (time_us[rows] > newest_us[columns]).all() and (time_us[1:] > time_us[:-1]).all()
    if not follows or len(block) > packs.FULL_SCANS:
        return add_columns(connection, unit, _as_columns(block, ids.tolist()))
    # The live stream takes this way, on which nothing needs looking up.
    records = np.empty(len(rows), recent.RECORD)
    records["series"], records["time_us"] = ids[columns], time_us[rows]
    records["value"] = block.values[rows, columns]
    recent.add_records(connection, unit, records, len(block))
    last_us = np.where(block.sent, time_us[:, None], FIRST_US).max(axis=0)
    _note_newest(connection, dict(zip(ids.tolist(), last_us.tolist(), strict=True)))
    return len(rows)


def add_columns(connection: Connection, unit: str, columns: Columns) -> int:
    newest_us = dict(_known(connection, unit).values())
    late = {series: own.between(FIRST_US, newest_us[series] + 1) for series, own in columns.items()}
    repeats = _stored_at(connection, unit, points.without_empty(late))
    new = columns | {
        series: columns[series].where(~_is_among(columns[series].time_us, stored.time_us))
        for series, stored in repeats.items()
    }
    new = points.without_empty(new)
    recent.add(connection, unit, new)
    _note_newest(connection, {series: int(own.time_us[-1]) for series, own in new.items()})
    return points.count(new)


def has(connection: Connection, unit: str, block: Block) -> bool:
    """Whether every point is stored already, with the same value."""
    known, time_us = _known(connection, unit), _microseconds(block)
    ids = [known.get(quantity, (0, 0))[0] for quantity in block.quantities]
    stored = _stored_at(connection, unit, _as_columns(block, ids))
    for series, sent, values in zip(ids, block.sent.T, block.values.T, strict=True):
        own = stored.get(series, NO_POINTS)
        if not _is_among(time_us[sent], own.time_us).all():
            return False
        found = own.values[own.time_us.searchsorted(time_us[sent])]
        if not np.array_equal(found, values[sent], equal_nan=True):
            return False
    return True


def newest_us(connection: Connection, unit: str) -> dict[str, int]:
    """By quantity."""
    return {quantity: time_us for quantity, (_, time_us) in _known(connection, unit).items()}


def latest(connection: Connection, unit: str, quantities: Collection[str], before_us: int) -> Block:
    """One row just before this time, with the value that each quantity had then."""
    values = {}
    with snapshot(connection):
        for quantity in sorted(quantities):
            series = series_id(connection, unit, quantity)
            if series and len(found := _last_points(connection, unit, series, before_us).values):
                values[quantity] = float(found[-1])
    return Block.from_rows(list(values), [((before_us - 1) / 1e6, values)] if values else [])


def blocks(
    connection: Connection, unit: str, quantities: Sequence[str], span_us: SpanUs
) -> Iterator[Block]:
    """The stored samples in time order, a bounded block at a time."""
    known = _known(connection, unit)
    ids = [known.get(quantity, (0, 0))[0] for quantity in quantities]
    for columns in pages(connection, unit, set(ids), *bounded(span_us)):
        time_us = points.scan_times(columns)
        values = np.full((len(time_us), len(ids)), np.nan)
        sent = np.zeros(values.shape, np.bool_)
        for index, series in enumerate(ids):
            own = columns.get(series, NO_POINTS)
            rows = time_us.searchsorted(own.time_us)
            values[rows, index], sent[rows, index] = own.values, True
        block = Block(time_us / 1e6, tuple(quantities), values, sent)
        for start in range(0, len(block), packs.FULL_SCANS):
            yield block[start : start + packs.FULL_SCANS]


def pages(
    connection: Connection, unit: str, wanted: Collection[int], start_us: int, end_us: int
) -> Iterator[Columns]:
    """Each page has a span of its own, so points may be packed between two of them."""
    while start_us < end_us:
        columns, start_us = _page(connection, unit, wanted, start_us, end_us)
        if columns:
            yield columns


def bounded(span_us: SpanUs) -> tuple[int, int]:
    return max(span_us[0] or 0, 0), LAST_US if span_us[1] is None else span_us[1]


def series_id(connection: Connection, unit: str, quantity: str) -> int | None:
    query = "SELECT id FROM series WHERE unit = ? AND quantity = ?"
    row = connection.execute(query, (unit, quantity)).fetchone()
    return row and row[0]


def new_series(connection: Connection, unit: str, quantity: str) -> int:
    insert = "INSERT INTO series (unit, quantity) VALUES (?, ?)"
    return connection.execute(insert, (unit, quantity)).lastrowid or 0


def _known(connection: Connection, unit: str) -> dict[str, tuple[int, int]]:
    """The id and the newest time of each quantity. No series has the id 0."""
    rows = connection.execute("SELECT quantity, id, newest_us FROM series WHERE unit = ?", (unit,))
    return {quantity: (series, time_us) for quantity, series, time_us in rows}


def _note_newest(connection: Connection, last_us: dict[int, int]) -> None:
    for time_us in set(last_us.values()):  # mostly there is one
        ids = ",".join(str(series) for series, own_us in last_us.items() if own_us == time_us)
        query = f"UPDATE series SET newest_us = max(newest_us, ?) WHERE id IN ({ids})"
        connection.execute(query, (time_us,))


def _microseconds(block: Block) -> Times:
    return np.rint(block.time_s * 1e6).astype(np.int64)


def _as_columns(block: Block, ids: Sequence[int]) -> Columns:
    time_us = _microseconds(block)
    return {
        series: points.in_order(time_us[sent], values[sent].astype(np.float64))
        for series, sent, values in zip(ids, block.sent.T, block.values.T, strict=True)
        if sent.any()
    }


def _page(
    connection: Connection, unit: str, wanted: Collection[int], start_us: int, end_us: int
) -> tuple[Columns, int]:
    """The first points in the span, and the time up to which they are all."""
    with snapshot(connection):
        packed, end_us = packs.read(connection, unit, wanted, start_us, end_us)
        unpacked = recent.read(connection, unit, wanted, start_us, end_us)
    return points.merged([points.between(packed, start_us, end_us), unpacked]), end_us


def _stored_at(connection: Connection, unit: str, columns: Columns) -> Columns:
    """What these series have at these times. The packs between the times are passed over."""
    time_us, parts = points.scan_times(columns), []
    while len(time_us):
        page, end_us = _page(connection, unit, columns, int(time_us[0]), int(time_us[-1]) + 1)
        parts.append({s: own.where(_is_among(own.time_us, time_us)) for s, own in page.items()})
        time_us = time_us[time_us.searchsorted(end_us) :]
    return points.without_empty(points.merged(parts))


def _is_among(time_us: Times, sorted_us: Times) -> np.ndarray:
    return sorted_us.searchsorted(time_us, "right") > sorted_us.searchsorted(time_us)


def _last_points(connection: Connection, unit: str, series: int, before_us: int) -> TimeSeries:
    """Some points of a series, which end with its last before this time."""
    start_us = FIRST_US
    for pack in packs.overlapping(connection, unit, start_us, before_us, newest_first=True):
        if series in pack.series:
            own = packs.load(connection, pack, [series])[series].between(start_us, before_us)
            if len(own.time_us):
                start_us = int(own.time_us[-1])
                break
    found = points.merged(pages(connection, unit, [series], start_us, before_us))
    return found.get(series, NO_POINTS)
