"""From points in the order they arrive to scans in event time.

A scan's points belong together: no two of one quantity, all within the lateness. Everything here
follows from the order of the rows alone, so it cannot matter how they are cut into blocks.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ...stored import stored_as
from ..data.block import Block, PointValues, SampleRow
from ..settings import MonitorSettings


@stored_as("waiting newest_s released_s gathering late taken_s")
@dataclass
class AlignState:
    waiting: list[SampleRow] = field(default_factory=list)
    newest_s: float | None = None
    released_s: float | None = None
    gathering: dict[str, tuple[float, float | None]] = field(default_factory=dict)
    late: dict[str, tuple[float, float | None]] = field(default_factory=dict)
    """Too late for their own scan but the newest of their quantity, so they join the next."""
    taken_s: dict[str, float] = field(default_factory=dict)


class Aligner:
    def __init__(self, settings: MonitorSettings, state: AlignState) -> None:
        self._lateness_s = settings.lateness_s
        self._polled = frozenset(settings.quantities) - settings.on_change
        self._hold_s, self._state = settings.hold_s, state
        self.missed_s: list[float] = []
        """The times of late points that no scan will use. They are not part of the state."""

    def add(self, time_s: float, points: PointValues) -> Iterator[SampleRow]:
        state = self._state
        if state.released_s is not None and time_s <= state.released_s:
            for quantity, value in points.items():
                taken_s = state.taken_s.get(quantity, time_s - 1)
                if time_s < max(taken_s, state.released_s - self._hold_s):
                    self.missed_s.append(time_s)
                if time_s > taken_s:
                    self.missed_s += state.late.get(quantity, ())[:1]
                    state.taken_s[quantity] = time_s
                    state.late[quantity] = (time_s, value)
            return
        index = bisect_left(state.waiting, time_s, key=itemgetter(0))
        if index < len(state.waiting) and state.waiting[index][0] == time_s:
            state.waiting[index] = (time_s, points | state.waiting[index][1])  # the first wins
        else:
            state.waiting.insert(index, (time_s, points))
        if state.newest_s is None or time_s > state.newest_s:
            state.newest_s = time_s
        yield from self.release(state.newest_s - self._lateness_s)

    def flush(self) -> Iterator[SampleRow]:
        """Stop waiting for points that may be on their way."""
        state = self._state
        yield from self.release(float("inf"))
        if state.late and state.released_s is not None:
            yield self._close()

    def release(self, before_s: float) -> Iterator[SampleRow]:
        state = self._state
        while state.waiting and state.waiting[0][0] < before_s:
            yield from self.take(*state.waiting.pop(0))
        if self._is_over(before_s):
            yield self._close()

    def due_rows(self, time_s: NDArray[np.float64]) -> int:
        """Of rows that come in order, how many need not wait; 0 if any is out of order."""
        newest_s = self._state.newest_s
        if (newest_s is not None and time_s[0] <= newest_s) or np.any(np.diff(time_s) <= 0):
            return 0
        return int(np.searchsorted(time_s, time_s[-1] - self._lateness_s))

    def take(self, time_s: float, points: PointValues) -> Iterator[SampleRow]:
        """A row whose wait is over."""
        state = self._state
        if self._is_over(time_s) or not state.gathering.keys().isdisjoint(points):
            yield self._close()
        for quantity, value in points.items():
            state.gathering[quantity] = (time_s, value)
            state.taken_s[quantity] = time_s
        state.released_s = time_s
        if state.gathering and self._polled <= state.gathering.keys():
            yield self._close()

    def take_block(self, block: Block) -> Block:
        """As `take` for each row, with nothing late waiting. The block has our own quantities."""
        state, quantities = self._state, block.quantities
        begun = sorted({time_s for time_s, _ in state.gathering.values()})
        rows = [
            (at_s, {q: v for q, (t, v) in state.gathering.items() if t == at_s}) for at_s in begun
        ]
        block = Block.joined([Block.from_rows(quantities, rows), block]) if rows else block
        starts, stop = self._starts(block)
        state.gathering = {
            quantity: (time_s, value)
            for time_s, points in block[stop:].rows()
            for quantity, value in points.items()
        }
        state.released_s = block.time_s.item(-1)
        last_s = block.time_s[len(block) - 1 - block.sent[::-1].argmax(axis=0)].tolist()
        state.taken_s.update(
            compress(zip(quantities, last_s, strict=True), np.logical_or.reduce(block.sent))
        )
        if len(starts) in (0, stop):
            return block[:stop]
        sent, values = block.sent[:stop], block.values[:stop]
        return Block(
            block.time_s[np.array([*starts[1:], stop]) - 1],
            quantities,
            np.add.reduceat(np.where(sent, values, 0), starts),
            np.logical_or.reduceat(sent, starts),
        )

    def _starts(self, block: Block) -> tuple[Sequence[int], int]:
        """The first row of each whole scan, and the first of the scan that is still gathering."""
        polled = [quantity in self._polled for quantity in block.quantities]
        whole = np.logical_and.reduce(block.sent[:, polled], axis=1)
        if whole.all() or (np.diff(block.time_s) > self._lateness_s).all():
            stop = len(block) - (not whole[-1])
            return range(stop), stop
        # Each row as a set of bits, however many quantities there are.
        packed = np.ascontiguousarray(np.packbits(block.sent, axis=1))
        sets = map(int.from_bytes, packed.view(f"V{packed.shape[1]}").ravel().tolist())
        wanted = int.from_bytes(np.packbits(polled).data)
        starts, gathered, over_s = [], 0, 0.0
        for row, (time_s, own) in enumerate(zip(block.time_s.tolist(), sets, strict=True)):
            if not gathered or time_s > over_s or gathered & own:
                starts.append(row)
                gathered, over_s = 0, time_s + self._lateness_s
            gathered |= own
            if gathered & wanted == wanted:
                gathered = 0
        stop = starts.pop() if gathered else len(block)
        return starts, stop

    def _is_over(self, time_s: float) -> bool:
        first = next(iter(self._state.gathering.values()), None)
        return first is not None and time_s > first[0] + self._lateness_s

    def _close(self) -> SampleRow:
        state = self._state
        assert state.released_s is not None
        points = {q: value for q, (_, value) in (state.late | state.gathering).items()}
        state.gathering, state.late = {}, {}
        return state.released_s, points
