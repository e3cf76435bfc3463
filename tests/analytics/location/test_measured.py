"""Solid faults that were measured on a 2 kVA machine with tapped turns.

The values are worked out from the records of Tominaga et al., Data in Brief 57 (2024) 111018,
CC BY 4.0. Each phasor is per unit, with its angle in degrees.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.analytics.generator.machine import Machine
from statorwatch.analytics.location.estimator import estimate
from statorwatch.analytics.location.evidence import Evidence, Snapshot
from statorwatch.analytics.location.peaks import stator_peaks
from statorwatch.analytics.location.result import with_location

# By the resistor and the tap. Before and during the fault: the neutral, the zero sequence, and the
# third harmonic at each end. Then the negative sequence and the load.
FAULTS = {
    (56, 42.2): (
        [(0.0192, 120.5), (0.0179, -152.6), (0.0010, -97.1), (0.0512, -99.1)],
        [(0.4050, 172.7), (0.0185, -162.6), (0.0214, 72.8), (0.0506, -93.7)],
        [(0.0122, -139.0), (0.8652, -29.9)],
    ),
    (56, 50): (
        [(0.0192, 120.1), (0.0073, -126.3), (0.0024, 34.2), (0.1329, 33.4)],
        [(0.4715, 176.6), (0.0094, -139.4), (0.0577, -146.9), (0.1295, 30.9)],
        [(0.0210, -124.5), (0.8035, 54.2)],
    ),
    (9, 50): (
        [(0.0193, 120.6), (0.0122, -107.6), (0.0010, -125.9), (0.0493, -128.8)],
        [(0.4255, 171.1), (0.0262, -137.8), (0.0088, 32.7), (0.0524, -132.3)],
        [(0.0179, -107.2), (0.6251, -58.5)],
    ),
    (9, 100): (
        [(0.0195, 119.8), (0.0038, 102.4), (0.0011, -38.0), (0.0563, -39.0)],
        [(0.8918, 175.6), (0.0677, -154.1), (0.0503, 112.2), (0.0597, -55.7)],
        [(0.0562, -124.9), (0.1524, -84.4)],
    ),
}


def posterior_of(resistor_ohm, tap_pct, **misstated):
    *states, (negative, load) = (
        [cmath.rect(size, math.radians(angle)) for size, angle in phasors]
        for phasors in FAULTS[resistor_ohm, tap_pct]
    )
    before, during = (Snapshot(60, n, zero, 0.0005, n3, t3) for n, zero, n3, t3 in states)
    evidence = Evidence(
        before, during, negative_sequence=negative, load_pu=load, relative_errors=(0.01, 0.01j)
    )
    machine = replace(Machine(225, 2e3, 60, resistor_ohm, terminals_to_ground=False), **misstated)
    return estimate(machine, evidence)


def located(*fault, **misstated):
    finding = Finding(Verdict.STATOR_GROUND_FAULT)
    return with_location(finding, posterior_of(*fault, **misstated), "neutral_phasor")


def test_the_highest_peak_gives_way_to_one_that_is_far_likelier():
    posterior = posterior_of(56, 42.2)
    is_solid = posterior.position < 250
    weight = posterior.weight * np.where(is_solid, 0.47, 1)
    doubted = replace(posterior, weight=weight / weight.sum())
    assert doubted.density(weight > 0).argmax() < 250
    main, rival = (peak.place for peak in stator_peaks(doubted))
    assert main.probability > 3 * rival.probability
    assert main.location_pct > 50 > rival.location_pct


@pytest.mark.parametrize("tap_pct", [42.2, 50])
def test_a_solid_fault_is_not_put_at_its_twin_with_resistance_twice_as_far_out(tap_pct):
    finding = located(56, tap_pct)
    assert (finding.phase, finding.location_pct) == ("A", pytest.approx(tap_pct, abs=2))
    [twin] = finding.rival_places
    assert twin.location_interval_pct[0] < 1.8 * tap_pct < twin.location_interval_pct[1]
    assert finding.fault_resistance_interval_ohm[0] == 0
    assert ", under " in finding.summary


@pytest.mark.parametrize("tap_pct", [50, 100])
def test_the_interval_holds_where_the_windings_own_impedance_matters(tap_pct):
    finding = located(9, tap_pct)
    assert finding.location_pct == pytest.approx(tap_pct, abs=3)
    assert finding.location_interval_pct[0] <= tap_pct <= finding.location_interval_pct[1]
    assert finding.suspect_settings == ()


@pytest.mark.parametrize("rated_va", [2e3, 2e4, 2e6])
def test_no_fault_is_put_where_the_winding_has_less_voltage_than_the_neutral(rated_va):
    """A higher rating hides the winding's impedance, so that the circuit fits badly."""
    finding = located(9, 100, rated_power_va=rated_va)
    places = [finding, *finding.rival_places] if finding.location_pct else []
    assert places or finding.suspect_settings
    assert all(place.location_interval_pct[0] > 70 for place in places)
