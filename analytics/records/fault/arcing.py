"""A ground fault that strikes again and again, and its finding."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...assumptions import judgement
from ...finding import Finding, Verdict
from ...location.estimator import estimate
from ...location.result import with_location
from ..diagnosis.rules import JudgedCase
from ..diagnosis.timeline import Timeline
from ..measurement.evidence import unsteadiness
from ..measurement.strikes import Strikes
from .arc_voltage import arc_evidence
from .ground_fault import spread_remark, steady_fault

_BURNS_THROUGH = judgement(0.03, "of the displacement")
"""Measured faults that burn without a break are this far from a sum of harmonics."""
_OUTLASTS_RINGING = judgement(4, "cycles")
"""A neutralizer that rings freely between strikes can pass as steady for less than this."""


def arcing_fault(timeline: Timeline, faults: Sequence[JudgedCase]) -> Finding | None:
    """None if the record shows no arcing. A part in which the fault holds locates it best."""
    if (strikes := timeline.transients.strikes) is None:
        return None
    steady_faults = [case for case in faults if _holds(case, strikes)]
    if not strikes.show_arcing(beside_steady_fault=bool(steady_faults)):
        return None
    first_s, last_s = float(strikes.time_s[0]), float(strikes.time_s[-1])
    if steady_faults:
        finding = steady_fault(timeline, steady_faults)
    else:
        prefault = timeline.calibration.summary()
        finding = Finding(
            Verdict.STATOR_GROUND_FAULT, window_s=(first_s, last_s), prefault=prefault
        )
        finding = _locate_arc(timeline, strikes, finding)
        if math.isfinite(strikes.spreads_s):
            finding = finding.with_evidence(spread_remark(strikes.spreads_s))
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


def _holds(case: JudgedCase, strikes: Strikes) -> bool:
    if not case.steady or case.state.covers_any(strikes.time_s):
        return False
    state = case.state
    lasts = (state.end_s - state.start_s) * state.frequency_hz > _OUTLASTS_RINGING
    smooth = lasts and unsteadiness(case.calibration.as_read, case.as_read) < _BURNS_THROUGH
    return (smooth or case.is_sinusoidal) and state.start_s < strikes.spreads_s


def _locate_arc(timeline: Timeline, strikes: Strikes, finding: Finding) -> Finding:
    machine = timeline.calibration.as_written
    finding = replace(finding, phase=strikes.phase)
    if limit := machine.location_limit:
        return finding.with_evidence(limit)
    seen = timeline.transients.arc(strikes, timeline.calibration.as_read)
    evidence = seen and arc_evidence(timeline.calibration, seen, strikes.phase)
    if evidence is None:
        return finding.with_evidence(
            "Cannot locate: the strikes are clipped, or do not have the shape of one arc's."
        )
    located = with_location(finding, estimate(machine, evidence), "arc_peaks")
    return replace(located, phase=located.phase or strikes.phase)
