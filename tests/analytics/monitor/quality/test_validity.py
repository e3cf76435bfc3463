import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.data.quantities import QUANTITIES
from statorwatch.analytics.monitor.unit_monitor import UnitMonitor
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import INSIDE, OUTSIDE, PLAIN
from tests.support.streams import (
    DAY_S,
    EXCITED_S,
    HOUR_S,
    IN_OUTAGE_S,
    UNDER_LOAD_S,
    changes,
    cleared,
    history,
    kinds,
    monitor_for,
    overwritten,
    raised,
)

RELAY = ("vn", "vn3", "vt3", "r_injection", "x_injection", "v_injection", "i_injection")
TROUBLES = {
    "data_zero_filled": 0.0,
    "data_bad_quality": np.nan,
    "data_frozen": "frozen",
    "data_stale": "unsent",
}


@pytest.mark.parametrize("kind", TROUBLES)
@pytest.mark.parametrize(
    ("machine", "without", "quantities"),
    [(OUTSIDE, (), RELAY), (PLAIN, ("vt3",), RELAY), (PLAIN, (), ("vn3",))],
    ids=["whole relay", "neutral alone", "one tag"],
)
@pytest.mark.parametrize("start_s", [UNDER_LOAD_S, EXCITED_S - HOUR_S], ids=["loaded", "starting"])
def test_it_is_one_data_alarm_and_never_a_machine_alarm(
    kind, machine, without, quantities, start_s
):
    block = history(machine, without=without)
    found = changes(
        machine, overwritten(block, quantities, start_s, start_s + 5 * HOUR_S, TROUBLES[kind])
    )
    assert kinds(raised(found)) == []
    assert kinds(raised(found, data=True)) == kinds(cleared(found)) == [kind]


@pytest.mark.parametrize("value", [-9999.0, 1e9])
def test_impossible_values(value):
    block = overwritten(history(PLAIN), ("vn", "vn3"), UNDER_LOAD_S, UNDER_LOAD_S + HOUR_S, value)
    assert kinds(changes(PLAIN, block)) == ["data_out_of_range"] * 2


def test_load_values_frozen_through_a_stop_do_not_look_like_a_lost_third_harmonic():
    load = ("active_power", "reactive_power", "terminal_voltage", "breaker")
    block = overwritten(
        history(PLAIN, without=("vt3",)), load, 2 * DAY_S - HOUR_S, EXCITED_S, "frozen"
    )
    assert kinds(changes(PLAIN, block)) == ["data_frozen"] * 2


@pytest.mark.parametrize("quantities", [RELAY, ("vn", "vn3"), ("vn",)])
def test_values_frozen_through_the_first_start_are_neither_judged_nor_learned(quantities):
    block = history(PLAIN, DAY_S, start_s=2 * HOUR_S)
    found = changes(PLAIN, overwritten(block, quantities, 2.5 * HOUR_S, 12 * HOUR_S, "frozen"))
    assert kinds(found) == ["data_frozen"] * 2


def test_the_terminal_voltage_alone_frozen_through_a_stop():
    block = history(PLAIN, without=("vt3",))
    noise_w = np.random.default_rng(0).normal(0, 1e-4 * PLAIN.rated_power_va, len(block))
    block.values[:, block.quantities.index("active_power")] += noise_w
    block = overwritten(block, ("terminal_voltage",), 2 * DAY_S, EXCITED_S, "frozen")
    assert kinds(changes(PLAIN, block)) == ["data_frozen"] * 2


@pytest.mark.parametrize(
    ("without", "onset_s", "kind"),
    [(("vt3",), IN_OUTAGE_S, "neutral_grounded"), ((), UNDER_LOAD_S, "neutral_open")],
    ids=["from the start", "with a terminal signal"],
)
def test_a_steady_terminal_voltage_does_not_hide_an_open_neutral(without, onset_s, kind):
    block = history(PLAIN, without=without, scenario=Scenario.NEUTRAL_OPEN, onset_s=onset_s)
    block = overwritten(block, ("terminal_voltage",), EXCITED_S + 1, 3 * DAY_S, "frozen")
    found = raised(changes(PLAIN, block))
    assert kinds(found) == [kind]
    assert found[0].time_s <= max(onset_s, EXCITED_S) + 600


def test_a_frozen_tag_does_not_make_a_gateways_zeros_a_lost_injection():
    block = overwritten(history(OUTSIDE), RELAY, UNDER_LOAD_S, UNDER_LOAD_S + HOUR_S, 0.0)
    block = overwritten(block, ("vt3",), EXCITED_S + HOUR_S, UNDER_LOAD_S + HOUR_S, "frozen")
    found = changes(OUTSIDE, block)
    assert kinds(raised(found)) == []
    assert kinds(raised(found, data=True)) == ["data_frozen", "data_zero_filled"]


def test_a_dead_terminal_signal_is_no_open_resistor():
    block = overwritten(history(PLAIN), ("vt3",), UNDER_LOAD_S, UNDER_LOAD_S + HOUR_S, 0.0)
    assert kinds(changes(PLAIN, block)) == ["data_inconsistent"] * 2


@pytest.mark.parametrize("value", TROUBLES.values())
def test_bad_data_does_not_clear_a_machine_alarm(value):
    block = history(PLAIN, scenario=Scenario.NEUTRAL_OPEN, onset_s=IN_OUTAGE_S)
    found = changes(
        PLAIN, overwritten(block, RELAY, UNDER_LOAD_S, UNDER_LOAD_S + 3 * HOUR_S, value)
    )
    assert kinds(raised(found)) == ["neutral_open"]
    assert "neutral_open" not in kinds(cleared(found))


def test_a_gap_is_stale_from_when_the_hold_ran_out():
    block = history(PLAIN)
    found = changes(PLAIN, block[(block.time_s <= DAY_S) | (block.time_s > DAY_S + HOUR_S)])
    assert kinds(found) == ["data_stale"] * 2
    assert found[0].time_s == DAY_S + 900


EXTREMES = st.sampled_from([None, 0.0, 1e-300, -1e-9, 1.0, 30.0, -5e3, 2e4, 1e8, 1e12, -1e29])


@given(
    st.sampled_from([PLAIN, OUTSIDE, INSIDE]),
    st.lists(st.dictionaries(st.sampled_from(QUANTITIES), EXTREMES), max_size=8),
)
def test_no_values_break_the_monitor_or_its_stored_state(machine, changes_of_value):
    block = history(machine, 0.35 * DAY_S, start_s=0.3 * DAY_S)
    monitor, (time_s, points) = monitor_for(machine, block), list(block.rows())[-1]
    monitor.feed(block)
    rows = [
        (time_s + 60 * (12 * n + k + 1), points | odd)
        for n, odd in enumerate(changes_of_value)
        for k in range(12)
    ]
    for change in raised(monitor.feed(Block.from_rows(block.quantities, rows))):
        json.dumps(change.details, allow_nan=False)
    assert (
        UnitMonitor(machine, monitor.settings, monitor.state, monitor.baseline).status()
        == monitor.status()
    )


def test_a_fault_that_pegs_the_readings_is_not_taken_for_frozen_values():
    block = overwritten(history(PLAIN), ("vn",), UNDER_LOAD_S, UNDER_LOAD_S + HOUR_S, 5000.0)
    block = overwritten(block, ("vn3", "vt3"), UNDER_LOAD_S, UNDER_LOAD_S + HOUR_S, "frozen")
    fast = (block.time_s >= UNDER_LOAD_S) & (block.time_s < UNDER_LOAD_S + HOUR_S)
    block.time_s[fast] = UNDER_LOAD_S + np.arange(fast.sum())
    found = changes(PLAIN, block, overvoltage_delay_s=10)
    assert kinds(raised(found)) == ["stator_ground_fault"]
