"""Telling whether the files that a plant was read from are still the same."""

import hashlib
from pathlib import Path


def digest_of_file(path: Path) -> bytes | None:
    """None if it cannot be read."""
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None
