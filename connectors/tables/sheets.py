"""Rows out as CSV, Parquet or JSON lines, a page at a time."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from .text import encodable

SheetRows = Sequence[Sequence[Any]]
MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "parquet": "application/vnd.apache.parquet"}


_FORMULA_START = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])')


class Column(Enum):
    TIME = auto()
    """Microseconds of Unix time."""
    TEXT = auto()
    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()


@dataclass(frozen=True)
class Sheet:
    columns: Mapping[str, Column]
    pages: Iterable[SheetRows]
    has_prose: bool = False

    def objects(self) -> Iterator[dict[str, Any]]:
        for page in self.pages:
            for row in self._as_text(page, str):
                yield dict(zip(self.columns, row, strict=True))

    def encoded(self, form: str) -> Iterator[bytes]:
        """`form` is csv, parquet or json."""
        if form == "json":
            return (json.dumps(item, allow_nan=False).encode() + b"\n" for item in self.objects())
        return self._csv() if form == "csv" else self._parquet()

    def _as_text(self, page: SheetRows, words: Any) -> Iterator[tuple[Any, ...]]:
        columns: list[Sequence[Any]] = list(zip(*page, strict=True))
        for index, kind in enumerate(self.columns.values() if page else ()):
            if kind == Column.TIME:
                columns[index] = _iso_times(columns[index])
            elif kind == Column.TEXT:
                known = {text: text and words(text) for text in set(columns[index])}
                columns[index] = [known[text] for text in columns[index]]
        return zip(*columns, strict=True)

    def _csv(self) -> Iterator[bytes]:
        # Without the mark, a spreadsheet reads Ω in its own code page.
        yield ("\ufeff" * self.has_prose + ",".join(self.columns) + "\r\n").encode()
        for page in self.pages:
            text = io.StringIO()
            csv.writer(text).writerows(self._as_text(page, inert))
            yield text.getvalue().encode()

    def _parquet(self) -> Iterator[bytes]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        types = (pa.timestamp("us", "UTC"), pa.string(), pa.float64(), pa.int64(), pa.bool_())
        by_kind = dict(zip(Column, types, strict=True))
        schema = pa.schema({name: by_kind[kind] for name, kind in self.columns.items()})
        with pq.ParquetWriter(sink := io.BytesIO(), schema) as writer:
            for page in filter(None, self.pages):
                columns = list(map(list, zip(*page, strict=True)))
                writer.write_table(pa.table(columns, schema=schema))
                yield _emptied(sink)
        yield _emptied(sink)


def inert(text: str) -> str:
    """Text that no spreadsheet runs, not even one that splits the line at semicolons or tabs."""
    return _FORMULA_START.sub("'", encodable(text))


def _iso_times(times_us: Sequence[int | None]) -> list[str | None]:
    moments = np.array(times_us, "datetime64[us]")
    whole = np.isnat(moments) | (moments.astype(np.int64) % 1_000_000 == 0)
    texts = np.datetime_as_string(moments, "s" if whole.all() else "us", "UTC").tolist()
    return [None if text == "NaT" else text.replace(".000000", "") for text in texts]


def _emptied(sink: io.BytesIO) -> bytes:
    """Gives up what is written as it goes. pyarrow counts its own position in the file."""
    written = sink.getvalue()
    sink.seek(0)
    sink.truncate()
    return written
