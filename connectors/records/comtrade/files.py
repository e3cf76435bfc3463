"""A record's parts: a CFG with its DAT, or the sections of a CFF."""

import re
from dataclasses import dataclass
from pathlib import Path

from ....analytics.errors import InputError
from ...tables.text import decode, marked_encoding, read_limited
from ..record_format import MAX_DATA_BYTES
from .config import Config, parse_config

MAX_CONFIG_BYTES = 4 * 2**20
# Loose on purpose: devices drop the colon, a dash or the format.
_SEPARATOR = re.compile(
    rb"^(?:\xef\xbb\xbf)?[ \t]*-+[ \t]*file[ \t]+type[ \t:]*(CFG|INF|HDR|DAT)\b([^\r\n]*)\r?\n",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Parts:
    config: Config
    data: bytes
    config_source: str
    data_source: str
    data_first_line: int = 1


def read_parts(files: list[Path], encoding: str | None) -> Parts:
    source = str(files[0])
    if len(files) == 1:
        return _split_combined(read_limited(files[0], MAX_DATA_BYTES), source, encoding)
    config = parse_config(read_limited(files[0], MAX_CONFIG_BYTES), source, encoding, 0)
    return Parts(config, read_limited(files[1], MAX_DATA_BYTES), source, str(files[1]))


def _split_combined(content: bytes, source: str, encoding: str | None) -> Parts:
    if marked_encoding(content) not in (None, "utf-8-sig"):
        content = decode(content)[0].encode()
    separators = []
    for separator in _SEPARATOR.finditer(content):
        separators.append(separator)
        if separator[1].upper() == b"DAT":
            break
    kinds = [separator[1].upper() for separator in separators]
    if kinds[:1] != [b"CFG"]:
        raise InputError(f"{source}, line 1: a CFF must begin with '--- file type: CFG ---'")
    if kinds[-1] != b"DAT":
        raise InputError(f"{source}: there is no '--- file type: DAT ---' section")
    config, start = content[: separators[1].start()], separators[-1].end()
    if len(config) > MAX_CONFIG_BYTES:
        raise InputError(
            f"{source}: the CFG section is larger than {MAX_CONFIG_BYTES // 2**20} MiB"
        )
    header = content[: separators[0].end()].splitlines()
    header_lines = sum(bool(line.removeprefix(b"\xef\xbb\xbf").strip()) for line in header)
    first_line = content.count(b"\n", 0, start) + 1
    parsed = parse_config(config, source, encoding, header_lines)
    return Parts(parsed, content[start:], source, source, first_line)
