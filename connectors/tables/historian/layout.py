"""Which columns of an export hold the times, tags, values and qualities.

What the cells hold decides, and the names settle what that leaves open. A column that may bear
on the samples, and is not used, is named in a warning.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

from ..headings import OTHER_MOMENT, Role
from ..table import Chunk, Table, folded
from .cells import NUMBERS, WRITTEN_TIMES, Kind, known_name, tag_and_rest
from .columns import Column, describe_columns, of_other_tags
from .dialect import Dialect
from .quality import Quality, choose_qualities, holds_quality
from .time_columns import TimeColumns, find_times

_FIRST_CELLS, _FIRST_ROWS = 2000, 40
MOST_NAMES = 1000
_OPC_DA_GOOD = "192"


@dataclass(frozen=True)
class Field:
    value: int
    qualities: tuple[Quality, ...]
    tag: str | None = None
    """None in a long export, where a column names it."""


@dataclass(frozen=True)
class Group:
    """Values that share their time columns."""

    time: TimeColumns
    fields: tuple[Field, ...]
    tag_column: int | None = None


class Layout:
    """`tags` are folded. There are no groups if the table has none of them."""

    def __init__(self, table: Table, tags: Collection[str], dialect: Dialect) -> None:
        self._table, self._tags, self._dialect = table, tags, dialect
        self._time, self._tag, self._value, self._quality = (
            table.required_column(name, f"--{role}-column") if name else None
            for role, name in (
                ("time", dialect.time_column),
                ("tag", dialect.tag_column),
                ("value", dialect.value_column),
                ("quality", dialect.quality_column),
            )
        )
        self.names = set(filter(None, table.header))
        """The tags that the export has, to suggest one for a tag that it lacks."""
        self.groups: list[Group] = []
        self._chunk_cells = max(_FIRST_CELLS, _FIRST_ROWS * len(table.header))
        self._first = next(table.chunks(self._chunk_cells), Chunk([], [()] * len(table.header)))
        columns = describe_columns(table, self._first, tags)
        if self._tag is None and any(column.tag for column in columns):
            self._read_wide(columns)
        elif (sheet := known_name(table.sheet_name or "", tags)) in tags and not any(
            column.heading.is_plain(Role.TAG) for column in columns
        ):
            self._add_block(columns, None, sheet)
        else:
            self._read_long(columns)

    def _read_long(self, first_columns: list[Column]) -> None:
        """A row for each sample. Several such tables may stand side by side."""
        texts = [c for c in first_columns if c.kind == Kind.TEXT or c.heading.is_plain(Role.TAG)]
        likely = max(texts, key=lambda c: c.heading.is_plain(Role.TAG), default=None)
        if likely and (likely.heading.role == Role.TAG or len(first_columns) <= 4):
            self.names = set(likely.cells)
        searched = [c.index for c in texts] if self._tag is None else [self._tag]
        # An export that is sorted by tag may have the unit's far down.
        for chunk in self._table.chunks(self._chunk_cells) if searched else ():
            rows = {index: self._rows_with_tags(chunk.columns[index]) for index in searched}
            if found := [index for index in searched if rows[index]]:
                break
            if likely and len(self.names) < MOST_NAMES and self.names.issuperset(likely.cells):
                self.names.update(chunk.columns[likely.index])
        else:
            return
        best = max(found, key=lambda i: (first_columns[i].heading.is_plain(Role.TAG), len(rows[i])))
        columns = describe_columns(self._table, chunk.only(rows[best]), self._tags)
        name = self._table.header[best]
        twins = [i for i in searched if self._table.header[i] == name and (name or i in found)]
        step = twins[1] - twins[0] if len(twins) > 1 else len(columns)
        for index in twins:
            start = index - twins[0] % step
            self._add_block(columns[start : start + step], index, None)

    def _rows_with_tags(self, cells: Sequence[str]) -> list[int]:
        wanted = {cell for cell in set(cells) if known_name(cell, self._tags) in self._tags}
        return [row for row, cell in enumerate(cells) if cell in wanted]

    def _add_block(self, block: list[Column], tag_column: int | None, tag: str | None) -> None:
        columns = [column for column in block if column.index != tag_column]
        candidates = [column for column in columns if column.index != self._value]
        time = self._best_time(self._times(candidates))
        rest = [column for column in columns if column not in time.columns]
        qualities = self._qualities([c for c in rest if c.index != self._value])
        taken = {quality.index for quality in qualities}
        values = self._value_columns([column for column in rest if column.index not in taken])
        fields = tuple(Field(column.index, qualities, tag) for column in values)
        self.groups.append(Group(time, fields, tag_column))
        # Here no column is another tag, so any may be a quality or a zone by an unknown name.
        self._warn_of_unused([c for c in rest if not c.heading.is_plain(Role.NOTE, Role.TAG)])

    def _value_columns(self, columns: list[Column]) -> list[Column]:
        if self._value is not None:
            if given := [column for column in columns if column.index == self._value]:
                return given
            label = self._table.label(self._value)
            raise self._error(f"{label} cannot hold every row's value; correct --value-column")
        named = [column for column in columns if column.heading.is_plain(Role.VALUE)]
        # Databases keep whole numbers, fractions and words in a column each.
        filled = Counter(n for c in named for n, cell in enumerate(c.cells) if cell in c.filled)
        if named and max(filled.values(), default=1) == 1:
            return named
        free = [c for c in columns if not c.is_about_samples and c.heading.role != Role.NOTE]
        numeric = [column for column in free if column.kind in NUMBERS]
        choices = (
            [column for column in named if len(column.heading.words) == 1]
            or named
            or [column for column in numeric if not column.is_counter]
            or numeric
            or [column for column in free if column.kind != Kind.EMPTY]
        )
        if len(choices) != 1:
            labels = " or ".join(self._table.label(column.index) for column in choices[:6])
            problem = f"the values could be in {labels}" if choices else "no column holds values"
            raise self._error(f"{problem}; name their column with --value-column")
        return choices

    def _read_wide(self, columns: list[Column]) -> None:
        """A column for each tag, with one time for all, or one for each."""
        foreign = of_other_tags(columns)
        ours = [column for column in columns if column not in foreign]
        times = self._times(ours)
        timing = {column for time in times for column in time.columns}
        marks = [c for c in ours if c not in timing and holds_quality(c) and not c.heading.subject]
        values = self._tag_columns(columns, {*timing, *marks})
        data = [c for c in columns if c not in timing and c not in marks and c.kind != Kind.EMPTY]
        data = sorted({*data, *values.values()}, key=lambda column: column.index)
        data = [column for column in data if column.heading.role != Role.NOTE]
        groups: dict[TimeColumns, list[Field]] = {}
        accounted = set[Column]()
        runs = _runs([mark for mark in marks if not mark.tag], data)
        for tag, value in values.items():
            own = [time for time in times if time.main.tag == tag]
            time = self._best_time(own or _time_beside(value, times, data))
            beside = [mark for mark in marks if mark.tag == tag] + _marks_beside(value, runs, data)
            accounted.update(beside)
            field = Field(value.index, self._qualities(beside), tag)
            groups.setdefault(time, []).append(field)
        self.groups = [Group(time, tuple(fields)) for time, fields in groups.items()]
        others = {mark for run in runs for mark in run if len(runs) > 1} - accounted
        for run in _runs([time.main for time in times if not time.main.heading.subject], data):
            has_values = run[0].index < max((column.index for column in data), default=0)
            if has_values and not any(time.main in run and time in groups for time in times):
                others.update(c for c in run if not c.heading.words & OTHER_MOMENT)
        self._warn_of_unused([c for c in ours if c not in others and _may_matter(c)])

    def _tag_columns(self, columns: list[Column], taken: set[Column]) -> dict[str, Column]:
        found = {}
        for tag in dict.fromkeys(column.tag for column in columns if column.tag):
            named = [column for column in columns if column.tag == tag]
            own = [c for c in named if c not in taken and not c.is_about_samples]
            exact = [c for c in own if not tag_and_rest(self._table.header[c.index], self._tags)[1]]
            if len(own := exact or own) > 1:
                raise self._error(f"there are two columns named {self._table.label(own[0].index)}")
            if not own and named[0] in taken:  # the tag stands over its times, beside its values
                after = [c for c in columns[named[0].index + 1 :] if c not in taken][:1]
                own = [c for c in after if not c.tag and not c.heading.subject]
            if own:
                found[tag] = own[0]
        return found

    def _times(self, columns: list[Column]) -> list[TimeColumns]:
        chosen = next((column for column in columns if column.index == self._time), None)
        times = find_times(columns, chosen)
        return [time for time in times if chosen is None or chosen in time.columns]

    def _best_time(self, times: list[TimeColumns]) -> TimeColumns:
        if not times:
            raise self._error(
                "no column holds dates with their times; name the time column with "
                f"--time-column; {self._table.describe()}"
            )
        time = max(times, key=TimeColumns.rank)
        main, label = time.main, self._table.label(time.main.index)
        is_guess = main.kind == Kind.SERIAL and main.heading.role != Role.TIME
        if time.is_doubtful:
            self._warn("number", f"the numbers in {label} are read as times before the year 2000")
        elif is_guess and self._time is None:
            self._warn("number", f"the numbers in {label} are read as the times; see --time-column")
        return time

    def _qualities(self, beside: list[Column]) -> tuple[Quality, ...]:
        scheme = self._dialect.quality
        if self._quality is not None:
            return (Quality(self._quality, scheme),)
        return tuple(choose_qualities(self._table, list(filter(holds_quality, beside)), scheme))

    def _warn_of_unused(self, columns: list[Column]) -> None:
        used = {column.index for group in self.groups for column in group.time.columns}
        for field in (field for group in self.groups for field in group.fields):
            used |= {field.value, *(quality.index for quality in field.qualities)}
        unused = [c for c in columns if c.index not in used and (c.filled or c.name)]
        self._refuse_if_vital(unused)
        if unused and self.groups:
            labels = ", ".join(self._table.label(column.index) for column in unused[:20])
            time = self._table.label(self.groups[-1].time.main.index)
            self._warn(
                f"unused {unused[0].index}",
                f"{labels} {'was' if len(unused) == 1 else 'were'} not used, and the times are "
                f"from {time}; to change that, see --time-column, --timezone, --value-column, "
                "--quality-column and --quality",
            )

    def _refuse_if_vital(self, unused: list[Column]) -> None:
        """Without these, the samples would be wrong for certain."""
        table = self._table
        only_dates = self._time is None and any(g.time.is_only_a_date for g in self.groups)
        last_value = max((f.value for group in self.groups for f in group.fields), default=0)
        ends_at_value = table.header[last_value] and not any(table.header[last_value + 1 :])
        may_be_split = ends_at_value and table.delimiter == ","
        for column in unused:
            label, role = table.label(column.index), column.heading.role
            if only_dates and role in (Role.TIME, Role.TIME_PART) and len(set(column.cells)) > 1:
                raise self._error(
                    f"{label} seems to give the time of day, but not in a known form; write it as "
                    "13:30:00, or name the date's column with --time-column to do without it"
                )
            if may_be_split and column.index > last_value and column.is_whole:
                raise self._error(
                    f"{label} has numbers but no name, as when a decimal comma splits a value; "
                    "save the file with semicolons, or give the column a name"
                )

    def _warn(self, topic: str, problem: str) -> None:
        self._table.warn(f"layout {topic}", self._table.header_line, problem)

    def _error(self, problem: str) -> Exception:
        return self._table.error(self._table.header_line, problem)


def _runs(marks: list[Column], data: list[Column]) -> list[list[Column]]:
    """The marks, split wherever a column of values stands between them."""
    runs = groupby(marks, key=lambda mark: sum(column.index < mark.index for column in data))
    return [list(run) for _, run in runs]


def _time_beside(value: Column, times: list[TimeColumns], data: list[Column]) -> list[TimeColumns]:
    """The times to the left of a value; to its right, if the table starts with a value."""
    shared = {time.main: time for time in times if not time.main.tag}
    written = [c for c in shared if c.kind in WRITTEN_TIMES or c.heading.is_plain(Role.TIME)]
    runs = _runs(written or list(shared), data)
    if len(runs) > 1:
        is_paired = len(runs) == len(data)
        later = ([c for c in run if _is_like(c, runs[0][0], is_paired)] for run in runs[1:])
        runs = [runs[0], *filter(None, later)]
    before = [run for run in runs if run[0].index < value.index]
    after = [run for run in runs if run[0].index > value.index]
    starts_with_time = len(before) > 0 and (
        len(runs) != len(data) or runs[0][0].index < data[0].index
    )
    run = before[-1:] if starts_with_time or not after else after[:1]
    return [shared[column] for columns in run for column in columns]


def _is_like(later: Column, first: Column, is_paired: bool) -> bool:
    """Whether a further time column is one for values, and no tag such as the last start."""
    if folded(later.name).strip("0123456789") == folded(first.name).strip("0123456789"):
        return True
    if later.heading.words & OTHER_MOMENT:
        return False
    is_odd = later.heading.role != Role.TIME and first.heading.is_plain(Role.TIME)
    return not later.heading.subject or (is_paired and not is_odd)


def _marks_beside(value: Column, runs: list[list[Column]], data: list[Column]) -> list[Column]:
    """The only quality columns, or else those next to the value."""
    if len(runs) < 2:
        return runs[0] if runs else []
    comes_first = runs[0][0].index < data[0].index
    position = data.index(value) + (not comes_first)
    return [
        mark
        for run in runs
        for mark in run
        if sum(column.index < mark.index for column in data) == position
    ]


def _may_matter(column: Column) -> bool:
    """In a wide export, the other columns are taken for other tags."""
    roles = (Role.TIME, Role.ZONE, Role.QUALITY, Role.TIME_PART)
    return (
        column.is_about_samples
        or column.heading.role in roles
        or column.kind == Kind.QUALITY
        or (column.is_whole and _OPC_DA_GOOD in column.cells and len(set(column.cells)) <= 4)
        or (column.index > 0 and not column.name and column.kind in NUMBERS)
    )
