"""The record files in an FTP folder, by whichever commands the server knows."""

import contextlib
import ftplib
import hashlib
import re
import time
from dataclasses import dataclass

from ...records.listing import is_record_file, local_name, part_number
from .session import Refusal, Session

_MOST_LISTING_BYTES = 16 * 2**20
_UNKNOWN_COMMAND = ("500", "502", "504")
# An empty folder and a forbidden one can have the same reply code, so only the words differ.
_EMPTY = re.compile(r"no files?\b|no such file|not found|empty|no match|no entries", re.I)
_DENIED = re.compile(r"denied|permission|not permitted|not allowed|privilege|failed to open", re.I)
_LIST_LINES = (
    # Unix: -rw-r--r-- 1 0 0 134 Mar 14 10:20 NAME
    r"[-l]\S{9}\S*\s.*?(?P<size>\d+)\s+(?:\S{3,4}\s+\d\d?\s+(?:\d\d?:\d\d|\d{4})"
    r"|\d{4}-\d\d-\d\d\s+[\d:]+)\s+(?P<name>.+?)(?: -> .*)?",
    # Windows: 03-14-26 10:20AM 134 NAME
    r"[\d/.-]{8,10}\s+[\d:]+\s*(?:[AP]M)?\s+(?P<size>\d+)\s+(?P<name>.+)",
    # VxWorks: 134 Mar-14-2026 10:20:30 NAME
    r"(?P<size>\d+)\s+\w{3}-\d\d-\d{4}\s+[\d:]+\s+(?P<name>.+)",
)
_FOLDER_LINE = re.compile(r"d[-rwxsStT]{9}|.*<DIR>")
_LONGEST_LINE = 1000
# How long each listing may spend on reading known files again, so that a relay is not kept busy.
_RECHECK_S = 0.5


@dataclass
class File:
    name: str
    size: int | None = None
    modified: str | None = None
    """To the second, from MLSD or MDTM."""
    line: str | None = None
    """From LIST, whose time is to the minute at best, and constant on a device with no calendar."""


class Folder:
    def __init__(self, session: Session, path: str) -> None:
        self._session, self._path = session, path
        self._unknown: dict[str, str] = {}
        """The commands that the server does not have, with its replies."""
        self._digests: dict[str, tuple[object, str]] = {}
        """What was listed when each was read, and its digest. The longest unread is first."""

    def files(self) -> list[tuple[str, int, object]]:
        """Each file's name, its size, and something that changes when it is written again."""
        if self._path:  # each time, or a folder that was removed would look empty
            try:
                self._session.cwd(self._path)
            except Refusal as reply:
                raise ConnectionError(f"the folder cannot be opened: {reply}") from None
        files = [file for file in self._listed() if is_record_file(file.name)]
        self._session.voidcmd("TYPE I")
        for file in files:
            if file.size is None:
                size = self._ask("SIZE", file.name)[4:].strip()
                file.size = int(size) if size.isdecimal() else None
            file.modified = file.modified or self._ask("MDTM", file.name)
        undated = [file for file in files if not file.modified or file.size is None]
        if undated and not any(file.line for file in files):
            self._add_lines(undated)
        self._read_contents([file for file in files if not file.modified])
        return [(file.name, file.size or 0, self._version(file)) for file in files]

    def _version(self, file: File) -> str:
        if file.modified:
            return file.modified
        return f"{file.line} {self._digests.get(file.name, (None, ''))[1]}"

    def _listed(self) -> list[File]:
        replies: dict[str, str] = {}
        if (lines := self._lines("MLSD", replies)) is not None:
            return [file for line in lines if (file := _from_facts(line))]
        if names := self._lines("NLST", replies):
            return [File(name.strip()) for name in names]
        # Some servers give no names although they have files, so LIST has the last word.
        if (lines := self._lines("LIST", replies)) is not None:
            return [file for line in lines if (file := _from_line(line))]
        said = " ".join(replies.values())
        if names is not None or (_EMPTY.search(said) and not _DENIED.search(said)):
            return []
        refusals = "; ".join(
            f"{verb}: {reply}" for verb, reply in (self._unknown | replies).items()
        )
        raise ConnectionError(f"the server refuses to list the folder ({refusals})")

    def _lines(self, command: str, replies: dict[str, str]) -> list[str] | None:
        """None if it is refused, and then the reply is added to `replies`."""
        if command in self._unknown:
            return None
        content = bytearray()

        def receive(data: bytes) -> None:
            content.extend(data)
            if len(content) > _MOST_LISTING_BYTES:
                raise OSError(f"the listing is over the limit of {_MOST_LISTING_BYTES >> 20} MiB")

        with contextlib.suppress(*Refusal):
            self._session.voidcmd("TYPE A")
        try:
            reply = self._session.transfer(command, receive)
        except Refusal as refusal:
            unknown = str(refusal).startswith(_UNKNOWN_COMMAND)
            (self._unknown if unknown else replies)[command] = str(refusal)
            return None
        lines = [line for line in re.split(r"[\r\n]+", content.decode("latin-1")) if line.strip()]
        # vsftpd calls it a success: "226 Transfer done (but failed to open directory)."
        if not lines and _DENIED.search(reply):
            replies[command] = reply
            return None
        return lines

    def _ask(self, command: str, name: str) -> str:
        if command not in self._unknown:
            try:
                return self._session.sendcmd(f"{command} {name}")
            except (*Refusal, ftplib.error_reply) as refusal:
                if str(refusal).startswith(_UNKNOWN_COMMAND):
                    self._unknown[command] = str(refusal)
        return ""

    def _add_lines(self, files: list[File]) -> None:
        found = map(_from_line, self._lines("LIST", {}) or ())
        listed = {local_name(file.name): file for file in found if file}
        self._session.voidcmd("TYPE I")
        for file in files:
            if other := listed.get(local_name(file.name)):
                file.line, file.size = other.line, file.size or other.size

    def _read_contents(self, files: list[File]) -> None:
        """A relay reuses names, and its records have one size, so only the content differs."""
        # A record's first part is small and holds its time. A whole one is read as a last resort.
        listed = {
            file.name: (file.size, file.line)
            for file in files
            if (part := part_number(file.name)) == 0 or (part is None and not file.line)
        }
        self._digests = {n: was for n, was in self._digests.items() if listed.get(n) == was[0]}
        known = list(self._digests)
        for name in listed.keys() - known:
            self._read_digest(name, listed[name])
        started_s = time.monotonic()
        for name in known:
            self._read_digest(name, listed[name])
            if time.monotonic() - started_s > _RECHECK_S:
                break

    def _read_digest(self, name: str, listed: object) -> None:
        digest = hashlib.sha256()
        self._digests.pop(name, None)
        with contextlib.suppress(*Refusal):  # fetching the record will report it
            self._session.transfer(f"RETR {name}", digest.update)
            self._digests[name] = (listed, digest.hexdigest()[:16])


def _from_facts(line: str) -> File | None:
    facts_text, _, name = line.partition(" ")
    facts = dict(re.findall(r"([^;=]+)=([^;]*)", facts_text.lower()))
    if facts.get("type") in ("dir", "cdir", "pdir"):
        return None
    size = facts.get("size", "")
    return File(name, int(size) if size.isdecimal() else None, facts.get("modify"))


def _from_line(line: str) -> File | None:
    line = line.strip()[:_LONGEST_LINE]
    if _FOLDER_LINE.match(line):
        return None
    for pattern in _LIST_LINES:
        if match := re.fullmatch(pattern, line):
            return File(match["name"], int(match["size"]), line=line)
    name = next(filter(is_record_file, line.split()), None)
    return File(name, line=line) if name else None
