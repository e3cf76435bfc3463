import numpy as np

from statorwatch.analytics.monitor.data.block import Block, RowBlock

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
