"""Running the elements through a record, and judging its trip contact."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..generator.machine import Machine
from .elements import Action, Element, Floats, Signals
from .outcome import (
    PICKUP_TOLERANCE,
    ElementResult,
    Outcome,
    Protection,
    conclude,
    delay_is_assumed,
    result_of,
)
from .timer import Timer

# A relay's filter, its logic and its output contact take up to three cycles, and its timers are
# good to 5 %. Injection is measured over some cycles of its own, which are much longer.
_RELAY_CYCLES, _TIMER_TOLERANCE, _INJECTION_S = 3, 0.05, 0.3
_CHECK = "Check the relay, and compare its settings and channels with those in the plant file."


def run_elements(
    machine: Machine,
    elements: Sequence[Element],
    time_s: Floats,
    signals: Signals,
    contact: tuple[bool, float | None],
) -> Protection:
    """`contact` is whether the record has a trip contact, and when it first is made."""
    results, earliest_s, latest_s = [], math.inf, math.inf
    for element in elements:
        if missing := [name for name in element.inputs if name not in signals]:
            results.append(result_of(element, Timer(), missing))
            continue
        multiple = element.multiple(machine, signals)
        results.append(result_of(element, _timed(element, time_s, multiple), ()))
        if element.action not in (None, Action.ALARM):
            first_s, last_s = _trip_span_s(machine, element, time_s, multiple)
            earliest_s, latest_s = min(earliest_s, first_s), min(latest_s, last_s)
    judged = _judge(results, contact, earliest_s, latest_s, float(time_s[-1]))
    return conclude(results, contact[1], *judged)


def _timed(element: Element, time_s: Floats, multiple: Floats, pace: float = 1.0) -> Timer:
    """`pace` is how fast its timer runs."""
    delay_s = element.delay_s and element.delay_s / pace
    element = replace(element, delay_s=delay_s, time_dial=element.time_dial / pace)
    timer = Timer(peak=float(np.nanmax(multiple, initial=0)))
    if timer.peak >= 1:
        for at_s, value in zip(time_s.tolist(), multiple.tolist(), strict=True):
            timer.step(element, at_s, value)
    return timer


def _trip_span_s(
    machine: Machine, element: Element, time_s: Floats, multiple: Floats
) -> tuple[float, float]:
    """The earliest that a healthy relay could trip by this element, and the latest."""
    filter_s = _INJECTION_S if element.inputs == ("conductance",) else 0
    slack_s = _RELAY_CYCLES / machine.frequency_hz + filter_s
    keen, dull = multiple * (1 + PICKUP_TOLERANCE), multiple * (1 - PICKUP_TOLERANCE)
    assumed, past = delay_is_assumed(element), keen >= 1
    if past[0] or (assumed and past.any()):  # how long it had to run is not known
        first_s = float(time_s[past.argmax()])
    else:
        first_s = _timed(element, time_s, keen, 1 + _TIMER_TOLERANCE).operate_s
    # Other actions wait for a valve or a second timer, which the record does not show.
    binding = element.action == Action.COMPLETE and not assumed
    last_s = _timed(element, time_s, dull, 1 - _TIMER_TOLERANCE).operate_s if binding else None
    return (
        math.inf if first_s is None else first_s - slack_s,
        math.inf if last_s is None else last_s + slack_s,
    )


def _judge(
    results: Sequence[ElementResult],
    contact: tuple[bool, float | None],
    earliest_s: float,
    latest_s: float,
    end_s: float,
) -> tuple[Outcome, str]:
    mapped, trip_s = contact
    if not mapped:
        return Outcome.NOT_JUDGED, "The record has no trip contact to compare with."
    if trip_s == 0:
        return Outcome.NOT_JUDGED, "The trip contact is already closed at the start of the record."
    did = "The trip contact stayed open"
    did = did if trip_s is None else f"The trip contact closed at {trip_s:.2f} s"
    if not any(result.action for result in results):
        return (
            Outcome.NOT_JUDGED,
            f"{did}. To have the trip checked, list the unit's protection schemes in the plant "
            "file.",
        )
    overdue = f"{did}, but it should have closed by {latest_s:.2f} s. {_CHECK}"
    if trip_s is None and latest_s < end_s:
        return Outcome.FAILED_TO_TRIP, overdue
    if trip_s is None:
        return Outcome.NO_TRIP_DUE, f"{did}, and no trip was due within the record."
    if trip_s > latest_s:
        return Outcome.LATE_TRIP, overdue
    if trip_s >= earliest_s:
        return Outcome.AS_EXPECTED, f"{did}, as expected from the relay settings."
    blind = [r.name for r in results if r.state == "no_signal" and r.action not in (None, "alarm")]
    if blind:
        return (
            Outcome.NOT_JUDGED,
            f"{did}. The trip may have come from {', '.join(blind)}, which this record cannot "
            "show.",
        )
    return Outcome.UNEXPLAINED_TRIP, (
        f"{did}, but no ground element should have tripped by then. Either other protection "
        "tripped, or it was a false trip. Read the relay's targets."
    )
