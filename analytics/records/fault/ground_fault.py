"""A ground fault in a record: which part of the record to locate it from, and the finding."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ...finding import Finding, MethodResult, Verdict
from ...generator.grounding import DELTA
from ...generator.winding import PHASES
from ...location.estimator import estimate
from ...location.evidence import Evidence
from ...location.published import published_methods, third_harmonic_method
from ...location.result import TERMINAL_END_PCT, with_location
from ..diagnosis.case import STEP_UNBALANCE
from ..diagnosis.measurement import measure
from ..diagnosis.remarks import describe
from ..diagnosis.rules import JudgedCase
from ..diagnosis.timeline import Timeline
from .arcing import Strikes
from .burning import arc_evidence
from .evidence import fault_evidence

# Long enough to fit a drift and the injection, and short against the growth of a carbon track.
_WINDOW_CYCLES = 4.25
# Past this length the instruments limit the accuracy, not the noise.
_LONG_ENOUGH_S = 0.15
# A breaker's contact and its poles part within a few cycles of each other.
_BREAKER_SLACK_CYCLES = 5


def steady_fault(timeline: Timeline, faults: Sequence[JudgedCase]) -> Finding:
    best = _best_part(timeline, [timeline.chosen] if timeline.chosen else faults)
    finding = describe(timeline, best)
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
    if not timeline.record.has_third_harmonic(best.state.frequency_hz):
        # An arc's fundamental passes for that of a resistance at another location.
        if finding.intermittent:
            return replace(finding, phase=_faulted_phase(timeline, best)).with_evidence(
                "Cannot locate: the fault comes and goes, and this record does not show the arc's "
                "strikes. An unfiltered record at 16 samples a cycle or more does."
            )
        if not best.is_sinusoidal:
            doubt = "This record cannot show an arc. If the fault is arcing, the location is wrong."
            finding = replace(finding, warnings=(*finding.warnings, doubt))
    return _beyond_breaker(timeline, _locate(timeline, best, finding), faults[-1])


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
    for case in (case for case in later if case.change.unbalance > 10 * STEP_UNBALANCE):
        return [
            f"At {case.state.start_s:.2f} s the voltages lose their balance, so the fault may have "
            "spread to another phase. It was located before that."
        ]
    return []


def _best_part(timeline: Timeline, faults: Sequence[JudgedCase]) -> JudgedCase:
    parts = [part for case in faults for part in _windows(timeline, case)] or list(faults)
    if not timeline.reference.measured:  # the voltage is assumed, which is fair only at first
        return next((part for part in parts if part.steady), parts[0])

    def merit(case: JudgedCase) -> tuple[bool, float]:
        state, change = case.state, case.change
        length_s = min(state.end_s - state.start_s, _LONG_ENOUGH_S)
        # The nearer the neutral comes to the voltage at the fault, the less the circuit matters.
        signal = (abs(change.displacement) * state.voltage_v) ** 4
        # After a trip, the capacitance and the third harmonic are no longer those measured before.
        doubts = (1 if case.steady else 0.7) * (0.3 if change.switched else 1)
        return change.unbalance < 2 * STEP_UNBALANCE, length_s * signal * doubts

    return max(parts, key=merit)


def _windows(timeline: Timeline, case: JudgedCase) -> list[JudgedCase]:
    """A steady part whole, and a changing one in pieces that are each all but steady."""
    if case.steady:
        return [case]
    record, calibration, span = timeline.record, timeline.calibration, case.state.span
    width = math.ceil(_WINDOW_CYCLES * record.rate_hz / case.state.frequency_hz)
    pieces = (
        slice(stop - width, stop) for stop in range(span.stop, span.start + width - 1, -width)
    )
    states = (measure(record, timeline.reference, calibration.as_written, p) for p in pieces)
    cases = [
        JudgedCase(timeline.polarity.corrected(state), calibration, False)
        for state in states
        if state
    ]
    return [one for one in cases[::-1] if one.judgement.verdict == case.judgement.verdict]


def _locate(timeline: Timeline, case: JudgedCase, finding: Finding) -> Finding:
    calibration, state = case.calibration, case.as_read
    machine = calibration.as_written
    if limit := machine.location_limit:
        return replace(finding, phase=_faulted_phase(timeline, case)).with_evidence(limit)
    resistance = case.resistance_ohm
    # A figure that could be off by half is of no use to a crew.
    quotable = resistance and resistance.sigma < max(resistance.value / 4, 25)
    finding = replace(
        finding,
        methods=_published(case),
        fault_resistance_ohm=resistance.value if resistance and quotable else None,
    )
    if state.terminals is None and abs(case.change.displacement) < 0.01:
        return finding.with_evidence("Cannot locate: there is no voltage on the machine.")
    if not case.is_sinusoidal:  # the injection needs a resistance that holds for its own cycles
        state = replace(state, injected=None)
    evidence = fault_evidence(machine, calibration.as_read, state, timeline.reference.forward)
    return with_location(finding, estimate(machine, evidence), _method(evidence))


def _method(evidence: Evidence) -> str:
    if evidence.fault and evidence.fault.injection_ohm is not None:
        return "injection"
    return "neutral_phasor" if evidence.has_angles else "solid_fault"


def _faulted_phase(timeline: Timeline, case: JudgedCase) -> str | None:
    """The neutral moves away from the faulted phase, and at most a little behind it."""
    if not case.as_read.terminals or timeline.calibration.as_written.connection in DELTA:
        return None
    thirds = cmath.phase(-case.change.displacement) / (2 * math.pi / 3)
    return PHASES[round(-thirds if timeline.reference.forward else thirds) % 3]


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
    slack_s = _BREAKER_SLACK_CYCLES / machine.frequency_hz
    together = any(abs(at_s - last.state.end_s) < slack_s for at_s in timeline.switching_s)
    cleared = all(case.judgement.verdict == Verdict.HEALTHY for case in after)
    field_on = after[0].state.voltage_v > 0.7 * last.state.voltage_v
    # An arc inside the winding may go out by chance, but the bus has a terminal's voltage.
    intervals = [finding.location_interval_pct or (0, 100)]
    intervals += [rival.location_interval_pct for rival in finding.rival_places]
    at_terminal = max(high for _, high in intervals) >= TERMINAL_END_PCT - 5
    if not (together and cleared and field_on and at_terminal and after[0].change.switched):
        return finding
    outside = Finding(
        Verdict.GROUND_FAULT_OUTSIDE_STATOR,
        finding.phase,
        fault_resistance_ohm=finding.fault_resistance_ohm,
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


def arcing_fault(
    timeline: Timeline, strikes: Strikes, steady_faults: Sequence[JudgedCase]
) -> Finding:
    first_s, last_s = float(strikes.time_s[0]), float(strikes.time_s[-1])
    if steady_faults:
        finding = steady_fault(timeline, steady_faults)
    else:
        prefault = timeline.calibration.summary()
        finding = Finding(
            Verdict.STATOR_GROUND_FAULT, window_s=(first_s, last_s), prefault=prefault
        )
        finding = _locate_arc(timeline, strikes, finding)
    evidence = (
        f"The neutral jumps {len(strikes.time_s)} times in {last_s - first_s:.2f} s, by up to "
        f"{100 * strikes.peak_pu.max():.0f} % of the phase voltage's crest."
    )
    return replace(
        finding,
        intermittent=True,
        strikes=len(strikes.time_s),
        onset_s=min(first_s, finding.onset_s or first_s),
        evidence=(evidence, *finding.evidence),
    )


def _locate_arc(timeline: Timeline, strikes: Strikes, finding: Finding) -> Finding:
    machine = timeline.calibration.as_written
    finding = replace(finding, phase=strikes.phase)
    if limit := machine.location_limit:
        return finding.with_evidence(limit)
    evidence = None if strikes.clipped else arc_evidence(timeline, strikes)
    if evidence is None:
        return finding.with_evidence("Cannot locate: the strikes are clipped or too short to read.")
    located = with_location(finding, estimate(machine, evidence), "arc_peaks")
    return replace(located, phase=located.phase or strikes.phase)
