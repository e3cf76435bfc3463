"""What a record may claim when a channel is unwired or missing, or the source is inside."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.records.analysis import analyze
from statorwatch.analytics.simulation.record import RecordPlan, simulate_record
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import PLAIN
from tests.support.stator import NAMEPLATE, RESISTOR_OHM, Stator, machine, steady

MACHINE, CURRENTS = machine(NAMEPLATE), ("ia", "ib", "ic")


def fault(position=0.4, fault_ohm=200, seed=3, **more):
    stator = Stator(seed)
    return stator.record(stator.on_winding(1, position), steady(fault_ohm), **more)


def with_channels(record, **channels):
    analog = {role: one for role, one in (record.analog | channels).items() if one is not None}
    return replace(record, analog=analog)


@pytest.mark.parametrize("noise", [0, 0.003])
@pytest.mark.parametrize("roles", [("i_neutral",), ("vn",), ("ib",), CURRENTS])
def test_an_input_with_nothing_wired_to_it_is_left_out_and_named(roles, noise):
    record, random = fault(), np.random.default_rng(1)
    unwired = {role: random.normal(0, noise, len(record.time_s)) for role in roles}
    finding = analyze(MACHINE, with_channels(record, **unwired))
    unmapped = analyze(MACHINE, with_channels(record, **dict.fromkeys(roles)))
    assert finding.summary == unmapped.summary
    assert finding.location_interval_pct == pytest.approx((38, 42), abs=5)
    assert [w.split()[1] for w in finding.warnings if "only noise" in w] == list(roles)


def test_a_neutral_current_with_a_wrong_ratio_is_named_and_the_fault_still_located():
    record = fault()
    secondary_a = record.analog["vn"] / RESISTOR_OHM * 60
    finding = analyze(MACHINE, with_channels(record, i_neutral=secondary_a))
    assert [one.key for one in finding.suspect_settings] == ["channels.i_neutral"]
    assert finding.location_pct == pytest.approx(40, abs=3)


@pytest.mark.parametrize(
    ("position", "duration_s", "verdict"),
    [
        (0.1, 0.6, "inconclusive"),
        (0.1, 1.5, "stator_ground_fault"),
        (0.4, 0.6, "stator_ground_fault"),
    ],
)
def test_the_neutral_alone_condemns_only_what_no_system_fault_gives(position, duration_s, verdict):
    record = fault(position, 5, duration_s=duration_s)
    assert analyze(MACHINE, replace(record, analog={"vn": record.analog["vn"]})).verdict == verdict


def test_the_side_of_an_unbalance_is_claimed_only_from_the_negative_sequences_direction():
    record = simulate_record(PLAIN, RecordPlan(Scenario.EXTERNAL_FAULT))
    assert analyze(PLAIN, record).verdict == "external_fault"

    # The load stays, and what the event adds to each current is turned round.
    cycle = round(1 / PLAIN.frequency_hz / np.diff(record.time_s).mean())
    load = {r: np.resize(record.analog[r][:cycle], len(record.time_s)) for r in CURRENTS}
    inside = with_channels(record, **{r: 2 * load[r] - record.analog[r] for r in CURRENTS})
    finding = analyze(PLAIN, inside)
    assert finding.verdict == "other_disturbance"
    assert "from the machine's side" in finding.evidence[-1]

    reversed_cts = {role: -record.analog[role] for role in CURRENTS}
    for currents in (dict.fromkeys(CURRENTS), reversed_cts):
        finding = analyze(PLAIN, with_channels(record, **currents))
        assert finding.verdict == "other_disturbance"
        assert "do not show whether" in finding.evidence[-1]


def test_the_resistances_interval_holds_and_a_low_one_is_told_as_a_bound():
    faults_ohm = np.geomspace(2, 3000, 20)
    found = [analyze(MACHINE, fault(0.6, ohm, seed)) for seed, ohm in enumerate(faults_ohm)]
    held = []
    for fault_ohm, finding in zip(faults_ohm, found, strict=True):
        low_ohm, high_ohm = finding.fault_resistance_interval_ohm
        held.append(low_ohm <= fault_ohm <= high_ohm)
        assert high_ohm < 2 * fault_ohm + 300
        assert ("under" in finding.summary) == (low_ohm == 0)
    assert np.mean(held) >= 0.9
    assert "under" in found[0].summary
    assert "under" not in found[-1].summary
