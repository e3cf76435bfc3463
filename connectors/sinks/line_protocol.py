"""InfluxDB's line protocol. A field's Python type fixes its type in the database."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import isfinite

from ...analytics.monitor.data.block import Block
from ..tables.text import encodable

Field = float | int | str | None
_NAME = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": " ", "\r": " "})
# InfluxDB refuses a string field past 64 KB.
_LONGEST_TEXT = 4000


@lru_cache(maxsize=2**14)
def _name(text: str) -> str:
    """The protocol cannot carry a line break in a name, nor a backslash at its end."""
    plain = "".join(letter if letter.isprintable() and letter != "\\" else "_" for letter in text)
    return plain.translate(_NAME)


def _value(value: Field) -> str | None:
    if isinstance(value, str):
        return f'"{encodable(value[:_LONGEST_TEXT]).translate(_TEXT)}"'
    if isinstance(value, int):
        return f"{value:d}i"
    return repr(float(value)) if value is not None and isfinite(value) else None


def line(
    measurement: str, tags: Mapping[str, str], fields: Mapping[str, Field], time_s: float
) -> str | None:
    """None if no field has a value: the protocol has no NaN or null."""
    written = [f"{_name(key)}={text}" for key, value in fields.items() if (text := _value(value))]
    return _joined(_series(measurement, tags), written, time_s) if written else None


def block_lines(measurement: str, tags: Mapping[str, str], block: Block) -> Iterator[str]:
    """As `line` for each row, whose values are all floats."""
    series = _series(measurement, tags)
    for time_s, points in block.rows():
        written = [f"{_name(q)}={x!r}" for q, x in points.items() if x is not None and isfinite(x)]
        if written:
            yield _joined(series, written, time_s)


def _series(measurement: str, tags: Mapping[str, str]) -> str:
    return ",".join([measurement, *[f"{_name(key)}={_name(tags[key])}" for key in sorted(tags)]])


def _joined(series: str, fields: list[str], time_s: float) -> str:
    return f"{series} {','.join(fields)} {round(time_s * 1e6)}000"
