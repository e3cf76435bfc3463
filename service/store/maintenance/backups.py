"""Copying a data folder."""

import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ....analytics.errors import InputError
from ..database import FILE_NAME, pragma, store_file
from ..tokens import FILE_NAME as TOKENS
from . import old_file, upgrade
from .restore import mark_as_copy
from .schema import FIRST_PACKED_FORMAT


def backup(data_folder: Path, destination: Path) -> None:
    """Copy a data folder, in use or not, as it is at one moment. The copy is a data folder.

    The store is not upgraded, so a backup taken before an upgrade is a way back.
    """
    store = store_file(data_folder)
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise InputError(f"{destination}: this already exists; give a new or empty folder")
    destination.mkdir(parents=True, exist_ok=True)
    # The store takes its name last, so a copy that was cut short cannot pass for a whole one.
    draft = destination / f"{FILE_NAME}.part"
    try:
        digests = _copy_store(store, draft)
    except sqlite3.Error as error:
        raise InputError(f"{store}: the store cannot be copied: {error}") from error
    for digest in digests:  # an original is on disk before its row, and never changes
        if (original := data_folder / "records" / digest).is_dir():
            shutil.copytree(original, destination / "records" / digest)
    if (data_folder / TOKENS).exists():  # or the restored service would be open to all
        shutil.copy(data_folder / TOKENS, destination)
    draft.rename(destination / FILE_NAME)


def _copy_store(store: Path, draft: Path) -> list[str]:
    """Returns the digests of the copy's records."""
    with ExitStack() as stack:
        old = None
        with suppress(FileNotFoundError):  # opened first, as an upgrade deletes it when it is done
            old = stack.enter_context(old_file.beside(store).open("rb"))
        source, copy = (stack.enter_context(closing(sqlite3.connect(p))) for p in (store, draft))
        source.backup(copy)
        mark_as_copy(copy)
        copy.commit()
        if pragma(copy, "user_version") >= FIRST_PACKED_FORMAT and upgrade.waiting_units(copy):
            if old is None:
                raise sqlite3.DatabaseError(f"{old_file.NAME} is missing")
            with draft.with_name(old_file.NAME).open("wb") as target:
                shutil.copyfileobj(old, target)
        return [digest for (digest,) in copy.execute("SELECT DISTINCT digest FROM records")]
