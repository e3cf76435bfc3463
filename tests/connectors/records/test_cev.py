from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statorwatch.analytics.errors import InputError
from statorwatch.connectors.records.cev import FORMAT, layout
from statorwatch.connectors.records.record_format import ReadOptions
from tests.support.cev import cev

TRIGGER = datetime(2021, 5, 15, 12, 2, 3, 201000)
SETTINGS = 'TID     := "PEÑA 2"\r\nPTR     := 120.00  OUT302FS:= N  # A = B\r\nPHROT   = ACB'
PLAIN = cev(
    {"IA": [1, 2, 3, 4], "VA(kV)": [8, 0, -8, 0], "*": [0] * 4, "VDC": [125] * 4},
    4,
    marks={1: "*", 2: ">"},
    bits="52A * * TRIP",
    states={1: "8", 3: "1"},
    settings=SETTINGS,
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "r.CEV").write_bytes(content)
        return FORMAT.read(tmp_path / "r.CEV", ReadOptions())

    return read


def content_of(recording):
    channels = (*recording.analog, *recording.digital)
    return {c.name: c.values.tolist() for c in channels}, recording.start, recording.warnings


def test_values_are_crests_and_digitals_hold_between_their_readings(read):
    recording = read(PLAIN)
    assert [(c.name, c.unit) for c in recording.analog] == [("IA", "A"), ("VA", "kV"), ("VDC", "")]
    assert [c.primary()[0] for c in recording.analog] == pytest.approx(
        [1.41421, 11313.7, 125], 1e-5
    )
    assert {c.name: c.values.tolist() for c in recording.digital} == {
        "52A": [True, True, True, False],
        "TRIP": [False, False, False, True],
    }
    assert recording.start == TRIGGER - timedelta(seconds=2 / 240)
    assert recording.settings == {"TID": "PEÑA 2", "PTR": "120.00", "OUT302FS": "N", "PHROT": "ACB"}


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN.replace(b"\r\n", b"\n"),
        PLAIN.replace(b"\r\n", b"\r\r\n"),
        b"=>>CEV R\r\x02" + PLAIN.replace(b"\r\n", b"\r") + b"\x03\r=>>",
        PLAIN + b"\x1a" * 50,
        PLAIN + b"\x00" * 50,
        PLAIN.decode("latin-1").encode("utf-8-sig"),
        PLAIN.decode("latin-1").encode("utf-16"),
    ],
    ids=range(7),
)
def test_a_file_as_people_save_it_reads_the_same(read, saved, tmp_path):
    assert content_of(read(PLAIN)) == content_of(read(saved))
    assert FORMAT.is_complete(tmp_path / "r.CEV")


def test_rows_follow_the_frequency_and_a_lone_star_is_the_trigger(read):
    recording = read(cev({"VA(V)": [0] * 4, "FREQ": [50, 0, 25, 25]}, 4, marks={1: "*"}))
    assert np.diff(recording.time_s) == pytest.approx([1 / 200, 1 / 150, 1 / 100])
    assert recording.start == TRIGGER - timedelta(milliseconds=5)


def test_cells_with_no_value_are_missing_samples(read):
    values = read(cev({"VA(V)": ["$$$$.$$", -99999, " ", "1E+00"]}, 4)).analog[0].values
    assert values == pytest.approx([np.nan, np.nan, np.nan, 2**0.5], nan_ok=True)


def test_secondary_values_are_taken_to_the_primary(read):
    columns = {name: [1, 1] for name in ("VA(V)", "VN(V)", "IA(A)", "IN(A)")}
    recording = read(cev(columns, 4, settings="PTR := 120 PTRN := 50", PRIM_VAL="NO", CTR_IA=800))
    assert [c.values[0] / 2**0.5 for c in recording.analog] == pytest.approx([120, 50, 800, 1])
    assert "IN are secondary" in recording.warnings[0]


def test_a_bad_checksum_is_a_warning_and_a_broken_row_an_error(read):
    warnings = read(PLAIN.replace(b"\n3,-8,", b"\n3,-9,")).warnings
    assert "checksum of the row on line 10 is wrong" in warnings[0]
    with pytest.raises(InputError, match=r"r\.CEV, line 10: 6 cells under a header of 7"):
        read(PLAIN.replace(b"\n3,-8,", b"\n3-8,"))
    with pytest.raises(InputError, match="command CEV R"):
        read(b"GENERATOR 1   Date: 05/15/21\r\nFID=SEL-300G\r\n  IA  IB  IC\r\n")


def test_a_file_that_is_still_being_copied_is_known(read, tmp_path):
    recording = read(PLAIN[: PLAIN.index(b"\n4,0,") + 6])
    assert (len(recording.time_s), recording.cut_short) == (3, True)
    assert not FORMAT.is_complete(tmp_path / "r.CEV")
    assert not read(PLAIN[:-20]).cut_short
    assert not FORMAT.is_complete(tmp_path / "r.CEV")


@pytest.mark.parametrize(
    ("per_cycle", "third_v", "set_cycles", "filtered"),
    [
        (4, 0, 30, True),
        (4, 0, 29, False),
        (8, 0, 30, True),
        (8, 40, 30, False),
        (16, 0, 30, True),
        (16, 40, 30, False),
        (32, 0, 30, False),
    ],
)
def test_filtered_is_told_from_raw(read, per_cycle, third_v, set_cycles, filtered):
    angle = 2 * np.pi * np.arange(30 * per_cycle) / per_cycle
    columns = {
        "VA(V)": np.round(8000 * np.cos(angle)),
        "VN(V)": np.round(3 * np.cos(angle) + third_v * np.cos(3 * angle)),
    }
    recording = read(cev(columns, per_cycle, settings=f"LER := {set_cycles}"))
    assert recording.filtered == filtered
    assert any("Fetch the raw report" in warning for warning in recording.warnings) == filtered


@pytest.mark.parametrize(
    "more", [(b"0", layout.MAX_BYTES), (b"\n", layout.MAX_ROWS), (b"0", layout.MAX_LINE_BYTES + 1)]
)
def test_a_file_past_a_limit_is_refused(read, more):
    with pytest.raises(InputError, match="the limit of"):
        read(cev({"VA(V)": [0, 1]}, 4) + more[0] * more[1])


@given(st.lists(st.tuples(st.integers(-9999, 9999), st.integers(0, 4095)), min_size=2, max_size=20))
def test_what_is_written_is_read(read, rows):
    volts, words = zip(*rows, strict=True)
    states = {index: f"{word:03X}" for index, word in enumerate(words)}
    recording = read(cev({"VN(V)": volts}, 32, bits=" ".join("ABCDEFGHIJKL"), states=states))
    assert recording.analog[0].values / 2**0.5 == pytest.approx(volts)
    bits = np.array([channel.values for channel in recording.digital])
    assert tuple(2 ** np.arange(11, -1, -1) @ bits) == words
    assert recording.warnings == ()


JUNK = st.binary(max_size=4) | st.sampled_from([b",", b'"', b"\n", b"nan", b"1e999", b"9" * 30])


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(PLAIN)), st.integers(0, 9), JUNK), max_size=3))
def test_damage_gives_a_result_or_our_own_error(read, edits):
    content = PLAIN
    for at, length, junk in edits:
        content = content[:at] + junk + content[at + length :]
    try:
        recording = read(content)
    except InputError as error:
        assert "r.CEV" in str(error)
    else:
        assert (np.diff(recording.time_s) > 0).all()
        for channel in (*recording.analog, *recording.digital):
            assert len(channel.values) == len(recording.time_s)
