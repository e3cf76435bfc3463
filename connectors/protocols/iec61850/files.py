"""The four MMS file services that only read (ISO 9506-2, annex D), which the library lacks."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from open61850 import ber
from open61850.mms.client import MmsClient
from open61850.mms.errors import MmsProtocolError

from ...records.listing import Entry, group_records
from ...records.record_format import MAX_DATA_BYTES
from ..source import RecordRepository, in_own_thread
from .link import REFUSALS, reason

_OPEN, _READ, _CLOSE, _DIRECTORY = 72, 73, 74, 77
_SEQUENCE, _GRAPHIC_STRING = 0x30, 0x19
_SEPARATORS = ("/", "\\")
# The standard's deepest place for a record is LD/<device>/COMTRADE/.
_MOST_LEVELS = 4
# A relay keeps some hundreds of records. A listing that goes past this would never end.
_MOST_NAMES = 20_000
File = tuple[str, int, str]
"""Its name, its size and its time of change."""


class FileStore(RecordRepository):
    def __init__(self, client: MmsClient, folder: str, interval_s: float) -> None:
        self._client, self._folder, self.interval_s = client, folder, interval_s

    async def list(self) -> dict[str, Entry]:
        try:
            return group_records(await in_own_thread(lambda: walk(self._client, self._folder)))
        except REFUSALS as refusal:
            raise ConnectionError(
                f"the relay does not list the folder {self._folder!r}: {reason(refusal)}"
            ) from None

    async def download(self, name: str, path: Path) -> None:
        def copy() -> None:
            with path.open("wb") as file:
                _copy(self._client, name, file)

        try:
            await in_own_thread(copy)
        except REFUSALS as refusal:
            raise PermissionError(f"the relay refuses it: {reason(refusal)}") from None


def walk(client: MmsClient, top: str) -> list[File]:
    """Subfolders included: some relays list their files at once, and others only their names."""
    files, seen, waiting = list[File](), {top}, [(top, 1)]
    while waiting:
        folder, level = waiting.pop()
        for name, size, changed in _directory(client, folder):
            path = full_name(folder, name)
            if path in seen:
                continue
            seen.add(path)
            if len(seen) > _MOST_NAMES:
                raise MmsProtocolError(f"it lists more than the limit of {_MOST_NAMES} files")
            if not path.endswith(_SEPARATORS):
                files.append((path, size, changed))
            elif level < _MOST_LEVELS:
                waiting.append((path, level + 1))
    return files


def full_name(folder: str, name: str) -> str:
    """A relay may list a file with its folder or without."""
    bare_folder, bare_name = (
        text.replace("\\", "/").strip("/").casefold() + "/" for text in (folder, name)
    )
    if bare_folder == "/" or bare_name.startswith(bare_folder) or name.startswith(_SEPARATORS):
        return name
    separator = "\\" if "\\" in folder else "/"
    return folder.rstrip(separator) + separator + name


def _directory(client: MmsClient, folder: str) -> Iterator[File]:
    specification, after = _file_name(0xA0, folder) if folder else b"", b""
    pages = set[bytes]()
    while after not in pages:
        pages.add(after)
        answer = _ask(client, _DIRECTORY, specification + after)
        listing = _field(answer, 0xA0)
        entries = ber.expect_tlv(listing, 0, _SEQUENCE).value if listing else b""
        for entry in ber.iter_tlvs(entries):
            fields = _fields(entry.value)
            parts = (part.value for part in ber.iter_tlvs(_field(fields, 0xA0)))
            name = b"".join(parts).decode(errors="surrogateescape")
            attributes = _fields(_field(fields, 0xA1))
            size = int.from_bytes(_field(attributes, 0x80))
            yield name, size, attributes.get(0x81, b"").decode("latin-1")
            after = _file_name(0xA1, name)
        if not (entries and any(answer.get(0x81, b""))):  # "more follows" is false if absent
            return
    raise MmsProtocolError(f"its listing of {folder!r} goes round in a circle")


def _copy(client: MmsClient, name: str, file: BinaryIO) -> None:
    from_start = ber.encode_tlv(0x81, ber.encode_unsigned(0))
    handle = _field(_ask(client, _OPEN, _file_name(0xA0, name) + from_start), 0x80)
    try:
        while file.tell() <= MAX_DATA_BYTES:  # past it, the reader refuses the file
            answer = _ask(client, _READ, handle)
            written = file.write(_field(answer, 0x80))
            if not (written and any(answer.get(0x81, b"\x01"))):  # here it is true if absent
                break
    except REFUSALS:
        _close(client, handle)
        raise
    _close(client, handle)


def _close(client: MmsClient, handle: bytes) -> None:
    # Any failure but a refusal ends the association, which closes the file too.
    with contextlib.suppress(*REFUSALS):
        _ask(client, _CLOSE, handle)


def _ask(client: MmsClient, service: int, content: bytes) -> dict[int, bytes]:
    tag = ber.make_tag(service, constructed=service in (_OPEN, _DIRECTORY))
    response = client.request(ber.encode_tlv(tag, content))
    if response.service != service:
        raise MmsProtocolError(f"it answered service {service} with service {response.service}")
    return _fields(response.content)


def _file_name(tag: int, name: str) -> bytes:
    text = ber.encode_tlv(_GRAPHIC_STRING, name.encode(errors="surrogateescape"))
    return ber.encode_tlv(tag, text)


def _fields(content: bytes) -> dict[int, bytes]:
    return {field.tag: field.value for field in ber.iter_tlvs(content)}


def _field(fields: dict[int, bytes], tag: int) -> bytes:
    if tag not in fields:
        raise MmsProtocolError("its file service gave an answer that is not complete")
    return fields[tag]
