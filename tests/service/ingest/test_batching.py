"""All of the data is simulated."""

import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.unit_monitor import UnitMonitor
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.scenario import Scenario
from statorwatch.service.ingest.batching import BatchPeriod
from tests.support.machines import PLAIN
from tests.support.streams import STEP_S, changes, history, monitor_for

STEADY = {"active_power": 100e6, "terminal_voltage": 15.75e3, "vn": 12.0, "vn3": 120.0}


def falling_due(units, length_s):
    """For each unit and each second of one period."""
    fleet, seconds = [BatchPeriod(length_s, index) for index in range(units)], range(length_s)
    return np.array([[not one.holds_both(t + 100.5, t + 101.5) for t in seconds] for one in fleet])


def test_each_unit_falls_due_once_in_a_period_and_the_fleet_evenly():
    due = falling_due(1000, 20)
    assert due.sum(axis=1).tolist() == [1] * 1000
    assert np.abs(due.sum(axis=0) - 50).max() <= 2


def test_units_that_report_together_fall_due_apart():
    due = falling_due(1000, 20)
    assert due.reshape(10, 100, 20).sum(axis=1).max() <= 7  # 5 would be perfectly even


def test_steady_scans_may_wait_but_a_step_does_not_and_the_events_are_the_same():
    plan = {"scenario": Scenario.FAULT, "onset_s": 3e4, "ground": Ground("A", 0.5, 100)}
    block = history(PLAIN, 3.1e4, start_s=2.5e4, **plan)
    monitor, period, told, waited = monitor_for(PLAIN, block), BatchPeriod(10 * STEP_S, 0), [], 0
    for row in range(len(block)):
        told += [(one, block.time_s[row]) for one in period.feed(monitor, block[row : row + 1])]
        waited += (monitor.scanned_s or 0) < block.time_s[row] - STEP_S
    assert [one for one, _ in told] == changes(PLAIN, block)
    assert told[0][1] == told[0][0].time_s + STEP_S  # a row waits for the next, as ever
    assert waited > 5


def fed(second_scan):
    """The third scan only ends the second one's wait for late points."""
    rows = [(0.0, STEADY), (10.0, STEADY | second_scan), (20.0, STEADY)]
    block = Block.from_rows(tuple(STEADY), rows)
    monitor = monitor_for(PLAIN, block)
    for row in range(len(block)):
        BatchPeriod(100.0, 0).feed(monitor, block[row : row + 1])
    return monitor


@pytest.mark.parametrize(
    ("second_scan", "judged_s"),
    [({"vn3": 125.0}, 0), ({"vn": 15.0}, 0), ({"vn3": 127.0}, 10), ({"vn3": None}, 10)],
    ids=["steady", "within the noise", "moved", "bad quality"],
)
def test_the_first_scan_never_waits_and_a_later_one_only_if_it_is_steady(second_scan, judged_s):
    assert fed(second_scan).scanned_s == judged_s


def test_a_waiting_scan_outlasts_a_restart():
    before = fed({"vn3": 125.0})
    monitor = UnitMonitor(PLAIN, before.settings, before.state)
    monitor.judge()
    assert (monitor.scanned_s, monitor.values["vn3"]) == (10, 125)
