"""The form in which a condition is written, and the list of them all."""

import pkgutil
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from ..baseline.baseline import Baseline
from ..data.columns import Bools
from .conditions import Delay
from .events import is_about_data

if TYPE_CHECKING:
    from ..signals.signals import Signals

# A value that was held from before the change must not complete a pickup.
SUPERVISION = ("terminal_voltage", "active_power", "vt3")


def dropout(*inputs: str, seconds: float = 60.0) -> Delay:
    """Long enough that a loose contact does not raise and clear the alarm by turns."""
    return Delay(inputs, 10, seconds)


def third_harmonic_pickup(signals: "Signals") -> Delay:
    """For a third harmonic that is lost, whichever condition that is put down to."""
    return Delay(("vn3",), 3, signals.settings.undervoltage_delay_s, SUPERVISION)


def ground_pickup(signals: "Signals") -> Delay:
    """For a ground that the injection measures."""
    return Delay(signals.injection.inputs, 2, 2.0, ("x_injection", "vn"))


def open_circuit_pickup(signals: "Signals") -> Delay:
    """For an injection that no longer sees the winding."""
    return Delay(signals.injection.inputs, 3, 2.0, ("x_injection",))


def can_show_lost_third_harmonic(tags: Set[str]) -> bool:
    """Another tag must show that the field is on, or a stop would look the same."""
    return "vn3" in tags and not tags.isdisjoint((*SUPERVISION, "breaker"))


class Sign(NamedTuple):
    """One way in which a condition shows."""

    rows: Bools
    delay: Delay
    message: str | Callable[[int], str]
    evidence: Callable[[int], Iterable[str | None]]
    """For the scan in which it is raised."""
    doubtful: Bools | None = None
    """Where the data cannot tell this condition from its twin."""


class Gone(NamedTuple):
    """Only what could have shown the trouble can clear it."""

    rows: Bools
    delay: Delay


@dataclass(frozen=True)
class Detector:
    """Each module of `detectors` lists its own in `DETECTORS`."""

    kind: str
    priority: str
    next_step: str
    signs: Callable[["Signals"], Sequence[Sign]]
    """The first that holds in a scan is used."""
    gone: Callable[["Signals"], Sequence[Gone]] | None = None
    """None for trouble with the data, which is gone when it no longer shows."""
    rank: int | None = None
    """A scan is put down to the cause of the lowest rank. One with none shows beside any."""
    reach: Callable[[Set[str]], tuple[bool, str]] | None = None
    """Whether a unit with these tags can show it, and how well or why not."""
    when_raised: Callable[[Baseline], None] | None = None
    when_cleared: Callable[["Signals"], None] | None = None

    @property
    def is_of_machine(self) -> bool:
        return not is_about_data(self.kind)


@cache
def detectors() -> dict[str, Detector]:
    """By kind, in the order of their ranks."""
    package = import_module("..detectors", __package__)
    found = [
        detector
        for module in pkgutil.iter_modules(package.__path__)
        for detector in import_module(f"{package.__name__}.{module.name}").DETECTORS
    ]
    found.sort(key=lambda detector: (detector.rank is None, detector.rank or 0))
    return {detector.kind: detector for detector in found}


@cache
def machine_kinds() -> tuple[str, ...]:
    """Trouble with a generator's own stator or neutral."""
    return tuple(kind for kind, detector in detectors().items() if detector.is_of_machine)
