import numpy as np

from statorwatch.analytics.monitor.data.block import Block, RowBlock
from statorwatch.analytics.monitor.turns import Turns, phase

QUANTITIES = ("vn", "vn3", "vt3")
ROWS = [(2.0, {"vn3": 120.0, "vn": None}), (1.0, {"vn": 3.0}), (3.0, {"vn3": 121.0})]


def test_a_block_of_rows_is_the_same_as_one_of_columns():
    lazy, eager = RowBlock(QUANTITIES, ROWS), Block.from_rows(QUANTITIES, ROWS)
    np.testing.assert_array_equal(lazy.values, eager.values)
    np.testing.assert_array_equal(lazy.sent, eager.sent)
    assert lazy.point_count() == eager.point_count() == 4
    assert list(lazy.rows()) == list(eager.rows()) == ROWS
    assert list(lazy.in_time_order().rows()) == [ROWS[1], ROWS[0], ROWS[2]]
    assert list(lazy.last_reports().rows()) == ROWS[1:]
    assert list(lazy.with_quantities(("vn",)).rows()) == [(2.0, {"vn": None}), ROWS[1]]


def test_units_fall_due_evenly_and_each_once_in_a_period():
    fleet = [Turns(10.0, (number + 0.5) / 30) for number in range(30)]
    due = np.array([[not one.are_one(t, t + 1) for t in range(100, 110)] for one in fleet])
    assert due.sum(axis=0).tolist() == [3] * 10
    assert due.sum(axis=1).tolist() == [1] * 30


def test_units_that_report_together_fall_due_apart():
    fleet = [Turns(20.0, phase(index)) for index in range(1000)]
    due = np.array([[not one.are_one(t, t + 1) for t in range(100, 120)] for one in fleet])
    assert due.reshape(10, 100, 20).sum(axis=1).max() <= 7  # 5 would be perfectly even


def test_nothing_waits_without_a_period_or_an_earlier_scan():
    assert not Turns().are_one(5.0, 5.0)
    assert not Turns(10.0).are_one(None, 5.0)
