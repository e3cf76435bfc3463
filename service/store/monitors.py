"""Each unit's monitor state and baseline."""

import json
from collections.abc import Iterable
from sqlite3 import Connection
from typing import Any

from ...analytics.errors import InputError
from ...analytics.monitor.baseline.learning import Baseline
from ...analytics.monitor.scan_monitor import Monitor
from ..plant import Watched


def load(connection: Connection, name: str, unit: Watched) -> Monitor[Any]:
    state = connection.execute("SELECT state FROM monitors WHERE unit = ?", (name,)).fetchone()
    try:
        return unit.new_monitor(state and state[0], load_baseline(connection, name))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def load_baseline(connection: Connection, name: str) -> Baseline:
    rows = connection.execute("SELECT key, figures FROM baselines WHERE unit = ?", (name,))
    return Baseline.from_entries({key: json.loads(text) for key, text in rows})


def save(connection: Connection, name: str, monitor: Monitor[Any]) -> None:
    connection.execute("REPLACE INTO monitors VALUES (?, ?)", (name, monitor.state))
    save_baseline(connection, name, monitor.baseline)


def save_baseline(connection: Connection, name: str, baseline: Baseline) -> None:
    rows = [(name, key, json.dumps(entry)) for key, entry in baseline.take_changes().items()]
    connection.executemany("REPLACE INTO baselines VALUES (?, ?, ?)", rows)


def delete_baseline(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM baselines WHERE unit = ?", (name,))


def delete_signals(connection: Connection, name: str, signals: Iterable[str]) -> bool:
    """Delete a part of the baseline; true if anything had been learned of it."""
    query = "DELETE FROM baselines WHERE unit = ? AND key || '/' GLOB ? || '/*'"
    return connection.executemany(query, [(name, signal) for signal in signals]).rowcount > 0


def delete(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM monitors WHERE unit = ?", (name,))


def _stored_state(connection: Connection, name: str) -> dict[str, Any]:
    """For a unit that the plant file no longer describes, so that no monitor can be made."""
    row = connection.execute("SELECT state FROM monitors WHERE unit = ?", (name,)).fetchone()
    return json.loads(row[0]) if row else {}


def withdraw_conditions(connection: Connection, name: str) -> None:
    """They are raised again if the unit comes back and still shows them."""
    state = _stored_state(connection, name)
    if state.pop("conditions", None):
        connection.execute("REPLACE INTO monitors VALUES (?, ?)", (name, json.dumps(state)))


def has_evaluated(connection: Connection, name: str) -> bool:
    state = _stored_state(connection, name)
    return bool(state.get("scanned_s") or state.get("conditions", {}).get("standing"))


def is_of_generator(connection: Connection, name: str, if_unknown: bool) -> bool:
    state = _stored_state(connection, name)
    return "trends" in state if state else if_unknown
