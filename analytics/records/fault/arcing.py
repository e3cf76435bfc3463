"""A ground fault that strikes again and again, and its finding."""

from collections.abc import Sequence
from dataclasses import replace

from ...finding import Finding, Verdict
from ...location.estimator import estimate
from ...location.result import with_location
from ..diagnosis.rules import JudgedCase
from ..diagnosis.timeline import Timeline
from ..measurement.strikes import Strikes
from .arc_voltage import arc_evidence
from .ground_fault import steady_fault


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
    evidence = timeline.transients.arc and arc_evidence(
        timeline.calibration, timeline.transients.arc
    )
    if evidence is None:
        return finding.with_evidence("Cannot locate: the strikes are clipped or too short to read.")
    located = with_location(finding, estimate(machine, evidence), "arc_peaks")
    return replace(located, phase=located.phase or strikes.phase)
