"""Waveforms in a table: a time column, and a column for each channel."""

import re
from collections.abc import Collection
from itertools import chain
from pathlib import Path

import numpy as np

from ...analytics.errors import InputError
from ..recording import AnalogChannel, Recording
from ..tables.headings import NOTE_IN_BRACKETS, Role, heading
from ..tables.numbers import NO_VALUE, decimal_mark, parse_numbers
from ..tables.table import Table, folded, header_with, quoted, read_tables
from .record_format import ReadOptions, RecordFormat

MAX_VALUES = 20_000_000
_SECONDS_IN = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SECONDS_IN |= {"usec": 1e-6, "microseconds": 1e-6, "s": 1.0, "sec": 1.0, "seconds": 1.0}


class WaveformTable(RecordFormat):
    name = "waveform table"
    suffixes = (".csv", ".xlsx")
    is_from_relay = False

    def read(self, path: Path, options: ReadOptions) -> Recording:
        """What is assumed or left out is in the warnings."""
        channels, time_column = options.channels, options.time_column
        named = {folded(name) for name in (*channels, time_column or "") if name}

        def name_of(cell: str) -> str:
            return "time" if folded(cell) not in named and _names_time(cell) else _name(cell, named)

        tables = read_tables(path, header_with([*named, "time"], name_of), options.encoding)
        table = max(tables, key=lambda table: table.score)
        time_index, warnings = _time_column(table, time_column, named)
        indexes = [time_index] + [
            index
            for index, name in enumerate(table.header)
            if index != time_index and name and (_name(name, named) in named or not channels)
        ]
        given = options.time_factor
        time_factor = _seconds_in_unit(table, time_index) if given == 1 else given
        if sheets := [other.sheet_name or "" for other in tables if other is not table]:
            warnings += [f"Only the sheet {table.sheet_name!r} was read, and not {quoted(sheets)}."]
        if unused := [
            name
            for index, name in enumerate(table.header)
            if index not in indexes and heading(name).role in (Role.TIME, Role.ZONE, Role.QUALITY)
        ]:
            warnings.append(f"These columns were not used: {quoted(unused)}.")
        others = [i for i, name in enumerate(table.header) if name and i not in indexes]
        spare = others if options.other_channels else []
        values, line_numbers, skipped = _numbers(table, indexes, spare)
        if values[0, -1] < values[0, 0]:
            values, line_numbers = values[:, ::-1], line_numbers[::-1]
        time_s = (values[0] - values[0, 0]) * time_factor
        if np.any(stuck := np.diff(time_s) <= 0):
            raise table.error(int(line_numbers[stuck.argmax() + 1]), "the time does not advance")
        warnings += [f"Line {line} holds no numbers and was skipped." for line in skipped[:5]]
        return Recording(
            time_s=_without_rounding(time_s),
            analog=tuple(
                AnalogChannel(_channel_name(table.header[index], named), "", column)
                for index, column in zip([*indexes[1:], *spare], values[1:], strict=True)
                if index in indexes or np.isfinite(column).any()
            ),
            warnings=(*warnings, *table.warnings.values()),
        )


FORMAT = WaveformTable()


def _channel_name(cell: str, named: Collection[str]) -> str:
    """Without a note in brackets, if that makes it a named channel. Another unit stays."""
    bare = NOTE_IN_BRACKETS.sub("", cell)
    is_plain_unit = cell[len(bare) :].strip(" ()[]") in ("V", "A")
    return bare if is_plain_unit and folded(cell) not in named and folded(bare) in named else cell


def _name(cell: str, named: Collection[str]) -> str:
    return folded(_channel_name(cell, named))


def _names_time(cell: str) -> bool:
    # Most cells that are searched for the header are numbers.
    has_letters = any(map(str.isalpha, cell.replace("e", "")))
    return has_letters and (heading(cell).role == Role.TIME or folded(cell) in _SECONDS_IN)


def _time_column(table: Table, given: str | None, named: Collection[str]) -> tuple[int, list[str]]:
    """Unless it is given, it is a column of numbers that only rise, or only fall."""
    if given:
        return table.required_column(given, "channels.time"), []
    free = [index for index, name in enumerate(table.header) if _name(name, named) not in named]
    timely = [index for index in free if _names_time(table.header[index])]
    steps = {index: _first_steps(table, index) for index in free}
    steady = [i for i in free if len(steps[i]) and abs(np.sign(steps[i]).mean()) > 0.9]
    if timely:
        return next((index for index in timely if index in steady), timely[0]), []
    # A row counter is steady too, but no waveform is sampled once a second.
    if index_found := [index for index in steady if np.any(np.abs(steps[index]) != 1)]:
        label = table.label(index_found[0])
        return index_found[0], [
            f"The time was taken from {label}; set channels.time to confirm it."
        ]
    raise table.error(
        table.header_line, f"no column holds times; name it with channels.time; {table.describe()}"
    )


def _first_steps(table: Table, index: int) -> np.ndarray:
    cells = [row[index].replace(",", ".") for _, row in table.first_rows if index < len(row)]
    numbers = parse_numbers(cells, ".")
    return np.diff(numbers[np.isfinite(numbers)])


def _seconds_in_unit(table: Table, index: int) -> float:
    """By the unit that ends the time column's name, or stands under it."""
    under = [row[index] for _, row in table.first_rows[:1] if index < len(row)]
    for text in (table.header[index], *under):
        words = re.findall(r"[^\W\d_]+", text.casefold())
        if words and words[-1] in _SECONDS_IN:
            return _SECONDS_IN[words[-1]]
    return 1.0


def _numbers(
    table: Table, indexes: list[int], spare: list[int]
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """A row of values for each column, the line of each sample, and the lines that were skipped."""
    blocks, lines, skipped, mark, count, path = [], [], [], None, 0, table.place
    for chunk in table.chunks():
        columns = [chunk.columns[index] for index in indexes]
        mark = mark or decimal_mark(chain(*columns), path, "save it with more digits")
        block = np.array([parse_numbers(column, mark or ".") for column in columns])
        # A row with no number at all is a row of units, a comment or a footer.
        numeric = np.isfinite(block).any(axis=0)
        skipped += np.array(chunk.lines)[~numeric].tolist()
        for column, row in np.argwhere(np.isnan(block) & numeric):
            cell = columns[column][row]
            if column == 0 or folded(cell) not in NO_VALUE:
                name = table.header[indexes[column]]
                raise table.error(chunk.lines[row], f"{name} is {cell[:40]!r}, not a number")
        more = [parse_numbers(chunk.columns[index], mark or ".") for index in spare]
        blocks.append(np.vstack([block, *more])[:, numeric])
        lines.append(np.array(chunk.lines)[numeric])
        count += blocks[-1].size
        if count > MAX_VALUES:
            raise InputError(f"{path}: the file has more than the limit of {MAX_VALUES:,} values")
    if not count:
        raise InputError(f"{path}: the file holds no samples; {table.describe()}")
    return np.hstack(blocks), np.concatenate(lines), skipped


def _without_rounding(time_s: np.ndarray) -> np.ndarray:
    """Times printed to few digits jitter about an even pace, which would read as noise."""
    even_s = np.linspace(0, time_s[-1], len(time_s))
    is_even = len(time_s) > 2 and np.abs(time_s - even_s).max() < 0.25 * even_s[1]
    return even_s if is_even else time_s
