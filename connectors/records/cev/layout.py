"""The parts of a CEV file: pairs of header rows, column names, sample rows and settings."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ....analytics.errors import InputError
from ...tables.text import choose_encoding, decode, marked_encoding, read_limited

# A relay's longest report, three seconds at 128 samples a cycle, is a tenth of these.
MAX_BYTES = 32 * 2**20
MAX_ROWS = 250_000
MAX_LINE_BYTES = 65_536
_MOST_HEADER_PAIRS = 10
_START = re.compile(rb'(?:\A|(?<=[\r\n\x02]))(?:\xef\xbb\xbf)?(?="?FID"?,)')
_SETTINGS = re.compile(rb'[\r\n]"?SETTINGS"?,[^\r\n]*')
_SETTINGS_END = re.compile(rb'","[0-9A-Fa-f]{4}"\s*\Z')
_LINE = re.compile(rb"([^\r\n]*)(?:\r{0,2}\n|\r|\Z)")
_CHECKSUM = re.compile(rb'"?([0-9A-Fa-f]{4})"?')
_SETTING_NAME = re.compile(r"(?<!\S)(\w{1,16}) {0,16}:?=")


class ReportRow(NamedTuple):
    line: int
    text: bytes

    @property
    def is_intact(self) -> bool:
        """The checksum is the sum of the bytes up to and including the last comma."""
        body, comma, last = self.text.rpartition(b",")
        written = _CHECKSUM.fullmatch(last.strip())
        return written is not None and int(written[1], 16) == sum(body + comma) % 65_536


@dataclass
class Layout:
    source: str
    header: dict[str, str] = field(default_factory=dict)
    header_rows: list[ReportRow] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """The analog ones."""
    digital_names: list[str] = field(default_factory=list)
    cells_per_row: int = 0
    rows: list[ReportRow] = field(default_factory=list)
    settings: dict[str, str] | None = None
    settings_cut_short: bool = False
    more_reports: bool = False

    def error(self, row: ReportRow, problem: str) -> InputError:
        return InputError(f"{self.source}, line {row.line}: {problem}")


def read_layout(path: Path, encoding: str | None) -> Layout:
    content, layout = read_limited(path, MAX_BYTES), Layout(str(path))
    if marked_encoding(content) not in (None, "utf-8-sig"):
        content = decode(content)[0].encode()
    # A terminal capture has the typed command before the report, and the prompt after its ETX.
    start = _START.search(content, 0, MAX_LINE_BYTES)
    if start is None:
        raise InputError(
            f'{path}: not an SEL compressed event file, as it has no "FID" row. '
            "Fetch the event with the relay's command CEV R, and not with EVE or TERSE"
        )
    first_line = len(content[: start.start()].splitlines()) + 1
    report = content[start.end() :]
    if following := re.search(rb'[\r\n\x02]"FID",', report):
        report, layout.more_reports = report[: following.start()], True
    report = report.partition(b"\x03")[0].rstrip(b"\x1a\x00")
    code_page = choose_encoding(report, encoding)[0]
    if mark := _SETTINGS.search(report):
        report, settings = report[: mark.start() + 1], report[mark.end() :]
        layout.settings = _settings(settings.decode(code_page, "replace"))
        layout.settings_cut_short = not _SETTINGS_END.search(settings[-200:])
    rows = _rows(report, first_line, layout)
    _read_header(rows, layout, code_page)
    layout.rows = list(rows)
    return layout


def _rows(report: bytes, first_line: int, layout: Layout) -> Iterator[ReportRow]:
    if max(report.count(b"\n"), report.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{layout.source}: the file has more than the limit of {MAX_ROWS:,} rows")
    for line, found in enumerate(_LINE.finditer(report), first_line):
        row = ReportRow(line, found[1])
        if len(row.text) > MAX_LINE_BYTES:
            raise layout.error(row, f"the row is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if row.text.strip(b" \t\x02=>"):  # neither empty nor the relay's prompt
            yield row


def _read_header(rows: Iterator[ReportRow], layout: Layout, code_page: str) -> None:
    """The fields differ by model in number and order, so they are taken by name."""

    def next_cells() -> list[str]:
        row = next(rows, None)
        if row is None:
            raise InputError(f"{layout.source}: the file ends before its samples begin")
        layout.header_rows.append(row)
        cells = next(csv.reader([row.text.decode(code_page, "replace")]), [])
        return [cell.strip(' "') for cell in cells]

    for _ in range(_MOST_HEADER_PAIRS):
        names = next_cells()
        if "TRIG" in names:
            at = names.index("TRIG")
            layout.columns, layout.cells_per_row = names[:at], len(names)
            layout.digital_names = " ".join(names[at + 1 : -1]).split()
            return
        for name, value in zip(names[:-1], next_cells(), strict=False):
            layout.header.setdefault(name.rstrip("_"), value)
    raise InputError(f'{layout.source}: no row of column names with "TRIG" follows the header')


def _settings(text: str) -> dict[str, str]:
    """A line holds several. The active group is written first, so a name's first value counts."""
    settings: dict[str, str] = {}
    for line in re.sub(r'","\w{4}"\s*\Z', "", text).splitlines():
        _, *parts = _SETTING_NAME.split(line.partition("#")[0])
        for name, value in zip(parts[::2], parts[1::2], strict=True):
            settings.setdefault(name, value.strip().strip('"'))
    return settings
