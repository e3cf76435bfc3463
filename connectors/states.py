"""Words and codes that stand in for values: breaker positions and quality."""

from enum import StrEnum

from .table import folded

_CLOSED = ("closed", "close", "on", "true", "yes", "in")
_OPEN = ("open", "opened", "off", "false", "no", "out", "trip", "tripped")


class QualityScheme(StrEnum):
    OPC_UA = "opc-ua"
    OPC_DA = "opc-da"
    ZERO_GOOD = "zero-good"
    ONE_GOOD = "one-good"
    IGNORE = "ignore"


def breaker_position(word: str) -> float | None:
    """1 for closed, 0 for open, None for any other word."""
    return 1.0 if folded(word) in _CLOSED else 0.0 if folded(word) in _OPEN else None


def is_good(quality: str, scheme: QualityScheme | None) -> bool | None:
    """Uncertain counts as bad. None for a code whose scheme has not been declared."""
    word = folded(quality)
    if not word or scheme == QualityScheme.IGNORE:
        return True
    code = _code(word)
    if code is None:
        return word.startswith(("good", "valid", "normal")) or word in ("ok", "g")
    if scheme is None:
        return None
    return {
        QualityScheme.OPC_UA: code >> 30 == 0,  # the top two bits are the severity
        QualityScheme.OPC_DA: code & 0xC0 == 0xC0,  # as are bits 7 and 6 here
        QualityScheme.ZERO_GOOD: code == 0,
        QualityScheme.ONE_GOOD: code == 1,
    }[scheme]


def _code(word: str) -> int | None:
    if word in ("true", "false"):
        return int(word == "true")
    try:
        return int(word, 16) if word.startswith("0x") else int(float(word.replace(",", ".")))
    except (ValueError, OverflowError):
        return None
