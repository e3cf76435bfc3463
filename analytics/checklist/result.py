"""What a checklist holds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, Self

from ..finding import plain


class Status(StrEnum):
    CONFIRMED = "confirmed"
    """The record would have looked different with any of the usual setting errors."""
    FITS = "fits"
    """It rules out some errors, but not all of the usual ones."""
    CONTRADICTED = "contradicted"
    CANNOT_BE_TOLD = "cannot_be_told"


@dataclass(frozen=True)
class Check:
    """One line of the checklist."""

    name: str
    title: str
    status: Status
    reason: str
    keys: tuple[str, ...]
    """Those of the plant file that it is about."""


@dataclass(frozen=True)
class Accuracy:
    """Half the length of winding that holds 95 % of the probability, in points."""

    typical_pct: float
    """The median of the trial faults."""
    worst_pct: float
    mean_pct: float
    rival_count: int
    """How many of the trial faults would be given a second location."""


@dataclass(frozen=True)
class Improvement:
    """Something that the plant could do, and how well a fault would then be located."""

    name: str
    action: str
    accuracy: Accuracy


@dataclass(frozen=True)
class Outlook:
    """How well a fault would be located."""

    summary: str
    accuracy: Accuracy | None = None
    improvements: tuple[Improvement, ...] = ()
    """Those that are worth making, with the best first."""


@dataclass(frozen=True)
class Checklist:
    """What a record's healthy part says of the plant file."""

    summary: str
    checks: tuple[Check, ...]
    outlook: Outlook

    @classmethod
    def of(cls, checks: Sequence[Check], outlook: Outlook) -> Self:
        counts = Counter(check.status for check in checks)
        summary = (
            f"Of {len(checks)} checks, the record contradicts "
            f"{counts[Status.CONTRADICTED] or 'none'} and confirms "
            f"{counts[Status.CONFIRMED] or 'none'}"
        )
        return cls(summary, tuple(checks), outlook)

    def as_json(self) -> dict[str, Any]:
        return plain(asdict(self))
