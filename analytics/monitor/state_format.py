"""Writing a monitor's state as versioned JSON, and reading any earlier version of it."""

import json
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from ..errors import InputError

MonitorState = TypeVar("MonitorState")
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]


def _to_columns(state: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had an object for each tag. Its statistics are learned again within minutes."""
    validity, history = state.get("validity", {}), state.pop("history", None)
    held = validity.pop("held", {})
    running = {name: [one[name] for one in held.values()] for name in ("time_s", "value")}
    state["validity"] = validity | {"quantities": list(held), "figures": running}
    if state.pop("learner", None) is not None:
        state["fault"].pop("by_voltage", None)
    if history and history["stopped_since_sound"] is not None:
        state["memory"] = {"stopped": float(history["stopped_since_sound"])}
    return state


UPGRADES: tuple[Upgrade, ...] = (_to_columns,)
"""The first takes version 1 to version 2, and so on. A released step is never edited."""


class StateFormat(Generic[MonitorState]):
    """The keys are those that each dataclass declares with `stored_as`."""

    def __init__(self, kind: type[MonitorState], upgrades: Sequence[Upgrade] = UPGRADES) -> None:
        self._adapter, self._upgrades = TypeAdapter(kind), upgrades
        self.version = len(upgrades) + 1

    def write(self, state: MonitorState) -> str:
        members = self._adapter.dump_json(state, by_alias=True).decode().removeprefix("{")
        return f'{{"version":{self.version},{members}'

    def read(self, text: str | None) -> MonitorState:
        """With no text, the state of a monitor that has seen nothing."""
        if not text:
            return self._adapter.validate_python({})
        stored = json.loads(text)
        version = stored.pop("version", 1)  # stores of formats 1 and 2 may hold no version
        if version > self.version:
            raise InputError(
                f"the monitor's state was written by a newer Statorwatch (version {version}; "
                f"this one reads up to {self.version}); upgrade"
            )
        for upgrade in self._upgrades[version - 1 :]:
            stored = upgrade(stored)
        try:
            return self._adapter.validate_python(stored)
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"]))
            raise InputError(
                f"the monitor's stored state cannot be read: {key}: {problem['msg']}"
            ) from None
