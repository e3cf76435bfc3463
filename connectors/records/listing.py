"""The records among a list of files: in a folder, on a server or in a zip."""

import os
import shutil
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ...analytics.errors import InputError
from .formats import relay_formats, relay_suffixes
from .record_format import MAX_DATA_BYTES

MAX_ZIP_FILES = 1000
MAX_UNPACKED_BYTES = 2 * MAX_DATA_BYTES


@dataclass(frozen=True)
class Entry:
    files: tuple[str, ...]
    """Relative names, in the order of their format's parts."""
    signature: str
    """Changes whenever one of the files does."""
    largest_bytes: int


def is_record_file(name: str) -> bool:
    # Copying tools and macOS leave hidden files with a record's suffix.
    return name.lower().endswith((*relay_suffixes(), ".zip")) and name.rpartition("/")[2][0] != "."


def part_number(name: str) -> int | None:
    """Which of its record's files this is, from 0. None if it holds a whole record."""
    suffix = "." + name.rpartition(".")[2].lower()
    return parts.index(suffix) if (parts := relay_suffixes().get(suffix)) else None


def group_records(files: Iterable[tuple[str, int, object]]) -> dict[str, Entry]:
    """From each file's name, size and time of change."""
    parts = defaultdict(list)
    for file in files:
        name = file[0].casefold()
        if is_record_file(name):
            stem, _, suffix = name.rpartition(".")
            parts[stem, relay_suffixes().get(f".{suffix}") or suffix].append(file)
    entries = {}
    for group in parts.values():
        group.sort(key=lambda file: (part_number(file[0]) or 0, file[0]))
        names, sizes, _ = zip(*group, strict=True)
        signature = " ".join(f"{size}:{changed}" for _, size, changed in group)
        # A name need not be valid Unicode, but the store's text must be.
        key = names[0].encode(errors="backslashreplace").decode()
        entries[key] = Entry(names, signature, max(sizes))
    return entries


def list_records(folder: Path) -> dict[str, Entry]:
    """Subfolders included. Raises `OSError` if the folder itself cannot be listed."""

    def refuse(error: OSError) -> None:
        if error.filename == str(folder):
            raise error

    def files() -> Iterator[tuple[str, int, int]]:
        for parent, subfolders, names in os.walk(folder, onerror=refuse):
            if "statorwatch.db" in names and parent != str(folder):  # our own kept originals
                subfolders.clear()
                continue
            subfolders[:] = [name for name in subfolders if name[0] != "."]
            for path in (Path(parent, name) for name in names if is_record_file(name)):
                try:
                    status = path.stat()
                except OSError:  # it has just gone
                    continue
                yield path.relative_to(folder).as_posix(), status.st_size, status.st_mtime_ns

    return group_records(files())


def local_name(name: str) -> str:
    """The last part of a name from elsewhere, so that it cannot lead out of our folder."""
    last = PurePosixPath(name.replace("\\", "/"))
    # File systems allow a name 255 bytes, and one letter may take four.
    stem, suffix = (part.encode(errors="replace") for part in (last.stem, last.suffix))
    fitting = (stem[-200:] + suffix[:20]).decode(errors="ignore")
    return "".join("_" if c in ':*?"<>|' or c < " " else c for c in fitting)


def unpack(archive: Path, scratch: Path) -> dict[str, Path]:
    """Each record's first file, by its name in the archive."""
    try:
        with zipfile.ZipFile(archive) as packed:
            members = {
                member.filename: member
                for member in packed.infolist()
                if is_record_file(member.filename) and not member.filename.lower().endswith(".zip")
            }
            if len(members) > MAX_ZIP_FILES:
                raise InputError(
                    f"{archive}: the zip holds more than the limit of {MAX_ZIP_FILES} files"
                )
            # zipfile never gives more of a member than it declares.
            if sum(member.file_size for member in members.values()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{archive}: the zip unpacks to over {MAX_UNPACKED_BYTES // 2**20} MiB"
                )
            found = {}
            entries = group_records((name, 0, 0) for name in members)
            for index, (name, entry) in enumerate(sorted(entries.items())):
                folder = scratch / str(index)
                folder.mkdir(parents=True)
                for file in entry.files:
                    with packed.open(file) as part, (folder / local_name(file)).open("wb") as copy:
                        shutil.copyfileobj(part, copy)
                found[name] = folder / local_name(entry.files[0])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{archive}: not a zip that can be read ({error})") from None
    except FileNotFoundError:
        raise InputError(f"{archive}: no such file") from None
    if not found:
        names = " and no ".join(known.name for known in relay_formats())
        raise InputError(f"{archive}: the zip holds no {names}")
    return found
