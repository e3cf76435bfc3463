from itertools import permutations

import pytest

from statorwatch.analytics.finding import Finding, Side, Verdict
from statorwatch.analytics.generator.machine import Machine
from statorwatch.analytics.incidents.grouping import group
from statorwatch.analytics.incidents.incident import join
from statorwatch.analytics.incidents.sighting import Sighting

MACHINE = Machine(13.8e3, 60e6, 60, 1700)
BEFORE, DAY_S, START_S = {"frequency_hz": 60.0, "phase_voltage_v": 8e3}, 86400, 1.7e9


def seen(name, at_s, interval=(40, 50), phase="A", unit="G1", machine=MACHINE, **more):
    more = {"prefault": BEFORE, "still_running": True} | more
    location = interval and sum(interval) / 2
    where = {"location_pct": location, "location_interval_pct": interval}
    finding = Finding(Verdict.STATOR_GROUND_FAULT, phase, **where, **more)
    return Sighting(name, unit, START_S + at_s, finding, machine)


def grouped(*sightings):
    """It must be the same in every order."""
    (found,) = {
        tuple(sorted("".join(sorted(one.name for one in fault)) for fault in group(order)))
        for order in permutations(sightings)
    }
    return list(found)


def test_a_wide_interval_does_not_bridge_two_faults():
    low, high = seen("a", 0, (20, 24)), seen("b", DAY_S, (80, 86))
    assert grouped(low, high, seen("c", DAY_S + 60, (22, 90))) == ["a", "bc"]


@pytest.mark.parametrize("other", [{"phase": "B"}, {"unit": "G2"}, {"test": True}])
def test_another_phase_unit_or_test_is_another_fault(other):
    assert grouped(seen("a", 0), seen("b", 1, **other)) == ["a", "b"]


def test_a_fault_after_the_trip_is_new():
    trip, ending = seen("a", 0, still_running=False), {"prefault": None, "still_running": False}
    coasting = seen("b", 4, None, None, **ending)
    again = [seen("c", 9 * DAY_S, still_running=False), seen("d", 9 * DAY_S + 4, **ending)]
    assert grouped(trip, coasting, *again) == ["ab", "cd"]


@pytest.mark.parametrize("ahead_s", [0, 2.7, -420, 2 * 3600, -9 * 3600 + 31])
def test_each_strike_counts_once_whatever_the_clocks(ahead_s):
    times_s = (0, 3000, 4 * DAY_S)
    relay = [seen(f"a{at_s}", at_s, strikes=5) for at_s in times_s]
    other = [seen(f"b{at_s}", at_s + ahead_s, strikes=6, recorder="dfr") for at_s in times_s]
    missed = seen("b", 6 * DAY_S + ahead_s, strikes=2, recorder="dfr")
    incident = join([*other, missed, *relay])
    assert incident.finding.strikes == 20
    assert incident.times_s == pytest.approx([START_S + t for t in (*times_s, 6 * DAY_S)], abs=0.01)


@pytest.mark.parametrize(
    ("sides", "unit"),
    [
        ((None, None), None),
        ((None, Side.OWN), "G2"),
        ((Side.BEYOND, None), "G2"),
        ((Side.OWN, Side.OWN), None),
        ((Side.BEYOND, Side.BEYOND), None),
    ],
)
def test_the_machine_is_named_only_if_the_tests_agree(sides, unit):
    def beside(name):
        return Machine(13.8e3, 60e6, 60, 1700, neighbours=(Machine(1, 1, 60, 1, name=name),))

    chances = {"unit_probabilities": {"G1": 0.95, "G2": 0.05}}
    both = [
        seen(own, 0, unit=own, machine=beside(other), side=side, **chances)
        for (own, other), side in zip(permutations(("G1", "G2")), sides, strict=True)
    ]
    incident = join(both)
    assert incident.unit == unit
    assert ("in one of G1 and G2" in incident.finding.summary) == (unit is None)
