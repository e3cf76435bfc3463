"""InfluxDB's line protocol. A field's Python type fixes its type in the database."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from math import isfinite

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
    if isinstance(value, float):
        return repr(float(value)) if isfinite(value) else None
    if isinstance(value, str):
        return f'"{encodable(value[:_LONGEST_TEXT]).translate(_TEXT)}"'
    return None if value is None else f"{value:d}i"


def lines(
    measurement: str, tags: Mapping[str, str], rows: Iterable[tuple[float, Mapping[str, Field]]]
) -> Iterator[str]:
    """For each time and its fields, unless none has a value: the protocol has no NaN or null."""
    series = ",".join([measurement, *[f"{_name(key)}={_name(tags[key])}" for key in sorted(tags)]])
    for time_s, fields in rows:
        if written := [f"{_name(key)}={text}" for key, x in fields.items() if (text := _value(x))]:
            yield f"{series} {','.join(written)} {round(time_s * 1e6)}000"
