import csv
import io
import os

import jsonschema
import pandas as pd
import pytest

from statorwatch.connectors.tables.sheets import inert
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages, run
from tests.support.servers import Service

FOUND = ("phase", "location_pct", "branch", "coil", "slot")
HOUR_S, TRENDS = 3600, "/api/v1/units/G1/trends"


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Two hours at 400 MW, a gap of three, then an hour each at 400 and 100 MW, and a fault."""
    with Service(tmp_path_factory.mktemp("historian")) as service:
        service.start(example_plant().replace('timezone = "Europe/Madrid"', ""))
        for hour, hours, values in (
            (0, 2, HEALTHY),
            (5, 1, HEALTHY | {"G1.VN3": 2.34}),
            (6, 1, HEALTHY | {"G1.MW": 100, "G1.VN3": 1.2, "G1.VT3": 0.225}),
            (7, 0.1, FAULTED),
        ):
            service.post(messages(MAY_4_S + hour * HOUR_S, values, round(hours * 60), 60))
        found = {"comment": '=HYPERLINK("x");@SUM(1)', "location_pct": 51}
        fault_id = service.items("events", kind="stator_ground_fault")[0]["id"]
        service.http.post(f"/api/v1/events/{fault_id}/found", json=found).raise_for_status()
        yield service


def get(service, path, **query):
    return service.http.get(path, params=query).raise_for_status()


def test_buckets_of_several_quantities_leave_a_gap_as_a_gap(filled):
    items = filled.items("units/G1/trends", quantity="vn3,active_power", step="1h")
    vn3 = [(item["time"][11:13], item["count"]) for item in items if item["quantity"] == "vn3"]
    assert vn3 == [("00", 60), ("01", 60), ("05", 60), ("06", 60), ("07", 6)]
    assert {item["value_unit"] for item in items} == {"V", "W"}
    year = {"start": "2026-01-01T00:00:00Z", "end": "2027-01-01T00:00:00Z", "buckets": 1000}
    assert get(filled, TRENDS, quantity="vn3", **year).json()["step_s"] == 9 * HOUR_S


def test_pages_and_all_three_formats_hold_the_same_rows(filled):
    query, paged, cursor = {"quantity": ["vn", "vn3"]}, [], {}
    while cursor is not None:
        page = get(filled, TRENDS, limit=101, **query, **cursor).json()
        paged += page["items"]
        cursor = page["next_cursor"] and {"cursor": page["next_cursor"]}
    expected = pd.DataFrame(paged).astype({"time": "datetime64[us, UTC]"})
    assert len(expected) == 2 * 246
    as_csv = pd.read_csv(
        io.BytesIO(get(filled, TRENDS, format="csv", **query).content), parse_dates=["time"]
    )
    as_parquet = pd.read_parquet(io.BytesIO(get(filled, TRENDS, format="parquet", **query).content))
    for frame in (as_csv, as_parquet):
        pd.testing.assert_frame_equal(frame, expected, check_dtype=False)
    limited = get(filled, TRENDS, format="csv", limit=10, quantity="vn")
    assert (len(limited.text.splitlines()), limited.headers["X-Next-Cursor"]) == (
        11,
        f"{MAY_4_S + 600:.0f}000000",
    )


def test_the_third_harmonic_by_load_of_two_periods(filled):
    periods = {
        "start": "2026-05-04T05:00",
        "end": "2026-05-04T07:00",
        "compare_end": "2026-05-04T03:00",
    }
    low, high = filled.items("units/G1/third-harmonic/by-load", bin_mw=50, **periods)
    assert (low["low_w"], low["mean_v"], low["compare_count"], low["change_pct"]) == (
        1e8,
        60,
        0,
        None,
    )
    assert (high["count"], high["compare_count"]) == (60, 120)
    assert high["change_pct"] == pytest.approx(-2.5)


def test_events_are_filtered_and_no_cell_is_a_formula(filled):
    text = get(
        filled, "/api/v1/events", format="csv", unit="G1", kind="stator_ground_fault"
    ).content
    [row] = csv.DictReader(io.StringIO(text.decode("utf-8-sig")))
    assert row["found_comment"] == """'=HYPERLINK("x");'@SUM(1)"""
    assert round(float(row["location_pct"])) == 50
    none = get(filled, "/api/v1/events", format="parquet", end="2026-01-01").content
    assert pd.read_parquet(io.BytesIO(none)).shape == (0, 29)


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", "\t=1", " =1", "\r=1"])
def test_what_a_spreadsheet_would_run_is_marked_as_text(text):
    assert inert(text).startswith("'")


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("trends?quantity=vn4", "quantity"),
        ("trends?quantity=vn3&buckets=10", "buckets"),
        ("trends?quantity=vn3&limit=100001", "limit"),
        ("trends?quantity=vn3&format=xlsx", "format"),
        ("third-harmonic/by-load?bin_mw=0", "bin_mw"),
        ("third-harmonic/by-load?bin_mw=nan", "bin_mw"),
    ],
)
def test_a_wrong_question_names_its_parameter(filled, query, named):
    answer = filled.http.get(f"/api/v1/units/G1/{query}")
    assert (answer.status_code, answer.json()["detail"].split(":")[0]) == (422, named)


@pytest.mark.parametrize(
    ("command", "route"),
    [
        ("trends --quantity vn3 --step 1h", "units/G1/trends?quantity=vn3&step=1h&"),
        ("events --start 2026-05-04T06:00Z", "events?start=2026-05-04T06:00Z&"),
        ("third-harmonic", "units/G1/third-harmonic/by-load?"),
    ],
)
def test_export_gives_what_the_api_does_while_the_service_runs(filled, tmp_path, command, route):
    plant = ("--config", filled.folder / "plant.toml", "--data", filled.data)
    for form in ("csv", "parquet"):
        done = run("export", *command.split(), tmp_path / f"out.{form}", *plant)
        assert done.returncode == 0, done.stderr
        wanted = filled.http.get(f"/api/v1/{route}format={form}").content
        assert (tmp_path / f"out.{form}").read_bytes() == wanted


def test_export_writes_into_a_pipe_and_leaves_it_one(filled, tmp_path):
    os.mkfifo(pipe := tmp_path / "events.csv")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        plant = ("--config", filled.folder / "plant.toml", "--data", filled.data)
        run("export", "events", pipe, *plant, check=True)
        assert b"stator_ground_fault" in reader.read()
    assert pipe.is_fifo()


def test_the_openapi_document_is_complete_and_true(filled):
    document, checked = get(filled, "/openapi.json").json(), 0
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            assert operation["description"], path
            assert all(one.get("description") for one in operation.get("parameters", ())), path
            answer = operation["responses"]["200"]["content"].get("application/json")
            if answer and method == "get" and "{record_id}" not in path:  # this store has none
                real = get(filled, path.format(unit="G1", event_id=1), quantity="vn3").json()
                schema = answer["schema"] | {"components": document["components"]}
                jsonschema.validate(answer["example"], schema)
                jsonschema.validate(real, schema)
                assert real.keys() <= answer["example"].keys(), path
                for item in real.get("items", ()):
                    assert item.keys() - {"comment", *FOUND} <= answer["example"]["items"][0].keys()
                checked += 1
    assert checked >= 14


def test_a_route_honours_a_format_or_refuses_it(filled):
    described = filled.http.get("/openapi.json").json()["paths"]
    paths = [path.replace("{unit}", "G1") for path, ways in described.items() if "get" in ways]
    for path in (path for path in paths if path.startswith("/api") and "{" not in path):
        answer = filled.http.get(path, params={"format": "csv", "quantity": "vn3"})
        is_csv = answer.headers["content-type"].startswith("text/csv")
        assert is_csv or "gives only json" in answer.json()["detail"], path


@pytest.mark.parametrize("step", ["1h", "2h"], ids=["faulted", "partly faulted"])
def test_no_capacitance_is_given_in_a_fault(filled, step):
    first, *_, last = filled.items("units/G1/insulation", step=step)
    assert (first["capacitance_f"] > 0, last["capacitance_f"]) == (True, None)
