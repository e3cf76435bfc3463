"""Samples of one unit, in columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

PointValues = dict[str, float | None]
"""Primary values by quantity; None is a point of bad quality."""
SampleRow = tuple[float, PointValues]


@dataclass(frozen=True)
class Block:
    time_s: NDArray[np.float64]
    """Unix time, in the order of arrival."""
    quantities: tuple[str, ...]
    values: NDArray[np.float64]
    """A row for each time, a column for each quantity; NaN where the quality is bad."""
    sent: NDArray[np.bool_]
    """False where a row says nothing of a quantity."""

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Block":
        return Block(self.time_s[rows], self.quantities, self.values[rows], self.sent[rows])

    def at(self, time_s: NDArray[np.float64]) -> "Block":
        """The same rows under these times, in time order."""
        return Block(time_s, self.quantities, self.values, self.sent).in_time_order()

    def in_time_order(self) -> "Block":
        if len(self) == 1 or (self.time_s[1:] >= self.time_s[:-1]).all():
            return self
        return self[np.argsort(self.time_s, kind="stable")]

    def rows(self) -> Iterator[SampleRow]:
        columns = (self.time_s.tolist(), self.values.tolist(), self.sent.tolist())
        for time_s, values, sent in zip(*columns, strict=True):
            cells = zip(self.quantities, values, sent, strict=True)
            yield time_s, {name: (x if x == x else None) for name, x, there in cells if there}

    def point_count(self) -> int:
        return int(np.count_nonzero(self.sent))

    def last_reports(self) -> "Block":
        """The rows that hold the last report of a quantity."""
        if len(self) == 1:
            return self
        return self[np.unique(len(self) - 1 - self.sent[::-1].argmax(axis=0))]

    def with_quantities(self, quantities: tuple[str, ...]) -> "Block":
        """In this order, without any other and without the rows that then say nothing."""
        block = self
        if quantities != self.quantities:
            columns = [self.quantities.index(q) if q in self.quantities else -1 for q in quantities]
            spare = ((0, 0), (0, 1))  # a column for what this block lacks
            values, sent = np.pad(self.values, spare), np.pad(self.sent, spare)
            block = Block(self.time_s, quantities, values[:, columns], sent[:, columns])
        speaks = np.logical_or.reduce(block.sent, axis=1)
        return block if speaks.all() else block[speaks]

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        """They all have the same quantities."""
        if len(blocks) == 1:
            return blocks[0]
        parts = ([block.time_s, block.values, block.sent] for block in blocks)
        time_s, values, sent = map(np.concatenate, zip(*parts, strict=True))
        return cls(time_s, blocks[0].quantities, values, sent)

    @classmethod
    def from_rows(cls, quantities: Sequence[str], rows: Sequence[SampleRow]) -> "Block":
        shape = len(rows), len(quantities)
        values = np.array([[points.get(q) for q in quantities] for _, points in rows], np.float64)
        sent = np.array([[q in points for q in quantities] for _, points in rows], np.bool_)
        time_s = np.array([time_s for time_s, _ in rows], np.float64)
        return cls(time_s, tuple(quantities), values.reshape(shape), sent.reshape(shape))

    @classmethod
    def from_columns(
        cls, time_s: NDArray[np.float64], columns: Mapping[str, NDArray[np.float64]]
    ) -> "Block":
        values = np.column_stack(list(columns.values()))
        return cls(time_s, tuple(columns), values, np.ones(values.shape, np.bool_))


class RowBlock(Block):
    """Live samples, which arrive as rows and are mostly read as rows.

    For a scan or two, making the columns would cost more than all that is done with them, so they
    are made only on demand. Each row has at least one point, and none but of these quantities.
    """

    _rows: Sequence[SampleRow]

    def __init__(self, quantities: tuple[str, ...], rows: Sequence[SampleRow]) -> None:
        time_s = np.array([time_s for time_s, _ in rows], np.float64)
        vars(self).update(time_s=time_s, quantities=quantities, _rows=rows)

    @cached_property
    def _columns(self) -> Block:
        return Block.from_rows(self.quantities, self._rows)

    @property
    def values(self) -> NDArray[np.float64]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._columns.values

    @property
    def sent(self) -> NDArray[np.bool_]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._columns.sent

    def rows(self) -> Iterator[SampleRow]:
        return iter(self._rows)

    def point_count(self) -> int:
        return sum([len(points) for _, points in self._rows])

    def with_quantities(self, quantities: tuple[str, ...]) -> Block:
        return self if quantities == self.quantities else super().with_quantities(quantities)


def gathered(blocks: Iterable[Block], least_rows: int = 16384) -> Iterator[Block]:
    """The same rows in fewer blocks, as a monitor's work depends mostly on their number."""
    waiting, rows = list[Block](), 0
    for block in blocks:
        if waiting and (rows >= least_rows or block.quantities != waiting[0].quantities):
            yield Block.joined(waiting)
            waiting, rows = [], 0
        waiting.append(block)
        rows += len(block)
    if waiting:
        yield Block.joined(waiting)
