import numpy as np
import pytest

from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import OUTSIDE, PLAIN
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
    overwritten,
    raised,
)  # fmt: skip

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
