"""The historian's questions, put to a data folder whether or not its service runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...connectors.tables.sheets import Sheet
from ..plant import Plant
from ..store import events
from ..store.database import read_beside_service
from . import queries
from .locations import ground_faults, location_sheet
from .queries import Bounds


@dataclass(frozen=True)
class DataFolder:
    """Each answer is a file in this `form`, a part at a time."""

    path: Path
    plant: Plant
    form: str = "parquet"

    def trends(
        self,
        unit: str | None,
        quantities: Sequence[str],
        span: Bounds,
        step: str | None,
        buckets: int | None = None,
    ) -> Iterator[bytes]:
        name, span_us = self.plant.unit_or_bus(unit)[0], queries.span_of(self.plant, *span)
        query = queries.TrendQuery.checked(self.plant, name, quantities, span_us, step, buckets)
        with read_beside_service(self.path) as connection:
            yield from Sheet(query.columns, query.pages(connection)).encoded(self.form)

    def events(self, unit: str | None, kind: str | None, span: Bounds) -> Iterator[bytes]:
        name = unit and self.plant.unit_or_bus(unit)[0]
        wanted = events.Filter(name, kind, None, *queries.span_of(self.plant, *span))
        with read_beside_service(self.path) as connection:
            yield from queries.event_sheet(events.pages(connection, wanted)).encoded(self.form)

    def by_load(
        self, unit: str | None, span: Bounds, other: Bounds, bin_mw: float | None
    ) -> Iterator[bytes]:
        name, periods = self.plant.unit(unit)[0], queries.periods_of(self.plant, span, other)
        with read_beside_service(self.path) as connection:
            sheet = queries.third_harmonic_by_load(connection, self.plant, name, periods, bin_mw)
        return sheet.encoded(self.form)

    def locations(self, unit: str | None) -> Iterator[bytes]:
        with read_beside_service(self.path) as connection:
            faults = ground_faults(connection, events.Filter(unit and self.plant.unit(unit)[0]))
        return location_sheet(faults, self.plant).encoded(self.form)
