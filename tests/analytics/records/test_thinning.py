import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statorwatch.analytics.records.viewer import decimation as thinning
from statorwatch.analytics.records.viewer.decimation import Thinned, rows_after_gaps


def times(*steps_s):
    return np.cumsum([0, *steps_s], dtype=float)


@pytest.mark.parametrize(
    ("steps_s", "rows"),
    [
        ([1, 1, 1, 1, 8, 8, 8, 8, 1, 1, 1, 1], []),
        ([1, 1, 1, 2, 1, 1, 1], [4]),
        ([1, 1, 1, 9, 9, 1, 1, 1], [4, 5]),
        ([9, 1, 1, 1, 1, 9], [1, 6]),
        ([1, 1, 1, 50, 8, 8, 8], [4]),
        ([1], []),
        ([], []),
    ],
)
def test_a_gap_is_told_from_a_change_of_rate(steps_s, rows):
    assert rows_after_gaps(times(*steps_s)).tolist() == rows


def test_a_short_period_gives_the_samples_with_a_break_at_the_gap():
    time_s = times(1, 1, 1, 5, 1, 1, 1)
    thinned = Thinned(time_s, rows_after_gaps(time_s), (1.5, 8.5), 10)
    assert not thinned.is_reduced
    assert thinned.time_s.tolist() == [1, 2, 3, 5.5, 8, 9]
    np.testing.assert_equal(
        thinned.values(lambda rows: -time_s[rows]), [-1, -2, -3, np.nan, -8, -9]
    )


@given(st.integers(0, 2**32), st.integers(10, 200))
def test_no_peak_no_pulse_and_no_long_gap_is_lost(seed, parts):
    random = np.random.default_rng(seed)
    time_s = times(*[1] * 3000, 2000, *[4] * 1000)
    values = random.normal(size=len(time_s))
    values[random.integers(len(values), size=50)] = np.nan
    peaks = random.integers(3, size=3) + np.array([1000, 2500, 3800])
    values[peaks] = 100, -200, 300
    states = random.random(len(time_s)) < random.choice([0.001, 0.5, 0.999])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thinning, "_ROWS_AT_ONCE", 700)
        thinned = Thinned(time_s, rows_after_gaps(time_s), (0, time_s[-1]), parts)
        drawn = thinned.values(values.__getitem__)
    part_s = time_s[-1] / parts
    assert len(drawn) == len(thinned.time_s) <= 2 * parts + 3
    assert np.all(np.diff(thinned.time_s) >= 0)
    for row in peaks:
        assert values[row] in drawn[np.abs(thinned.time_s - time_s[row]) <= part_s]
    assert np.isnan(drawn[thinned.time_s == 4000]).tolist() == [True]
    changes_s, real_s = thinned.changes(states), time_s[1:][np.diff(states)]
    assert len(changes_s) <= 2 * (parts + 1)
    assert states[0] ^ (len(changes_s) % 2) == states[-1]
    assert all(np.abs(changes_s - at_s).min() <= part_s for at_s in real_s)
