"""The historian's questions, asked the same way by the API and by `export`."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from sqlite3 import Connection
from typing import Any

from ...analytics.errors import InputError
from ...analytics.monitor.data.quantities import QUANTITY_UNITS, si_unit
from ...analytics.survey import by_load
from ...connectors.tables.sheets import Column, Sheet, SheetRows
from ...connectors.tables.text import encodable
from ..clock import microseconds
from ..events.event import Event
from ..plant import Plant
from ..store.timeseries import samples, trends
from ..store.timeseries.samples import SpanUs

TIME, TEXT, NUMBER, COUNT, FLAG = Column
Bounds = tuple[datetime | None, datetime | None]
_STEP = re.compile(r"(\d{1,9}(?:\.\d+)?)(s|m|min|h|d)?", re.ASCII)
_STEP_UNITS_S = {None: 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PAGE_ROWS = 20_000
MOST_BINS = 1000
_USUAL_BINS = 20


class QueryError(InputError):
    """A question that cannot be asked so. The message begins with the parameter."""


def time_us(plant: Plant, given: datetime | None) -> int | None:
    """A time with no zone is in the plant's."""
    return given and microseconds(given.replace(tzinfo=given.tzinfo or plant.zone).timestamp())


def span_of(plant: Plant, start: datetime | None, end: datetime | None) -> SpanUs:
    start_us, end_us = time_us(plant, start), time_us(plant, end)
    if start_us is not None and end_us is not None and end_us < start_us:
        raise QueryError("end: the end must not be before the start")
    return start_us, end_us


def periods_of(plant: Plant, period: Bounds, other: Bounds) -> list[SpanUs]:
    """The second only if one of its ends is given."""
    return [span_of(plant, *bounds) for bounds in ((period, other) if any(other) else (period,))]


def step_seconds(step: str | None) -> float | None:
    match = step and _STEP.fullmatch(step)
    step_s = float(match[1]) * _STEP_UNITS_S[match[2]] if match else None
    if step is not None and not (step_s and 1e-3 <= step_s <= 366 * 86400):
        raise QueryError("step: give a length from a millisecond to a year, such as 60, 15m or 1d")
    return step_s


@dataclass(frozen=True)
class TrendQuery:
    unit: str
    quantities: tuple[str, ...]
    span_us: SpanUs
    step_s: float | None

    @classmethod
    def checked(
        cls,
        plant: Plant,
        unit: str,
        quantities: Sequence[str],
        span_us: SpanUs,
        step: str | None,
        buckets: int | None,
    ) -> "TrendQuery":
        """With no quantities, all of the unit's."""
        points = plant.watched[unit].points
        known = QUANTITY_UNITS | points
        names = [n for text in quantities for n in ([text] if text in known else text.split(","))]
        if not known.keys() >= set(names):
            raise QueryError(f"quantity: must be one of {', '.join(known)}")
        step_s, (start_us, end_us) = step_seconds(step), span_us
        if buckets:
            if step or start_us is None or end_us is None:
                raise QueryError("buckets: give start and end with it, and leave out step")
            # Whole hours come from the roll-ups, which are quick and reach further back.
            exact_s = (end_us - start_us) / 1e6 / buckets
            grain_s = 3600 if exact_s > 1800 else 1
            step_s = grain_s * max(math.ceil(exact_s / grain_s), 1)
        return cls(unit, tuple(dict.fromkeys(names or points)), span_us, step_s)

    @property
    def columns(self) -> dict[str, Column]:
        spread = {"min": NUMBER, "max": NUMBER, "count": COUNT} if self.step_s else {}
        names = {"unit": TEXT, "quantity": TEXT, "value_unit": TEXT}
        return {"time": TIME, "value": NUMBER} | spread | names

    def page(
        self, connection: Connection, cursor: int | None, limit: int
    ) -> tuple[SheetRows, int | None]:
        """Up to `limit` of each quantity, by time. All end together, where the next page starts."""
        span_us = self.span_us if cursor is None else (cursor, self.span_us[1])
        rows, ends_us = [], []
        for quantity in self.quantities:
            points, end_us = trends.trend(
                connection, self.unit, quantity, span_us, self.step_s, limit
            )
            names = self.unit, quantity, si_unit(quantity)
            rows += [point + names for point in points]
            ends_us += [] if end_us is None else [end_us]
        following_us = min(ends_us, default=None)
        kept = (row for row in rows if following_us is None or row[0] < following_us)
        return sorted(kept, key=lambda row: row[0]), following_us

    def pages(self, connection: Connection, cursor: int | None = None) -> Iterator[SheetRows]:
        limit = _PAGE_ROWS // max(len(self.quantities), 1)
        while True:
            rows, cursor = self.page(connection, cursor, max(limit, 1))
            yield rows
            if cursor is None:
                return


def third_harmonic_by_load(
    connection: Connection, plant: Plant, name: str, periods: Sequence[SpanUs], bin_mw: float | None
) -> Sheet:
    """With a second period, its statistics are given beside the first's."""
    unit = plant.units.get(name)
    if unit is None or not unit.tags.keys() >= {"vn3", "active_power"}:
        raise QueryError(f"unit: {name} needs the tags vn3 and active_power")
    if bin_mw is not None and not unit.rated_mva / MOST_BINS <= bin_mw < math.inf:
        raise QueryError(f"bin_mw: must be at least {unit.rated_mva / MOST_BINS:g}")
    bin_w = 1e6 * (bin_mw or unit.rated_mva / _USUAL_BINS)
    first, *others = binned = [
        by_load.third_harmonic_by_load(
            unit.machine,
            unit.monitor_settings,
            samples.blocks(connection, name, by_load.QUANTITIES, span_us),
            bin_w,
        )
        for span_us in periods
    ]
    statistics = {"mean_v": NUMBER, "min_v": NUMBER, "max_v": NUMBER, "count": COUNT}
    columns, rows = {"low_w": NUMBER, "high_w": NUMBER} | statistics, []
    if others:
        columns |= {f"compare_{key}": kind for key, kind in statistics.items()}
        columns["change_pct"] = NUMBER
    for number in sorted(set[int]().union(*binned)):
        row = [number * bin_w, (number + 1) * bin_w]
        row += [cell for bins in binned for cell in bins.get(number, (None, None, None, 0))]
        for other in others:
            both = number in first and number in other
            row.append(100 * (first[number][0] / other[number][0] - 1) if both else None)
        rows.append(row)
    return Sheet(columns, [rows])


_EVENT_COLUMNS = {
    "id": COUNT, "time": TIME, "cleared_time": TIME, "unit": TEXT, "kind": TEXT, "priority": TEXT,
    "state": TEXT, "active": FLAG, "message": TEXT, "phase": TEXT, "location_pct": NUMBER,
    "location_low_pct": NUMBER, "location_high_pct": NUMBER, "fault_resistance_ohm": NUMBER,
    "feeder": TEXT, "record": TEXT, "found_location_pct": NUMBER, "found_comment": TEXT,
    "branch": COUNT, "coil": COUNT, "go_slot": COUNT, "return_slot": COUNT, "found_phase": TEXT,
    "found_branch": COUNT, "found_coil": COUNT, "found_slot": COUNT, "test": FLAG,
    "fault_resistance_low_ohm": NUMBER, "fault_resistance_high_ohm": NUMBER,
}  # fmt: skip


def event_cells(event: Event) -> dict[str, Any]:
    """The event in flat fields, for a row of a table."""
    times_us = (
        None if at_s is None else microseconds(at_s) for at_s in (event.time_s, event.cleared_s)
    )
    cells = (
        next(iter((event.content.get("finding") or {}).get("coils", ())), {})
        | dict(event.as_json())
        | event.location
        | dict(zip(("time", "cleared_time"), times_us, strict=True))
    )
    cells |= {f"found_{key}": value for key, value in (event.alarm.found or {}).items()}
    return {key: encodable(cell) if isinstance(cell, str) else cell for key, cell in cells.items()}


def event_sheet(pages: Iterable[Sequence[Event]]) -> Sheet:
    rows = ([list(map(event_cells(event).get, _EVENT_COLUMNS)) for event in page] for page in pages)
    return Sheet(_EVENT_COLUMNS, rows, has_prose=True)
