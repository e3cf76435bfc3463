"""From a unit's waveforms to a finding."""

from collections.abc import Sequence
from dataclasses import replace

from ..finding import Finding, Verdict
from ..generator.machine import Machine
from ..location.result import with_review
from ..protection.elements import Element
from .diagnosis.remarks import describe, healthy_remarks, passing_event
from .diagnosis.rules import JudgedCase
from .diagnosis.timeline import Timeline, diagnose
from .diagnosis.zone import settle_zone
from .dsp.frequency_tracking import TrackedRecord, track
from .dsp.manual_windows import AUTOMATIC, ChosenSpans
from .dsp.waveforms import VOLTAGES, Prepared, Waveforms, prepare
from .fault.arcing import arcing_fault
from .fault.ground_fault import steady_fault
from .fault.paralleled import which_machine
from .measurement.record import measure_record
from .measurement.relay_signals import protection_in

URGENCY = list(Verdict)


def analyze(
    machine: Machine,
    waveforms: Waveforms,
    elements: Sequence[Element] = (),
    spans: ChosenSpans = AUTOMATIC,
) -> Finding:
    """Give the verdict on one record and, for a ground fault, its resistance and location."""
    if waveforms.is_too_short(machine.frequency_hz):
        return _cannot("The record is shorter than two cycles.")
    prepared = prepare(waveforms, machine)
    if prepared.is_too_slow(machine.frequency_hz):
        return _cannot("The record has fewer than four samples a cycle.", prepared)
    record = track(prepared, machine)
    finding = replace(_by_voltages(record, spans), protection=protection_in(record, elements))
    return settle_zone(machine, finding)


def _by_voltages(record: TrackedRecord, spans: ChosenSpans) -> Finding:
    if not (record.has("vn") or (record.has(*VOLTAGES) and record.machine.terminals_to_ground)):
        return _cannot("Map the neutral voltage, or all three voltages to ground.", record)
    if not (record.has("vn") or record.reference.measured):
        return _cannot("The machine is not excited and there is no neutral channel.", record)
    timeline = diagnose(record.machine, measure_record(record, spans))
    finding = which_machine(record, timeline, _conclude(timeline))
    prefault = timeline.calibration.as_read
    suspects = {one.key: one for one in (*finding.suspect_settings, *timeline.suspects)}
    return replace(
        finding,
        warnings=tuple(
            dict.fromkeys((*timeline.warnings, *finding.warnings, *timeline.measured.warnings))
        ),
        prefault_window_s=prefault and (prefault.start_s, prefault.end_s),
        suspect_settings=tuple(suspects.values()),
        still_running=timeline.measured.still_running,
    )


def _cannot(reason: str, record: Prepared | None = None) -> Finding:
    warnings = record.warnings if record else ()
    return Finding(Verdict.INCONCLUSIVE, evidence=(f"Cannot analyse. {reason}",), warnings=warnings)


def _conclude(timeline: Timeline) -> Finding:
    calibration = timeline.calibration
    cases = [timeline.chosen] if timeline.chosen else timeline.cases
    faults = [case for case in cases if case.judgement.verdict == Verdict.STATOR_GROUND_FAULT]
    if arcing := arcing_fault(timeline, faults):
        return arcing
    if not cases:
        return _cannot("No part of the record is steady for two cycles.")
    if faults:
        return steady_fault(timeline, timeline.with_verdict(Verdict.STATOR_GROUND_FAULT))
    worst = min(cases, key=_urgency)
    finding = describe(timeline, worst)
    if calibration.review:
        finding = with_review(finding, calibration.review)
    if _urgency(min(timeline.cases, key=_urgency))[0] < _urgency(worst)[0]:
        elsewhere = "This holds only for the chosen span. Another part of the record shows worse."
        return replace(finding, warnings=(elsewhere, *finding.warnings))
    return _quiet(timeline, finding) if finding.verdict == Verdict.HEALTHY else finding


def _urgency(case: JudgedCase) -> tuple[int, bool]:
    return URGENCY.index(case.judgement.verdict), not case.steady


def _quiet(timeline: Timeline, finding: Finding) -> Finding:
    """Every state that could be measured is healthy. Is the whole record?"""
    prefault = timeline.calibration.prefault
    if prefault is None:
        return replace(_cannot("No part of the record is steady."), warnings=finding.warnings)
    if passing := passing_event(timeline, prefault):
        return replace(finding, verdict=passing.verdict, evidence=passing.evidence)
    if prefault.terminals is None and prefault.injected is None:
        reason = "With no terminal voltage and no injection, a quiet neutral proves nothing."
        return replace(finding, verdict=Verdict.INCONCLUSIVE, evidence=(reason,))
    evidence, warnings = healthy_remarks(timeline.cases, prefault)
    warnings += [warning for case in timeline.cases for warning in case.judgement.warnings]
    return replace(finding, evidence=tuple(evidence), warnings=(*finding.warnings, *warnings))
