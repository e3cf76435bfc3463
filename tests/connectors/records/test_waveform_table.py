import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.connectors.records.record_format import ReadOptions
from statorwatch.connectors.records.waveform_table import FORMAT
from tests.support.workbooks import workbook_of


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "record"
        path.write_bytes(
            content if isinstance(content, bytes) else content.replace("|", "\n").encode()
        )
        return FORMAT.read(path, ReadOptions(channels=["VN"]))

    return read


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("time,VN|0,5|0.001,7|0.002,6", ""),
        ("Sample,Zeit [ms],VN (V)|1,0,5|2,1,7|3,2,6", ""),
        ("VN,t_µs|5,0|7,1000|6,2000", ""),
        ("Time,VN|ms,V|0,5|1,7|2,6", "Line 2 holds no numbers"),
        ("n,X,VN|1,0,5|2,0.001,7|3,0.002,6", "The time was taken from 'X'"),
        (
            "Date,Time,VN,Quality|2026-10-14,0,5,0|2026-10-14,0.001,7,0|,0.002,6,0",
            "'Date', 'Quality'",
        ),
        (
            workbook_of(Trip=[["t", "VN"], [0, 5], [0.001, 7], [0.002, 6]], More=[["t", "VN"]]),
            "Only the sheet 'Trip' was read, and not 'More'",
        ),
    ],
    ids=range(7),
)
def test_the_time_is_found_and_what_is_left_out_is_named(read, content, warning):
    recording = read(content)
    assert recording.time_s == pytest.approx([0, 0.001, 0.002])
    assert [(c.name, list(c.values)) for c in recording.analog] == [("VN", [5, 7, 6])]
    assert [warning in text for text in recording.warnings] == [True] * bool(warning)


def test_a_row_counter_is_no_time(read):
    with pytest.raises(InputError, match=r"no column holds times.*channels\.time"):
        read("n,VN|1,5|2,7|3,6")
