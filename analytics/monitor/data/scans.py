"""A unit's scans, with only the values that can be believed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from ..events import Kind
from .columns import Bools, Floats, Values


@dataclass(slots=True)
class View:
    """One scan."""

    time_s: float
    values: dict[str, float]
    fresh: frozenset[str]
    problems: dict[Kind, list[str]]


@dataclass(slots=True)
class Scans:
    """Each table has a row for each quantity and a column for each scan.

    Its last row stands for every quantity that has no tag.
    """

    quantities: dict[str, int]
    problems: dict[Kind, Bools]
    """Only the kinds that occur."""
    time_s: Floats
    gap_s: Floats
    """When the last value ran out, if it did so before this scan; else NaN."""
    hold_s: Floats
    """For how long it had held."""
    values: Floats
    """NaN where a value cannot be believed."""
    sent: Bools
    fresh: Bools
    """Sent, or silent in a way that says that it is unchanged."""
    stuck: Bools
    """Repeated a few times, although it used to move. It may yet turn out frozen."""
    reported_s: Floats
    changed_s: Floats

    @classmethod
    def of(cls, values: Mapping[str, Values], count: int = 1) -> "Scans":
        """Scans with no past."""
        table = np.vstack([*values.values(), np.full(count, np.nan)])
        known, never = ~np.isnan(table), np.zeros(table.shape, bool)
        rows, time_s = {name: row for row, name in enumerate(values)}, np.zeros(count)
        tables = (table, known, known, never, table * 0, table * 0)
        return cls(rows, {}, time_s, time_s * np.nan, time_s, *tables)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, quantity: str) -> Floats:
        return self.values[self.row(quantity)]

    def row(self, quantity: str) -> int:
        return self.quantities.get(quantity, -1)

    def has(self, quantity: str) -> Bools:
        return ~np.isnan(self[quantity])

    def is_sent(self, quantity: str) -> Bools:
        return self.sent[self.row(quantity)]

    def is_stuck(self, quantity: str) -> Bools:
        return self.stuck[self.row(quantity)]

    def last_change_s(self, *quantities: str) -> Floats:
        """When any of these last took another value."""
        return np.fmax.reduce(self.changed_s[[self.row(quantity) for quantity in quantities]])

    def part(self, start: int, stop: int) -> "Scans":
        if start == 0 and stop >= len(self):
            return self
        problems = {kind: table[:, start:stop] for kind, table in self.problems.items()}
        tables = (getattr(self, field.name)[..., start:stop] for field in fields(self)[2:])
        return Scans(self.quantities, problems, *tables)

    def view(self, scan: int) -> View:
        def marked(table: Bools) -> Iterator[str]:
            return compress(self.quantities, table[:, scan].tolist())

        values = zip(self.quantities, self.values[:, scan].tolist(), strict=False)
        problems = {kind: list(marked(table)) for kind, table in self.problems.items()}
        return View(
            self.time_s.item(scan),
            {quantity: value for quantity, value in values if value == value},
            frozenset(marked(self.fresh)),
            {kind: quantities for kind, quantities in problems.items() if quantities},
        )
