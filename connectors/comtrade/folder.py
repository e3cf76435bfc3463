"""The records in a folder."""

import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Entry:
    files: tuple[Path, ...]
    """The CFG first, if it has come."""
    signature: str
    """Changes whenever one of the files does."""

    def is_unchanged(self) -> bool:
        return _signature(self.files) == self.signature


def list_records(folder: Path, skipped: Path | None = None) -> dict[str, Entry]:
    """By name within the folder, subfolders included. Raises `OSError` if it cannot be listed."""

    def refuse(error: OSError) -> None:
        if error.filename == str(folder):
            raise error

    parts: dict[tuple[str, str, bool], list[Path]] = defaultdict(list)
    for parent, subfolders, names in os.walk(folder, onerror=refuse):
        # Copying tools and macOS leave hidden files with a record's suffix.
        subfolders[:] = [
            name
            for name in subfolders
            if name[0] != "." and Path(parent, name).resolve() != skipped
        ]
        for name in names:
            suffix = name[-4:].lower()
            if suffix in (".cfg", ".dat", ".cff") and name[0] != ".":
                parts[parent, name[:-4].casefold(), suffix == ".cff"].append(Path(parent, name))
    entries = {}
    for files in parts.values():
        files.sort(key=lambda path: (path.suffix.lower(), path.name))
        # A name need not be valid Unicode, but the store's text must be.
        name = files[0].relative_to(folder).as_posix().encode(errors="backslashreplace").decode()
        entries[name] = Entry(tuple(files), _signature(tuple(files)))
    return entries


def _signature(files: tuple[Path, ...]) -> str:
    try:
        return " ".join(f"{(stat := file.stat()).st_size}:{stat.st_mtime_ns}" for file in files)
    except OSError:
        return "gone"
