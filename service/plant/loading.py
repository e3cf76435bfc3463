"""Reading the plant file, with errors that name the key and never show a secret."""

import hashlib
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...analytics.errors import InputError
from ...connectors.protocols import source_types
from ...connectors.settings import Section
from ...connectors.tables.text import check_code_page, decode, read_limited
from .model import Plant

MAX_PLANT_FILE_BYTES = 8 * 2**20
_VARIABLE = re.compile(r"\$\{(\w+)\}")
# A shorter value, such as a port, may be in an error by chance.
_SHORTEST_SECRET = 6
# The deepest real key has six parts. The parser's time and memory grow with the square of this.
_MOST_LEVELS = 32
_ENDLESS_KEY = re.compile(rf"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){{{2 * _MOST_LEVELS}}}""")
_TOO_DEEP = f"lists or tables are nested more than {_MOST_LEVELS} deep"
_CODE_PAGE = re.compile(r"""^[ \t]*(?:plant\.)?encoding *= *["']([\w-]+)""", re.MULTILINE)
_SINGLE_QUOTES = "put a Windows path in single quotes"
# In double quotes, the \n of D:\new is a line end.
_ESCAPED_PATH = re.compile(r"(?:[A-Za-z]:|\\).*[\b\t\n\f\r]")
_TYPING_ERRORS = {
    r'"\w:\\|"\\\\': _SINGLE_QUOTES,
    r"[“”„‘’]": 'use plain quotes ("), not the curly ones of a word processor',
    r"= *-?\d+,\d+ *(#|$)": "write numbers with a decimal point and no thousands separator",
    r"= *(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"[\u00a0\u200b\u202f]": "the line has an invisible or non-breaking space; type it again",
}


class UnsetVariableError(InputError):
    """The file names an environment variable that the process does not have."""


def load_plant(path: str | Path) -> Plant:
    """Read and check a plant file. Raises `InputError` with a line for each mistake."""
    path = Path(path)
    data = read_limited(path, MAX_PLANT_FILE_BYTES)
    text = _text(data)
    content = _expanded(_parsed(text, path), str(path), (), 0)
    saved_as = {path.absolute(): hashlib.sha256(data).digest()}
    context = {"folder": path.resolve().parent, "path": path.resolve(), "saved_as": saved_as}
    try:
        return Plant.model_validate(content, context=context)
    except ValidationError as error:
        names = set(_VARIABLE.findall(text)) & os.environ.keys()
        problems = [f"{path}: {_masked(_describe(detail), names)}" for detail in error.errors()]
        raise InputError("\n".join(problems)) from None


def read_as_written(path: Path) -> tuple[str, dict[str, Any]]:
    """A plant file's text and its tables, unchecked and with its variables unexpanded."""
    text = _text(read_limited(path, MAX_PLANT_FILE_BYTES))
    return text, _parsed(text, path)


def load_again(plant: Plant) -> Plant:
    """The same plant, or the same part of it, as its file is saved now."""
    whole = load_plant(plant.named_path)
    whole = whole.as_simulated() if plant.is_simulated else whole
    return whole.for_units(plant.unit_patterns) if plant.unit_patterns else whole


def _masked(problem: str, variables: Collection[str]) -> str:
    """An error may quote a value, and a password's variable may have been put in the wrong key."""
    for name in sorted(variables, key=lambda name: -len(os.environ[name])):
        if len(value := os.environ[name]) >= _SHORTEST_SECRET:
            for quoted in (value, repr(value)[1:-1]):
                problem = problem.replace(quoted, f"${{{name}}}")
    return problem


def _text(data: bytes) -> str:
    """A file that is not Unicode is read in the code page that it names for the plant's files."""
    text, guessed = decode(data)
    if guessed and (named := _CODE_PAGE.search(text)):
        with suppress(InputError):  # checking the key says what is wrong with it
            return decode(data, check_code_page(named[1]))[0]
    return text


def _parsed(text: str, path: Path) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(f"{path}: {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hints = [hint for typo, hint in _TYPING_ERRORS.items() if re.search(typo, line[:1000])]
        raise InputError("; ".join([f"{path}: {error}", *hints[:1]])) from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits") from None


def _expanded(value: Any, source: str, keys: tuple[str, ...], level: int) -> Any:
    if level > _MOST_LEVELS:
        raise InputError(f"{source}: {keys[0]}: {_TOO_DEEP}")
    if isinstance(value, dict):
        return {
            key: _expanded(item, source, (*keys, key), level + 1) for key, item in value.items()
        }
    if isinstance(value, list):
        return [_expanded(item, source, keys, level + 1) for item in value]
    if not isinstance(value, str):
        return value
    if _ESCAPED_PATH.match(value):
        raise InputError(f"{source}: {'.'.join(keys)}: {_SINGLE_QUOTES}")
    for name in _VARIABLE.findall(value):
        if name not in os.environ:
            raise UnsetVariableError(f"{source}: {'.'.join(keys)}: the variable {name} is not set")
    return _VARIABLE.sub(lambda match: os.environ[match[1]], value)


def _describe(detail: ErrorDetails) -> str:
    keys = [str(key) for key in detail["loc"] if key != "[key]"]
    if keys[:1] == ["sources"] and len(keys) > 2:
        del keys[2]  # pydantic puts the source's type into the path
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if detail["input"] == "CHECK":  # what `init` writes where no guess would be safe
        message = "put in your machine's own figure"
    elif detail["type"] == "extra_forbidden":
        close = get_close_matches(keys[-1], list(_known_keys(Section)), n=1)
        message = "unknown key"
        if close:
            message += " here" if close[0] == keys[-1] else f"; did you mean {close[0]}?"
    elif detail["type"] == "missing":
        message = "is required"
    elif detail["type"].startswith("union_tag"):
        keys, message = [*keys, "type"], f"must be one of {_source_names()}"
    return f"{'.'.join(keys)}: {message}" if keys else message


def _source_names() -> str:
    return ", ".join(get_args(kind.model_fields["type"].annotation)[0] for kind in source_types())


def _known_keys(section: type[Section]) -> Iterator[str]:
    yield from (field.alias or name for name, field in section.model_fields.items())
    for subsection in section.__subclasses__():
        yield from _known_keys(subsection)
