"""From a record and its finding to the checklist."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..finding import SuspectSetting
from ..generator import plausibility
from ..generator.grounding import Method
from ..generator.machine import Machine
from ..records.diagnosis.case import Case
from ..records.diagnosis.timeline import Timeline, diagnose
from ..records.dsp.frequency_tracking import track_voltages
from ..records.dsp.waveforms import Waveforms
from ..records.measurement.record import measure_record
from ..records.measurement.state import Measurement
from . import channels, circuit
from .inspection import (
    Answer,
    Inspection,
    bends_the_fit,
    contradicted,
    is_reversal,
    untold,
)
from .outlook import Forecaster
from .result import Check, Checklist, Outlook, Status

_NO_HEALTHY_PART = untold("No steady part of the record shows a healthy machine at its speed.")


class _Item(NamedTuple):
    name: str
    title: str
    keys: tuple[str, ...]
    check: Callable[[Inspection], Answer]
    is_polarity: bool = False
    """A channel's key stands for both its ratio and its polarity."""
    if_unhealthy: Callable[[Measurement, Machine], Answer | None] | None = None


def _items(machine: Machine) -> Iterator[_Item]:
    terminal = "channels.vab" if machine.open_delta else "channels.va"
    neutral, current = ("channels.vn",), ("channels.ia",)
    yield _Item(
        "terminal_ratio", "Terminal voltage ratio", (terminal, "rated_kv"), channels.terminal_ratio
    )
    yield _Item(
        "neutral_ratio",
        "Neutral voltage ratio",
        neutral,
        channels.neutral_ratio,
        if_unhealthy=channels.weak_neutral,
    )
    yield _Item(
        "current_ratio", "Phase current ratio", (*current, "rated_mva"), channels.current_ratio
    )
    if not machine.open_delta:
        yield _Item(
            "vt_connection", "VT connection", ("terminal_voltages",), channels.vt_connection
        )
    yield _Item(
        "terminal_polarity",
        "Terminal voltage polarity",
        (terminal,),
        channels.terminal_polarity,
        True,
        channels.reversed_terminal,
    )
    yield _Item(
        "neutral_polarity", "Neutral voltage polarity", neutral, channels.neutral_polarity, True
    )
    yield _Item(
        "current_polarity", "Phase current polarity", current, channels.current_polarity, True
    )
    yield _Item("rotation", "Rotation", ("rotation",), channels.rotation)
    if machine.grounding_reactance_ohm:
        yield _Item(
            "grounding", "Grounding reactor", (plausibility.REACTOR_KEY,), circuit.grounding
        )
    elif machine.method != Method.UNGROUNDED:
        yield _Item(
            "grounding", "Grounding resistor", (plausibility.RESISTOR_KEY,), circuit.grounding
        )
    yield _Item(
        "capacitance", "Capacitance to ground", (plausibility.CAPACITANCE_KEY,), circuit.capacitance
    )
    yield _Item("third_harmonic", "Third harmonic", (), circuit.third_harmonic)
    if machine.injection:
        yield from _INJECTION_ITEMS


_INJECTED = ("channels.i_injection",)
_INJECTION_ITEMS = (
    _Item(
        "injection_signal",
        "Injection signal",
        ("injection.frequency_hz",),
        circuit.injection_signal,
    ),
    _Item("injection_ratio", "Injection current ratio", _INJECTED, circuit.injection_ratio),
    _Item("injection_polarity", "Injection polarity", _INJECTED, circuit.injection_polarity, True),
    _Item(
        "injection_series",
        "Injection series impedance",
        (plausibility.SERIES_KEY,),
        circuit.injection_series,
    ),
    _Item(
        "injection_resistor",
        "Resistor in the injection's current",
        ("injection.includes_grounding_resistor",),
        circuit.injection_resistor,
    ),
)


def checklist(
    machine: Machine,
    waveforms: Waveforms,
    suspects: Sequence[SuspectSetting],
    key_as_written: Callable[[str], str],
    forecaster: Forecaster,
) -> Checklist:
    """`suspects` are those of the record's finding, with their keys as the plant file has them."""
    record = track_voltages(waveforms, machine)
    timeline = record and diagnose(machine, measure_record(record))
    seen = timeline and _inspection(timeline, suspects)
    checks, unlisted = [], list(suspects)
    for item in _items(machine):
        keys = tuple(map(key_as_written, item.keys))
        own = [s for s in suspects if s.key in keys and is_reversal(s) == item.is_polarity]
        unlisted = [suspect for suspect in unlisted if suspect not in own]
        if own:
            answer = _named(own, suspects)
        else:
            answer = item.check(seen) if seen else _without_healthy_part(item, timeline)
            answer = _with_implausibility(answer, item, machine)
        checks.append(Check(item.name, item.title, *answer, keys))
    checks += [Check(s.key, s.key, *_named([s], suspects), (s.key,)) for s in unlisted]
    if any(check.status == Status.CONTRADICTED for check in checks):
        outlook = Outlook(
            "Correct what is contradicted first. Until then, do not rely on a location."
        )
    elif seen:
        outlook = forecaster.outlook(seen)
    else:
        outlook = Outlook("That cannot be told without a healthy part of a record.")
    return Checklist.of(checks, outlook)


def _inspection(timeline: Timeline, suspects: Sequence[SuspectSetting]) -> Inspection | None:
    calibration = timeline.calibration
    state, review = calibration.as_read, calibration.review
    # In a static start, the neutral is disconnected.
    if not (state and review) or Case(state, calibration).is_slow:
        return None
    return Inspection(timeline, state, review, suspects)


def _without_healthy_part(item: _Item, timeline: Timeline | None) -> Answer:
    """A gross setting error in a channel is one reason why a machine may not look healthy."""
    if not (item.if_unhealthy and timeline and timeline.cases):
        return _NO_HEALTHY_PART
    first, machine = timeline.cases[0].as_read, timeline.calibration.as_written
    return item.if_unhealthy(first, machine) or _NO_HEALTHY_PART


def _with_implausibility(answer: Answer, item: _Item, machine: Machine) -> Answer:
    whys = [
        why for key, why in plausibility.implausible_settings(machine).items() if key in item.keys
    ]
    if answer.status not in (Status.FITS, Status.CANNOT_BE_TOLD) or not whys:
        return answer
    return untold(f"{answer.reason} Check it all the same: {whys[0]}")


def _named(own: Sequence[SuspectSetting], suspects: Sequence[SuspectSetting]) -> Answer:
    sentences = [sentence for suspect in own for sentence in _in_words(suspect)]
    others = [s.key for s in suspects if s not in own and bends_the_fit(s)]
    if others and any(map(bends_the_fit, own)):
        sentences.append(f"The setting error may be in {' or '.join(others)} instead.")
    return contradicted(" ".join(sentences))


def _in_words(suspect: SuspectSetting) -> Iterator[str]:
    if suspect.given is not None and suspect.fits is not None:
        given, fits = (
            f"{v:g}" if isinstance(v, float) else v for v in (suspect.given, suspect.fits)
        )
        what = (
            f"the factor of {suspect.key}" if suspect.key.startswith("channels.") else suspect.key
        )
        yield f"The plant file gives {given} for {what}, but the record fits {fits}."
    yield suspect.likely_slip
