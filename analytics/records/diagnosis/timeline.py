"""A record as a sequence of measured states, each beside the healthy one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...finding import SuspectSetting, Verdict
from ...generator.machine import Machine
from ...location.estimator import review_healthy
from ..dsp.frequency_tracking import Reference
from ..dsp.manual_windows import ChosenSpans, Span, SpanError, rows_of
from ..dsp.polarity import Polarity
from ..dsp.segmentation import holds_steady, steady_spans
from ..dsp.switching import switching_times_s
from ..dsp.waveforms import Floats, Prepared
from ..fault.evidence import healthy_evidence
from .calibration import Calibration
from .case import CORROBORATED_DISPLACEMENT_PU
from .measurement import Measurement, measure
from .rules import JudgedCase

# A healthy neutral has about half the third harmonic, and a wrong ratio leaves a quarter of that.
_LEAST_LIVE_RATIO = 0.12


@dataclass(frozen=True)
class Timeline:
    record: Prepared
    reference: Reference
    calibration: Calibration
    cases: Sequence[JudgedCase]
    """Every measurable part of the record, in order."""
    switching_s: Floats
    polarity: Polarity
    chosen: JudgedCase | None = None
    """The one of `cases` that the user wants the finding drawn from."""
    warnings: tuple[str, ...] = ()

    @property
    def suspects(self) -> list[SuspectSetting]:
        """Those that need no fit to be seen: a reversed channel, or the rotation."""
        return [*self.polarity.suspects, *_wrong_rotation(self.calibration.machine, self.reference)]

    def with_verdict(self, verdict: Verdict) -> list[JudgedCase]:
        return [case for case in self.cases if case.judgement.verdict == verdict]


def timeline_of(record: Prepared, reference: Reference, machine: Machine) -> Timeline:
    cycle = round(record.rate_hz / reference.frequency_hz(record.time_s))
    switching_s = switching_times_s(record, reference, machine)
    cuts = np.searchsorted(record.time_s, switching_s).tolist()
    steady = [p for s in steady_spans(record, reference, machine) for p in _cut(s, cuts, cycle)]
    edges = [slice(0, 0), *steady, slice(len(record.time_s), None)]
    between = [slice(left.stop, right.start) for left, right in pairwise(edges)]
    # A change from one steady state to the next takes under four cycles; longer is an event.
    unsteady = [
        slice(start, min(start + 60 * cycle, span.stop - cycle))
        for span in between
        for start in range(span.start + cycle, span.stop - 3 * cycle, 60 * cycle)
    ]
    spans = sorted(steady + unsteady, key=lambda span: span.start)
    states = [state for span in spans if (state := measure(record, reference, machine, span))]
    polarity = Polarity.of([s for s in states if s.span in steady] or states, machine)
    states = list(map(polarity.corrected, states))
    calibration = _calibrate(machine, [s for s in states if s.span in steady], reference.forward)
    return Timeline(
        record,
        reference,
        calibration,
        [JudgedCase(state, calibration, state.span in steady) for state in states],
        switching_s,
        polarity,
    )


def with_chosen(timeline: Timeline, spans: ChosenSpans) -> Timeline:
    """The other parts stay, for the onset and for what happens when the breaker opens."""
    warnings = []
    if spans.prefault:
        state, steady = _measure_chosen(timeline, "prefault", spans.prefault)
        machine, forward = timeline.calibration.as_written, timeline.reference.forward
        calibration = _calibrate(machine, [state], forward)
        if calibration.as_read is None:
            warnings.append("The chosen prefault span is not healthy, so it was not used.")
        elif not steady:
            warnings.append("The chosen prefault span is not steady, or is longer than a second.")
        cases = [replace(case, calibration=calibration) for case in timeline.cases]
        timeline = replace(timeline, calibration=calibration, cases=cases)
    if spans.during:
        state, steady = _measure_chosen(timeline, "during", spans.during)
        chosen = JudgedCase(state, timeline.calibration, steady)
        if not steady:
            warnings.append("The chosen event span is not steady, or is longer than a second.")
        others = [case for case in timeline.cases if case.as_read.span != state.span]
        cases = sorted([*others, chosen], key=lambda case: case.as_read.start_s)
        timeline = replace(timeline, cases=cases, chosen=chosen)
    return replace(timeline, warnings=tuple(warnings))


def _measure_chosen(timeline: Timeline, name: str, span: Span) -> tuple[Measurement, bool]:
    """With whether it is steady."""
    record, reference = timeline.record, timeline.reference
    machine = timeline.calibration.as_written
    rows = rows_of(record, reference.frequency_hz(record.time_s), name, span)
    state = measure(record, reference, machine, rows)
    if state is None:
        raise SpanError(f"{name}: the terminal voltages in the span are missing or too low")
    known = (case.as_read.span for case in timeline.cases if case.steady)
    switches = JudgedCase(state, timeline.calibration).covers_any(timeline.switching_s)
    steady = any(one.start <= rows.start and rows.stop <= one.stop for one in known) or (
        not switches and holds_steady(record, reference, machine, rows)
    )
    return timeline.polarity.corrected(state), steady


def _cut(span: slice, cuts: Sequence[int], cycle: int) -> Iterator[slice]:
    """The load changes the voltages within the winding, though the neutral may hardly show it."""
    inside = [cut for cut in cuts if span.start < cut < span.stop]
    starts = [span.start, *(cut + cycle for cut in inside)]
    stops = [*(cut - cycle // 2 for cut in inside), span.stop]
    parts = [slice(a, b) for a, b in zip(starts, stops, strict=True) if b - a >= 2 * cycle]
    yield from parts or [span]


def _calibrate(machine: Machine, states: Sequence[Measurement], forward: bool) -> Calibration:
    """On the first state that is healthy by the plant file, as written or with one slip undone."""
    as_written = Calibration(machine)
    for number, state in enumerate(states):
        healthy = JudgedCase(state, as_written).judgement.verdict == Verdict.HEALTHY
        if not (healthy or (number == 0 and _looks_healthy(machine, state))):
            continue
        review = review_healthy(machine, healthy_evidence(machine, state, forward))
        alone = Calibration(machine, None, review)
        if review.resistor_open:
            return alone
        if healthy or JudgedCase(state, alone).judgement.verdict == Verdict.HEALTHY:
            return replace(alone, as_read=state)
    return as_written


def _looks_healthy(machine: Machine, state: Measurement) -> bool:
    """By signs that hardly depend on a setting. Without them, a slip could excuse a real ground."""
    ratio = abs(state.third_harmonic_ratio(machine) or 0)
    return ratio > _LEAST_LIVE_RATIO and abs(state.displacement) < CORROBORATED_DISPLACEMENT_PU


def _wrong_rotation(machine: Machine, reference: Reference) -> Iterator[SuspectSetting]:
    found = "ABC" if reference.forward else "ACB"
    if reference.measured and machine.rotation not in (None, found):
        slip = "Two voltage channels may be swapped. If so, so are the phases that are named here."
        yield SuspectSetting("rotation", machine.rotation, found, slip)
