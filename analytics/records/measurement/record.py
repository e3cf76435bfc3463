"""A whole record as measured values: its parts in order, and what holds for all of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ...assumptions import judgement
from ...generator.machine import Machine
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.manual_windows import AUTOMATIC, ChosenSpans, Span, SpanError, rows_of
from ..dsp.segmentation import holds_steady, steady_spans
from ..dsp.waveforms import CURRENTS, Floats
from .polarity import Polarity
from .state import LOADED_PU, Measurement, measure
from .switching import is_still_running, switching_times_s
from .transients import Transients

_LONGEST_PART_CYCLES = judgement(60, "cycles")
"""A changing part is measured in spans no longer than a steady one."""
_PIECE_CYCLES = judgement(4.25, "cycles")
"""A changing fault is located in pieces this long: enough for a drift and the injection."""


@dataclass(frozen=True)
class MeasuredRecord:
    """Reversed channels have been turned round."""

    parts: Sequence[Measurement]
    """Every measurable part, in order."""
    chosen_prefault: Measurement | None
    chosen_event: Measurement | None
    polarity: Polarity
    switching_s: Floats
    still_running: bool | None
    roles: frozenset[str]
    """Of the channels that could be used."""
    warnings: tuple[str, ...]
    """Of what was left out."""
    filtered: bool
    has_terminal_voltage: bool
    forward: bool
    """ABC rotation."""
    pieces: Callable[[Measurement], list[Measurement]]
    """Of a changing part, each all but steady. Only a fault needs them."""
    transients: Callable[[Machine], Transients]
    """They are read through the VT connection, so they wait until that has been checked."""


def measure_record(record: TrackedRecord, chosen: ChosenSpans = AUTOMATIC) -> MeasuredRecord:
    """Raises `SpanError` if a chosen span cannot be used."""
    switching_s = switching_times_s(record)
    parts = [state for span in _spans(record, switching_s) if (state := measure(record, *span))]
    if unwired := _unwired(parts, record.machine):
        why = "holds only noise, where the other channels show that it should carry a signal"
        return measure_record(record.without(unwired, why), chosen)
    polarity = Polarity.of([part for part in parts if part.steady] or parts, record.machine)
    prefault, event = (
        polarity.corrected(_measure_chosen(record, parts, switching_s, name, span))
        if span
        else None
        for name, span in chosen._asdict().items()
    )
    rows = event.span if event else slice(None)
    return MeasuredRecord(
        parts=list(map(polarity.corrected, parts)),
        chosen_prefault=prefault,
        chosen_event=event,
        polarity=polarity,
        switching_s=switching_s,
        still_running=is_still_running(record),
        roles=frozenset(record.waveforms.analog),
        warnings=record.warnings,
        filtered=record.waveforms.filtered,
        has_terminal_voltage=record.reference.measured,
        forward=record.reference.forward,
        pieces=partial(_pieces, record, polarity),
        transients=lambda machine: Transients(replace(record, machine=machine), rows, switching_s),
    )


def _unwired(parts: Sequence[Measurement], machine: Machine) -> set[str]:
    """A relay records an input whether or not a transformer is wired to it."""
    expected = set[str]()
    for part in parts:
        terminals, least_pu = part.terminals, machine.certain_displacement_pu
        if part.steady and abs(part.displacement) > least_pu:
            expected.add("i_neutral")
        # Balanced terminals that move together are no blown fuse.
        moved_pu = abs(terminals.zero) - 3 * abs(terminals.negative) if terminals else 0
        if machine.terminals_to_ground and moved_pu > least_pu:
            expected.add("vn")
        load_a = abs(part.currents_a[0]) if part.currents_a else 0
        if part.breaker_closed or load_a > LOADED_PU * machine.rated_current_a:
            expected.update(CURRENTS)
    return expected.intersection(*(part.silent for part in parts))


def _spans(record: TrackedRecord, switching_s: Floats) -> list[tuple[slice, bool]]:
    """In order, each with whether it is steady."""
    cycle = round(record.rate_hz / record.frequency_hz)
    cuts = np.searchsorted(record.time_s, switching_s).tolist()
    steady = [part for span in steady_spans(record) for part in _cut(span, cuts, cycle)]
    edges = [slice(0, 0), *steady, slice(len(record.time_s), None)]
    # A change from one steady state to the next takes under four cycles; longer is an event.
    changing = [
        slice(start, min(start + _LONGEST_PART_CYCLES * cycle, right.start - cycle))
        for left, right in pairwise(edges)
        for start in range(left.stop + cycle, right.start - 3 * cycle, _LONGEST_PART_CYCLES * cycle)
    ]
    return [(span, span in steady) for span in sorted(steady + changing, key=lambda s: s.start)]


def _cut(span: slice, cuts: Sequence[int], cycle: int) -> Iterator[slice]:
    """The load changes the voltages within the winding, though the neutral may hardly show it."""
    inside = [cut for cut in cuts if span.start < cut < span.stop]
    starts = [span.start, *(cut + cycle for cut in inside)]
    stops = [*(cut - cycle // 2 for cut in inside), span.stop]
    parts = [slice(a, b) for a, b in zip(starts, stops, strict=True) if b - a >= 2 * cycle]
    yield from parts or [span]


def _measure_chosen(
    record: TrackedRecord, parts: Sequence[Measurement], switching_s: Floats, name: str, span: Span
) -> Measurement:
    rows = rows_of(record, record.frequency_hz, name, span)
    state = measure(record, rows)
    if state is None:
        raise SpanError(f"{name}: the terminal voltages in the span are missing or too low")
    known = (part.span for part in parts if part.steady)
    steady = any(one.start <= rows.start and rows.stop <= one.stop for one in known) or (
        not state.covers_any(switching_s) and holds_steady(record, rows)
    )
    return replace(state, steady=steady)


def _pieces(record: TrackedRecord, polarity: Polarity, part: Measurement) -> list[Measurement]:
    width = math.ceil(_PIECE_CYCLES * record.rate_hz / part.frequency_hz)
    stops = reversed(range(part.span.stop, part.span.start + width - 1, -width))
    states = (measure(record, slice(stop - width, stop)) for stop in stops)
    return [polarity.corrected(state) for state in states if state]
