import json

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.plant import load_plant
from statorwatch.service.records.analysis import read_record, units_in
from statorwatch.service.records.opened import OpenRecord
from tests.support.files import plant_file, run, run_json
from tests.support.incidents import INCIDENTS
from tests.support.records import upload

STEAM = (INCIDENTS / "steam.toml").read_text(encoding="utf-8")
ONE_RELAY = "# Checked in the spring outage, 20 °C\n" + STEAM.split("[units.steam.recorders")[0]
RECORDS = sorted((INCIDENTS / "steam-02").glob("*.cfg"))
OF_RELAY_B = min(
    (path for path in RECORDS if read_record(path).device == "RELAY B"),
    key=lambda path: read_record(path).start,
)


def test_each_record_is_read_with_its_own_recorders_channels(tmp_path):
    report = tmp_path / "report.html"
    config = ("--config", INCIDENTS / "steam.toml", "--report", report, "--checklist")
    found = run_json("analyze", *RECORDS, *config)
    assert sorted(one["recorder"] or "" for one in found) == ["", "relay_b", "relay_b"]
    assert {one["phase"] for one in found} == {"B"}
    connections = {one["recorder"]: one["basis"]["settings"]["Terminal voltages"] for one in found}
    assert connections == {None: "phase to ground", "relay_b": "phase to phase"}
    assert "phase to phase" in report.read_text(encoding="utf-8")


def test_the_viewer_and_a_shared_folder_know_the_recorder():
    units, recording = load_plant(INCIDENTS / "steam.toml").units, read_record(OF_RELAY_B)
    opened = OpenRecord(recording, units["steam"], "b.cfg")
    assert [opened.roles(channel) for channel in recording.analog] == [["vab"], ["vbc"], ["vn"]]
    both = units | load_plant(INCIDENTS / "gas.toml").units
    assert units_in(recording, both, "b.cfg") == ["steam"]


def test_a_wrong_setting_is_named_under_its_recorder(tmp_path):
    plant = plant_file(tmp_path, STEAM.replace('vn = "UN"', 'vn = { name = "UN", factor = 9 }'))
    (found,) = run_json("analyze", OF_RELAY_B, "--config", plant)
    suspects = {one["key"]: one["given"] for one in found["suspect_settings"]}
    assert suspects["recorders.relay_b.channels.vn"] == 9


def test_an_unknown_device_is_named_when_its_channels_are_missing(tmp_path):
    plant = plant_file(tmp_path, STEAM.replace("RELAY B", "RELAY 2"))
    done = run("analyze", OF_RELAY_B, "--config", plant, "--json")
    assert "No recorder has device = 'RELAY B'" in json.loads(done.stdout)["error"]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ('device = "relay b"\nchannels.vn = "N"', "recorders.relay_b has that device"),
        ('device = "C"\nchannels.vab = "U"', "recorders.c: channels.vab needs terminal_voltages"),
        ('device = "C"\nchannels.v_injection = "U"', "c.channels.v_injection needs an injection"),
        ('device = "C"', "recorders.c.channels: is required"),
    ],
)
def test_a_wrong_recorder_is_refused(tmp_path, keys, problem):
    with pytest.raises(InputError, match=problem):
        load_plant(plant_file(tmp_path, f"{STEAM}\n[units.steam.recorders.c]\n{keys}"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_init_adds_a_recorder_and_keeps_every_byte(tmp_path, encoding):
    plant, saved = tmp_path / "plant.toml", ONE_RELAY.strip().replace("\n", "\r\n").encode(encoding)
    plant.write_bytes(saved)
    run("init", plant, "--record", OF_RELAY_B, check=True)
    assert plant.read_bytes().startswith(saved)
    recorders = load_plant(plant).units["steam"].recorders
    assert recorders == load_plant(INCIDENTS / "steam.toml").units["steam"].recorders
    assert "already has device" in run("init", plant, "--record", OF_RELAY_B).stderr


def test_init_leaves_a_file_alone_that_it_cannot_add_to(tmp_path):
    plant = plant_file(tmp_path, text := "units = { G1 = { rated_kv = 22 } }\n")
    assert "by hand" in run("init", plant, "--record", OF_RELAY_B).stderr
    assert "choose a unit" in run("init", plant, "--record", OF_RELAY_B, "--unit", "G2").stderr
    assert plant.read_text(encoding="utf-8") == text


@pytest.mark.parametrize(("factor", "status"), [(1, "confirmed"), (1.06, "contradicted")])
def test_the_checklist_compares_the_recorders(tmp_path, factor, status):
    text = STEAM
    for name in ("UAB", "UBC"):
        text = text.replace(f'"{name}"', f'{{ name = "{name}", factor = {factor} }}')
    own = next(path for path in RECORDS if read_record(path).device == "RELAY A")
    config = ("--config", plant_file(tmp_path, text), "--checklist")
    found = run_json("analyze", own, OF_RELAY_B, *config)
    first, second = (one["checklist"]["checks"][-1] for one in found)
    assert (first["status"], second["status"]) == ("cannot_be_told", status)
    assert "2.7 s later" in second["reason"]
    assert second["keys"] == ["recorders.relay_b.channels.vab"] * (factor != 1)


def test_the_consoles_checklist_compares_the_stored_records(service):
    service.start(STEAM)
    stored = {path: upload(service, path, "steam") for path in RECORDS}
    checked = service.http.get(f"/api/v1/records/{stored[OF_RELAY_B]['id']}/checklist").json()
    assert checked["checklist"]["checks"][-1]["status"] == "confirmed"
