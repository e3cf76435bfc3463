"""A file's rows of text, as a stream: CSV or TSV in any usual dialect, gzip, or xlsx sheets."""

import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, time
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from ...analytics.errors import InputError
from .text import choose_encoding, read_limited

NumberedRow = tuple[int, list[str]]
"""A line's number, and its cells."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_PADDING = "\x1a\x00\ufeff"
_HEAD_BYTES, _BATCH_CHARACTERS = 2**18, 2**15
_HEAD_ROWS = 120
"""A hundred rows of titles, and enough samples to see what the columns hold."""
MAX_LINE_CHARACTERS = 2**20
MAX_WORKBOOK_BYTES = 256 * 2**20
_DAMAGED_WORKBOOK = (zipfile.BadZipFile, KeyError, ValueError, SyntaxError)


class DelimitedText:
    sheet_name = None

    def __init__(self, path: Path, gzipped: bool, code_page: str | None) -> None:
        self._path, self._gzipped = path, gzipped
        self.fraction_read = 0.0
        with path.open("rb") as file:
            head = self._unpacked(file).read(_HEAD_BYTES)
        self._encoding = choose_encoding(head, code_page)[0]
        self._head = head.decode(self._encoding, errors="replace")

    def heads(self) -> dict[str, list[NumberedRow]]:
        """The first rows, as each delimiter would split them."""
        heads = {d: list[NumberedRow]() for d in _DELIMITERS if d in self._head or d == ","}
        for delimiter, rows in heads.items():
            reader = _reader(io.StringIO(self._head, newline=""), delimiter)
            with suppress(csv.Error):
                rows += ((reader.line_num, row) for row in islice(reader, _HEAD_ROWS))
        return heads

    def rows(self, delimiter: str) -> Iterator[NumberedRow]:
        with (
            _readable(self._path),
            self._path.open("rb") as file,
            io.TextIOWrapper(self._unpacked(file), self._encoding, "replace", newline="") as text,
        ):
            size, line, reader = max(self._path.stat().st_size, 1), 0, _reader(text, delimiter)
            try:
                for row in reader:
                    if (line := reader.line_num) % 1000 == 0:
                        self.fraction_read = file.tell() / size
                    yield line, row
            except csv.Error as error:
                raise InputError(f"{self._path}, line {line + 1}: {error}") from error

    def _unpacked(self, file: IO[bytes]) -> Any:
        return gzip.GzipFile(fileobj=file) if self._gzipped else file


class Worksheet:
    def __init__(self, path: Path, sheet: Any) -> None:
        self._path, self._sheet = path, sheet
        self.sheet_name: str = sheet.title
        self.fraction_read = 0.0
        self._declared_rows = sheet.max_row or 1
        sheet.reset_dimensions()  # some exporters declare a single cell

    def heads(self) -> dict[str, list[NumberedRow]]:
        return {"": list(islice(self.rows(""), _HEAD_ROWS))}

    def rows(self, delimiter: str) -> Iterator[NumberedRow]:
        with _readable(self._path):
            try:
                for line, row in enumerate(self._sheet.iter_rows(values_only=True), start=1):
                    self.fraction_read = min(line / self._declared_rows, 1.0)
                    yield line, [_cell_text(cell) for cell in row]
            except _DAMAGED_WORKBOOK as error:
                raise InputError(f"{self._path}: the workbook is damaged ({error})") from error


def open_rows(path: Path, code_page: str | None) -> list[DelimitedText] | list[Worksheet]:
    """One for a text file, and one for each sheet of a workbook."""
    with _readable(path):
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path}: this is an old .xls workbook; save it as .xlsx or CSV")
        if magic != b"PK\x03\x04":
            return [DelimitedText(path, magic[:2] == b"\x1f\x8b", code_page)]
        import openpyxl

        # By path, it would insist on the suffix, and hold the file open.
        content = io.BytesIO(read_limited(path, MAX_WORKBOOK_BYTES))
        try:
            workbook = openpyxl.load_workbook(content, read_only=True, data_only=True)
            return [Worksheet(path, sheet) for sheet in workbook.worksheets]
        except _DAMAGED_WORKBOOK as error:
            raise InputError(f"{path}: this is not an xlsx workbook ({error})") from error


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from error


def _reader(text: IO[str], delimiter: str) -> Any:
    def batches() -> Iterator[list[str]]:
        while batch := text.read(_BATCH_CHARACTERS):
            batch += text.readline(MAX_LINE_CHARACTERS)
            lines = io.StringIO(batch, newline="").readlines()
            too_long = len(lines[-1]) >= MAX_LINE_CHARACTERS
            if any(mark in batch for mark in _PADDING):
                lines = [line.strip(_PADDING) for line in lines]
            yield lines[:-1] if too_long else lines
            if too_long:
                raise csv.Error(f"the line is over the limit of {MAX_LINE_CHARACTERS} characters")

    return csv.reader(chain.from_iterable(batches()), delimiter=delimiter, skipinitialspace=True)


def _cell_text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)
