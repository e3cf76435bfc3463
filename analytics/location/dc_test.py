"""Narrowing a location down with the crew's direct-current test. See docs/crew/dc-test.md.

Direct current makes the winding a plain voltage divider, and the fault ties one point of it to
ground. Parallel branches have the same voltage across them, so the ratio is the same for each.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..assumptions import judgement
from ..errors import InputError
from ..finding import Finding, MethodResult, RivalPlace, Verdict
from ..generator.grounding import DELTA
from ..generator.machine import Machine
from ..generator.winding import PHASES, POSITIONS, UNIFORM, Branch, table_branches
from .candidates import Floats
from .peaks import interval_pct, likely_coils
from .result import LOCATION_DOUBTS

METHOD = "dc_test"
_LEAD_SIGMA = judgement(0.015, "of the winding")
"""The leads and rings at each end have up to 3 % of the phase's resistance, and no turns."""
_READING_SIGMA_MV = judgement(0.05, "mV")
"""A reading has the meter's last digit, and the thermal voltages of clips on warm copper."""
_LEAST_TOTAL_MV = judgement(1.0, "mV")
"""Below this, those errors alone are worth ten points."""
_FINDING_WRONG = judgement(0.02, "probability")
"""The earlier finding may be wrong altogether, so that a DC test can overrule it."""
# A kilovolt across a winding of milliohms is no reading of this test.
_MOST_READING_MV = 1e6
_AT_AN_END = (
    "A ratio this near an end also fits a ground in the leads or bushings there, or on anything "
    "that is still connected to that end."
)


@dataclass(frozen=True)
class DcReadings:
    """The voltage from each end of the faulted phase to ground. Their signs do not matter."""

    neutral_mv: float
    terminal_mv: float
    phase: str | None = None
    branch: int | None = None
    """If the crew has found which it is."""

    def __post_init__(self) -> None:
        for name in ("neutral_mv", "terminal_mv"):
            if not abs(value := getattr(self, name)) < _MOST_READING_MV:
                raise InputError(f"{name} is {value}, which is no reading of this test")
        if self.phase not in (None, *PHASES):
            raise InputError(f"phase is {self.phase!r}, but it must be A, B or C")
        if self._total_mv < _LEAST_TOTAL_MV:
            raise InputError(
                f"the two readings add up to less than {_LEAST_TOTAL_MV:g} mV. Give them in "
                "millivolts. If they are, raise the current, or the fault has stopped conducting"
            )

    def check_against(self, machine: Machine) -> None:
        if machine.connection in DELTA:
            raise InputError("the DC test counts from the neutral, and a delta winding has none")
        winding = machine.winding
        if problem := winding and winding.lacks(self.phase, self.branch, None, None):
            raise InputError(problem)

    @property
    def _total_mv(self) -> float:
        return abs(self.neutral_mv) + abs(self.terminal_mv)

    @property
    def ratio(self) -> float:
        """Of the phase's resistance, from the neutral to the fault."""
        return abs(self.neutral_mv) / self._total_mv

    def likelihood(self) -> Floats:
        """Of these readings, for a fault at each of `POSITIONS`."""
        each_end = math.hypot(_LEAD_SIGMA, _READING_SIGMA_MV / self._total_mv)
        sigma = each_end * math.hypot(self.ratio, 1 - self.ratio)
        return np.exp(-(((POSITIONS - self.ratio) / sigma) ** 2) / 2)


def narrowed(machine: Machine, finding: Finding | None, readings: DcReadings) -> Finding:
    """The finding with the test taken into account, or the test's result alone."""
    readings.check_against(machine)
    finding = finding or Finding(Verdict.STATOR_GROUND_FAULT)
    phase, likelihood = readings.phase or finding.phase, readings.likelihood()
    branches = _branches(machine, phase)
    believed = (1 - _FINDING_WRONG) * _believed(finding, phase, list(branches))
    anywhere = _FINDING_WRONG / believed.size / (len(PHASES) if finding.phase else 1)

    possible = np.array([[None in (n, readings.branch) or n == readings.branch] for n in branches])

    def is_supported_by(fit: Floats) -> bool:
        return bool(((believed - anywhere) * possible * fit).sum() > 0)

    densities = (believed + anywhere) * possible * likelihood
    densities /= densities.sum()
    density = densities.sum(axis=0)
    location_pct, (low_pct, high_pct) = 100 * float(POSITIONS @ density), interval_pct(density)
    agrees = is_supported_by(likelihood)
    warnings = [line for line in finding.warnings if not line.startswith(LOCATION_DOUBTS)]
    evidence = f"The DC test's ratio puts the fault {100 * readings.ratio:.1f} % from the neutral."
    if finding.location_pct is not None and agrees:
        evidence += " That agrees with the earlier result, and the location combines the two."
    elif finding.location_pct is not None or finding.verdict != Verdict.STATOR_GROUND_FAULT:
        warnings.append(_disagreement(finding, phase, is_supported_by(likelihood[::-1])))
    if min(readings.ratio, 1 - readings.ratio) < 2 * _LEAD_SIGMA:
        warnings.append(_AT_AN_END)
    # The resistance was fitted together with a location, so it holds only for that one.
    nearest = min(_places(finding), key=lambda p: abs(p.location_pct - location_pct), default=None)
    searched = zip(branches.values(), densities, strict=True)
    return replace(
        finding,
        verdict=Verdict.STATOR_GROUND_FAULT,
        phase=phase,
        location_pct=location_pct,
        location_interval_pct=(low_pct, high_pct),
        fault_resistance_ohm=nearest.fault_resistance_ohm if nearest and agrees else None,
        fault_resistance_interval_ohm=finding.fault_resistance_interval_ohm if agrees else None,
        rival_places=(),
        coils=likely_coils((phase, *pair) for pair in searched) if phase else (),
        method=METHOD,
        methods=finding.methods | {METHOD: MethodResult(100 * readings.ratio)},
        evidence=(*finding.evidence, evidence),
        warnings=tuple(warnings),
    )


def _branches(machine: Machine, phase: str | None) -> dict[int | None, Branch]:
    """By their numbers in the coil table. Without one, they are all alike."""
    winding = machine.winding
    if winding and winding.coils and phase:
        every = table_branches(winding)
        return {one.coils[0].branch: one for one in every if one.coils[0].phase == phase}
    return {None: replace(UNIFORM, coil_count=winding.coils_a_branch if winding else 0)}


def _places(finding: Finding) -> list[RivalPlace]:
    if finding.location_pct is None or finding.location_interval_pct is None:
        return []
    chance = 1 - sum(rival.probability for rival in finding.rival_places)
    where = finding.phase, finding.location_pct, finding.location_interval_pct
    return [RivalPlace(*where, finding.fault_resistance_ohm, chance), *finding.rival_places]


def _believed(finding: Finding, phase: str | None, numbers: list[int | None]) -> Floats:
    """The finding's probability in this phase, by branch and position."""
    parts = []
    for curve in finding.basis.along_winding if finding.basis else ():
        at_pct = curve.start_pct + curve.step_pct * np.arange(len(curve.probability))
        density = np.interp(100 * POSITIONS, at_pct, curve.probability, left=0, right=0)
        parts.append((curve.phase, curve.branch, density))
    if not parts:  # an earlier release kept only the intervals, which are four sigmas wide
        for place in _places(finding):
            low, high = np.array(place.location_interval_pct) / 100
            sigma = max((high - low) / 4, POSITIONS[1])
            bell = np.exp(-(((POSITIONS - (low + high) / 2) / sigma) ** 2) / 2)
            parts.append((place.phase, None, place.probability * bell / bell.sum()))
    believed = np.zeros((len(numbers), len(POSITIONS)))
    for own_phase, number, density in parts:
        if phase is None or own_phase in (None, phase):
            rows = [numbers.index(number)] if number in numbers else list(range(len(numbers)))
            believed[rows] += density / len(rows)
    return believed


def _disagreement(finding: Finding, phase: str | None, fits_if_swapped: bool) -> str:
    if finding.verdict != Verdict.STATOR_GROUND_FAULT:
        what, check = "was not a stator ground fault", "that the stator was isolated at both ends"
    elif finding.phase not in (None, phase):
        what, check = f"was in phase {finding.phase}", "the names of the phases in the plant file"
    else:
        what, check = f"was {finding.location_pct:.0f} %", "what was typed in, and the plant file"
        if fits_if_swapped:
            check = "which reading is from which end, because they would agree if swapped"
    return (
        f"The earlier result {what}, and the DC test contradicts it. The location is now that of "
        f"the test alone. Check {check}."
    )
