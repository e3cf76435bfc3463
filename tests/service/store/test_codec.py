import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statorwatch.service.store.timeseries import codec
from statorwatch.service.store.timeseries.points import TimeSeries
from tests.support.files import DATA, MAY_4_S

SECONDS_US = round(MAY_4_S * 1e6) + 10**6 * np.arange(4096)
RATIO = 55.3333
ANY_BITS = st.integers(0, 2**64 - 1).map(lambda bits: np.uint64(bits).view(np.float64))
VALUES = [ANY_BITS, st.floats(), st.floats(width=32).map(lambda x: x * RATIO)]
SERIES = st.one_of(
    st.dictionaries(st.integers(-(2**61), 2**61) | st.integers(0, 30), values, min_size=1)
    for values in VALUES
)


def bits(columns):
    return {series: [array.tobytes() for array in points] for series, points in columns.items()}


@given(st.lists(SERIES, min_size=1, max_size=4), st.sampled_from([0.0, 1.0, RATIO, 1e-300]))
def test_every_bit_reads_back(series, factor):
    columns = {
        number: TimeSeries(np.array(sorted(own)), np.array([own[at] for at in sorted(own)]))
        for number, own in enumerate(series, 1)
    }
    data = codec.encode(columns, dict.fromkeys(columns, factor))
    assert bits(codec.decode(data)) == bits(columns)
    assert bits(codec.decode(data, [1])) == bits({1: columns[1]})


@pytest.mark.parametrize("sent_as", [np.float64, np.float32])
@pytest.mark.parametrize("jitter_us", [1, 3000])
def test_five_noisy_digits_times_a_ratio_take_about_two_bytes(sent_as, jitter_us):
    random = np.random.default_rng(0)
    time_us = SECONDS_US + random.integers(0, jitter_us, len(SECONDS_US))
    secondary = random.normal(50, 1, (11, len(time_us))).round(3).astype(sent_as)
    secondary[random.random(secondary.shape) < 0.01] = np.nan
    columns = {
        n: TimeSeries(time_us, own.astype(float) * RATIO) for n, own in enumerate(secondary, 1)
    }
    assert len(codec.encode(columns, dict.fromkeys(columns, RATIO))) / secondary.size < 2.1


def known_columns():
    steps = np.arange(600)
    return {
        1: TimeSeries(SECONDS_US[:600], (2000 + steps**2 % 97) / 1000 * RATIO),
        2: TimeSeries(
            SECONDS_US[:600:7], (steps[::7] / 100).astype(np.float32).astype(float) * RATIO
        ),
        7: TimeSeries(SECONDS_US[5:9] + 1, np.array([-0.0, np.nan, 0.1 + 0.2, 5e-324])),
    }


def test_a_pack_that_was_written_with_pcodec_1_0_still_reads():
    assert bits(codec.decode((DATA / "pack-format-4.bin").read_bytes())) == bits(known_columns())


def test_damage_to_any_byte_is_noticed():
    data = codec.encode(known_columns(), {})
    for at in range(len(data)):
        with pytest.raises(sqlite3.DatabaseError, match="damaged"):
            codec.decode(data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :])
