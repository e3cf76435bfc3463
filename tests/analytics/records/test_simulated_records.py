"""Our own simulator: it shows that the cases are handled, not how accurately."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statorwatch.analytics.records.analysis import analyze
from statorwatch.analytics.records.dsp.waveforms import Waveforms
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.record import RecordPlan, simulate_record
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import INSIDE, OUTSIDE, PLAIN


def finding_for(machine, believed=None, **plan):
    return analyze(believed or machine, simulate_record(machine, RecordPlan(**plan)))


@settings(max_examples=25)
@given(
    machine=st.sampled_from([PLAIN, INSIDE, OUTSIDE]),
    ground=st.builds(Ground, st.sampled_from("ABC"), st.floats(0.05, 1), st.floats(0, 1500)),
    samples_per_cycle=st.sampled_from([16, 20, 33.3, 96]),
    speed_pu=st.floats(0.93, 1.05),
    trip_after_s=st.sampled_from([None, 0.12]),
)
def test_any_steady_fault_is_located(machine, ground, **plan):
    finding = finding_for(machine, ground=ground, **plan)
    assert (finding.verdict, finding.phase) == ("stator_ground_fault", ground.phase)
    assert finding.location_pct == pytest.approx(100 * ground.position, abs=1)
    assert finding.onset_s == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("machine", [PLAIN, INSIDE, OUTSIDE])
@pytest.mark.parametrize(
    ("scenario", "verdict"),
    [
        (Scenario.HEALTHY, "healthy"),
        (Scenario.LOAD_REJECTION, "healthy"),
        (Scenario.EXTERNAL_FAULT, "external_fault"),
        (Scenario.VT_FUSE, "vt_fuse_failure"),
        (Scenario.NEUTRAL_OPEN, "neutral_open"),
    ],
)
def test_what_is_no_stator_fault(machine, scenario, verdict):
    finding = finding_for(machine, scenario=scenario)
    assert (finding.verdict, finding.location_pct) == (verdict, None)


@pytest.mark.parametrize("machine", [PLAIN, OUTSIDE])
def test_a_ground_at_the_neutral_is_named_by_when_it_came(machine):
    at_neutral = Ground("A", 0, 0)
    assert finding_for(machine, ground=at_neutral).verdict == "stator_ground_fault"
    assert finding_for(machine, ground=at_neutral, onset_s=0).verdict == "neutral_grounded"


def test_an_unknown_winding_and_capacitance_still_give_the_location():
    unknown = replace(PLAIN, winding=None, capacitance_f=None)
    finding = finding_for(PLAIN, unknown, ground=Ground("B", 0.6, 900))
    assert finding.location_pct == pytest.approx(60, abs=2)
    assert finding.location_interval_pct[0] < 60 < finding.location_interval_pct[1]


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
@pytest.mark.parametrize("open_delta", [False, True])
def test_the_simulator_follows_the_installation(rotation, open_delta):
    machine = replace(PLAIN, rotation=rotation, open_delta=open_delta, terminals_to_ground=False)
    record = simulate_record(machine, RecordPlan(ground=Ground("B", 0.6, 300)))
    assert ("vab" in record.analog, "va" in record.analog) == (open_delta, not open_delta)
    finding = analyze(machine, record)
    assert (finding.phase, finding.suspect_settings) == ("B", ())
    assert finding.location_interval_pct[0] < 60 < finding.location_interval_pct[1] < 70


def test_the_terminal_end_could_be_the_bus():
    finding = finding_for(OUTSIDE, ground=Ground("C", 1, 50))
    assert any("bus" in warning for warning in finding.warnings)


@pytest.mark.parametrize("speed_hz", [14, 14.9, 15.1, 15.5, 17])
def test_injection_is_not_trusted_near_the_machines_own_frequency(speed_hz):
    speed_pu = speed_hz / 60
    finding = finding_for(
        OUTSIDE, scenario=Scenario.HEALTHY, speed_pu=speed_pu, voltage_pu=speed_pu
    )
    assert finding.verdict != "stator_ground_fault"
    assert (finding.during or {}).get("r_injection_ohm") is None


@pytest.mark.parametrize("fill", [0.0, np.nan])
def test_dead_channels_prove_nothing(fill):
    time_s = np.arange(2000) / 1600
    analog = {role: np.full(2000, fill) for role in ("va", "vb", "vc", "vn")}
    assert analyze(PLAIN, Waveforms(time_s, analog, {})).verdict == "inconclusive"


def test_a_channel_sampled_late_is_set_right_by_its_skew():
    plan = RecordPlan(ground=Ground("B", 0.5, 900), samples_per_cycle=96)
    record = simulate_record(PLAIN, plan)
    late = replace(record, analog={**record.analog, "vn": np.roll(record.analog["vn"], -2)})
    declared = replace(late, skew_s={"vn": record.time_s[2] - record.time_s[0]})
    assert analyze(PLAIN, declared).location_pct == pytest.approx(50, abs=0.5)
    assert analyze(PLAIN, late).location_pct != pytest.approx(50, abs=2)
