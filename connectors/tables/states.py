"""Words and codes that stand in for values: contact positions and quality."""

from enum import StrEnum

from ...analytics.monitor.data.quantities import si_unit
from .table import folded

_CLOSED = ("closed", "close", "on", "true", "yes", "in")
_OPEN = ("open", "opened", "off", "false", "no", "out", "trip", "tripped")
_OPERATED = ("on", "true", "yes", "closed", "alarm", "active", "operated", "trip", "tripped")
_AT_REST = ("off", "false", "no", "open", "normal", "ok", "inactive", "reset")
_GOOD_STARTS = ("good", "valid", "válid", "normal", "gültig", "buen", "buon")
_GOOD = ("ok", "g", "gut", "bon", "bonne", "bom", "boa", "goed")
_BAD_STARTS = (
    "bad", "uncertain", "invalid", "questionable", "suspect", "doubtful", "stale", "error", "fail",
    "schlecht", "unsicher", "ungültig", "mala", "malo", "mauvais", "ruim",
)  # fmt: skip


class QualityScheme(StrEnum):
    OPC_UA = "opc-ua"
    OPC_DA = "opc-da"
    ZERO_GOOD = "zero-good"
    ONE_GOOD = "one-good"
    IGNORE = "ignore"


def contact_state(quantity: str, word: str) -> float | None:
    """1 for a closed breaker or a device that has operated; None for a word that is no state."""
    if si_unit(quantity):
        return None
    ones, zeros = (_CLOSED, _OPEN) if quantity == "breaker" else (_OPERATED, _AT_REST)
    return 1.0 if folded(word) in ones else 0.0 if folded(word) in zeros else None


def is_good(quality: str, scheme: QualityScheme | None) -> bool | None:
    """Uncertain counts as bad. None for a code whose scheme has not been declared."""
    word = folded(quality)
    if not word or scheme == QualityScheme.IGNORE:
        return True
    code = quality_code(word)
    if code is None:
        return word.startswith(_GOOD_STARTS) or word in _GOOD
    if scheme is None:
        return None
    return {
        QualityScheme.OPC_UA: code >> 30 == 0,  # the top two bits are the severity
        QualityScheme.OPC_DA: code & 0xC0 == 0xC0,  # as are bits 7 and 6 here
        QualityScheme.ZERO_GOOD: code == 0,
        QualityScheme.ONE_GOOD: code == 1,
    }[scheme]


def is_quality_word(cell: str) -> bool:
    word = folded(cell)
    return word.startswith(_GOOD_STARTS + _BAD_STARTS) or word in _GOOD


def quality_code(cell: str) -> int | None:
    word = folded(cell)
    if word in ("true", "false", "yes", "no"):
        return int(word in ("true", "yes"))
    try:
        return int(word, 16) if word.startswith("0x") else int(float(word.replace(",", ".")))
    except (ValueError, OverflowError):
        return None
