"""The tags of a starter plant file, suggested from a historian's export."""

import json
import re
from dataclasses import replace
from datetime import UTC
from pathlib import Path

import numpy as np

from ...analytics.errors import InputError
from ...analytics.monitor.data.quantities import INJECTION_QUANTITIES, QUANTITIES
from ...analytics.survey.tag_guess import Choice, Floats, Series, guess_tags
from ...analytics.survey.tag_names import of_unit, words_of
from ...connectors.tables.dates import DateOrder
from ...connectors.tables.historian.contents import tags_in
from ...connectors.tables.historian.dialect import Dialect
from ...connectors.tables.historian.merge import Listener, read_history
from ...connectors.tables.states import QualityScheme
from ...connectors.tables.table import quoted

_MOST_TAGS, _MOST_ROWS, _MOST_LISTED = 200, 20_000, 30
_EXAMPLE_TAGS = re.compile(r"^# (\[units\..*\.tags\]).*\n(?:#.*\n)*", re.MULTILINE)
_UNUSED_INJECTION = re.compile(r"^# \[units\..*\.injection\].*\n(?:#.*\n)*", re.MULTILINE)


def with_tags_from(export: Path, starter: str, unit: str, encoding: str | None) -> str:
    """The starter plant file, with suggested tags in place of its examples."""
    described = tags_in(export, encoding)
    own = of_unit(described, unit)
    if not own:
        raise InputError(
            f"{export}: no tag seems to belong to {unit}; choose the unit with --unit. "
            f"The export has {quoted(described) or 'no tags'}"
        )
    if len(own) > _MOST_TAGS:
        raise InputError(f"{export}: over {_MOST_TAGS} tags could be {unit}'s; export fewer")
    series = {
        tag: Series(f"{own[tag]} {words_of(described[tag])}", values)
        for tag, values in _values(export, list(own), encoding).items()
    }
    guess = guess_tags(series)
    lines = [_line(q, guess.chosen[q], series) for q in QUANTITIES if q in guess.chosen]
    lines += [f"# CHECK: {remark}" for remark in guess.remarks]
    unused = [tag for tag in series if tag not in {choice.tag for choice in guess.chosen.values()}]
    lines += [f"# Not used: {tag!r}, {_extent(series[tag])}" for tag in unused[:_MOST_LISTED]]
    if guess.chosen.keys() & set(INJECTION_QUANTITIES):
        starter = _UNUSED_INJECTION.sub(lambda part: re.sub(r"(?m)^# ", "", part[0]), starter)
    note = "  # CHECK; the factor takes a value to the primary"
    return _EXAMPLE_TAGS.sub(lambda part: "\n".join([part[1] + note, *lines, ""]), starter, 1)


def _values(export: Path, tags: list[str], encoding: str | None) -> dict[str, Floats]:
    """Only which values go together matters here, so the zone and the order of dates do not."""
    dialect = Dialect(UTC, quality=QualityScheme.IGNORE, encoding=encoding)
    try:
        return _held(export, tags, dialect)
    except InputError as error:
        if "--date-order" not in str(error):
            raise
    return _held(export, tags, replace(dialect, date_order=DateOrder("dmy")))


def _held(export: Path, tags: list[str], dialect: Dialect) -> dict[str, Floats]:
    """Rows from the whole export, thinned evenly, with each tag's last value carried along."""
    # Under a name that is no quantity's, words such as CLOSED are read as a contact's.
    keys = {str(number): tag for number, tag in enumerate(tags)}
    with read_history([export], keys, dialect, Listener(), allow_missing=True) as history:
        width, stride, seen = len(history.quantities), 1, 0
        kept, last = np.empty((0, width)), np.full((1, width), np.nan)
        for block in history.blocks:
            rows = np.maximum.accumulate(block.sent * np.arange(1, len(block) + 1)[:, None])
            held = np.take_along_axis(np.vstack([last, block.values]), rows, axis=0)
            kept, last = np.vstack([kept, held[-seen % stride :: stride]]), held[-1:]
            seen += len(block)
            while len(kept) > _MOST_ROWS:
                kept, stride = kept[::2], 2 * stride
    return {keys[key]: column for key, column in zip(history.quantities, kept.T, strict=True)}


def _line(quantity: str, choice: Choice, series: dict[str, Series]) -> str:
    keys = {"tag": choice.tag, "unit": choice.unit, "factor": choice.factor or "CHECK"}
    cells = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
        for key, value in keys.items()
        if value not in (None, 1)
    )
    ratio = f"the ratio to the primary, or 1; it is {_extent(series[choice.tag])}"
    doubts = "; ".join(filter(None, [choice.doubt, "" if choice.factor else ratio]))
    return f"{quantity} = {{ {', '.join(cells)} }}" + (f"  # CHECK: {doubts}" if doubts else "")


def _extent(one: Series) -> str:
    if not len(one.known):
        return "with no numbers"
    low, high = np.quantile(one.known, (0.01, 0.99))
    return f"mostly from {low:.4g} to {high:.4g}"
