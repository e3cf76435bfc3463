"""How one reading of the plant file differs from another, by key and never by value."""

from collections.abc import Mapping

from pydantic import BaseModel

from .model import Plant

# The listening socket is made from these, once.
_READ_AT_START = ("host", "certificate", "private_key")
_MOST_NAMED = 20


def changes_in_words(before: Plant, after: Plant) -> str:
    old, new = _tables(before), _tables(after)
    keys = {
        "Added": [key for key in new if key not in old],
        "Changed": [key for key in new if key in old and old[key] != new[key]],
        "Removed": [key for key in old if key not in new],
    }
    sentences = [
        f"{verb}: {', '.join(some[:_MOST_NAMED])}{' and others' * (len(some) > _MOST_NAMED)}."
        for verb, some in keys.items()
        if some
    ]
    return " ".join(sentences) or "No setting has changed."


def _tables(plant: Plant) -> dict[str, object]:
    tables: dict[str, object] = {}
    for key in Plant.model_fields:
        value: Mapping[str, BaseModel] | BaseModel | None = getattr(plant, key)
        if isinstance(value, Mapping):
            tables |= {f"{key}.{name}": table.model_dump() for name, table in value.items()}
        elif value is not None:
            tables[key] = value.model_dump()
    for name, unit in plant.units.items():  # with the contents of its coil table
        tables[f"units.{name}"] = tables[f"units.{name}"], unit.winding.described
    return tables


def keys_needing_restart(at_start: Plant, now: Plant) -> list[str]:
    changed = (key for key in _READ_AT_START if getattr(at_start.web, key) != getattr(now.web, key))
    return [f"web.{key}" for key in changed]
