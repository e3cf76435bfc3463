from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.events import Updated
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import INSIDE, OUTSIDE, PLAIN
from tests.support.streams import (
    DAY_S,
    EXCITED_S,
    HOUR_S,
    IN_OUTAGE_S,
    STEP_S,
    UNDER_LOAD_S,
    changes,
    cleared,
    history,
    kinds,
    monitor_for,
    raised,
)

EVERY_MACHINE = pytest.mark.parametrize(
    "machine", [PLAIN, OUTSIDE, INSIDE], ids=["plain", "outside", "inside"]
)


@pytest.mark.parametrize(
    "without", [(), ("vt3",), ("vt3", "vn", "reactive_power", "breaker"), ("terminal_voltage",)]
)
def test_a_healthy_cycling_unit_raises_nothing(without):
    assert changes(PLAIN, history(PLAIN, 5 * DAY_S, without)) == []


@EVERY_MACHINE
@pytest.mark.parametrize("scenario", [Scenario.NEUTRAL_GROUNDED, Scenario.NEUTRAL_OPEN])
def test_what_an_outage_left_is_named_once_and_held_through_stops(machine, scenario):
    found = changes(machine, history(machine, 5 * DAY_S, scenario=scenario, onset_s=IN_OUTAGE_S))
    assert kinds(found) == [scenario.value]
    due_s = IN_OUTAGE_S if machine.injection else EXCITED_S
    assert due_s <= found[0].time_s < due_s + 5 * STEP_S
    if scenario == Scenario.NEUTRAL_GROUNDED:
        assert "during an outage" in found[0].evidence[-1]


@EVERY_MACHINE
def test_a_ground_at_the_neutral_under_load_is_a_fault(machine):
    block = history(machine, scenario=Scenario.NEUTRAL_GROUNDED, onset_s=UNDER_LOAD_S)
    (fault,) = changes(machine, block)
    assert fault.kind == "stator_ground_fault"
    assert any("while the unit was running" in line for line in fault.evidence)


@EVERY_MACHINE
@pytest.mark.parametrize("ground", [Ground("A", 0.03, 200), Ground("B", 0.6, 800)])
def test_a_fault_is_located_where_the_values_allow(machine, ground):
    block = history(machine, scenario=Scenario.FAULT, onset_s=UNDER_LOAD_S, ground=ground)
    (fault,) = changes(machine, block)
    finding = fault.details["finding"]
    assert fault.time_s <= UNDER_LOAD_S + 2 * STEP_S
    low, high = finding["location_interval_pct"]
    assert low <= 100 * ground.position <= high
    if machine.injection:
        assert high - low < 15
        assert finding["fault_resistance_ohm"] == pytest.approx(ground.resistance_ohm, rel=0.05)


@EVERY_MACHINE
def test_a_trip_that_leaves_one_sample_and_no_record_is_located(machine):
    plan = {"onset_s": UNDER_LOAD_S, "ground": Ground("A", 0.8, 1), "trip_after_s": 30}
    (fault,) = changes(machine, history(machine, scenario=Scenario.FAULT, **plan))
    assert fault.details["finding"]["location_pct"] == pytest.approx(80, abs=2)


def test_one_high_sample_with_no_trip_is_a_glitch():
    block = history(PLAIN)
    block.values[block.time_s == UNDER_LOAD_S, block.quantities.index("vn")] = 3000
    assert changes(PLAIN, block) == []


@EVERY_MACHINE
def test_an_open_resistor(machine):
    (found,) = changes(
        machine, history(machine, scenario=Scenario.RESISTOR_OPEN, onset_s=UNDER_LOAD_S)
    )
    assert found.kind == "grounding_resistor_open"
    assert found.time_s < UNDER_LOAD_S + 6 * STEP_S


@pytest.mark.parametrize("without", [(), ("v_injection", "i_injection")])
def test_a_lost_injection_is_no_ground(without):
    block = history(
        OUTSIDE, without=without, scenario=Scenario.INJECTION_LOST, onset_s=UNDER_LOAD_S
    )
    assert kinds(raised(changes(OUTSIDE, block))) == ["injection_lost"]


@pytest.mark.parametrize(
    ("machine", "position", "by_ohm"),
    [(OUTSIDE, 0.0, 50e3), (INSIDE, 0.5, 50e3), (PLAIN, 0.0, 10e3), (PLAIN, 0.1, 10e3)],
)
def test_a_slow_fault_is_not_learned_as_normal(machine, position, by_ohm):
    plan = {
        "scenario": Scenario.DEGRADING,
        "onset_s": 2 * DAY_S,
        "ground": Ground("A", position, 7e3),
    }
    found = changes(machine, history(machine, 7.5 * DAY_S, **plan))
    assert kinds(raised(found))[0] == "insulation_degrading"
    # The simulated leak falls from 2 MΩ by ten times every two days.
    assert 2e6 * 10 ** -((found[0].time_s - 2 * DAY_S) / (2 * DAY_S)) > by_ohm
    assert cleared(found) == []


def test_a_steady_trend_gives_the_time_left():
    plan = {"scenario": Scenario.DEGRADING, "onset_s": DAY_S, "ground": Ground("A", 0.02, 1e3)}
    found = changes(OUTSIDE, history(OUTSIDE, 5 * DAY_S, **plan))
    trip_s = DAY_S + 2 * DAY_S * np.log10(2e6 / 5e3)
    hours_left = found[0].details["trend"]["hours_left"]
    assert hours_left == pytest.approx((trip_s - found[0].time_s) / HOUR_S, rel=0.1)
    assert isinstance(found[-1], Updated)
    assert found[-1].details["trend"]["hours_left"] < hours_left - 12


@EVERY_MACHINE
def test_good_data_clears_and_the_condition_can_return(machine):
    trouble = {"scenario": Scenario.NEUTRAL_GROUNDED, "onset_s": IN_OUTAGE_S}
    mended_s = 3 * DAY_S + 14 * HOUR_S
    found = changes(
        machine,
        history(machine, mended_s, **trouble),
        history(machine, 4 * DAY_S + 2 * HOUR_S, start_s=mended_s),
        history(machine, 4.5 * DAY_S, start_s=4 * DAY_S + 2 * HOUR_S, **trouble),
    )
    assert [type(change).__name__ for change in found] == ["Raised", "Cleared", "Raised"]
    assert mended_s < found[1].time_s < mended_s + HOUR_S


@pytest.mark.parametrize("terminal", [None, "noise", "fixed"])
def test_the_neutral_signal_alone_finds_a_ground_and_owns_its_doubt(terminal):
    without = ("vt3",) * (terminal is None)
    block = history(PLAIN, without=without, scenario=Scenario.NEUTRAL_GROUNDED, onset_s=IN_OUTAGE_S)
    if terminal:
        random = np.random.default_rng(1).normal(size=len(block))
        junk_v = np.abs(40 * random if terminal == "noise" else 40 + random)
        block.values[:, block.quantities.index("vt3")] = junk_v
    (found,) = changes(PLAIN, block)
    assert (found.kind, found.message) == ("neutral_grounded", "The neutral is grounded, or open")


def test_nothing_is_learned_while_a_condition_is_active():
    block = history(PLAIN, 4 * DAY_S, scenario=Scenario.RESISTOR_OPEN, onset_s=UNDER_LOAD_S)
    monitor = monitor_for(PLAIN, block)
    monitor.feed(block[block.time_s < UNDER_LOAD_S + HOUR_S])
    assert monitor.baseline.take_changes()
    monitor.feed(block[block.time_s >= UNDER_LOAD_S + HOUR_S])
    assert monitor.baseline.take_changes() == {}


def test_it_says_where_it_has_no_experience():
    block = history(PLAIN, UNDER_LOAD_S, without=("vt3",))
    monitor = monitor_for(PLAIN, block)
    monitor.feed(block), monitor.flush()
    assert monitor.status()["experience"] == "learned"
    leading = monitor.values | {"reactive_power": -60e6, "vn3": 2.0}
    rows = [(UNDER_LOAD_S + 60 * n, leading | {"vn3": 4 + n / 10}) for n in range(5)]
    assert monitor.feed(Block.from_rows(block.quantities, rows)) + monitor.flush() == []
    assert (monitor.status()["experience"], monitor.status()["expected_vn3"]) == ("none_here", None)


def test_after_a_reset_the_new_circuit_is_normal():
    rewound = replace(PLAIN, capacitance_f=0.7e-6)
    before, after = history(PLAIN, 2 * DAY_S), history(rewound, 4 * DAY_S, start_s=2 * DAY_S)
    assert raised(changes(PLAIN, before, after))
    monitor = monitor_for(PLAIN, before)
    monitor.feed(before), monitor.flush(), monitor.reset_baseline(2 * DAY_S)
    assert monitor.feed(after) == []


def first_seconds(count=8, **values):
    point = {"active_power": 100e6, "terminal_voltage": 15.75e3, "vn": 12.0, "vn3": 120.0} | values
    return Block.from_rows(tuple(point), [(float(second), point) for second in range(count)])


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        ({"vn": 460}, {}, ["stator_ground_fault"]),
        ({"vn": 460}, {"overvoltage_v": 600}, []),
        ({"vn": 460}, {"overvoltage_delay_s": 10}, []),
        ({"vn3": 15}, {"undervoltage_v": 25}, ["neutral_grounded"]),
        ({"vn3": 30}, {"undervoltage_v": 25}, []),
        ({"vn3": 15, "terminal_voltage": 9e3, "active_power": 0}, {"undervoltage_v": 25}, []),
        ({"vn3": 15}, {"undervoltage_v": 25, "blocked_power_w": ((90e6, 110e6),)}, []),
        ({"vn3": 15, "vt3": 10}, {"undervoltage_v": 25}, []),
        ({"vn": 0.5, "vn3": 0.5, "vt3": 200}, {}, ["neutral_grounded"]),
    ],
)
def test_the_plain_elements_protect_before_anything_is_learned(values, settings, expected):
    assert kinds(changes(PLAIN, first_seconds(**values), **settings)) == expected
