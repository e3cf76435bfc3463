"""The sample rows of a CEV file, as numbers and bits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from .layout import Layout, ReportRow

_NO_VALUE = -99999


@dataclass(frozen=True)
class Samples:
    values: NDArray[np.float64]
    """A row for each analog column, as written."""
    trigger_row: int | None
    states: NDArray[np.uint8]
    """The bytes of each row that has digitals, with the first name in the top bit."""
    state_of_row: NDArray[np.intp]
    damaged_lines: list[int]

    def digital(self, index: int, rows: slice) -> NDArray[np.bool_]:
        return self.states[self.state_of_row[rows], index // 8] & (0x80 >> index % 8) != 0


def read_samples(layout: Layout) -> Samples:
    rows, count = layout.rows, len(layout.columns)
    if rows and layout.settings is None and not rows[-1].is_intact and _is_cut(rows[-1], layout):
        rows = rows[:-1]
    if len(rows) < 2:
        raise InputError(f"{layout.source}: the file holds fewer than two samples")
    for row in rows:
        if (found := row.text.count(b",") + 1) != layout.cells_per_row:
            raise layout.error(row, f"{found} cells under a header of {layout.cells_per_row}")
    values, has_states = np.empty((count, len(rows))), np.zeros(len(rows), bool)
    marks: dict[bytes, int] = {}
    states, damaged = [], []
    for index, row in enumerate(rows):
        cells = row.text.split(b",")
        if not row.is_intact:
            damaged.append(row.line)
        try:
            values[:, index] = [float(cell) for cell in cells[:count]]
        except ValueError:
            values[:, index] = [_number(cell) for cell in cells[:count]]
        marks.setdefault(cells[count].strip(b' "'), index)
        if state := _state(cells[count + 1 : -1], row, layout):
            states.append(state)
            has_states[index] = True
    values[(values == _NO_VALUE) | ~(np.abs(values) < 1e30)] = np.nan
    return Samples(
        values,
        # Where the trigger is also the row of the largest current, only the star is written.
        marks.get(b">", marks.get(b"*")),
        np.array([np.frombuffer(state, np.uint8) for state in states], np.uint8),
        np.maximum(np.cumsum(has_states) - 1, 0),
        damaged,
    )


def _is_cut(last: ReportRow, layout: Layout) -> bool:
    checksum = last.text.rpartition(b",")[2].strip(b' "')
    return last.text.count(b",") + 1 < layout.cells_per_row or len(checksum) < 4


def _number(cell: bytes) -> float:
    """A relay leaves a cell blank, or fills it with dollar signs, when it has no value."""
    try:
        return float(cell.strip(b' "'))
    except ValueError:
        return math.nan


def _state(cells: list[bytes], row: ReportRow, layout: Layout) -> bytes | None:
    """None on the rows between two readings of the digitals, and where they are damaged."""
    digits = b"".join(cell.strip(b' "') for cell in cells).decode("latin-1")
    if not (digits and layout.digital_names):
        return None
    wanted = math.ceil(len(layout.digital_names) / 8)
    try:
        state = bytes.fromhex(digits + "0" * (len(digits) % 2))
    except ValueError:
        state = b""
    if len(state) == wanted:
        return state
    if row.is_intact:
        raise layout.error(row, f"the digitals do not fit their {len(layout.digital_names)} names")
    return None
