"""A ground fault in a record: which part of the record to locate it from, and the finding."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ...assumptions import judgement
from ...finding import Finding, MethodResult, Verdict, resistance_range_ohm
from ...generator.grounding import DELTA
from ...generator.winding import PHASES
from ...location.estimator import estimate
from ...location.evidence import Evidence
from ...location.published import published_methods, third_harmonic_method
from ...location.result import with_location
from ..diagnosis.case import STEP_UNBALANCE
from ..diagnosis.remarks import describe
from ..diagnosis.rules import JudgedCase
from ..diagnosis.timeline import Timeline
from ..diagnosis.zone import could_be_coupled
from ..measurement.evidence import HEALTHY_DISPLACEMENT_PU, fault_evidence, unsteadiness
from ..measurement.strikes import SPREAD_UNBALANCE

_LONG_ENOUGH_S = judgement(0.15, "s")
"""In a longer part the instruments limit the accuracy, not the noise."""
_UNSTEADY_MERIT = judgement(0.7, "ratio")
"""A changing part is worth less than a steady one to locate from."""
_SWITCHED_MERIT = judgement(0.3, "ratio")
"""After a trip, the capacitance and the third harmonic are no longer those measured before."""
_HARMLESS_SCATTER = judgement(0.03, "of the displacement")
"""A part that scatters by less is limited by the circuit's own tolerances instead."""
_QUOTABLE_SIGMA = judgement(0.25, "ratio")
"""A resistance that could be off by twice this is of no use to a crew."""
_QUOTABLE_SIGMA_OHM = judgement(25, "Ω")
"""One that is known within this is given all the same."""
BREAKER_SLACK_CYCLES = judgement(5, "cycles")
"""A breaker's contact and its poles part within this of each other."""
_FIELD_STILL_ON = judgement(0.7, "ratio")
"""A fault that ends with more of the voltage left was not ended by the field's decay."""
_NEAR_TERMINAL_PCT = judgement(93.0, "% of the winding")
"""An interval that reaches this could be a fault on the bus, read a little low."""
_COULD_BE_COUPLED = (
    "A system fault can couple that much into the neutral for that long, and so can a stator fault "
    "near the neutral. The terminal voltages would tell them apart."
)


def steady_fault(timeline: Timeline, faults: Sequence[JudgedCase]) -> Finding:
    best = _best_part(timeline, [timeline.chosen] if timeline.chosen else faults)
    finding = describe(timeline, best)
    if could_be_coupled(timeline, faults):
        return replace(finding, verdict=Verdict.INCONCLUSIVE).with_evidence(_COULD_BE_COUPLED)
    verdicts = [case.judgement.verdict for case in timeline.cases if case.steady]
    returns = sum(
        pair == (Verdict.HEALTHY, Verdict.STATOR_GROUND_FAULT) for pair in pairwise(verdicts)
    )
    finding = replace(
        finding,
        intermittent=returns > 1,
        strikes=returns if returns > 1 else None,
        evidence=(*finding.evidence, *_later_unbalance(timeline, best)),
        warnings=(*finding.warnings, *_limits(best), *best.change.warnings),
    )
    if not best.state.is_wideband:
        # An arc's fundamental passes for that of a resistance at another location.
        if finding.intermittent:
            return replace(finding, phase=_faulted_phase(best)).with_evidence(
                "Cannot locate: the fault comes and goes, and this record does not show the arc's "
                "strikes. An unfiltered record at 16 samples a cycle or more does."
            )
        if not best.is_sinusoidal:
            doubt = "This record cannot show an arc. If the fault is arcing, the location is wrong."
            finding = replace(finding, warnings=(*finding.warnings, doubt))
    return _beyond_breaker(timeline, _locate(best, finding), faults[-1])


def _limits(best: JudgedCase) -> list[str]:
    warnings = []
    if best.prefault is None:
        warnings.append("The record has no healthy part, so the plant file could not be checked.")
    if not best.steady:
        warnings.append("The fault keeps changing. Its resistance is that of the part used.")
    return warnings


def _later_unbalance(timeline: Timeline, best: JudgedCase) -> list[str]:
    """A stator ground fault that spreads to a second phase does far more damage."""
    later = [case for case in timeline.cases if case.state.start_s > best.state.start_s]
    for case in (case for case in later if case.change.unbalance > SPREAD_UNBALANCE):
        return [spread_remark(case.state.start_s)]
    return []


def spread_remark(at_s: float) -> str:
    return (
        f"At {at_s:.2f} s the voltages lose their balance, so the fault may have spread to another "
        "phase. It was located before that."
    )


def _best_part(timeline: Timeline, faults: Sequence[JudgedCase]) -> JudgedCase:
    parts = [part for case in faults for part in _windows(timeline, case)] or list(faults)
    if not timeline.measured.has_terminal_voltage:  # rated voltage is a fair guess only at first
        return next((part for part in parts if part.steady), parts[0])

    def merit(case: JudgedCase) -> tuple[bool, float]:
        state, change = case.state, case.change
        length_s = min(state.end_s - state.start_s, _LONG_ENOUGH_S)
        # The nearer the neutral comes to the voltage at the fault, the less the circuit matters.
        signal = (abs(change.displacement) * state.voltage_v) ** 4
        doubts = (1 if case.steady else _UNSTEADY_MERIT) * (
            _SWITCHED_MERIT if change.switched else 1
        )
        doubts /= (
            1 + (unsteadiness(case.calibration.as_read, case.as_read) / _HARMLESS_SCATTER) ** 2
        )
        return change.unbalance < 2 * STEP_UNBALANCE, length_s * signal * doubts

    return max(parts, key=merit)


def _windows(timeline: Timeline, case: JudgedCase) -> list[JudgedCase]:
    """A steady part whole, and a changing one in pieces that are each all but steady."""
    if case.steady:
        return [case]
    pieces = (JudgedCase(piece, case.calibration) for piece in timeline.measured.pieces(case.state))
    return [piece for piece in pieces if piece.judgement.verdict == case.judgement.verdict]


def _locate(case: JudgedCase, finding: Finding) -> Finding:
    calibration, state = case.calibration, case.as_read
    machine = calibration.as_written
    if limit := machine.location_limit:
        return replace(finding, phase=_faulted_phase(case)).with_evidence(limit)
    resistance = case.resistance_ohm
    finding = replace(finding, methods=_published(case))
    if resistance and resistance.sigma < max(
        _QUOTABLE_SIGMA * resistance.value, _QUOTABLE_SIGMA_OHM
    ):
        fault_ohm, reach_ohm = resistance.value, 2 * resistance.sigma
        interval_ohm = resistance_range_ohm(fault_ohm - reach_ohm, fault_ohm + reach_ohm)
        finding = replace(
            finding, fault_resistance_ohm=fault_ohm, fault_resistance_interval_ohm=interval_ohm
        )
    if state.terminals is None and abs(case.change.displacement) < HEALTHY_DISPLACEMENT_PU:
        return finding.with_evidence("Cannot locate: there is no voltage on the machine.")
    if not case.is_sinusoidal:  # the injection needs a resistance that holds for its own cycles
        state = replace(state, injected=None)
    evidence = fault_evidence(machine, calibration.as_read, state)
    return with_location(finding, estimate(machine, evidence), _method(evidence))


def _method(evidence: Evidence) -> str:
    if evidence.fault and evidence.fault.injection_ohm is not None:
        return "injection"
    return "neutral_phasor" if evidence.has_angles else "solid_fault"


def _faulted_phase(case: JudgedCase) -> str | None:
    """The neutral moves away from the faulted phase, and at most a little behind it."""
    if not case.as_read.terminals or case.calibration.as_written.connection in DELTA:
        return None
    thirds = cmath.phase(-case.change.displacement) / (2 * math.pi / 3)
    return PHASES[round(-thirds if case.as_read.terminals.forward else thirds) % 3]


def _published(case: JudgedCase) -> dict[str, MethodResult]:
    state, machine = case.as_read, case.calibration.as_written
    shown = state.summary()
    neutral_v = shown["vn_v"]
    methods = published_methods(
        machine,
        abs(case.change.displacement) * state.voltage_v if neutral_v is None else neutral_v,
        state.voltage_v,
        state.frequency_hz,
        shown["r_injection_ohm"],
        shown["x_injection_ohm"],
    )
    ratio = case.state.third_harmonic_ratio(case.calibration.machine)
    return methods | {
        "third_harmonic": third_harmonic_method(None if ratio is None else abs(ratio))
    }


def _beyond_breaker(timeline: Timeline, finding: Finding, last: JudgedCase) -> Finding:
    """A fault that ends as the generator breaker opens, with the field still on, lies beyond it."""
    machine = timeline.calibration.machine
    after = [c for c in timeline.cases if c.steady and c.state.start_s > last.state.end_s]
    if not (machine.generator_breaker and after and after[0].state.terminals):
        return finding
    slack_s = BREAKER_SLACK_CYCLES / machine.frequency_hz
    together = any(abs(at_s - last.state.end_s) < slack_s for at_s in timeline.measured.switching_s)
    cleared = all(case.judgement.verdict == Verdict.HEALTHY for case in after)
    field_on = after[0].state.voltage_v > _FIELD_STILL_ON * last.state.voltage_v
    # An arc inside the winding may go out by chance, but the bus has a terminal's voltage.
    intervals = [finding.location_interval_pct or (0, 100)]
    intervals += [rival.location_interval_pct for rival in finding.rival_places]
    at_terminal = max(high for _, high in intervals) >= _NEAR_TERMINAL_PCT
    if not (together and cleared and field_on and at_terminal and after[0].change.switched):
        return finding
    outside = Finding(
        Verdict.GROUND_FAULT_OUTSIDE_STATOR,
        finding.phase,
        fault_resistance_ohm=finding.fault_resistance_ohm,
        fault_resistance_interval_ohm=finding.fault_resistance_interval_ohm,
        methods={key: one for key, one in finding.methods.items() if key != finding.method},
        suspect_settings=finding.suspect_settings,
    )
    described = describe(timeline, last)
    return replace(
        outside,
        onset_s=finding.onset_s,
        window_s=finding.window_s,
        prefault=finding.prefault,
        during=finding.during,
        evidence=(
            *described.evidence,
            "The fault ended when the generator breaker opened, although the field was still on. "
            "So it is beyond the breaker: in the bus or a transformer.",
        ),
        warnings=described.warnings,
    )
