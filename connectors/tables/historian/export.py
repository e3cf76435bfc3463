"""One export's cells, as points."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from ..numbers import NO_VALUE, decimal_mark, parse_numbers
from ..states import contact_state
from ..table import Chunk, Table, folded, quoted, read_tables
from .cells import NUMBERS, Kind, kind_of, known_name, tag_and_rest
from .dialect import Dialect
from .header import find_header
from .layout import MOST_NAMES, Field, Group, Layout
from .spill import POINT
from .time_reader import TimeReader


class Export:
    """A point's tag is its index in `tags`; its value is NaN when its quality is bad."""

    def __init__(
        self,
        path: Path,
        tags: Sequence[str],
        quantities: Mapping[str, str],
        dialect: Dialect,
        warn: Callable[[str], None],
    ) -> None:
        self._indexes = {folded(tag): index for index, tag in enumerate(tags)}
        self._quantities = {self._indexes[folded(tag)]: q for q, tag in quantities.items()}
        self._dialect, self._warn = dialect, warn
        self._mark: str | None = None
        self.fraction_read = 0.0
        self.found = set[int]()
        self.names = set[str]()
        """The tags that the export has, to suggest one for a tag that it lacks."""
        find = partial(find_header, tags=self._indexes, named=dialect.named_columns)
        self._sheets = self._with_samples(
            _chosen(read_tables(path, find, dialect.encoding), dialect)
        )

    def _with_samples(self, tables: list[Table]) -> list[tuple[Table, list[Group]]]:
        sheets, left_out, errors = [], list[str](), list[InputError]()
        for table in tables:
            try:
                layout = Layout(table, self._indexes, self._dialect)
            except InputError as error:
                errors.append(error)
                left_out.append(f"{error}; the sheet was left out")
                continue
            self.names |= layout.names
            if layout.groups:
                sheets.append((table, layout.groups))
            else:
                left_out.append(f"{table.place}: it has none of the unit's tags, and was left out")
        if errors and (self._dialect.sheets or not sheets):
            raise errors[0]
        for note in left_out if sheets else ():
            self._warn(note)
        if len(sheets) > 1 and not self._dialect.sheets:
            names = quoted(table.sheet_name for table, _ in sheets)
            self._warn(f"{tables[0].path}: the sheets {names} were all read; choose with --sheet")
        return sheets

    def points(self) -> Iterator[np.ndarray]:
        for done, (table, groups) in enumerate(self._sheets):
            self._mark = self._dialect.decimal
            self.found.update(self._indexes[f.tag] for g in groups for f in g.fields if f.tag)
            for points in self._table_points(table, groups):
                self.fraction_read = (done + table.fraction_read) / len(self._sheets)
                yield points
            for warning in table.warnings.values():
                self._warn(warning)

    def _table_points(self, table: Table, groups: list[Group]) -> Iterator[np.ndarray]:
        times = [group.time for group in groups]
        readers = [TimeReader(table, time, self._dialect, times) for time in times]
        held = [list[tuple[np.ndarray, np.ndarray]]() for _ in groups]
        for whole in table.chunks():
            for group, reader, waiting in zip(groups, readers, held, strict=True):
                chunk, tags = self._rows_wanted(table, whole, group)
                for points, sent, repeated in self._chunk_points(table, chunk, group, reader, tags):
                    if (waits := sent & repeated).any():
                        waiting.append((points[waits], np.array(chunk.lines)[waits]))
                    yield points.compress(sent & ~repeated)
        for reader, waiting in zip(readers, held, strict=True):
            later_s, doubtful = reader.repeated_hours.settle()
            for points, lines in waiting:
                points["time_s"] += [later_s.get(line, 0) for line in lines.tolist()]
                yield points
            if doubtful:
                table.warn(
                    "repeated hour",
                    doubtful[0],
                    "this time came twice when the clocks went back, and the order of the rows "
                    f"does not show which is meant, so {len(doubtful)} of them may be an hour out",
                )

    def _chunk_points(
        self, table: Table, chunk: Chunk, group: Group, reader: TimeReader, tags: list[int]
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each field: a point a row, which are samples, and which are in a repeated hour."""
        if self._mark is None:
            numbers = chain(*(chunk.columns[field.value] for field in group.fields))
            self._mark = decimal_mark(numbers, table.place, "say which with --decimal")
        cells = [self._values(table, chunk, field, tags) for field in group.fields]
        numeric = np.any([np.isfinite(values) for values, _ in cells], axis=0)
        time_s, repeated = reader.read(chunk, tags, numeric)
        kept = np.isfinite(time_s)
        if group.tag_column is None:
            self._refuse_second_header(table, chunk, group, np.flatnonzero(~kept).tolist())
        for field, (values, sent) in zip(group.fields, cells, strict=True):
            for quality in field.qualities:
                bad = quality.bad_rows(table, chunk, kept)
                values, sent = np.where(bad, np.nan, values), sent | bad
            points = np.empty(len(time_s), POINT)
            points["time_s"], points["value"] = time_s, values
            points["tag"] = self._indexes[field.tag] if field.tag else tags
            yield points, sent & kept, repeated

    def _refuse_second_header(
        self, table: Table, chunk: Chunk, group: Group, rows: list[int]
    ) -> None:
        """Under it, the values would be taken for the first header's tags."""
        time = group.time.main.index
        for row in rows:
            name = folded(chunk.columns[time][row])
            for field in group.fields:
                cell = chunk.columns[field.value][row]
                if not cell.strip() or (tag := tag_and_rest(cell, self._indexes)[0]) == field.tag:
                    continue
                is_header = bool(name) and name == folded(table.header[time])
                if tag or (is_header and folded(cell) != folded(table.header[field.value])):
                    raise table.error(
                        chunk.lines[row],
                        f"a second header has {cell[:40]!r} under {table.label(field.value)}; "
                        "save each table as a file or sheet of its own",
                    )

    def _rows_wanted(self, table: Table, chunk: Chunk, group: Group) -> tuple[Chunk, list[int]]:
        if group.tag_column is None:
            return chunk, [0] * len(chunk.lines)
        cells = chunk.columns[group.tag_column]
        known = {cell: self._indexes.get(known_name(cell, self._indexes)) for cell in set(cells)}
        if len(self.names) < MOST_NAMES:
            self.names.update(known)
        if None not in known.values():
            self.found.update(cast(Iterable[int], known.values()))
            return chunk, cast(list[int], list(map(known.__getitem__, cells)))
        wanted = {row: tag for row, cell in enumerate(cells) if (tag := known[cell]) is not None}
        self.found.update(wanted.values())
        odd = {cell for cell, tag in known.items() if tag is None and kind_of(cell) != Kind.TEXT}
        for row in (row for row, cell in enumerate(cells) if cell in odd) if odd else ():
            self._check_untagged(table, chunk, group, row, cells[row])
        return chunk if len(wanted) == len(cells) else chunk.only(wanted), list(wanted.values())

    def _check_untagged(
        self, table: Table, chunk: Chunk, group: Group, row: int, name: str
    ) -> None:
        """A row with no name where its tag belongs is not simply another unit's."""
        for index in (group.time.main.index, *(field.value for field in group.fields)):
            cell = chunk.columns[index][row]
            if kind_of(cell) == Kind.TEXT and known_name(cell, self._indexes) in self._indexes:
                problem = f"the tag {cell[:40]!r} is under {table.label(index)}"
                raise table.error(chunk.lines[row], f"{problem}, so the row's cells have shifted")
        has_value = any(kind_of(chunk.columns[f.value][row]) in NUMBERS for f in group.fields)
        if has_value and not name.strip():
            table.warn("no tag", chunk.lines[row], "a value has no tag; such rows were skipped")

    def _values(
        self, table: Table, chunk: Chunk, field: Field, tags: list[int]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        cells = chunk.columns[field.value]
        values, sent = parse_numbers(cells, self._mark or "."), np.ones(len(cells), np.bool_)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            word = folded(cells[row])
            tag = self._indexes[field.tag] if field.tag else tags[row]
            if word in NO_VALUE:
                sent[row] = False
            elif (position := contact_state(self._quantities[tag], word)) is not None:
                values[row] = position
            elif word.lstrip("+-")[:1].isdigit():
                problem = f"{cells[row][:40]!r} is not a number; such cells count as bad quality"
                table.warn("number", chunk.lines[row], problem)
        return values, sent


def _chosen(tables: list[Table], dialect: Dialect) -> list[Table]:
    if not (dialect.sheets and tables[0].sheet_name):
        return tables
    by_name = {folded(table.sheet_name or ""): table for table in tables}
    for name in dialect.sheets:
        if folded(name) not in by_name:
            names = quoted(table.sheet_name or "" for table in tables)
            raise InputError(
                f"{tables[0].path}: there is no sheet {name!r} (--sheet); it has {names}"
            )
    return [by_name[name] for name in dict.fromkeys(map(folded, dialect.sheets))]
