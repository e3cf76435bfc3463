"""Records that are longer than is analysed at once."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.records.dsp import excerpts
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.record import RecordPlan, simulate_record
from statorwatch.connectors.recording import AnalogChannel, Recording
from statorwatch.service.plant import load_plant
from statorwatch.service.records.analysis import analyze_recording
from tests.support.files import DATA

UNIT = load_plant(DATA / "plants" / "plant.toml").units["gas190"]


@pytest.fixture(autouse=True)
def short_excerpts(monkeypatch):
    monkeypatch.setattr(excerpts, "MOST_SAMPLES", 8192)


def recording_of(plan):
    waveforms = simulate_record(UNIT.machine, plan)
    analog = tuple(AnalogChannel(role.upper(), "V", v) for role, v in waveforms.analog.items())
    return Recording(waveforms.time_s, analog)


@pytest.mark.parametrize("onset_s", [0.5, 31.33, 59.5])
@pytest.mark.parametrize("position", [0.01, 0.6])
def test_a_fault_is_found_wherever_it_lies_and_keeps_its_time(onset_s, position):
    plan = RecordPlan(ground=Ground("B", position, 20), onset_s=onset_s, duration_s=60)
    finding = analyze_recording(recording_of(plan), UNIT, "long")
    assert finding.verdict == "stator_ground_fault"
    assert finding.onset_s == pytest.approx(onset_s, abs=0.03)
    assert finding.location_pct == pytest.approx(100 * position, abs=2)
    assert "analysed only from" in finding.warnings[-1]


def test_a_larger_disturbance_elsewhere_does_not_hide_the_fault():
    recording = recording_of(RecordPlan(ground=Ground("A", 0.3, 50), onset_s=45, duration_s=60))
    blown = (recording.time_s > 10) & (recording.time_s < 20)
    analog = [
        replace(c, values=c.values * np.where(blown, 0.1, 1)) if c.name == "VC" else c
        for c in recording.analog
    ]
    finding = analyze_recording(replace(recording, analog=tuple(analog)), UNIT, "long")
    assert (finding.verdict, finding.phase) == ("stator_ground_fault", "A")


def test_a_very_fast_record_is_averaged_down_rather_than_cut_to_a_few_cycles():
    plan = RecordPlan(ground=Ground("C", 0.6, 300), duration_s=0.9, samples_per_cycle=4096)
    finding = analyze_recording(recording_of(plan), UNIT, "fast")
    assert finding.phase == "C"
    assert finding.location_pct == pytest.approx(60, abs=2)
