"""Keeping a unit's retained state from saying "watched" after the service has gone."""

import asyncio
import json
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from ..source import Sink
from .connection import Connection


class Will(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = True


Connect = Callable[[str, Will], Connection]
"""Makes a connection for the unit of this name, with this will."""

# A connection has only one will, so each unit needs its own. A fleet would run out of sockets.
_MOST_UNITS = 50
# A dozen missed updates, which leaves room for clocks that differ a little.
_VALID_FOR = timedelta(seconds=60)
_RETRY_S = 10.0
_UNWATCHED = {"watched": False, "stale": True, "coverage_pct": 0.0, "covered_by": "nothing"}


def state_payload(state: Mapping[str, Any]) -> str:
    """With its expiry, because a broker that is itself restarted sends no will."""
    until = (datetime.now(UTC) + _VALID_FOR).strftime("%Y-%m-%dT%H:%M:%SZ")
    return json.dumps({**state, "service_running": True, "valid_until": until})


def _will_payload(state: Mapping[str, Any]) -> str:
    """It has the keys of a state, but none of the values, which would be out of date by then."""
    lasting = ("name", "type", "rated_mva", "rated_kv", "quantities", "sources")
    blank = {
        key: value if key in lasting else type(value)() if isinstance(value, dict | list) else None
        for key, value in state.items()
    }
    blank |= {key: value for key, value in _UNWATCHED.items() if key in state}
    return json.dumps(blank | {"state": "unknown", "service_running": False, "valid_until": None})


async def keep_wills(sink: Sink, topic_of: Callable[[str], str], connect: Connect) -> None:
    states = await sink.unit_states()
    if len(states) > _MOST_UNITS:
        sink.warn(f"with over {_MOST_UNITS} units, their states have no last will; use valid_until")
        return
    async with asyncio.TaskGroup() as tasks:
        for state in states:
            will = Will(topic_of(state["name"]), _will_payload(state))
            tasks.create_task(_keep(sink, state["name"], will, connect))


async def _keep(sink: Sink, unit: str, will: Will, connect: Connect) -> None:
    """A broker may refuse the extra client, and that must not stop the samples."""
    while True:
        try:
            # A broker drops the will on a clean stop, so then we publish it.
            async with connect(unit, will) as link, link.farewell(partial(link.publish, *will)):
                await link.wait_for(1)  # none comes, but it raises when the connection is lost
        except ConnectionError as error:
            sink.warn(f"the connection that holds a unit's last will failed: {error}")
            await asyncio.sleep(_RETRY_S)
