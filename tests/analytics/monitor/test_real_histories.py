"""What a plant's history has that a clean one lacks. All of it is simulated."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.events import Cleared
from statorwatch.analytics.monitor.monitoring_coverage import reach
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
    WATCHED,
    changes,
    history,
    kinds,
    monitor_for,
    overwritten,
    raised,
    scaled,
    spliced,
    with_tag,
)

FAULT, OUTDATED = "stator_ground_fault", "data_baseline_outdated"


def only(*quantities):
    return tuple(set(WATCHED) - set(quantities))


@pytest.mark.parametrize("has_contact", [False, True])
@pytest.mark.parametrize(("open_for_s", "expected"), [(0, []), (HOUR_S, ["neutral_open"])])
def test_a_static_start_alarms_only_if_the_neutral_stays_open(has_contact, open_for_s, expected):
    span_s = (EXCITED_S - HOUR_S / 2, EXCITED_S + open_for_s)
    opened = history(OUTSIDE, scenario=Scenario.NEUTRAL_OPEN, onset_s=0)
    block = spliced(history(OUTSIDE), opened, *span_s)
    if has_contact:
        closed = (block.time_s < span_s[0]) | (block.time_s >= span_s[1])
        block = with_tag(block, "neutral_disconnect", closed)
    found = raised(changes(replace(OUTSIDE, static_start=True), block))
    assert kinds(found) == expected
    assert all(EXCITED_S <= one.time_s < EXCITED_S + 5 * STEP_S for one in found)
    assert kinds(raised(changes(OUTSIDE, block))) == ["neutral_open"]


def drifting(machine, fraction_per_day, days):
    """The resistor's conductance rises day by day."""
    for day in range(days):
        resistor_ohm = machine.grounding_resistance_ohm / (1 + fraction_per_day * day)
        now = replace(machine, grounding_resistance_ohm=resistor_ohm)
        yield history(now, (day + 1) * DAY_S, start_s=day * DAY_S)[::5]


@pytest.mark.parametrize("machine", [INSIDE, PLAIN], ids=["inside", "plain"])
def test_the_baseline_follows_a_season_but_not_without_end(machine):
    found = changes(machine, Block.joined(list(drifting(machine, 0.0012, 330))))
    assert kinds(raised(found))[0] == "insulation_degrading"
    assert found[0].time_s > 90 * DAY_S  # by then the resistor has moved by a tenth


def test_a_leak_as_slow_as_a_season_is_shown_by_the_neutral_voltage():
    def day(number):
        leak = Ground("A", 0.3, INSIDE.grounding_resistance_ohm / (0.001 * number + 1e-6))
        plan = {"scenario": Scenario.FAULT, "onset_s": 0, "ground": leak}
        return history(INSIDE, (number + 1) * DAY_S, start_s=number * DAY_S, **plan)[::5]

    found = changes(INSIDE, Block.joined([day(number) for number in range(60)]))
    assert kinds(raised(found)) == ["insulation_degrading"]
    assert not any(isinstance(one, Cleared) for one in found)


@pytest.mark.parametrize(("has_tag", "expected"), [(False, ["insulation_degrading"]), (True, [])])
def test_a_stator_temperature_explains_a_change_that_comes_with_it(has_tag, expected):
    block = scaled(history(PLAIN), {"vn": 1.65}, UNDER_LOAD_S)
    if has_tag:
        block = with_tag(
            block, "stator_temperature", np.where(block.time_s < UNDER_LOAD_S, 45, 115)
        )
    assert kinds(raised(changes(PLAIN, block))) == expected


def compressed(block):
    """Each tag keeps a point every half hour or so, at its own moments, and those of a step."""
    random = np.random.default_rng(0)
    sent = random.random(block.sent.shape) < STEP_S / 1800
    steps = np.abs(np.diff(block.values, axis=0)) > 0.1 * block.values.max(axis=0)
    sent[0] = True
    sent[:-1] |= steps
    sent[1:] |= steps
    return replace(block, sent=sent)


def test_a_compressed_archive_raises_nothing_on_its_ramps_and_still_shows_a_fault():
    onset_s = 5 * DAY_S + 14 * HOUR_S
    plan = {"scenario": Scenario.FAULT, "onset_s": onset_s, "ground": Ground("A", 0.03, 200)}
    found = raised(changes(PLAIN, compressed(history(PLAIN, 6 * DAY_S, **plan)), hold_s=8 * HOUR_S))
    assert kinds(found) == [FAULT]
    assert onset_s <= found[0].time_s < onset_s + HOUR_S / 2


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("quantity", ["r_injection", "x_injection"])
@pytest.mark.parametrize("machine", [INSIDE, OUTSIDE], ids=["inside", "outside"])
def test_half_an_impedance_raises_no_machine_alarm(machine, quantity, value):
    block = overwritten(history(machine), (quantity,), IN_OUTAGE_S, UNDER_LOAD_S, value)
    found = changes(machine, block)
    assert (raised(found), len(raised(found, data=True))) == ([], 1)


METER_FUSE = {"terminal_voltage": 0.72, "active_power": 0.67, "vt3": 0.67}


@pytest.mark.parametrize("factors", [METER_FUSE, {"vt3": 0.67}], ids=["all", "relay's alone"])
def test_a_blown_fuse_is_named_and_clears_when_it_is_replaced(factors):
    found = changes(PLAIN, scaled(history(PLAIN), factors, UNDER_LOAD_S, UNDER_LOAD_S + 3 * HOUR_S))
    assert kinds(found) == ["vt_fuse_failure"] * 2
    assert found[0].time_s < UNDER_LOAD_S + 5 * STEP_S < UNDER_LOAD_S + 3 * HOUR_S < found[1].time_s


def test_the_third_harmonic_is_still_watched_behind_a_blown_fuse():
    block = history(PLAIN, scenario=Scenario.NEUTRAL_GROUNDED, onset_s=UNDER_LOAD_S + HOUR_S)
    found = changes(PLAIN, scaled(block, METER_FUSE, UNDER_LOAD_S))
    assert kinds(raised(found)) == ["vt_fuse_failure", FAULT]


@pytest.mark.parametrize("tags", [("vn", "vn3"), ("active_power", "vn3")])
def test_two_tags_are_enough_for_a_fault_near_the_neutral(tags):
    onset_s = 8 * DAY_S + 14 * HOUR_S
    plan = {"scenario": Scenario.FAULT, "onset_s": onset_s, "ground": Ground("A", 0.025, 5)}
    found = changes(PLAIN, history(PLAIN, 9 * DAY_S, only(*tags), **plan))
    assert kinds(found) == [FAULT]
    assert onset_s <= found[0].time_s < onset_s + 5 * STEP_S


@pytest.mark.parametrize("frozen", ["vn3", "active_power"])
def test_one_of_two_tags_frozen_through_an_outage_is_no_ground(frozen):
    block = history(PLAIN, without=only("active_power", "vn3"))
    start_s = IN_OUTAGE_S if frozen == "vn3" else 2 * DAY_S - HOUR_S
    found = changes(PLAIN, overwritten(block, (frozen,), start_s, UNDER_LOAD_S, "frozen"))
    assert set(kinds(found)) == {"data_frozen"}


def test_a_resistor_that_is_open_from_the_first_sample_is_not_learned_as_normal():
    machine = replace(PLAIN, grounding_resistance_ohm=1000.0)
    opened = history(machine, UNDER_LOAD_S, scenario=Scenario.RESISTOR_OPEN, onset_s=0)
    found = changes(machine, opened, history(machine, 5 * DAY_S, start_s=UNDER_LOAD_S))
    assert kinds(found) == ["grounding_resistor_open"] * 2
    assert found[0].time_s < DAY_S
    assert isinstance(found[1], Cleared)


def at_high_load(**plan):
    """One afternoon, in which the third harmonic stays between two of its doublings."""
    machine = replace(PLAIN, grounding_resistance_ohm=1000.0)
    block = history(machine, 20 * HOUR_S, start_s=8 * HOUR_S, stops=False, **plan)
    total_v = sum(block.values[:, block.quantities.index(q)] for q in ("vn3", "vt3"))
    wanted_v = np.interp(total_v, (total_v.min(), total_v.max()), (160, 210))
    for quantity in ("vn3", "vt3"):
        block.values[:, block.quantities.index(quantity)] *= wanted_v / total_v
    return machine, block


def test_an_open_resistor_is_found_on_the_first_day_of_a_unit_that_stays_at_high_load():
    assert changes(*at_high_load()) == []
    found = changes(*at_high_load(scenario=Scenario.RESISTOR_OPEN, onset_s=0))
    assert kinds(found) == ["grounding_resistor_open"]


@pytest.mark.parametrize("wander", [0.01, 0.2])
def test_a_small_terminal_signal_that_does_not_follow_the_neutral_is_no_open_resistor(wander):
    machine, block = at_high_load()
    distortion_v = 25 * np.random.default_rng(0).normal(1, wander, len(block))
    assert raised(changes(machine, with_tag(block, "vt3", distortion_v))) == []


def test_a_small_sudden_step_is_a_fault_and_not_leakage():
    plan = {"scenario": Scenario.FAULT, "onset_s": UNDER_LOAD_S, "ground": Ground("A", 0.01, 2000)}
    (found,) = changes(PLAIN, history(PLAIN, **plan))
    assert found.kind == FAULT
    assert found.time_s <= UNDER_LOAD_S + 3 * STEP_S


def test_uneven_steps_longer_than_the_hold_are_learned_as_the_tags_pace():
    block = history(PLAIN, 20 * DAY_S)
    block = block[np.random.default_rng(0).random(len(block)) < STEP_S / 1200]
    silent = (block.time_s > 15 * DAY_S) & (block.time_s < 15.5 * DAY_S)
    found = [one for one in changes(PLAIN, block[~silent]) if one.time_s > DAY_S]
    assert kinds(found) == ["data_stale"] * 2
    assert 15 * DAY_S < found[0].time_s < 15.2 * DAY_S < found[1].time_s < 16 * DAY_S


@pytest.mark.parametrize("machine", [PLAIN, OUTSIDE], ids=["plain", "outside"])
@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_other_capacitors_are_a_low_alarm_and_the_watch_goes_on(machine, factor):
    refitted, onset_s = replace(machine, capacitance_f=factor * machine.capacitance_f), 5.6 * DAY_S
    plan = {"scenario": Scenario.FAULT, "onset_s": onset_s, "ground": Ground("A", 0.02, 600)}
    after = history(refitted, 6 * DAY_S, start_s=IN_OUTAGE_S, **plan)
    found = changes(machine, history(machine, IN_OUTAGE_S), after)
    assert kinds(found) == [OUTDATED, FAULT]
    assert found[1].time_s >= onset_s


def test_held_values_that_pass_through_normal_do_not_make_a_refit_a_blown_fuse():
    block = scaled(history(PLAIN), {"vt3": 0.78}, IN_OUTAGE_S)
    # As the unit takes load, its third harmonic falls by as much, while vt3 is not reported.
    ramp_s = (EXCITED_S + 10 * STEP_S, EXCITED_S + 18 * STEP_S)
    block = overwritten(block, ("vn3", "vt3"), ramp_s[0] - STEP_S, ramp_s[1], "frozen")
    block = overwritten(scaled(block, {"vn3": 0.78}, *ramp_s), ("vt3",), *ramp_s, "unsent")
    noise = np.random.default_rng(0).normal(1, 1e-3, len(block))
    block.values[:, block.quantities.index("vn3")] *= noise
    assert kinds(changes(PLAIN, block, hold_s=HOUR_S)) == [OUTDATED]


def test_held_values_that_pass_through_normal_do_not_clear_a_blown_fuse():
    block = scaled(history(PLAIN, 9 * DAY_S), {"vt3": 0.67}, UNDER_LOAD_S)
    found = changes(PLAIN, compressed(block), hold_s=8 * HOUR_S)
    assert [kind for kind in kinds(found) if not kind.startswith("data_")] == ["vt_fuse_failure"]


def test_the_former_baseline_comes_back_with_the_former_machine():
    refitted, back_s = (
        replace(PLAIN, capacitance_f=0.85 * PLAIN.capacitance_f),
        IN_OUTAGE_S + 2 * DAY_S,
    )
    block = spliced(history(PLAIN, 9 * DAY_S), history(refitted, 9 * DAY_S), IN_OUTAGE_S, back_s)
    found = changes(PLAIN, block)
    assert [(type(one).__name__, one.kind) for one in found] == [
        ("Raised", OUTDATED),
        ("Cleared", OUTDATED),
    ]


def test_a_reset_accepts_the_change():
    refitted = replace(PLAIN, capacitance_f=0.6 * PLAIN.capacitance_f)
    block = spliced(history(PLAIN), history(refitted), IN_OUTAGE_S, np.inf)
    monitor = monitor_for(PLAIN, block)
    assert kinds(monitor.feed(block)) == kinds(monitor.reset_baseline(3 * DAY_S)) == [OUTDATED]


def test_the_tags_say_what_can_be_shown():
    def shown(*tags):
        return {row["kind"] for row in reach(tags) if row["can_show"]}

    assert shown("active_power") == set()
    assert shown("vn", "vn3") == {FAULT, "insulation_degrading"}
    assert shown("active_power", "vn3") == {FAULT, "neutral_grounded", "neutral_open"}
    assert shown(*WATCHED) == {row["kind"] for row in reach(())}
