"""Each quirk here has been seen in a real device's files, and is rebuilt by hand."""

import contextlib
import struct
import tracemalloc
from datetime import datetime, timedelta

import comtrade
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statorwatch.analytics.errors import InputError
from statorwatch.connectors.recording import AnalogChannel, DigitalChannel, Recording
from statorwatch.connectors.records.comtrade import FORMAT, read_comtrade, write_comtrade

LINES = {
    "station": "Plant,Relay,1999",
    "counts": "3,2A,1D",
    "first": "1,VN,,,V,0.5,1,0,-32767,32767,100,1,P",
    "second": "2,IA,,,kA,-2,0,0,-32767,32767,50,5,S",
    "digital": "1,TRIP,,,0",
    "frequency": "50",
    "rates": "1\n1000,4",
    "start": "03/04/2020,10:00:00.000000",
    "trigger": "03/04/2020,10:00:00.002000",
    "format": "ASCII",
    "end": "1",
}
ROWS = [(1, 0, 10, 1, 0), (2, 1000, 20, 2, 0), (3, 2000, 30, 3, 1), (4, 3000, 40, 4, 1)]
OLD = {"station": "Plant,Relay", "first": "1,VN,,,V,0.5,1,0,-9,9", "second": "2,IA,,,A,1,0,0,-9,9"}
OLD |= {"digital": "1,TRIP,0", "end": ""}
NEW = {"station": "Plant,Relay,2013"}


def config(**lines):
    return "\r\n".join((LINES | lines).values()) + "\r\n"


def ascii_rows(rows=ROWS):
    return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()


def binary_rows(code="h", rows=ROWS):
    return b"".join(struct.pack(f"<II2{code}H", *row) for row in rows)


def stamped(*ticks):
    return [(n + 1, tick, 10, 1, 0) for n, tick in enumerate(ticks)]


@pytest.fixture
def read(tmp_path):
    def read(data=None, raw=None, encoding=None, **lines):
        (tmp_path / "r.cfg").write_bytes(raw or config(**lines).encode())
        (tmp_path / "r.dat").write_bytes(ascii_rows() if data is None else data)
        return read_comtrade(tmp_path / "r.cfg", encoding)

    return read


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("ASCII", ascii_rows()),
        ("ascii", ascii_rows().replace(b",", b" , ") + b"\x1a\x1a"),
        ("BINARY", binary_rows() + b"\x1a" * 40),
        ("BINARY32", binary_rows("i")),
        ("FLOAT32", binary_rows("f")),
    ],
)
def test_every_format_gives_the_same_values(read, name, data):
    recording = read(data, format=name)
    assert recording.analog[0].values.tolist() == [6, 11, 16, 21]
    assert recording.analog[0].primary().tolist() == [6, 11, 16, 21]
    assert recording.analog[1].primary().tolist() == [-20e3, -40e3, -60e3, -80e3]
    assert recording.digital[0].values.tolist() == [False, False, True, True]
    assert recording.time_s == pytest.approx([0, 0.001, 0.002, 0.003])
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ({}, datetime(2020, 4, 3, 10)),
        ({"station": "Plant,Relay,2001"}, datetime(2020, 4, 3, 10)),
        (OLD | {"start": "03/04/98,10:00:00.0", "trigger": ","}, datetime(1998, 3, 4, 10)),
        ({"start": "04/25/05,10:00:00.5"}, datetime(2005, 4, 25, 10, 0, 0, 500000)),
    ],
)
def test_dates_by_revision(read, lines, start):
    assert read(**lines).start == start


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (OLD, "whether the values of its channels are primary or secondary"),
        ({"first": "1,VN,,,V,0.5,1,0,-9,9,100,1,"}, "values of 'VN' are primary or secondary"),
        ({"start": "03/04/05,10:00:00", "trigger": ","}, "read as 3 April 2005"),
        ({"start": "04/25/2020,10:00:00", "trigger": ","}, "read as 25 April 2020"),
        ({"start": "00/00/0000,00:00:00", "trigger": ","}, "clock was not set"),
        (NEW | {"end": "1\nCET,CET\n0,0"}, "time code 'CET'"),
        (NEW | {"end": "1\n0,0\nF,0"}, "clock had failed"),
    ],
)
def test_what_the_cfg_leaves_in_doubt_is_warned_of(read, lines, warning):
    [said] = read(**lines).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("rates", "time_ms"),
    [("2\n1000,3\n500,1", [0, 1, 2, 4]), ("2\n1000,1\n500,3", [0, 2, 4, 6])],
)
def test_rates_with_their_own_counts_are_added_up(read, rates, time_ms):
    recording = read(ascii_rows(stamped("", "", "", "")), rates=rates)
    assert 1000 * recording.time_s == pytest.approx(time_ms)
    assert "number of samples at each rate" in recording.warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        {"first": "1,VN,,,V,0,5,1,0,-32767,32767,100,1,P"},
        {"first": "1,VN, neutral,,,V,0.5,1,0,-32767,32767,100,1,P"},
        OLD | {"first": "1,VN,,,V,0,5,1,0,-9,9"},
        OLD | {"first": "1,VN,,,V,0,5,1,0,0,0,-9,9"},
    ],
)
def test_shifted_fields_are_refused(read, lines):
    with pytest.raises(InputError, match=r"r\.cfg, line 3: .*decimal comma"):
        read(**lines)


def test_padding_and_harmless_commas_change_nothing(read):
    lines = {name: line.replace("\n", ",,\n") + ",," for name, line in LINES.items()}
    lines |= {"station": "Plant, north,Relay,1999", "frequency": "50,00", "rates": "1\n1000,0,4"}
    recording = read(ascii_rows().replace(b"\r\n", b",,\r\n,,\r\n") + b"\x00" * 9, **lines)
    assert (recording.station, recording.frequency_hz) == ("Plant, north", 50)
    assert recording.analog[0].values.tolist() == [6, 11, 16, 21]
    assert recording.time_s == pytest.approx([0, 0.001, 0.002, 0.003])
    assert recording.warnings == ()


@pytest.mark.parametrize(("unit", "volts"), [("kV rms", 6e3), ("KV", 6e3), ("mV", 6e-3), ("MW", 6)])
def test_a_units_multiple(read, unit, volts):
    first = f"1,VN,,,{unit},0.5,1,0,-9,9,1,1,P"
    assert read(first=first).analog[0].primary()[0] == pytest.approx(volts)


@pytest.mark.parametrize("data_format", ["BINARY", "ASCII"])
def test_reading_takes_little_more_memory_than_the_file(tmp_path, data_format):
    time_s = np.arange(60_000) / 5000
    analog = tuple(AnalogChannel(f"A{n}", "V", np.sin(314 * time_s + n)) for n in range(24))
    path = write_comtrade(tmp_path / "w.cfg", Recording(time_s, analog), data_format)
    tracemalloc.start()
    try:
        recording = read_comtrade(path)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < 2.5 * path.with_suffix(".dat").stat().st_size
    assert recording.analog[5].primary(slice(7, 9)) == pytest.approx(
        analog[5].values[7:9], abs=1e-4
    )


def test_too_many_samples_are_refused(read, monkeypatch):
    monkeypatch.setattr("statorwatch.connectors.records.comtrade.data.MAX_SAMPLES", 3)
    for data, name in ((ascii_rows(), "ASCII"), (binary_rows(), "BINARY")):
        with pytest.raises(InputError, match=r"r\.dat: .*limit of 3 samples"):
            read(data, format=name)


def test_the_time_code_and_the_skew(read):
    recording = read(**NEW, end="1\n-5h30,x\n0,0", first="1,VN,,,V,0,3,250,-9,9,1,1,P")
    assert recording.utc_offset == -timedelta(hours=5, minutes=30)
    assert recording.analog[0].skew_s == pytest.approx(250e-6)
    assert recording.analog[0].values.tolist() == [3] * 4


@pytest.mark.parametrize(
    ("rates", "end", "ticks", "time_ms"),
    [
        ("2\n1000,2\n500,4", "1", ("", "", "", ""), [0, 1, 3, 5]),
        ("0\n0,4", "2.5", (0, 400, 800, 2000), [0, 1, 2, 5]),
        ("0\n0,4", "1", (64000, 65000, 464, 1464), [0, 1, 2, 3]),
        ("1\n1000,4", "1", (64000, 65000, 464, 1464), [0, 1, 2, 3]),
        ("1\n1000,12", "1", (*range(0, 11000, 1000), 50000), [*range(11), 50]),
    ],
    ids=["two rates", "timemult", "wrap, no rate", "wrap", "gap"],
)
def test_time_axes(read, rates, end, ticks, time_ms):
    assert 1000 * read(ascii_rows(stamped(*ticks)), rates=rates, end=end).time_s == pytest.approx(
        time_ms
    )


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("ASCII", ascii_rows().replace(b",20,", b",99999,")),
        ("ASCII", ascii_rows().replace(b",20,", b",,")),
        ("BINARY", binary_rows(rows=[ROWS[0], (2, 1000, -32768, 2, 0), *ROWS[2:]])),
    ],
)
def test_missing_markers_become_nan(read, name, data):
    assert np.isnan(read(data, format=name).analog[0].values).tolist() == [
        False,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("name", "data"), [("ASCII", ascii_rows()[:-7]), ("BINARY", binary_rows()[:-3])]
)
def test_a_short_dat_gives_what_exists_and_is_not_complete(read, tmp_path, name, data):
    recording = read(data, format=name)
    assert recording.analog[0].values.tolist() == [6, 11, 16]
    assert "3 samples" in recording.warnings[0]
    assert not FORMAT.is_complete(tmp_path / "r.cfg")


def test_a_huge_declared_count_takes_no_memory(read):
    assert len(read(binary_rows(), format="BINARY", rates="1\n1000,4000000000").time_s) == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_encodings(read, encoding):
    raw = config(station="Станция,Relay,1999").encode(encoding)
    assert read(raw=raw, encoding="cp1251").station == "Станция"


def test_an_unknown_code_page_loses_nothing(read):
    name = read(raw=config(station="电厂亐,Relay,1999").encode("gbk")).station
    assert name.encode("latin-1").decode("gbk") == "电厂亐"


def test_any_letter_case_and_cff(tmp_path):
    (tmp_path / "Rec.CFG").write_text(config())
    (tmp_path / "REC.Dat").write_bytes(ascii_rows())
    lines = config(**NEW, format="BINARY")
    head = f"--- file type: CFG ---\r\n{lines}--- file type: DAT BINARY: 56 ---\r\n"
    (tmp_path / "one.cff").write_bytes(head.encode() + binary_rows())
    for name in ("Rec.CFG", "REC.Dat", "one.cff"):
        assert read_comtrade(tmp_path / name).analog[0].values.tolist() == [6, 11, 16, 21]
        assert FORMAT.is_complete(tmp_path / name)


@pytest.mark.parametrize(
    ("data", "lines", "message"),
    [
        (None, {"start": "31/31/2020,10:00:00"}, r"r\.cfg, line 9: .* is not a date"),
        (None, {"counts": "900000000,900000000A,0D"}, r"r\.cfg, line 2"),
        (None, {"counts": "3,1A,2D"}, r"r\.cfg, line 4: this is an analog channel"),
        (ascii_rows().replace(b"30", b"3x", 1), {}, r"r\.dat, line 3: '3x'"),
        (binary_rows("i"), {"format": "BINARY"}, r"r\.dat, sample \d: the layout does not match"),
        (b"", {}, "no complete sample"),
    ],
)
def test_errors_name_the_file_and_line(read, data, lines, message):
    with pytest.raises(InputError, match=message):
        read(data, **lines)


def test_a_missing_or_oversized_dat(tmp_path):
    (tmp_path / "r.cfg").write_text(config())
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read_comtrade(tmp_path / "r.cfg")
    with (tmp_path / "r.dat").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_comtrade(tmp_path / "r.cfg")


JUNK = st.sampled_from([b"", b",", b"\n", b"-", b"9" * 12, b"1e308", b"nan", b"\xff", b"\x00"])


@settings(max_examples=400)
@given(st.booleans(), st.booleans(), st.lists(st.tuples(st.integers(0, 250), JUNK), max_size=3))
def test_damage_gives_a_result_or_our_own_error(read, binary, in_config, edits):
    parts = [
        binary_rows() if binary else ascii_rows(),
        config(format="BINARY" if binary else "ASCII").encode(),
    ]
    for at, junk in edits:
        at %= len(parts[in_config])
        parts[in_config] = parts[in_config][:at] + junk + parts[in_config][at + 1 :]
    with contextlib.suppress(InputError):
        recording = read(*parts)
        assert np.all(np.diff(recording.time_s) > 0)
        assert all(len(channel.values) == len(recording.time_s) for channel in recording.analog)


@pytest.mark.parametrize(
    ("name", "data_format", "revision"),
    [
        ("w.cfg", "ASCII", 1991),
        ("w.cfg", "BINARY", 1999),
        ("w.cfg", "BINARY32", 2013),
        ("w.cfg", "FLOAT32", 2013),
        ("w.cff", "ASCII", 2013),
        ("w.cff", "BINARY", 2013),
    ],
)
def test_another_library_reads_what_we_write(tmp_path, name, data_format, revision):
    time_s = np.arange(200) / 2000
    volts, states = 900 * np.sin(314 * time_s), [np.arange(200) > 10 * n for n in range(18)]
    written = Recording(
        time_s,
        (AnalogChannel("VN", "V", volts),),
        tuple(DigitalChannel(f"D{n}", values) for n, values in enumerate(states)),
        start=datetime(2026, 5, 4, 1, 2, 3),
        frequency_hz=50,
    )
    path = write_comtrade(tmp_path / name, written, data_format, revision)
    theirs, ours = comtrade.load(str(path), ignore_warnings=True), read_comtrade(path)
    assert list(theirs.analog[0]) == pytest.approx(volts, abs=0.02)
    assert list(theirs.time) == pytest.approx(time_s, abs=1e-6)
    assert list(theirs.status[17]) == states[17].tolist()
    assert ours.analog[0].values == pytest.approx(volts, abs=0.02)
    assert ours.start == written.start
