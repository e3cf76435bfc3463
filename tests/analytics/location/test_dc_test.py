"""The crew's DC test, alone and combined with findings of simulated records."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.analytics.finding import Basis, Finding, ProbabilityCurve, RivalPlace, Verdict
from statorwatch.analytics.location.dc_test import DcReadings, narrowed
from statorwatch.analytics.readings import Readings, locate
from statorwatch.service.plant import load_plant
from statorwatch.service.records.analysis import analyze_record
from tests.support.files import DATA
from tests.support.machines import PLAIN

TURBO = load_plant(DATA / "records" / "plant.toml").units["turbo300"]
FAULT = Finding(Verdict.STATOR_GROUND_FAULT, "A")
TWO_PLACES = replace(
    FAULT,
    location_pct=42.0,
    location_interval_pct=(38.0, 46.0),
    fault_resistance_ohm=150.0,
    rival_places=(RivalPlace("A", 91.0, (80.0, 100.0), 1600.0, 0.1),),
)


def divider(location, branches, fault_ohm, meter_ohm=10e6, current_a=100, branch_ohm=0.004):
    """The two readings, from the nodal equations of the winding, the fault and one meter."""
    terminal, fault, ground = range(3)  # the neutral is the reference node
    readings = []
    for end in (None, terminal):
        matrix = np.zeros((3, 3))
        for one, other, siemens in (
            (None, fault, 1 / (location * branch_ohm)),
            (fault, terminal, 1 / ((1 - location) * branch_ohm)),
            (None, terminal, (branches - 1) / branch_ohm),
            (fault, ground, 1 / fault_ohm),
            (end, ground, 1 / meter_ohm),
        ):
            signs = np.array([(node == one) - (node == other) for node in range(3)])
            matrix += siemens * np.outer(signs, signs)
        volts = np.linalg.solve(matrix, [current_a, 0, 0])
        readings.append(1e3 * ((0 if end is None else volts[end]) - volts[ground]))
    return readings


@pytest.mark.parametrize(("branches", "fault_ohm"), [(1, 1), (2, 500), (4, 1e5)])
def test_the_ratio_is_the_location_whatever_the_branches_and_the_resistance(branches, fault_ohm):
    finding = narrowed(PLAIN, None, DcReadings(*divider(0.31, branches, fault_ohm)))
    low, high = finding.location_interval_pct
    assert finding.location_pct == pytest.approx(31, abs=0.1)
    assert (high - low, finding.warnings) == (pytest.approx(4.7, abs=0.5), ())


@pytest.mark.parametrize(("neutral_mv", "fault_ohm"), [(43, 150), (94, 1600)])
def test_it_settles_rivals_and_keeps_the_resistance_of_the_one_it_finds(neutral_mv, fault_ohm):
    finding = narrowed(PLAIN, TWO_PLACES, DcReadings(neutral_mv, 100 - neutral_mv, "A"))
    assert finding.location_pct == pytest.approx(neutral_mv, abs=0.5)
    assert (finding.rival_places, finding.fault_resistance_ohm) == ((), fault_ohm)
    assert finding.warnings == ()


@pytest.mark.parametrize(
    ("readings", "check"),
    [
        (DcReadings(68, 32, "A"), "Check what was typed in"),
        (DcReadings(58, 42, "A"), "they would agree if swapped"),
        (DcReadings(42, 58, "C"), "was in phase A"),
    ],
)
def test_a_contradiction_is_told_and_never_averaged(readings, check):
    finding = narrowed(PLAIN, TWO_PLACES, readings)
    assert finding.location_pct == pytest.approx(readings.neutral_mv, abs=0.2)
    assert (finding.phase, finding.fault_resistance_ohm) == (readings.phase, None)
    assert check in finding.warnings[0]


def test_it_settles_the_branch_where_the_branches_put_the_fault_apart():
    curves = [ProbabilityCurve("A", n, pct, 0.2, (0.05,) * 10) for n, pct in ((1, 60), (2, 66))]
    finding = replace(TWO_PLACES, rival_places=(), basis=Basis({}, tuple(curves)))
    for neutral_mv, branch in ((61, 1), (67, 2)):
        coil = narrowed(TURBO.machine, finding, DcReadings(neutral_mv, 100 - neutral_mv)).coils[0]
        assert (coil.branch, coil.coil) == (branch, 5)
        assert coil.probability > 0.9


def test_the_ratio_alone_cannot_choose_a_branch_but_the_crew_can():
    coils = narrowed(TURBO.machine, None, DcReadings(50, 50, "B")).coils
    assert [(c.branch, c.coil, c.probability) for c in coils] == [(1, 4, 0.5), (2, 4, 0.5)]
    (coil,) = narrowed(TURBO.machine, None, DcReadings(50, 50, "B", 2)).coils
    assert (coil.phase, coil.branch, coil.coil, coil.probability) == ("B", 2, 4, 1)


def test_a_good_record_keeps_its_accuracy_against_readings_that_the_leads_have_moved():
    before = analyze_record(DATA / "records" / "turbo300-01.cfg", TURBO)
    after = narrowed(TURBO.machine, before, DcReadings(50.4, 49.6))
    assert after.location_pct == pytest.approx(48.87, abs=0.6)
    assert (after.coils[0].branch, after.coils[0].coil, after.warnings) == (2, 4, ())


def test_it_lifts_the_assumption_of_a_solid_fault():
    before = locate(PLAIN, Readings(0.3 * PLAIN.rated_voltage_v / 3**0.5))
    after = narrowed(PLAIN, before, DcReadings(55, 45))
    assert "if solid" in before.summary
    assert before.warnings
    assert after.location_pct == pytest.approx(55, abs=0.3)
    assert ("if solid" in after.summary, after.warnings) == (False, ())


@pytest.mark.parametrize(
    ("readings", "problem"),
    [
        ((0, 0), "less than 1 mV"),
        ((0.06, 0.14), "Give them in millivolts"),
        ((float("nan"), 3), "neutral_mv is nan"),
        ((3, 1e9), "terminal_mv is"),
        ((3, 7, "U"), "must be A, B or C"),
        ((3, 7, "A", 3), "its last is 2"),
    ],
)
def test_bad_readings_are_refused(readings, problem):
    with pytest.raises(InputError, match=problem):
        narrowed(TURBO.machine, None, DcReadings(*readings))
