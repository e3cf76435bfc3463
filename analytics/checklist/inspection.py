"""A record's healthy state, with all that the checks ask of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..finding import SuspectSetting
from ..generator.machine import Machine
from ..location.estimator import Review
from ..location.evidence import Evidence, generated_third
from ..records.diagnosis.calibration import Calibration
from ..records.diagnosis.timeline import Timeline
from ..records.measurement.evidence import healthy_evidence
from ..records.measurement.state import Measurement
from .result import Status
from .trials import RATIO_ERROR, VALUE_ERROR, Reach, Trials


class Answer(NamedTuple):
    status: Status
    reason: str


def confirmed(reason: str) -> Answer:
    return Answer(Status.CONFIRMED, reason)


def contradicted(reason: str) -> Answer:
    return Answer(Status.CONTRADICTED, reason)


def untold(reason: str) -> Answer:
    return Answer(Status.CANNOT_BE_TOLD, reason)


@dataclass(frozen=True)
class Inspection:
    timeline: Timeline
    state: Measurement
    """As the channels read it, but for a reversed one, which has been turned round."""
    review: Review
    suspects: Sequence[SuspectSetting]
    """The finding's, with the plant file's own keys."""

    @property
    def machine(self) -> Machine:
        return self.calibration.as_written

    @property
    def calibration(self) -> Calibration:
        return self.timeline.calibration

    @cached_property
    def evidence(self) -> Evidence:
        return healthy_evidence(self.machine, self.state)

    @cached_property
    def trials(self) -> Trials:
        return Trials(self.machine, self.evidence)

    @cached_property
    def generated_third_pu(self) -> complex | None:
        seen = self.evidence.prefault
        return seen and generated_third(self.machine, seen.neutral_third, seen.terminal_third)

    @property
    def why_no_third_harmonic(self) -> str | None:
        machine, state = self.machine, self.state
        if not machine.splits_third_harmonic:
            return "this kind of grounding leaves the neutral no third harmonic to go by"
        if not state.is_wideband:
            return "the record is filtered or sampled too slowly to hold the third harmonic"
        if state.neutral is None:
            return "the record has no neutral voltage"
        if state.terminals is None:
            return "the record has no terminal voltages"
        if machine.open_delta:
            return "open-delta VTs do not pass the third harmonic"
        return None if self.generated_third_pu else "the machine has too little third harmonic"

    @property
    def doubt(self) -> str | None:
        """Why no fit of the circuit can confirm anything."""
        if not self.review.explained:
            return "No circuit fits the record, so more than one setting or channel may be wrong."
        if self.review.suspects or any(map(bends_the_fit, self.suspects)):
            return "It can be tested once the contradicted setting is corrected."
        if self.review.third_unreliable:
            return "It can be tested once the third harmonic fits the circuit."
        return None

    @property
    def blindness(self) -> str:
        """Why a record that fits has still not shown a setting error."""
        if why := self.why_no_third_harmonic:
            return f"A setting error would not have shown, because {why}."
        return "A setting error could have passed for a difference in the rest of the circuit."

    def of_ratio(self, *keys: str) -> Answer:
        wording = "a reading of {} times the true value"
        return self._by_reach(lambda: self.trials.of_ratio(*keys), RATIO_ERROR, wording)

    def of_value(self, scaled: Callable[[Machine, float], Machine]) -> Answer:
        wording = "a true value of {} times the one given"
        return self._by_reach(lambda: self.trials.of_value(scaled), VALUE_ERROR, wording)

    def _by_reach(self, reach: Callable[[], Reach], usual_error: float, wording: str) -> Answer:
        if self.doubt:
            return untold(self.doubt)
        down, up = reach()
        if (factor := max(down, up)) <= usual_error:
            return confirmed(f"An error by a factor of {factor:.3g} would have shown.")
        ranges = [f"under {1 / down:.2g}"] * math.isfinite(down)
        ranges += [f"over {up:.3g}"] * math.isfinite(up)
        if not ranges:
            return untold(f"The value fits the record, but so would any other. {self.blindness}")
        ruled_out = wording.format(" or ".join(ranges))
        return Answer(Status.FITS, f"The value fits the record, which rules out {ruled_out}.")


def is_reversal(suspect: SuspectSetting) -> bool:
    given, fits = suspect.given, suspect.fits
    return isinstance(given, float) and isinstance(fits, float) and given * fits < 0


def bends_the_fit(suspect: SuspectSetting) -> bool:
    """The analysis follows the record's own rotation and polarity, whatever the file says."""
    return suspect.key != "rotation" and not is_reversal(suspect)
