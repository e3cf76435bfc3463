"""Whether a fault is in this generator, or beyond it in one on the same transformer winding."""

from dataclasses import replace

from ...assumptions import judgement
from ...finding import GROUND_FAULTS, Finding, Side, Verdict
from ...location.result import with_units
from ..diagnosis.timeline import Timeline
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.phasor_fit import SpanFit
from ..measurement.state import LOADED_PU
from .ground_fault import BREAKER_SLACK_CYCLES

_CURRENT_TOLERANCE = judgement(0.25, "ratio")
"""A core-balance CT at a few amperes and a warm resistor are together off by less."""
_CLEARLY_APART = judgement(2.0, "ratio")
"""Its polarity is unproved, so its currents for the two sides must differ this much."""
_KEPT = judgement(0.5, "of the displacement")
"""An open breaker's capacitors couple less than this into a healthy machine."""
_BY_BREAKER = {
    Side.OWN: "The fault stayed on {} while its generator breaker was open.",
    Side.BEYOND: "The fault left {} as its generator breaker opened, with voltage still on it.",
}
_BY_CURRENT = {
    Side.OWN: "The core-balance CT of {} carries the current of a fault in that machine.",
    Side.BEYOND: "The core-balance CT of {} carries only that machine's own current to ground.",
}
_OWN_CHANCE: dict[Side | None, float] = {Side.OWN: 1.0, Side.BEYOND: 0.0}
_OR_NEIGHBOUR = "It could also be at the terminals of {}, unless that machine's record clears it."


def which_machine(record: TrackedRecord, timeline: Timeline, finding: Finding) -> Finding:
    """What tells the side is the last line of the evidence."""
    machine = record.machine
    if not machine.neighbours or finding.verdict not in GROUND_FAULTS:
        return finding
    for side, words in (
        (_by_breaker(timeline), _BY_BREAKER),
        (_by_core_balance(record, timeline), _BY_CURRENT),
    ):
        if side and not finding.side:
            finding = replace(finding, side=side).with_evidence(words[side].format(machine.name))
    if finding.verdict == Verdict.GROUND_FAULT_OUTSIDE_STATOR:
        others = " or ".join(other.name for other in machine.neighbours)
        doubt = [_OR_NEIGHBOUR.format(others)] * (finding.side == Side.BEYOND)
        return replace(finding, warnings=(*finding.warnings, *doubt))
    if finding.side or not finding.unit_probabilities:
        return with_units(finding, machine, _OWN_CHANCE.get(finding.side))
    return finding


def _by_breaker(timeline: Timeline) -> Side | None:
    machine, faults = (
        timeline.calibration.machine,
        timeline.with_verdict(Verdict.STATOR_GROUND_FAULT),
    )
    if not (machine.generator_breaker and faults):
        return None
    slack_s, last = BREAKER_SLACK_CYCLES / machine.frequency_hz, faults[-1].state
    switched_s = [at_s for at_s in timeline.measured.switching_s if at_s < last.end_s + slack_s]
    # A contact that never moves may be unwired or inverted, so the load must be seen to be gone.
    unloaded = last.currents_a and abs(last.currents_a[0]) < LOADED_PU * machine.rated_current_a
    is_open = last.breaker_closed is False and (unloaded or (switched_s and not last.currents_a))
    kept = abs(last.displacement) > _KEPT * max(abs(case.state.displacement) for case in faults)
    if is_open and kept and last.end_s > max(switched_s, default=-slack_s) + slack_s:
        return Side.OWN
    after = [case for case in timeline.cases if case.state.start_s >= last.end_s]
    healthy = [case for case in after if case.judgement.verdict == Verdict.HEALTHY]
    cut_off = any(case.state.breaker_closed is False and case.state.terminals for case in healthy)
    together = switched_s and switched_s[-1] > last.end_s - slack_s
    # An arc may go out by chance just then, but a steady fault does not.
    return Side.BEYOND if cut_off and together and faults[-1].is_sinusoidal else None


def _by_core_balance(record: TrackedRecord, timeline: Timeline) -> Side | None:
    """The current in phase with the displacement is that of the resistors beyond the fault.

    Around the three leads, the CT of a healthy machine has its own resistor's current, and that of
    the faulted one the others'. With the neutral's lead inside too, they have none and all.
    """
    machine = record.machine
    faults = [c for c in timeline.with_verdict(Verdict.STATOR_GROUND_FAULT) if c.is_sinusoidal]
    if not (
        faults and record.has("i_window", "vn") and faults[0].state.breaker_closed is not False
    ):
        return None
    fit = SpanFit(record, faults[0].state.span)
    current, neutral = fit.phasors("i_window"), fit.phasors("vn")
    if not (current and neutral and neutral.fundamental):
        return None
    seen_s = abs((current.fundamental / neutral.fundamental).real)
    own_s = 1 / machine.grounding_resistance_ohm
    others_s = sum(1 / other.grounding_resistance_ohm for other in machine.neighbours)
    expected_s = {Side.OWN: others_s, Side.BEYOND: own_s}
    if machine.four_wire_window:
        expected_s = {Side.OWN: own_s + others_s, Side.BEYOND: 0.0}
    # No current at all proves nothing, because a CT that is not wired has none either.
    side = max(expected_s, key=expected_s.__getitem__)
    is_clear = expected_s[side] >= _CLEARLY_APART * min(expected_s.values())
    return side if is_clear and abs(seen_s / expected_s[side] - 1) < _CURRENT_TOLERANCE else None
