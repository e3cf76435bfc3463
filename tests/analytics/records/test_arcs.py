"""Arcs and sparks, on machines and recorders that the fit's model knows nothing of."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.records.analysis import analyze
from tests.support.arcs import Arc, Recorder, arc_record, random_case, tuned_machine
from tests.support.stator import (
    HZ,
    NAMEPLATE,
    OPEN_DELTA,
    PHASE_V,
    Stator,
    as_open_delta,
    machine,
    steady,
)

ARC = Arc(phase=1, position=0.62)
SPARK = replace(ARC, holds_s=(5e-4,), strikes_at=0.85)
CREST_V = 2**0.5 * PHASE_V


def check(finding, arc, points, width):
    assert (finding.verdict, finding.method) == ("stator_ground_fault", "arc_peaks")
    assert finding.intermittent
    low, high = finding.location_interval_pct
    assert low <= 100 * arc.position <= high < low + width
    assert finding.location_pct == pytest.approx(100 * arc.position, abs=points)


def analyzed(record, *more):
    return analyze(machine(NAMEPLATE, *more), record)


def changed(record, **added_v):
    analog = {role: values + added_v.get(role, 0) for role, values in record.analog.items()}
    return replace(record, analog=analog)


@pytest.mark.parametrize(
    "recorder",
    [
        Recorder(16, "butterworth", 2),
        Recorder(24, "rc", 1),
        Recorder(32, "fir", 4),
        Recorder(64, "butterworth", 5, cutoff=0.2),
        Recorder(128, "rc", 3),
        Recorder(384, "butterworth", 2),
    ],
)
def test_an_arc_is_located_through_any_filter_at_any_rate(recorder):
    record = arc_record(Stator(1), ARC, recorder)
    check(finding := analyzed(record), ARC, points=2, width=6)
    assert finding.phase == "B"
    check(analyzed(as_open_delta(record), OPEN_DELTA), ARC, points=2, width=8)


def test_an_arc_is_located_beside_a_neutralizer():
    record = arc_record(Stator(2), ARC, Recorder(), tuned=True, cycles=40)
    check(analyze(tuned_machine(NAMEPLATE), record), ARC, points=2, width=10)


def test_an_arc_is_located_with_no_terminal_voltage():
    record = arc_record(Stator(3), ARC, Recorder())
    check(analyzed(replace(record, analog={"vn": record.analog["vn"]})), ARC, points=3, width=15)


def test_an_arc_that_fills_the_record_is_located_despite_an_offset():
    record = arc_record(Stator(4), replace(ARC, from_s=-1, strikes_at=0.83), Recorder())
    check(analyzed(changed(record, va=150, vb=150)), ARC, points=2, width=8)


def test_a_few_lost_samples_do_not_move_an_arc():
    record, random = arc_record(Stator(5), ARC, Recorder(64)), np.random.default_rng(0)
    lost = {
        role: np.where(random.random(len(record.time_s)) < 0.01, np.nan, 0)
        for role in record.analog
    }
    check(analyzed(changed(record, **lost)), ARC, points=2, width=6)


def test_the_arcs_among_sparks_set_the_location():
    mixed = replace(SPARK, holds_s=(5e-4, np.inf))
    check(analyzed(arc_record(Stator(6), mixed, Recorder(48))), mixed, points=2, width=10)


@pytest.mark.parametrize(("path_ohm", "winding_h"), [(25, 1e-4), (14, 4e-4)])
def test_a_sparks_interval_holds_whether_or_not_it_overshoots(path_ohm, winding_h):
    spark = replace(SPARK, path_ohm=path_ohm, winding_h=winding_h)
    check(analyzed(arc_record(Stator(7), spark, Recorder())), spark, points=15, width=40)


@pytest.mark.parametrize("samples_a_cycle", [16, 24, 64])
def test_a_train_of_sparks_does_not_pass_for_a_lower_arc(samples_a_cycle):
    train = replace(SPARK, strikes_at=0.5, path_ohm=25)
    record = arc_record(Stator(8), train, Recorder(samples_a_cycle))
    check(analyzed(record), train, points=10, width=35)


def test_arcs_on_machines_drawn_at_random():
    errors, widths = [], []
    for seed in range(12):
        unit, arc, record, _ = random_case(seed)
        finding = analyze(unit, record)
        errors.append(abs(finding.location_pct - 100 * arc.position))
        widths.append(np.ptp(finding.location_interval_pct))
    assert np.mean(np.array(errors) <= 2) > 0.8
    assert max(errors) <= 4
    assert np.median(widths) <= 6


def test_a_strike_that_charges_long_cables_counts_though_it_steps_the_line_voltages():
    arc = replace(ARC, phase=0, position=1.0)
    record = arc_record(Stator(9), arc, Recorder(), tuned=True, cycles=40)
    # The sound phases follow the faulted one late, and overshoot.
    ringing_v = np.convolve(record.analog["va"], [-0.3, 0.9, -0.9, 0.3], "same")
    finding = analyze(
        tuned_machine(), changed(record, va=2 * ringing_v, vb=-ringing_v, vc=-ringing_v)
    )
    assert (finding.verdict, finding.intermittent, finding.phase) == (
        "stator_ground_fault",
        True,
        "A",
    )


def test_a_loose_contact_on_one_vt_is_no_arc():
    record = arc_record(Stator(10), replace(ARC, from_s=np.inf), Recorder())
    va = record.analog["va"]
    lost = (va > 0.97 * CREST_V) & (record.time_s > 0.15)
    analog = {role: values for role, values in record.analog.items() if role != "vn"}
    finding = analyzed(replace(record, analog=analog | {"va": va * ~lost}))
    assert not finding.intermittent


def test_an_arc_that_spreads_is_located_from_its_first_part():
    record = arc_record(Stator(11), replace(ARC, from_s=0.12), Recorder(), cycles=40)
    time_s, (va, vb) = record.time_s, (record.analog[role] for role in ("va", "vb"))
    # Two phases are shorted, then cleared, and the neutral goes on with small spikes.
    shorted_v = (va - vb) / 3 * ((time_s > 0.2) & (time_s < 0.3))
    shrunk_v = -0.7 * record.analog["vn"] * (time_s > 0.2)
    spread = changed(
        record, va=shrunk_v - shorted_v, vb=shrunk_v + shorted_v, vc=shrunk_v, vn=shrunk_v
    )
    check(finding := analyzed(spread), ARC, points=2, width=8)
    assert finding.window_s[1] < 0.2
    assert finding.strikes <= 2 * HZ * (0.2 - 0.12) + 1
    assert any("may have spread" in line for line in finding.evidence)


@pytest.mark.parametrize("stride", [1, 2])
def test_a_solid_fault_on_a_machine_with_strong_harmonics_is_no_arc(stride):
    record = Stator(12).record((0.9, 0.9), steady(1))
    time_s, va = record.time_s, record.analog["va"]
    turn = np.exp(2j * np.pi * HZ * time_s)
    angle_rad = np.angle(turn * np.mean((va / turn)[:128]))
    own_v = [0.06 * CREST_V * np.cos(5 * (angle_rad - 2 * np.pi / 3 * n)) for n in range(3)]
    neutral_v = -0.9 * own_v[0] * (time_s >= 0.25)
    added_v = {f"v{name}": one + neutral_v for name, one in zip("abc", own_v, strict=True)}
    analog = changed(record, vn=neutral_v, **added_v).analog
    sampled = {role: values[::stride] for role, values in analog.items()}
    finding = analyzed(replace(record, time_s=time_s[::stride], analog=sampled, digital={}))
    assert (finding.verdict, finding.intermittent) == ("stator_ground_fault", False)
