"""Tables as people save them: a header somewhere near the top, and rows that may be ragged."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ...analytics.errors import InputError
from .numbers import parse_number
from .rows import DelimitedText, NumberedRow, Worksheet, open_rows

_CHUNK_CELLS = 100_000
SUMMARY = re.compile(
    r"(?i)\s*(#|(grand |sub)?total|sum|av|mean|min|max|count|std|median|rows|number of)"
)
"""How a comment or a row of totals starts."""
_ALIKE = 0.2
"""From one row to the next, a measured value seldom moves by more than this part of itself."""


@dataclass(frozen=True)
class Chunk:
    lines: list[int]
    columns: list[Sequence[str]]

    def only(self, rows: Collection[int]) -> "Chunk":
        columns: list[Sequence[str]] = [[column[row] for row in rows] for column in self.columns]
        return Chunk([self.lines[row] for row in rows], columns)


@dataclass(frozen=True)
class Header:
    score: int
    """How much of what was looked for it has."""
    line: int
    """The rows start after this line."""
    cells: list[str]
    """All empty, for a table that has no header."""
    has_samples: bool = False
    """Whether samples were recognised under it, which proves the delimiter."""


FindHeader = Callable[[list[NumberedRow]], Header]


def folded(name: str) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(name.replace("\ufeff", "").replace("\u200b", "").split()).strip('"').casefold()


def quoted(names: Iterable[str]) -> str:
    return ", ".join(repr(name[:40]) for name in list(names)[:30])


def header_with(expected: Collection[str], name_of: Callable[[str], str] = folded) -> FindHeader:
    """The header is the first row that holds the most of the expected names."""
    names = {name_of(name) for name in expected}

    def find(rows: list[NumberedRow]) -> Header:
        headers = (
            Header(len({name_of(cell[:300]) for cell in row} & names), line, row)
            for line, row in rows
        )
        return max(headers, key=lambda header: header.score)

    return find


def read_tables(path: Path, find_header: FindHeader, encoding: str | None = None) -> list["Table"]:
    """The table of a text file, or that of each sheet that is not empty."""
    tables = []
    for source in open_rows(path, encoding):
        heads = {
            delimiter: filled
            for delimiter, rows in source.heads().items()
            if (filled := [(line, row) for line, row in rows if "".join(row).strip()])
        }
        headers = {delimiter: find_header(rows) for delimiter, rows in heads.items()}
        if headers:
            delimiter, header = max(headers.items(), key=lambda item: _fit(*item))
            tables.append(Table(path, source, delimiter, header, heads[delimiter]))
    if not tables:
        raise InputError(f"{path}: the file holds no table")
    return tables


def _fit(delimiter: str, header: Header) -> tuple[int, ...]:
    # Spaces also split titles and timestamps, so any other delimiter that works comes first.
    is_mark = delimiter != " "
    proven = header.has_samples
    return proven and is_mark, proven, header.score, is_mark, len(header.cells)


class Table:
    def __init__(
        self,
        path: Path,
        source: DelimitedText | Worksheet,
        delimiter: str,
        header: Header,
        head: list[NumberedRow],
    ) -> None:
        self.path, self._source, self.delimiter = path, source, delimiter
        self.sheet_name, self.score, self.header_line = source.sheet_name, header.score, header.line
        self.place = f"{path}, sheet {self.sheet_name!r}" if self.sheet_name else str(path)
        self.titles = [(line, row) for line, row in head if line < header.line]
        self.first_rows = [(line, row) for line, row in head if line > header.line]
        self.header = [cell.strip() for cell in header.cells]
        if self.sheet_name:  # a sheet's rows end at their last filled cell
            widest = max((len(row) for _, row in self.first_rows), default=0)
            self.header += [""] * (widest - len(self.header))
        self.warnings: dict[str, str] = {}
        """The first of each topic."""

    @property
    def fraction_read(self) -> float:
        return self._source.fraction_read

    def required_column(
        self, name: str, purpose: str, name_of: Callable[[str], str] = folded
    ) -> int:
        """By its name, or else by its number from 1."""
        header, wanted = [name_of(cell) for cell in self.header], name_of(name)
        if header.count(wanted) > 1:
            raise self.error(self.header_line, f"there are two columns named {name!r}")
        if wanted in header:
            return header.index(wanted)
        if name in (numbers := [str(index + 1) for index in range(len(self.header))]):
            return numbers.index(name)
        raise self.error(
            self.header_line, f"there is no column {name!r} ({purpose}); {self.describe()}"
        )

    def label(self, index: int) -> str:
        return quoted([self.header[index]]) if self.header[index] else f"column {index + 1}"

    def describe(self) -> str:
        return f"the header has {quoted(self.header)}" if any(self.header) else "it has no header"

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.place}, line {max(line, 1)}: {problem}")

    def warn(self, topic: str, line: int, problem: str) -> None:
        if topic not in self.warnings:
            self.warnings[topic] = str(self.error(line, problem))

    def chunks(self, cells: int = _CHUNK_CELLS) -> Iterator[Chunk]:
        """The rows under the header, without empty rows and repeats of the header."""
        # The cells go into one list. A list for each row would keep the garbage collector busy.
        lines, lengths, kept = list[int](), list[int](), list[str]()
        most_rows, first_name = cells / len(self.header), self.header[0]
        for line, row in self._source.rows(self.delimiter):
            first = row[0].strip() if row else ""
            if line <= self.header_line or not (first or "".join(row).strip()):
                continue
            if first == first_name and _trimmed(row) == _trimmed(self.header):
                continue
            lines.append(line)
            lengths.append(len(row))
            kept += row
            if len(lines) >= most_rows:
                yield self._chunk(lines, lengths, kept)
                lines, lengths, kept = [], [], []
        if lines:
            yield self._chunk(lines, lengths, kept)

    def _chunk(self, lines: list[int], lengths: list[int], cells: list[str]) -> Chunk:
        width = len(self.header)
        if lengths.count(width) < len(lengths):
            left = iter(cells)
            rows = [list(islice(left, length)) for length in lengths]
            if not self.sheet_name:  # a sheet's cells have addresses, and cannot shift
                self._refuse_shifts(lines, rows, Counter(lengths).most_common(1)[0][0])
            cells = list(chain.from_iterable((row + [""] * width)[:width] for row in rows))
        return Chunk(lines, [cells[index::width] for index in range(width)])

    def _refuse_shifts(self, lines: list[int], rows: list[list[str]], usual_length: int) -> None:
        """Empty cells at a row's end may come and go. A cell gained or lost before them may not."""
        width = len(self.header)
        named = len(_trimmed(self.header)) or width
        usual = [row for row in rows[:100] if len(row) == usual_length]
        used = min(width, max([named, *(len(_trimmed(row)) for row in usual)]))
        for at, (line, row) in enumerate(zip(lines, rows, strict=True)):
            end = width if len(row) == usual_length else used
            if "".join(row[end:]).strip() and not row[0].lstrip().startswith("#"):
                count = len(_trimmed(row))
                raise self.error(line, f"the row has {count} cells, but the header has {used}")
            if 1 < len(row) < named and not row[0].lstrip().startswith("#"):
                problem = f"the row has {len(row)} cells, but the header has {named}"
                if _lost_a_cell(row, rows[max(at - 1, 0) : at] + rows[at + 1 : at + 2], named):
                    raise self.error(line, f"{problem}, and its values have moved to the left")
                self.warn("short", line, f"{problem}; the last cells of such rows count as empty")


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lost_a_cell(row: list[str], neighbours: list[list[str]], width: int) -> bool:
    """Whether a short row ends as the whole rows around it do, and unlike their cell above it."""
    return (
        bool(neighbours and row[-1].strip())
        and all(len(other) >= width for other in neighbours)
        and any(_alike(row[-1], other[width - 1]) for other in neighbours)
        and not any(_alike(row[-1], other[len(row) - 1]) for other in neighbours)
    )


def _alike(cell: str, other: str) -> bool:
    first, second = (parse_number(text.replace(",", "."), ".") for text in (cell, other))
    return folded(cell) == folded(other) or abs(first - second) <= _ALIKE * abs(second)
