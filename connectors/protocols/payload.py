"""The JSON form of samples, as MQTT and HTTP bring it."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import Any

from ...analytics.errors import InputError
from ..tables.headings import Role, heading
from .message_keys import Context, KeyReader, Warn, value_key

MAX_PAYLOAD_BYTES = 16 * 2**20
MOST_CACHED_TAGS = 2**16
"""Several times the tags of the largest fleet, which sends them all in turn."""
_TAG_KEYS = ("tag", "tagname", "id", "name")


@dataclass(frozen=True)
class Message:
    time_s: float
    values: dict[str, float | str | None]
    """By tag. A word is left for the reader who knows the quantity; None is bad quality."""
    historical: bool = False
    """Sent late from the sender's own store, so no sign that it measures now."""


def parse_payload(
    content: bytes, now_s: float, zone: tzinfo, is_live: bool = True, warn: Warn = lambda _: None
) -> list[Message]:
    """One message or a list. Without a time, a live message is stamped now; another is refused."""
    return messages_from(load_json(content), KeyReader(now_s, zone, warn), is_live)


def load_json(content: bytes) -> Any:
    if len(content) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"the payload is larger than the limit of {MAX_PAYLOAD_BYTES // 2**20} MiB"
        )
    try:
        return json.loads(content, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the payload is not JSON: {str(error)[:100]}") from None


def messages_from(parsed: Any, keys: KeyReader, is_live: bool) -> list[Message]:
    messages = []
    items = parsed if isinstance(parsed, list) else [parsed]
    for index, item in enumerate(items):
        try:
            messages += _messages(item, keys, is_live and len(items) == 1)
        except InputError as error:
            raise InputError(f"item {index}: {error}" if parsed is items else str(error)) from None
    if messages:  # a list has the same tags throughout, as a rule
        _name_misplaced(messages[0].values, keys)
    return messages


def _messages(item: Any, keys: KeyReader, may_be_now: bool) -> list[Message]:
    if not isinstance(item, dict) or not isinstance(item.get("values"), dict | list):
        raise InputError('values: is required, as in {"time": …, "values": {"TAG": 1.5}}')
    outer = keys.within(Context(), item, ("values",))
    for key, held in item.items():
        if isinstance(held, list) and held and key != "values":
            keys.unused(key)
    values = item["values"]
    if isinstance(values, dict) and all(type(held) is float for held in values.values()):
        # The commonest form, which a fleet sends thousands of times a second.
        good = outer.is_good
        plain = {
            tag: held if good and math.isfinite(held) else None for tag, held in values.items()
        }
        return [Message(keys.time_s(outer, may_be_now), plain)]
    return _by_own_times(values, outer, keys, may_be_now)


def _by_own_times(
    values: dict[str, Any] | list[Any], outer: Context, keys: KeyReader, may_be_now: bool
) -> list[Message]:
    rows: dict[float, dict[str, float | str | None]] = {}
    outer_s = None
    for tag, held in _tagged(values):
        try:
            context, value = read_value(held, outer, keys)
        except InputError as error:
            raise InputError(f"values.{tag[:80]}: {error}") from None
        if context.stamp is outer.stamp:
            # Read once, or a local time in the repeated hour would count as its second showing.
            time_s = outer_s = outer_s or keys.time_s(context, may_be_now)
        else:
            time_s = keys.time_s(context, may_be_now)
        row = rows.setdefault(time_s, {})
        if row.get(tag, value) != value:
            raise InputError(f"values.{tag[:80]}: has several values, so each needs its own time")
        row[tag] = value
    rows = rows or {keys.time_s(outer, may_be_now): {}}
    return [Message(time_s, values) for time_s, values in rows.items()]


def _tagged(values: dict[str, Any] | list[Any]) -> Iterator[tuple[str, Any]]:
    if isinstance(values, dict):
        for tag, held in values.items():
            is_series = isinstance(held, list) and held and all(isinstance(x, dict) for x in held)
            yield from ((tag, one) for one in (held if is_series else [held]))
        return
    for index, item in enumerate(values):
        key = tag_key(item) if isinstance(item, dict) else None
        if key is None:
            raise InputError(f'values.{index}: must name its tag, as in {{"id": "TAG", "v": 1.5}}')
        yield as_text(item[key]), {other: held for other, held in item.items() if other != key}


def _name_misplaced(values: Mapping[str, Any], keys: KeyReader) -> None:
    for tag in filter(_is_misplaced, values):
        keys.warn(f"The key {tag[:80]!r} is within values, so it is read as a tag")


@lru_cache(MOST_CACHED_TAGS)
def _is_misplaced(tag: str) -> bool:
    # T and Q are likelier to be tags.
    return len(tag) > 1 and heading(tag).is_plain(Role.TIME, Role.ZONE, Role.QUALITY)


def tag_key(item: Mapping[str, Any]) -> str | None:
    keys = {key.casefold().replace("_", ""): key for key in item}
    return next((keys[name] for name in _TAG_KEYS if name in keys), None)


def as_text(held: Any) -> str:
    """As it would be written in the plant file."""
    if isinstance(held, float):
        return f"{held:.0f}" if held.is_integer() else str(held)
    return str(held).lower() if isinstance(held, bool) else str(held)


def read_value(held: Any, context: Context, keys: KeyReader) -> tuple[Context, float | str | None]:
    """A value may be an object, with a time and a quality of its own."""
    if isinstance(held, dict) and (key := value_key(held)) is not None:
        context, held = keys.within(context, held, (key,)), held[key]
    if held is None or not context.is_good:
        return context, None
    if isinstance(held, str):
        return context, held
    if not isinstance(held, bool | float):
        raise InputError("must be a number, a word or null")
    return context, float(held) if math.isfinite(held) else None
