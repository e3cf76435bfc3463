import re
import subprocess
import sys
from datetime import date, timedelta

import pandas as pd
import pytest

from statorwatch import load_plant
from statorwatch.analytics.errors import InputError
from statorwatch.service.frames import Archive, replay
from tests.support.files import (
    EXAMPLE_PLANT,
    FAULTED,
    HEALTHY,
    MAY_4_S,
    ROOT,
    example_plant,
    messages,
    plant_file,
    run_json,
)
from tests.support.servers import Service, Webhook, free_port

MAY_4 = pd.Timestamp("2026-05-04", tz="UTC")
HOUR = pd.Timedelta(hours=1)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """In Madrid: two hours, a gap of one, an hour with less third harmonic, and a fault."""
    with Service(tmp_path_factory.mktemp("frames")) as service:
        service.start(example_plant())
        service.post(messages(MAY_4_S, HEALTHY, 120, 60))
        service.post(messages(MAY_4_S + 3 * 3600, HEALTHY | {"G1.VN3": 2.34}, 60, 60))
        service.post(messages(MAY_4_S + 4 * 3600, FAULTED, 6, 60))
        service.token = service.add_token("historian", "viewer")
        yield service


@pytest.fixture(params=["url", "folder"])
def archive(request, filled):
    if request.param == "url":
        return Archive(filled.url + "/", token=filled.token + "\n")
    return Archive(filled.data, config=filled.folder / "plant.toml")


def test_trends_have_a_column_for_each_quantity_and_zoned_times(archive):
    frame = archive.trends("G1", ["vn3", "active_power", "frequency"], end=MAY_4 + HOUR)
    assert list(frame) == ["vn3", "active_power", "frequency"]
    assert str(frame.index.tz) == "UTC"
    assert list(frame.index) == list(pd.date_range(MAY_4, periods=60, freq="min"))
    assert set(frame["active_power"]) == {HEALTHY["G1.MW"] * 1e6}
    assert frame["frequency"].isna().all()
    assert len(archive.trends("G1").columns) == len(HEALTHY)


@pytest.mark.parametrize("step", ["1h", 3600, timedelta(hours=1), HOUR])
def test_a_step_leaves_a_gap_as_a_gap(archive, step):
    counts = archive.trends("G1", "vn3", step=step, statistic="count")["vn3"]
    assert dict(zip(counts.index.hour, counts, strict=True)) == {0: 60, 1: 60, 3: 60, 4: 6}


def test_a_time_with_no_zone_is_in_the_plants(archive):
    for start in ("2026-05-04 05:00", pd.Timestamp("2026-05-04 05:00"), "2026-05-04T04:00+01:00"):
        assert archive.trends("G1", "vn3", start=start).index[0] == MAY_4 + 3 * HOUR
    nothing = archive.trends("G1", "vn3", start=date(2026, 5, 5))
    assert (len(nothing), list(nothing), str(nothing.index.tz)) == (0, ["vn3"], "UTC")


def test_events_and_the_third_harmonic_by_load(archive):
    assert archive.events()["time"].is_monotonic_increasing
    (fault,) = archive.events("G1", kind="stator_ground_fault").itertuples()
    assert MAY_4 + 4 * HOUR <= fault.time < MAY_4 + 4.1 * HOUR
    assert fault.active and pd.isna(fault.cleared_time)
    assert (
        fault.fault_resistance_low_ohm
        < fault.fault_resistance_ohm
        < fault.fault_resistance_high_ohm
    )
    assert str(archive.events(kind="neutral_open")["cleared_time"].dt.tz) == "UTC"
    later = {"start": MAY_4 + 3 * HOUR, "end": MAY_4 + 4 * HOUR}
    (band,) = archive.third_harmonic_by_load("G1", compare_end=MAY_4 + HOUR, **later).itertuples()
    assert band.low_w <= HEALTHY["G1.MW"] * 1e6 < band.high_w
    assert band.change_pct == pytest.approx(100 * (2.34 / HEALTHY["G1.VN3"] - 1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"unit": "G9"}, "G9"),
        ({"quantities": "vn5"}, "quantity: must be one of"),
        ({"start": "04/05/2026"}, "start: '04/05/2026' is not a time"),
        ({"end": pd.NaT}, "end: NaT"),
        ({"start": "2026-05-05", "end": "2026-05-04"}, "must not be before"),
        ({"step": 0}, "step: give a length"),
        ({"statistic": "max"}, "with a step"),
    ],
)
def test_a_mistake_is_named(archive, arguments, words):
    with pytest.raises(InputError, match=words):
        archive.trends(**{"unit": "G1"} | arguments)


def test_a_source_that_cannot_be_read_says_why(filled, tmp_path):
    with pytest.raises(InputError, match="token") as refusal:
        Archive(filled.url, token="hunter2").events()
    assert "hunter2" not in str(refusal.value)
    with pytest.raises(InputError, match="config="):
        Archive(filled.data)
    with pytest.raises(InputError, match="no store here"):
        Archive(tmp_path, config=filled.folder / "plant.toml")
    with Webhook() as other, pytest.raises(ConnectionError, match="not Statorwatch's"):
        Archive(other.http_url).events()
    with pytest.raises(ConnectionError, match="no whole answer"):
        Archive(f"http://127.0.0.1:{free_port()}").events()


def test_stored_trends_replay_to_the_stored_fault(archive, filled):
    events = replay(archive.trends("G1"), filled.folder / "plant.toml", primary=True)
    columns = ["time", "message", "location_pct"]
    pd.testing.assert_frame_equal(
        events.query("kind == 'stator_ground_fault'")[columns].reset_index(drop=True),
        archive.events(kind="stator_ground_fault")[columns],
    )


@pytest.fixture
def plant(tmp_path):
    return plant_file(tmp_path, example_plant())


def history(start=MAY_4):
    rows = [HEALTHY] * 150 + [FAULTED] * 10
    return pd.DataFrame(rows, pd.date_range(start, periods=len(rows), freq="min"))


def long(frame):
    return frame.rename_axis("time").reset_index().melt("time", var_name="tag")


SHAPES = {
    "zoned index": lambda f: f.tz_convert("America/Chicago"),
    "nanoseconds": lambda f: f.set_axis(f.index.as_unit("ns") + pd.Timedelta(1, "ns")),
    "time column": lambda f: f.reset_index(names="When"),
    "both": lambda f: f.reset_index(names="When").set_index("When", drop=False),
    "shuffled": lambda f: f.reset_index(names="time").sample(frac=1, random_state=1),
    "long": long,
    "long, indexed": lambda f: long(f).set_index(["tag", "time"]),
    "nullable": lambda f: f.convert_dtypes(),
    "state words": lambda f: f.assign(**{"G1.52A": "CLOSED"}),
    "booleans": lambda f: f.assign(**{"G1.52A": True}),
    "other tags": lambda f: f.assign(**{"G2.MW": 1.0}).rename(columns=str.lower),
}


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    export = tmp_path_factory.mktemp("export") / "may.csv"
    history().to_csv(export, index_label="time")
    return run_json("replay", export, "--config", EXAMPLE_PLANT)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_of_any_shape_gives_the_events_of_the_command(plant, printed, shape):
    frame = SHAPES[shape](history())
    before, events = frame.copy(), replay(frame, plant)
    assert list(events["kind"]) == [e["kind"] for e in printed] == ["stator_ground_fault"]
    assert events["time"][0] == pd.Timestamp(printed[0]["time"])
    pd.testing.assert_frame_equal(frame, before)


def test_every_call_takes_the_unit_itself(archive, filled, plant):
    unit = load_plant(filled.folder / "plant.toml").units["G1"]
    for query in (archive.trends, archive.events, archive.third_harmonic_by_load):
        pd.testing.assert_frame_equal(query(unit), query("G1"))
    naive = history().tz_convert("Europe/Madrid").tz_localize(None)
    with pytest.warns(UserWarning, match="Europe/Madrid"):
        events = replay(naive, load_plant(plant).units["G1"])
    pd.testing.assert_frame_equal(events, replay(history(), plant))


def test_times_without_a_zone_pass_through_the_hour_that_comes_twice(plant):
    zoned = history(pd.Timestamp("2026-10-24 23:00", tz="UTC"))
    naive = zoned.tz_convert("Europe/Madrid").tz_localize(None)
    expected = replay(zoned, plant)
    pd.testing.assert_frame_equal(replay(naive, plant, timezone="Europe/Madrid"), expected)
    with pytest.warns(UserWarning, match=r"the DataFrame.*Europe/Madrid.*timezone="):
        pd.testing.assert_frame_equal(replay(naive, plant), expected)


def test_bad_values_raise_no_machine_alarm(plant):
    rows = long(history())
    rows["quality"] = (rows["time"] < MAY_4 + 2.5 * HOUR) * 192
    assert "stator_ground_fault" not in set(replay(rows, plant, quality="opc-da")["kind"])
    words = history().astype(object)
    words.iloc[150:] = "I/O Timeout"
    assert all(kind.startswith("data_") for kind in replay(words, plant)["kind"])
    assert str(replay(history()[:100], plant)["time"].dt.tz) == "UTC"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: f.drop(columns="G1.VT3"), r"^the DataFrame: .*G1.VT3.*allow_missing_tags=True"),
        (lambda f: f.reset_index(drop=True), "^the DataFrame: no column holds dates"),
        (lambda f: f.add_prefix("x"), "^the DataFrame: it has none of the unit's tags"),
        (lambda f: f[:0], "no samples"),
        (lambda f: f["G1.VN"], "not a Series"),
        (lambda f: pd.concat({"value": f}, axis=1), "several levels"),
    ],
)
def test_a_frame_that_cannot_be_replayed_says_why(plant, spoil, words):
    with pytest.raises(InputError, match=words) as refusal:
        replay(spoil(history()), plant)
    assert "--" not in str(refusal.value)


def test_the_examples_in_the_manual_run(filled, monkeypatch, capsys):
    class Client:
        def read(self, tags, *_):
            return history()[tags]

    monkeypatch.chdir(filled.folder)
    monkeypatch.setenv("STATORWATCH_TOKEN", filled.token)
    page = (ROOT / "docs" / "developer" / "python.md").read_text("utf-8")
    _, reading, replaying = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names = {"client": Client(), "tags": list(HEALTHY)}
    names["unit"] = load_plant("plant.toml").units["G1"]
    exec(reading.replace("http://127.0.0.1:8064", filled.url) + replaying, names)
    assert (len(names["hourly"]), len(names["faults"]), len(names["bands"])) == (4, 1, 1)
    assert "stator_ground_fault" in capsys.readouterr().out


def test_pandas_is_not_imported_until_a_frame_is_needed():
    modules = "statorwatch.service.frames, statorwatch.service.server, statorwatch.service.cli.main"
    code = f"import sys, {modules}; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
