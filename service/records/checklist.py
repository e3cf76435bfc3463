"""The commissioning checklist of one unit's record."""

from collections.abc import Sequence
from dataclasses import replace

from ...analytics.checklist.checklist import checklist
from ...analytics.checklist.outlook import Forecaster
from ...analytics.checklist.recorders import compare_recorders
from ...analytics.checklist.result import Checklist
from ...analytics.finding import Finding
from ...analytics.incidents.sighting import Sighting
from ...connectors.recording import Recording
from ..plant import Unit
from .analysis import unit_waveforms


def record_checklist(
    recording: Recording, unit: Unit, finding: Finding, source: str, forecaster: Forecaster
) -> Checklist:
    """`finding` is the record's, by the same plant file."""
    unit = unit.recorded_by(recording.device)
    at_s = finding.onset_s or (finding.window_s or (0.0,))[0]
    waveforms = unit_waveforms(recording, unit, source, at_s)
    return checklist(
        unit.machine, waveforms, finding.suspect_settings, unit.key_as_written, forecaster
    )


def with_recorders(
    checked: Checklist, unit: Unit, own: Sighting, others: Sequence[Sighting]
) -> Checklist:
    """With one more line for a unit that has several recorders."""
    if len(unit.recorders) + bool(unit.channels) < 2:
        return checked
    line = compare_recorders(own, others)
    keys = tuple(map(unit.through(own.finding.recorder).key_as_written, line.keys))
    return Checklist.of((*checked.checks, replace(line, keys=keys)), checked.outlook)
