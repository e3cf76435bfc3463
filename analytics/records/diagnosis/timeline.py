"""A record's measured states, each judged beside the healthy one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...assumptions import judgement
from ...finding import SuspectSetting, Verdict
from ...generator.machine import Machine
from ...location.estimator import review_healthy
from ..measurement.evidence import healthy_evidence
from ..measurement.record import MeasuredRecord
from ..measurement.state import Measurement
from ..measurement.transients import Transients
from .calibration import Calibration
from .case import CORROBORATED_DISPLACEMENT_PU
from .rules import JudgedCase

_LEAST_LIVE_RATIO = judgement(0.12, "ratio")
"""A healthy neutral has about half the third harmonic, and a wrong ratio leaves a quarter of it."""
_UNSTEADY = "The chosen {} span is not steady, or is longer than a second."


@dataclass(frozen=True)
class Timeline:
    measured: MeasuredRecord
    transients: Transients
    calibration: Calibration
    cases: Sequence[JudgedCase]
    """Every measurable part of the record, in order."""
    chosen: JudgedCase | None
    """The one of `cases` that the user wants the finding drawn from."""

    @property
    def suspects(self) -> Iterator[SuspectSetting]:
        """Those that need no fit to be seen: a reversed channel, or the rotation."""
        yield from self.measured.polarity.suspects
        given, found = self.calibration.machine.rotation, "ABC" if self.measured.forward else "ACB"
        if self.measured.has_terminal_voltage and given not in (None, found):
            cause = (
                "Two voltage channels may be swapped. If so, so are the phases that are named here."
            )
            yield SuspectSetting("rotation", given, found, cause)

    @property
    def warnings(self) -> Iterator[str]:
        if prefault := self.measured.chosen_prefault:
            if self.calibration.as_read is None:
                yield "The chosen prefault span is not healthy, so it was not used."
            elif not prefault.steady:
                yield _UNSTEADY.format("prefault")
        if self.chosen and not self.chosen.steady:
            yield _UNSTEADY.format("event")

    def with_verdict(self, verdict: Verdict) -> list[JudgedCase]:
        return [case for case in self.cases if case.judgement.verdict == verdict]


def diagnose(machine: Machine, measured: MeasuredRecord) -> Timeline:
    """Beside a chosen span the other parts stay, for the onset and for the breaker's opening."""
    prefault, event = measured.chosen_prefault, measured.chosen_event
    steady = [part for part in measured.parts if part.steady]
    calibration = _calibrate(machine, [replace(prefault, steady=True)] if prefault else steady)
    chosen = event and JudgedCase(event, calibration)
    cases = [
        JudgedCase(p, calibration) for p in measured.parts if not event or p.span != event.span
    ]
    cases = sorted([*cases, chosen], key=lambda case: case.as_read.start_s) if chosen else cases
    return Timeline(measured, measured.transients(calibration.machine), calibration, cases, chosen)


def _calibrate(machine: Machine, states: Sequence[Measurement]) -> Calibration:
    """On the first state that is healthy by the plant file, as written or with one error undone."""
    as_written = Calibration(machine)
    for number, state in enumerate(states):
        healthy = JudgedCase(state, as_written).judgement.verdict == Verdict.HEALTHY
        if not (healthy or (number == 0 and _looks_healthy(machine, state))):
            continue
        review = review_healthy(machine, healthy_evidence(machine, state))
        alone = Calibration(machine, None, review)
        if review.resistor_open:
            return alone
        if healthy or JudgedCase(state, alone).judgement.verdict == Verdict.HEALTHY:
            return replace(alone, as_read=state)
    return as_written


def _looks_healthy(machine: Machine, state: Measurement) -> bool:
    """By signs that hardly depend on a setting. Otherwise a setting error could excuse a ground."""
    ratio = abs(state.third_harmonic_ratio(machine) or 0)
    return ratio > _LEAST_LIVE_RATIO and abs(state.displacement) < CORROBORATED_DISPLACEMENT_PU
