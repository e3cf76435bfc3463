"""What is kept of an incident beside its event and its records."""

from dataclasses import dataclass, field
from sqlite3 import Connection
from typing import Any

from pydantic import TypeAdapter

from ...analytics.stored import stored_as
from . import meta

_TOPIC = "incident"


@stored_as("stream told left_out used contradicting shown steps followers")
@dataclass
class Joining:
    """Records are given by their ids."""

    stream: dict[str, Any] | None = None
    """The event's content as the stream alone gave it, with `time_s`."""
    told: dict[str, Any] | None = None
    """The finding that the last alert was about."""
    left_out: list[int] = field(default_factory=list)
    used: list[int | None] = field(default_factory=list)
    """None stands for the stream."""
    contradicting: list[int | None] = field(default_factory=list)
    shown: int | None = None
    """The record whose measurements the event's finding shows."""
    steps: list[dict[str, Any]] = field(default_factory=list)
    """The location after each change to the evidence."""
    followers: list[int] = field(default_factory=list)
    """The events that the streams of paralleled generators have raised for this same fault."""


_JOINING = TypeAdapter(Joining)


def load(connection: Connection, event_id: int | None) -> Joining:
    return _JOINING.validate_python(meta.load(connection, _TOPIC, str(event_id)) or {})


def save(connection: Connection, event_id: int | None, joining: Joining) -> None:
    meta.save(connection, _TOPIC, str(event_id), _JOINING.dump_python(joining, by_alias=True))
