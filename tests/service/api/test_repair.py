"""From a trip to the repair: the DC test, where the fault was found, and the comparison."""

import csv
import io
import json

import pytest

from tests.support.files import run
from tests.support.records import RECORDS, records_plant, upload_case

TEST = {"phase": "A", "neutral_mv": -98.4, "terminal_mv": 101.6}


def post(service, event_id, what, **body):
    return service.http.post(f"/api/v1/events/{event_id}/{what}", json=body)


def test_the_readings_outlast_a_restart_and_leave_the_prediction_as_it_was(service):
    service.start(records_plant())
    event_id = upload_case(service, "turbo300-01")["event_id"]
    path = f"/api/v1/events/{event_id}"
    before = service.http.get(path).json()
    assert post(service, event_id, "dc-test", **TEST).status_code == 200
    service.stop()
    service.start(records_plant().replace("rated_mva = 300", "rated_mva = 301"))
    after = service.http.get(path).json()
    assert (before["narrowed"], after["finding"]) == (None, before["finding"])
    assert after["narrowed"]["methods"]["dc_test"]["location_pct"] == pytest.approx(49.2)
    assert "branch 2 coil 4" in after["narrowed"]["summary"]
    report = service.http.get(f"{path}/report").text
    assert "With the DC test" in report
    assert "Rating: 300 MVA" in report  # as used, though the plant file has changed
    assert service.http.delete(f"{path}/dc-test").json()["dc_test"] is None
    assert service.http.delete(f"{path}/dc-test").status_code == 409
    assert service.http.get(path).json()["actions"][1]["terminal_mv"] == 101.6


def test_a_test_that_cannot_be_is_refused(service):
    service.start(records_plant())
    fault, other = (upload_case(service, c)["event_id"] for c in ("turbo300-01", "steam974-03"))
    for event_id, change, problem in (
        (other, {}, "only for a generator's ground fault"),
        (fault, {"branch": 3}, "its last is 2"),
        (fault, {"neutral_mv": 0.1, "terminal_mv": 0.1}, "millivolts"),
        (fault, {"phase": "U"}, "phase"),
    ):
        refused = post(service, event_id, "dc-test", **TEST | change)
        assert refused.is_client_error
        assert problem in refused.json()["detail"]


def test_predicted_is_listed_beside_found_in_the_api_and_both_exports(service):
    service.start(records_plant())
    cases = ("turbo300-01", "steam974-03", "steam974-05", "steam974-16", "gas120-03")
    by_slot, _, by_pct, wrong_phase, _ = (upload_case(service, c)["event_id"] for c in cases)
    coil = service.http.get(f"/api/v1/events/{by_slot}").json()["finding"]["coils"][0]
    post(service, by_slot, "found", phase="A", branch=2, slot=coil["go_slot"], comment="=1+1")
    post(service, by_slot, "dc-test", **TEST)
    post(service, by_pct, "found", location_pct=80)
    post(service, wrong_phase, "found", phase="A", location_pct=2.5)
    rows = service.items("locations")
    assert [row["outcome"] for row in rows] == [None, "missed", "missed", "in_interval"]
    assert rows[2]["error_pct"] == pytest.approx(97.35 - 80, abs=1)
    assert rows[3]["error_pct"] == pytest.approx(48.87 - 50, abs=0.6)  # the middle of coil 4 of 7
    assert rows[3]["narrowed_location_pct"] == pytest.approx(49, abs=0.6)
    page = service.http.get("/api/v1/locations", params={"limit": 3}).json()
    assert service.items("locations", cursor=page["next_cursor"]) == rows[3:]
    assert service.items("locations", unit="turbo300") == rows[3:]
    text = service.http.get("/api/v1/locations?format=csv").content.decode("utf-8-sig")
    table = list(csv.DictReader(io.StringIO(text)))
    assert [row["found_comment"] for row in table] == ["", "", "", "'=1+1"]
    folders = ("--config", service.folder / "plant.toml", "--data", service.data)
    output = service.folder / "locations.json"
    run("export", "locations", output, *folders, check=True)
    assert list(map(json.loads, output.read_text(encoding="utf-8").splitlines())) == rows


def locate(*arguments):
    return run("locate", "--config", RECORDS / "plant.toml", "--unit", "turbo300", *arguments)


def test_locate_takes_the_readings_alone_with_the_relays_or_with_a_record():
    test = ("--dc-neutral-mv", -98.4, "--dc-terminal-mv", 101.6)
    assert "49 % from the neutral (47 to 52 %), try branch 1" in locate(*test, "--phase=a").stdout
    with_relay = json.loads(locate(*test, "--vn", 4000, "--json").stdout)
    assert with_relay["location_pct"] == pytest.approx(49.2, abs=0.5)
    with_record = locate(*test, "--record", RECORDS / "turbo300-01.cfg").stdout
    assert "(47 to 50 %), try branch 2 coil 4" in with_record
    for arguments, problem in (
        (test[:2], "needs both"),
        (("--vn", 4000, "--phase", "A"), "need the two readings"),
        ((*test, "--vn3", 4), "need --vn"),
        ((), "give --vn"),
    ):
        done = locate(*arguments)
        assert done.returncode != 0
        assert problem in done.stderr
