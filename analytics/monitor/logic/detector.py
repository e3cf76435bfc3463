"""The form in which a condition is written: its pickups and its dropouts."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from ..data.columns import Bools
from ..events import is_about_data
from ..signals.combined import Signals
from .conditions import Delay, Indication
from .delays import SUPERVISION


def can_show_lost_third_harmonic(tags: Set[str]) -> bool:
    """Another tag must show that the field is on, or a stop would look the same."""
    return "vn3" in tags and not tags.isdisjoint((*SUPERVISION, "breaker"))


class Pickup(NamedTuple):
    """One way in which a condition shows."""

    rows: Bools
    delay: Delay
    message: str | Callable[[int], str]
    evidence: Callable[[int], Iterable[str | None]]
    """For the scan in which it is raised."""
    doubtful: Bools | None = None
    """Where the data cannot tell this condition from its twin."""

    def indication(self, scan: int, in_words: bool = True) -> Indication:
        certain = self.doubtful is None or not self.doubtful[scan]
        if not in_words:
            return Indication(self.delay, "", (), certain=certain)
        message = self.message if isinstance(self.message, str) else self.message(scan)
        evidence = tuple(filter(None, self.evidence(scan)))
        return Indication(self.delay, message, evidence, certain=certain)


class Dropout(NamedTuple):
    """Only what could have shown the trouble can clear it."""

    rows: Bools
    delay: Delay


@dataclass(frozen=True)
class Detector:
    """Each module of `detectors` lists its own in `DETECTORS`."""

    kind: str
    priority: str
    next_step: str
    pickups: Callable[[Signals], Sequence[Pickup]]
    """The first that holds in a scan is used."""
    dropouts: Callable[[Signals], Sequence[Dropout]] | None = None
    """None for trouble with the data, which is gone when it no longer shows."""
    rank: int | None = None
    """A scan is put down to the cause of the lowest rank. One with none shows beside any."""
    reach: Callable[[Set[str]], tuple[bool, str]] | None = None
    """Whether a unit with these tags can show it, and how well or why not."""
    when_raised: Callable[[Signals], None] | None = None
    when_cleared: Callable[[Signals], None] | None = None

    @property
    def is_of_machine(self) -> bool:
        return not is_about_data(self.kind)
