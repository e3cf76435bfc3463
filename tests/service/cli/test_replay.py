import json
from datetime import datetime
from xml.etree import ElementTree

import pytest

from tests.support.files import DATA, EXAMPLE_PLANT, run, run_json, truth

EXAMPLE = ("--config", EXAMPLE_PLANT)


@pytest.mark.parametrize("row", truth("trends"), ids=lambda row: row["history"])
def test_replay_names_the_reference_conditions_in_time(row):
    folder = DATA / "trends"
    events = run_json(
        "replay", folder / row["history"], "--config", folder / "plant.toml", "--unit", row["unit"]
    )
    first, *later = [event for event in events if not event["kind"].startswith("data_")]
    times = [
        datetime.fromisoformat(text)
        for text in (row["not_before"], first["time"], row["not_after"])
    ]
    assert (first["kind"], first["unit"], first["active"]) == (row["event"], row["unit"], True)
    assert times == sorted(times)
    assert len(later) <= 1


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "history.csv"
    story = ("--scenario", "neutral_open", "--days", 3, "--onset-day", 2.5, "--step-s", 180)
    assert (
        run("simulate", "history", path, *EXAMPLE, *story, "--start", "2026-05-04").returncode == 0
    )
    return path


def test_a_resaved_export_gives_the_same_events(export, tmp_path):
    header, *rows = (line.split(",") for line in export.read_text().splitlines())
    lines = [
        f"{datetime.fromisoformat(row[0]):%d/%m/%Y %H:%M};{tag.lower()};"
        f"{value.replace('.', ',')};192"
        for row in reversed(rows)
        for tag, value in zip(header[1:], row[1:], strict=True)
    ]
    resaved = tmp_path / "long.txt"
    resaved.write_text("\n".join(["Report", "TIME;TAG;VALUE;QUALITY", *lines]), "utf-16")
    settled = ("--timezone", "UTC", "--date-order", "dmy", "--quality", "opc-da")
    clean = run_json("replay", export, *EXAMPLE)
    assert [event["kind"] for event in clean] == ["neutral_open"]
    assert run_json("replay", resaved, *EXAMPLE, *settled) == clean


def test_replay_goes_on_past_an_unreadable_export(export):
    done = run("replay", "absent.csv", export, *EXAMPLE, "--json")
    failed, event = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, failed["record"], event["kind"]) == (1, "absent.csv", "neutral_open")


def test_survey_gives_a_table_and_a_chart(export, tmp_path):
    done = run("survey", export, *EXAMPLE, "--chart", tmp_path / "chart.svg")
    for words in (
        "Minimum:",
        "27TN: set",
        "Block it:",
        "Ratio: set",
        "The present setting, 0.50 V",
    ):
        assert words in done.stdout
    assert "present 27TN, 0.50 V" in "".join(
        ElementTree.parse(tmp_path / "chart.svg").getroot().itertext()
    )


def test_import_fills_the_store_and_pages_no_one(export, service, webhook):
    data = ("--data", service.data)
    (first,), (again,) = (run_json("import", export, *EXAMPLE, *data) for _ in range(2))
    assert (first["new_points"], again["new_points"]) == (1440 * 9, 0)
    service.start(EXAMPLE_PLANT.read_text(encoding="utf-8") + webhook.section)
    assert [(event["kind"], event["active"]) for event in service.items("events")] == [
        ("neutral_open", True)
    ]
    assert len(service.items("units/G1/trends", quantity="vn3")) == 1440
    assert service.items("units")[0]["learned_hours"] == pytest.approx(
        first["learned_hours"], abs=0.01
    )
    assert 'statorwatch_alerts_waiting{target="crew"} 0.0' in service.http.get("/metrics").text
    assert run_json("import", export, *EXAMPLE, *data) == [again]
    service.stop()
    assert webhook.received == []
    assert run("reset-baseline", *EXAMPLE, *data).returncode == 0
    assert service.start().items("units")[0]["learned_hours"] == 0
