"""The form in which a condition is written: its pickups, its dropouts and their delays."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from ..baseline.learning import Baseline
from ..data.columns import Bools
from ..events import is_about_data
from ..signals.combined import Signals
from .conditions import Delay

# A value that was held from before the change must not complete a pickup.
SUPERVISION = ("terminal_voltage", "active_power", "vt3")


def dropout_delay(*inputs: str, seconds: float = 60.0) -> Delay:
    """Long enough that a loose contact does not raise and clear the alarm by turns."""
    return Delay(inputs, 10, seconds)


def third_harmonic_delay(signals: Signals) -> Delay:
    """For a third harmonic that is lost, whichever condition that is put down to."""
    return Delay(("vn3",), 3, signals.settings.undervoltage_delay_s, SUPERVISION)


def ground_delay(signals: Signals) -> Delay:
    """For a ground that the injection measures."""
    return Delay(signals.injection.inputs, 2, 2.0, ("x_injection", "vn"))


def open_circuit_delay(signals: Signals) -> Delay:
    """For an injection that no longer sees the winding."""
    return Delay(signals.injection.inputs, 3, 2.0, ("x_injection",))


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
    when_raised: Callable[[Baseline], None] | None = None
    when_cleared: Callable[[Signals], None] | None = None

    @property
    def is_of_machine(self) -> bool:
        return not is_about_data(self.kind)
