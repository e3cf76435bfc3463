"""A machine that is not as the estimator's model has it, integrated step by step in time."""

import numpy as np
import pytest

from statorwatch.analytics.records.analysis import analyze
from tests.support.stator import (
    NAMEPLATE,
    OPEN_DELTA,
    Stator,
    arcing,
    as_open_delta,
    carbonising,
    machine,
    steady,
)

KINDS = {"nothing known": (), "nameplate": (NAMEPLATE,), "open delta": (NAMEPLATE, OPEN_DELTA)}


def miss_points(finding, location_pct):
    intervals = [one.location_interval_pct for one in (finding, *finding.rival_places)]
    return min(max(low - location_pct, location_pct - high, 0) for low, high in intervals)


def located(kind, seed, conductance_s):
    stator, random = Stator(seed), np.random.default_rng([seed, 1])
    phase, position = random.integers(3), random.uniform(0.05, 0.95)
    record = stator.record(stator.on_winding(phase, position, random.integers(2)), conductance_s)
    finding = analyze(
        machine(*KINDS[kind]), as_open_delta(record) if kind == "open delta" else record
    )
    assert (finding.verdict, finding.suspect_settings) == ("stator_ground_fault", ())
    assert finding.phase in ("ABC"[phase], None)
    return finding, 100 * position


@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_hold_with_uneven_capacitance_and_another_third_harmonic(kind):
    faults_ohm = np.geomspace(5, 2000, 12)
    found = [located(kind, seed, steady(fault_ohm)) for seed, fault_ohm in enumerate(faults_ohm)]
    misses = [miss_points(*pair) for pair in found]
    assert np.count_nonzero(misses) <= 1
    assert max(misses) <= 2
    # An interval over half the winding would hold as well, and be of no use.
    assert np.median([np.ptp(finding.location_interval_pct) for finding, _ in found]) < 12


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fault", [lambda: arcing(0.04), lambda: carbonising(200)])
def test_the_intervals_hold_for_arcing_and_changing_faults(seed, fault):
    assert miss_points(*located("nameplate", seed, fault())) <= 2


@pytest.mark.parametrize("opens_s", [0.52, 0.54])
def test_a_changing_fault_is_not_located_from_a_part_that_holds_the_trip(opens_s):
    stator = Stator(2)
    record = stator.record(stator.on_winding(0, 0.6), carbonising(200), 0.7, opens_s)
    first_s, last_s = analyze(machine(NAMEPLATE, "generator_breaker = true"), record).window_s
    assert not first_s < opens_s < last_s


def test_a_healthy_machine_raises_nothing_and_an_open_resistor_is_named():
    stator = Stator(1)
    nowhere = stator.on_winding(0, 0.5), steady(1, from_s=np.inf)
    healthy = analyze(machine(NAMEPLATE), stator.record(*nowhere))
    assert (healthy.verdict, healthy.suspect_settings) == ("healthy", ())
    opened = analyze(machine(NAMEPLATE), stator.record(*nowhere, resistor_opens_s=0.25))
    assert opened.verdict == "grounding_resistor_open"


def test_a_unit_that_is_still_running_is_told_so_first():
    finding, _ = located("nameplate", 0, steady(300))
    assert finding.next_step.startswith("The unit was still running")
