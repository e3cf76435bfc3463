"""Any number of exports as one history, in time order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ....analytics.errors import InputError
from ....analytics.monitor.data.block import Block
from ..table import folded
from .dialect import Dialect
from .export import Export
from .spill import Spill


@dataclass(frozen=True)
class Listener:
    warn: Callable[[str], None] = lambda _: None
    progress: Callable[[str, float], None] = lambda _stage, _fraction: None
    unreadable: Callable[[Path, InputError], None] | None = None
    """If given, a file that cannot be read is reported here and left out whole."""


@dataclass(frozen=True)
class History:
    quantities: tuple[str, ...]
    """Those that the exports have."""
    blocks: Iterator[Block]
    """Values are as the exports give them, not yet primary."""


@contextmanager
def read_history(
    paths: Sequence[Path],
    tags: Mapping[str, str],
    dialect: Dialect,
    listener: Listener,
    allow_missing: bool = False,
) -> Iterator[History]:
    """Read every file to its end first, so that a mistake in one is found before any is used.

    `tags` gives each quantity's tag.
    """
    names = list({folded(tag): tag for tag in tags.values()}.values())
    index = {q: [folded(name) for name in names].index(folded(tag)) for q, tag in tags.items()}
    with TemporaryDirectory(prefix="statorwatch-") as folder:
        spill, found, others = Spill(Path(folder)), set[int](), set[str]()
        for done, path in enumerate(paths):
            draft = Path(folder, "draft")
            try:
                export = Export(path, names, tags, dialect, listener.warn)
                with draft.open("wb") as file:
                    for points in export.points():
                        file.write(points.tobytes())
                        listener.progress("Reading", (done + export.fraction_read) / len(paths))
                if not export.found:
                    raise InputError(
                        f"{path}: the file has none of the unit's tags, such as {names[0]!r}; "
                        f"{_listed(export.names)}. Choose the unit with --unit, or correct its tags"
                    )
            except InputError as error:
                if listener.unreadable is None or (done == len(paths) - 1 and not found):
                    raise
                listener.unreadable(path, error)
                continue
            spill.add_file(draft)
            found |= export.found
            others |= export.names
        source = ", ".join(map(str, paths[:3])) + ", …" * (len(paths) > 3)
        missing = {quantity: tag for quantity, tag in tags.items() if index[quantity] not in found}
        if missing and not allow_missing:
            unused = [name for name in others if folded(name) not in map(folded, names)]
            raise InputError(
                f"{source}: there is no tag {_with_hints(missing, unused)}. "
                "Correct it in the plant file, or use --allow-missing-tags to continue without it"
            )
        if not spill.points:
            raise InputError(f"{source}: the export holds no samples")
        columns = {quantity: index[quantity] for quantity in tags if quantity not in missing}
        yield History(tuple(columns), _blocks(spill, columns, len(names), listener))


def _listed(names: set[str]) -> str:
    return "it has " + (
        ", ".join(repr(name[:40]) for name in sorted(names)[:12]) or "no header that names any"
    )


def _with_hints(missing: Mapping[str, str], unused: list[str]) -> str:
    parts = []
    for quantity, tag in missing.items():
        close = get_close_matches(tag, unused, n=1)
        parts.append(f"{tag!r} (tags.{quantity}{f'; is it {close[0]!r}?' if close else ''})")
    return ", ".join(parts)


def _blocks(
    spill: Spill, columns: Mapping[str, int], width: int, listener: Listener
) -> Iterator[Block]:
    done, conflicts, order = 0, 0, list(columns.values())
    for points in spill.sorted_parts():
        done += len(points)
        time_s, tag, value = points["time_s"], points["tag"], points["value"]
        repeat = np.concatenate([[False], (time_s[1:] == time_s[:-1]) & (tag[1:] == tag[:-1])])
        conflicts += np.count_nonzero(repeat[1:] & (np.abs(np.diff(value)) > 0))
        first = points.compress(~repeat)
        times_s, rows = np.unique(first["time_s"], return_inverse=True)
        values, sent = np.full((len(times_s), width), np.nan), np.zeros((len(times_s), width), bool)
        values[rows, first["tag"]], sent[rows, first["tag"]] = first["value"], True
        yield Block(times_s, tuple(columns), values[:, order], sent[:, order])
        listener.progress("Analysing", done / spill.points)
    if conflicts:
        listener.warn(
            f"{conflicts} points repeat a time with another value, and the first was kept. If "
            "they lie in the hour when the clocks went back, give the zone with --timezone"
        )
