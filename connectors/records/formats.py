"""The formats of record, and which of them a file has. Other code asks here, and knows none."""

from functools import cache
from pathlib import Path

from ..plugins import plugins
from .record_format import RecordFormat
from .waveform_table import WaveformTable


@cache
def record_formats() -> list[RecordFormat]:
    return plugins(__name__.rpartition(".")[0], "FORMAT")


def relay_formats() -> list[RecordFormat]:
    return [known for known in record_formats() if known.is_from_relay]


def format_of(path: Path) -> RecordFormat:
    """People save a table under any suffix, so it is one if no format recognises it."""
    return next((known for known in record_formats() if known.recognises(path)), WaveformTable())


@cache
def relay_suffixes() -> dict[str, tuple[str, ...]]:
    """For a listing, which has only names: each suffix, with its format's parts if it is one."""
    return {
        suffix: known.part_suffixes if suffix in known.part_suffixes else ()
        for known in relay_formats()
        for suffix in known.suffixes + known.part_suffixes
    }


def formats_in_words() -> str:
    """As in "a CEV file (.cev), a COMTRADE record (.cfg with .dat, .cff)"."""

    def in_words(known: RecordFormat) -> str:
        forms = filter(None, [" with ".join(known.part_suffixes), *known.suffixes])
        return f"a {known.name} ({', '.join(forms)})"

    return ", ".join(map(in_words, record_formats()))
