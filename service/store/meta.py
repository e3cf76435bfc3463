"""Small JSON values in the `meta` table, each under a topic and the name of its owner."""

import json
from sqlite3 import Connection
from typing import Any


def load_text(connection: Connection, key: str) -> str | None:
    """For the few values that belong to the whole store, and are plain text."""
    row = connection.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return row and row[0]


def save_text(connection: Connection, key: str, text: str) -> None:
    connection.execute("REPLACE INTO meta VALUES (?, ?)", (key, text))


def owners(connection: Connection, topic: str) -> list[str]:
    prefix, query = f"{topic}:", "SELECT key FROM meta WHERE substr(key, 1, ?) = ?"
    return [key.removeprefix(prefix) for (key,) in connection.execute(query, (len(prefix), prefix))]


def load(connection: Connection, topic: str, owner: str) -> Any:
    """None if there is no value."""
    text = load_text(connection, f"{topic}:{owner}")
    return text and json.loads(text)


def load_all(connection: Connection, topic: str) -> dict[str, Any]:
    return {owner: load(connection, topic, owner) for owner in owners(connection, topic)}


def save(connection: Connection, topic: str, owner: str, value: Any) -> None:
    save_json(connection, topic, owner, json.dumps(value))


def save_json(connection: Connection, topic: str, owner: str, text: str) -> None:
    save_text(connection, f"{topic}:{owner}", text)


def delete(connection: Connection, topic: str, owner: str) -> None:
    connection.execute("DELETE FROM meta WHERE key = ?", (f"{topic}:{owner}",))


def move(connection: Connection, topic: str, old: str, new: str) -> None:
    query = "UPDATE OR REPLACE meta SET key = ? WHERE key = ?"
    connection.execute(query, (f"{topic}:{new}", f"{topic}:{old}"))
