"""Adding a recorder to a plant file, from one of its records."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ...analytics.errors import InputError
from ...connectors.recording import Recording
from ...connectors.tables.table import folded
from ..plant.loading import read_as_written
from .record_facts import facts_of
from .starter import as_key, channel_lines, quoted

_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def add_recorder(path: Path, recording: Recording, unit: str | None) -> str:
    """Gives the new table's key. It is appended, so every byte that the file had stays."""
    text, content = read_as_written(path)
    units = {name: _table(one) for name, one in _table(content.get("units")).items()}
    unit = _chosen_unit(path, units, recording, unit)
    name = _new_name(path, _table(units[unit].get("recorders")), recording.device)
    key, facts = f"units.{as_key(unit)}.recorders.{name}", facts_of(recording, unit)
    lines = (
        *("", "", f"[{key}]", f"device = {quoted(recording.device)}"),
        f'terminal_voltages = "{facts.guess.terminal_voltages}"  # CHECK',
        *("", f"[{key}.channels]  # CHECK, the order of the phases above all"),
        *channel_lines(facts, [channel.name for channel in recording.analog]),
        "",
    )
    added = ("\r\n" if "\r\n" in text else "\n").join(lines[text.endswith("\n") :])
    try:
        tomllib.loads(text + added)
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"{path}: units.{unit} is written in braces, so add this to it by hand:{added}"
        ) from None
    with path.open("r+b") as file:
        # An escape means the same in every code page.
        escaped = re.sub(r"[^\x00-\x7f]", lambda found: f"\\U{ord(found[0]):08x}", added)
        saved = file.read()
        is_utf8 = saved.decode("utf-8-sig", "replace") == text and not saved.isascii()
        encoding = _WIDE_ENCODINGS.get(saved[:2], "utf-8")
        file.write((added if is_utf8 else escaped).encode(encoding))
    return key


def _table(value: Any) -> dict[str, Any]:
    """The file has not been checked, because it may still have lines to fill in."""
    return value if isinstance(value, dict) else {}


def _chosen_unit(
    path: Path, units: dict[str, dict[str, Any]], recording: Recording, unit: str | None
) -> str:
    station = folded(recording.station)
    named = [n for n, one in units.items() if folded(str(one.get("station", n))) == station]
    choices = [unit] if unit else named or list(units)
    if len(choices) != 1 or choices[0] not in units:
        raise InputError(f"{path}: choose a unit with --unit; it has {', '.join(units) or 'none'}")
    return choices[0]


def _new_name(path: Path, recorders: dict[str, Any], device: str) -> str:
    if not device.strip():
        raise InputError(
            f"{path}: already exists, and the record names no device to add to it as a recorder"
        )
    for name, known in recorders.items():
        if folded(str(_table(known).get("device"))) == folded(device):
            raise InputError(f"{path}: recorders.{name} already has device = {device!r}")
    stem = "_".join(re.findall(r"[a-z0-9]+", device.lower()))[:40] or "recorder"
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(recorders) + 2)))
    return next(name for name in names if name not in recorders)
