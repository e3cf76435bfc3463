"""A gateway that freezes in a start, and the real troubles that look like it. All is simulated."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.monitor.quality.validity import RELAY
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import OUTSIDE, PLAIN
from tests.support.streams import (
    EXCITED_S,
    HOUR_S,
    STEP_S,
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

CONTACT = "neutral_disconnect"
STATIC = replace(OUTSIDE, static_start=True)
FIELD_S = EXCITED_S + STEP_S
CLOSED_S, THAW_S, END_S = FIELD_S - STEP_S, FIELD_S + 2 * HOUR_S, FIELD_S + 3 * HOUR_S
HOLD_S = 8 * HOUR_S
TAGS = pytest.mark.parametrize("without", [(), ("vt3",)], ids=["vt3", "no vt3"])
FEEDS = pytest.mark.parametrize("by_exception", [False, True], ids=["polled", "by exception"])


def static_start(machine, without=(), closed_s=CLOSED_S, contact_s=None):
    opened = history(machine, END_S, without, scenario=Scenario.NEUTRAL_OPEN, onset_s=0)
    block = spliced(history(machine, END_S, without), opened, FIELD_S - HOUR_S, closed_s)
    for from_s, voltage in ((FIELD_S - HOUR_S, 0.24), (CLOSED_S, 0.02)):  # the starter, then none
        voltage_v = voltage * machine.rated_voltage_v
        block = overwritten(block, ("terminal_voltage",), from_s, FIELD_S, voltage_v)
    if contact_s is None:
        return block
    return with_tag(block, CONTACT, (block.time_s < FIELD_S - HOUR_S) | (block.time_s >= contact_s))


def read_late(block):
    """The relay is read a scan behind the meters."""
    values, columns = block.values.copy(), np.isin(block.quantities, RELAY)
    values[1:, columns] = block.values[:-1, columns]
    return replace(block, values=values)


def frozen(block, quantities, start_s, by_exception):
    block = overwritten(block, quantities, start_s, THAW_S, "frozen")
    if not by_exception:
        return block
    sent = block.sent.copy()
    sent[1:] = np.diff(block.values, axis=0) != 0
    # Earlier on, the deadbands have made the tags' pace uneven.
    skipped = np.random.default_rng(0).random(len(block)) < 0.5
    sent[skipped & (block.time_s > HOUR_S) & (block.time_s < FIELD_S - 6 * HOUR_S)] = False
    return replace(block, sent=sent)[sent.any(axis=1)]


def assert_only_the_data_is_blamed(machine, block):
    found = changes(machine, block, hold_s=HOLD_S)
    assert raised(found) == []
    assert "data_frozen" in kinds(raised(found, data=True))


@TAGS
@FEEDS
@pytest.mark.parametrize("contact_s", [None, CLOSED_S], ids=["no contact", "contact"])
def test_a_relay_frozen_in_a_static_start_is_no_open_neutral(without, by_exception, contact_s):
    block = static_start(STATIC, without, contact_s=contact_s)
    assert_only_the_data_is_blamed(STATIC, frozen(block, RELAY, CLOSED_S - STEP_S, by_exception))


@TAGS
def test_all_tags_frozen_as_the_disconnect_closes(without):
    block = read_late(static_start(STATIC, without, contact_s=CLOSED_S))
    assert_only_the_data_is_blamed(STATIC, frozen(block, block.quantities, CLOSED_S, False))


@FEEDS
@pytest.mark.parametrize("machine", [STATIC, replace(PLAIN, static_start=True)])
def test_the_contact_frozen_with_the_relay(machine, by_exception):
    block = static_start(machine, contact_s=CLOSED_S)
    block = frozen(block, (*RELAY, CONTACT), CLOSED_S - 5 * STEP_S, by_exception)
    assert_only_the_data_is_blamed(machine, block)


def test_a_last_digit_that_an_archive_writes_in_the_freeze_is_no_sign_of_life():
    block = frozen(static_start(STATIC), RELAY, CLOSED_S - 5 * STEP_S, True)
    for number, quantity in enumerate(RELAY):
        written_s = FIELD_S + (10 + 4 * number) * STEP_S
        block = scaled(block, {quantity: 1.001}, written_s, THAW_S)
        block.sent[block.time_s == written_s, block.quantities.index(quantity)] = True
    assert_only_the_data_is_blamed(STATIC, block)


@pytest.mark.parametrize("field", [0.0, 0.1], ids=["at rest", "rising"])
@pytest.mark.parametrize("only_relay", [True, False], ids=["relay", "all tags"])
def test_a_freeze_as_the_voltage_comes_up_is_no_ground(only_relay, field):
    block = history(PLAIN, END_S, ("vt3",))
    block = (
        scaled(block, {"vn": field, "vn3": field}, FIELD_S, THAW_S) if field else read_late(block)
    )
    quantities = RELAY if only_relay else block.quantities
    assert_only_the_data_is_blamed(PLAIN, frozen(block, quantities, FIELD_S, False))


@TAGS
@pytest.mark.parametrize("contact_s", [None, FIELD_S, np.inf], ids=["none", "closed", "open"])
def test_a_neutral_that_really_stays_open_takes_three_samples(without, contact_s):
    (found,) = raised(changes(STATIC, static_start(STATIC, without, np.inf, contact_s)))
    assert (found.kind, found.time_s) == ("neutral_open", FIELD_S + 2 * STEP_S)


@TAGS
def test_so_it_does_where_the_relay_pegs_the_impedance_of_an_open_neutral(without):
    block = static_start(STATIC, without, np.inf)
    block = overwritten(block, ("r_injection", "x_injection"), FIELD_S - HOUR_S, END_S, 1e6)
    (found,) = raised(changes(STATIC, block))
    assert (found.kind, found.time_s) == ("neutral_open", FIELD_S + 2 * STEP_S)


@FEEDS
def test_an_open_neutral_behind_a_freeze_is_named_when_it_thaws(by_exception):
    block = frozen(static_start(STATIC, (), np.inf), RELAY, CLOSED_S - 5 * STEP_S, by_exception)
    (found,) = raised(changes(STATIC, block, hold_s=HOLD_S))
    assert found.kind == "neutral_open"
    assert THAW_S <= found.time_s <= THAW_S + 2 * STEP_S


def test_a_restart_of_the_service_in_the_freeze_changes_nothing():
    block = frozen(static_start(STATIC, ("vt3",)), RELAY, CLOSED_S - 5 * STEP_S, True)
    first, early = monitor_for(STATIC, block, hold_s=HOLD_S), block.time_s <= FIELD_S
    found = first.feed(block[early])
    second = type(first)(STATIC, first.settings, first.state, first.baseline)
    found += second.feed(block[~early]) + second.flush()
    assert kinds(found) == ["data_frozen"] * 2


def test_a_start_that_was_not_watched_hides_no_open_neutral():
    learner = monitor_for(STATIC, block := history(STATIC, END_S))
    learner.feed(block)
    block = static_start(STATIC, (), np.inf)
    block = overwritten(block, ("r_injection", "x_injection"), FIELD_S, END_S, 1e6)
    monitor = type(learner)(STATIC, learner.settings, None, learner.baseline)
    found = raised(monitor.feed(block[block.time_s >= THAW_S]))
    assert [(one.kind, one.time_s) for one in found] == [("neutral_open", THAW_S + 2 * STEP_S)]
