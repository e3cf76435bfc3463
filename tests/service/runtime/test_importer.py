"""`import` while the service runs."""

import time

import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.history.importing import Evaluation
from statorwatch.service.store import import_queue
from statorwatch.service.store.database import Database, read_beside_service
from tests.support.files import (
    EXAMPLE_PLANT,
    FAULTED,
    HEALTHY,
    MAY_4_S,
    example_plant,
    messages,
    plant_file,
    run,
    run_json,
)
from tests.support.rig import NOW_S, Rig
from tests.support.servers import wait_for
from tests.support.stored import stored_points

EXAMPLE = ("--config", EXAMPLE_PLANT)


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "history.csv"
    story = ("--scenario", "neutral_open", "--days", 3, "--onset-day", 2.5, "--step-s", 180)
    run("simulate", "history", path, *EXAMPLE, *story, "--start", "2026-05-04", check=True)
    return path


def started(service, extra=""):
    service.start(example_plant(extra))
    wait_for(lambda: import_queue.is_served(service.data))
    return service


def points_in(folder):
    with read_beside_service(folder) as connection:
        return stored_points(connection)


def test_it_does_what_it_does_with_the_service_stopped(export, service, webhook, tmp_path):
    started(service, webhook.section)
    alone, beside = (
        run("import", export, *EXAMPLE, "--data", data, check=True).stdout
        for data in (tmp_path / "alone", service.data)
    )
    assert beside == alone and "neutral_open" in beside
    assert points_in(service.data) == points_in(tmp_path / "alone")
    assert [(e["kind"], e["active"]) for e in service.items("events")] == [("neutral_open", True)]
    assert service.items("units")[0]["learned_hours"] > 24
    assert 'statorwatch_alerts_waiting{target="crew"} 0.0' in service.http.get("/metrics").text
    assert webhook.received == []
    wait_for(lambda: not import_queue.waiting(service.data))


@pytest.mark.parametrize("fleet_units", [1, 20], ids=["with the write buffer", "without"])
def test_a_live_fault_and_live_values_are_left_as_they_are(export, service, fleet_units):
    service.constants["service.ingest.live_monitors.FLEET_UNITS"] = fleet_units
    started(service).post(messages(MAY_4_S, HEALTHY | {"G1.VN3": 7}, 1))
    service.post(messages(round(time.time()) - 100, FAULTED, 30))
    [result] = run_json("import", export, *EXAMPLE, "--data", service.data)
    assert result["new_points"] == result["points"] - len(HEALTHY)
    assert service.trend("vn3")[0] == 7 * 50

    def active():
        return {e["kind"]: e["active"] for e in service.items("events") if e["unit"]}

    assert active().items() >= {"stator_ground_fault": True, "neutral_open": False}.items()
    assert len(service.items("events", kind="stator_ground_fault")) == 1
    assert service.items("units")[0]["learned_hours"] > 24


def test_a_plant_file_that_scales_otherwise_is_refused(export, service, tmp_path):
    (tmp_path / "other").mkdir()
    other = plant_file(tmp_path / "other", example_plant().replace('"MW"', '"kW"'))
    refused = run("import", export, "--config", other, "--data", started(service).data)
    assert refused.returncode and "active_power, or scales it differently" in refused.stderr
    assert points_in(service.data) == []


def test_a_damaged_file_in_the_queue_blocks_no_other(export, service):
    (started(service).data / "imports" / "0.zip").write_text("not a zip file")
    assert run_json("import", export, *EXAMPLE, "--data", service.data)[0]["new_points"]
    assert "An import failed" in service.log


def test_a_folder_that_another_command_holds_is_refused(export, tmp_path):
    with Database(tmp_path):
        import_queue.open_queue(tmp_path)
        assert "another Statorwatch" in run("import", export, *EXAMPLE, "--data", tmp_path).stderr


def test_an_evaluation_is_outdated_by_live_samples_it_would_follow_and_by_a_reset(export, tmp_path):
    run("import", export, *EXAMPLE, "--data", tmp_path / "data", check=True)
    with Database(tmp_path / "data") as database:
        rig, connection = Rig(tmp_path, database), database.writer
        earlier, later = both = [
            Evaluation(connection, rig.plant, "G1", Block.from_rows(["vn"], [(at_s, {"vn": 1})]))
            for at_s in (MAY_4_S, MAY_4_S + 4 * 86400)
        ]
        assert not any(one.is_outdated(connection, rig.plant) for one in both)
        rig.send(MAY_4_S + 5 * 86400, HEALTHY)
        assert later.is_outdated(connection, rig.plant)
        assert not earlier.is_outdated(connection, rig.plant)
        rig.pipeline.reset_baseline("G1", NOW_S)
        assert earlier.is_outdated(connection, rig.plant)
