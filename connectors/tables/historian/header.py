"""Which row of an export is its header, if any is."""

from collections.abc import Collection

from ..headings import Role, heading
from ..rows import NumberedRow
from ..table import Header, folded
from ..zones import zone_mentioned
from .cells import NUMBERS, WRITTEN_TIMES, Kind, kind_of, known_name, tag_and_rest

_LONG_LAYOUT = {Role.TAG, Role.TIME, Role.VALUE}
_TELLING_CELLS = 12
"""A row's first cells show whether it is a sample."""


def is_sample(row: list[str], tags: Collection[str]) -> bool:
    """Whether a row holds a time or is half numbers, and does not name a time column."""
    cells = [cell for cell in row if cell.strip()][:_TELLING_CELLS]
    kinds = [Kind.TEXT if folded(cell) in tags else kind_of(cell) for cell in cells]
    for cell, kind in zip(cells, kinds, strict=True):
        if kind == Kind.TEXT and heading(cell).is_plain(Role.TIME) and not zone_mentioned(cell):
            return False
    has_time = any(kind in (*WRITTEN_TIMES, Kind.SERIAL) for kind in kinds)
    return len(cells) > 1 and (has_time or 2 * sum(kind in NUMBERS for kind in kinds) >= len(cells))


def find_header(rows: list[NumberedRow], tags: Collection[str], named: Collection[str]) -> Header:
    """Of the rows that are no samples, the one that says the most. `tags` are folded."""
    given = {folded(name) for name in named if not name.isdigit()}
    samples = [(line, row) for line, row in rows if is_sample(row, {*tags, *given})]
    sample_lines = {line for line, _ in samples}
    others = [(line, row) for line, row in rows if line not in sample_lines]
    tagged = next((sample for sample in samples if _names_a_tag(sample[1], tags)), None)
    # A title may list the tags too, but those of a long export are not in its header.
    is_long = tagged or any(_roles(row) >= _LONG_LAYOUT and len(row) > 2 for _, row in others)
    is_wide = not is_long or any(
        _tags_in(row, tags) and Role.TIME in _roles(row) and len(row) > 2 for _, row in others
    )

    def score(row: list[str]) -> int:
        found = _tags_in(row, tags) * is_wide + len(given.intersection(map(folded, row)))
        return len(Role) * found + len(_roles(row))

    def rank(item: NumberedRow) -> tuple[int, ...]:
        line, row = item
        samples_above = sum(other < line for other in sample_lines)
        return score(row), sum(bool(cell.strip()) for cell in row), -samples_above, line

    above = [(line, row) for line, row in others if not tagged or line < tagged[0] or is_wide]
    line, row = max(above, key=rank, default=(0, []))
    below = [sample for at, sample in samples if at > line]
    filled = sum(bool(cell.strip()) for cell in row)
    is_title = below and 2 * filled <= len(below[0]) and not score(row) > len(Role) - 1
    if not row or (is_title and filled < 2):
        return Header(bool(tagged), line, [""] * max(map(len, below)), has_samples=True)
    # The header may go on in a second row, and the first may stop at its last tag.
    second = next((cells for at, cells in rows if at > line), [])
    if below and second is not below[0] and _roles(second):
        row = row + [""] * (len(second) - len(row))
    return Header(score(row), line, row, has_samples=bool(below) and len(row) > 1)


def _names_a_tag(row: list[str], tags: Collection[str]) -> bool:
    return any(
        known_name(cell[:300], tags) in tags and kind_of(cell) not in NUMBERS
        for cell in row[:_TELLING_CELLS]
    )


def _tags_in(row: list[str], tags: Collection[str]) -> int:
    return len({tag_and_rest(cell, tags)[0] for cell in row} - {None})


def _roles(row: list[str]) -> set[Role]:
    return {name.role for name in map(heading, row) if name.role and not name.subject}
