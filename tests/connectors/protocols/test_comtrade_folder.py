"""The real service, a watched folder and a webhook."""

import csv
import re
import shutil
import signal

import pytest

from tests.support.files import DATA
from tests.support.servers import wait_for

FOLDER = DATA / "records"
STALLED_S = "service.runtime.record_collector.STALLED_S"
SOURCE = """
[sources.relay]
type = "comtrade_folder"
path = "incoming"
interval_s = 0.1
units = ["steam974", "gas120"]
"""


@pytest.fixture
def plant(service, webhook):
    shutil.copy(FOLDER / "turbo300-coils.csv", service.folder)
    return (FOLDER / "plant.toml").read_text(encoding="utf-8") + SOURCE + webhook.section


def drop(service, name, as_name=None):
    for suffix in (".cfg", ".dat"):
        shutil.copy(FOLDER / (name + suffix), service.incoming / ((as_name or name) + suffix))


def drop_cut(service, name, count):
    """Both files come at once, or the CFG alone could be taken for the copy that has stalled."""
    (draft := service.folder / "draft").mkdir()
    shutil.copy(FOLDER / f"{name}.cfg", draft / "trip.cfg")
    (draft / "trip.dat").write_bytes((FOLDER / f"{name}.dat").read_bytes()[:count])
    return draft.rename(service.incoming / "cut") / "trip.dat"


def records(service, count):
    return wait_for(lambda: len(found := service.items("records")) >= count and found)


def test_a_record_brings_an_alert_once_and_the_backlog_brings_none(service, webhook, plant):
    drop(service, "gas120-03")
    service.start(plant)
    drop(service, "steam974-05")
    first_line = wait_for(lambda: webhook.received)[0]["message"].splitlines()[0]
    assert first_line.startswith("steam974: Stator ground fault, phase B, 98 % from the neutral")
    assert first_line.endswith("1.0 kΩ")
    drop(service, "steam974-05", "copy")
    drop(service, "gas120-07", "healthy")
    kept = service.data / "records" / records(service, 3)[0]["digest"]
    assert (kept / "healthy.dat").read_bytes() == (FOLDER / "gas120-07.dat").read_bytes()
    assert sorted(event["unit"] for event in service.items("events")) == ["gas120", "steam974"]
    assert service.stop() == 0

    drop(service, "steam974-03")  # it came while the service was down, so it is no backlog
    service.start()
    wait_for(lambda: len(webhook.received) >= 2)
    assert len(service.items("events")) == 3
    assert service.stop() == 0
    assert [alert["title"].split(": ")[1] for alert in webhook.received] == [
        "steam974 stator ground fault",
        "steam974 neutral open",
    ]
    assert "Traceback" not in service.log


def test_a_slow_copy_is_waited_for(service, plant):
    service.constants[STALLED_S] = 3600
    service.start(plant)
    data = (FOLDER / "steam974-05.dat").read_bytes()
    shutil.copy(FOLDER / "steam974-05.cfg", service.incoming / "slow.cfg")
    with (service.incoming / "slow.dat").open("wb", buffering=0) as file:
        file.write(data[:5000])
        drop(service, "gas120-07")
        assert [record["name"] for record in records(service, 1)] == ["gas120-07.cfg"]
        file.write(data[5000:])
    assert not any("DAT" in warning for warning in records(service, 2)[0]["finding"]["warnings"])


def test_a_cut_copy_is_analysed(service, plant):
    service.constants[STALLED_S] = 0.2
    service.start(plant)
    drop_cut(service, "gas120-03", -3000)
    cut = records(service, 1)[0]["finding"]
    assert cut["verdict"] == "stator_ground_fault"
    assert any("DAT holds" in warning for warning in cut["warnings"])


@pytest.mark.parametrize("part", [0.02, 0.8], ids=["before the fault", "in the fault"])
def test_the_whole_record_replaces_a_copy_that_had_stalled(service, webhook, plant, part):
    service.constants[STALLED_S] = 0.2
    service.start(plant)
    whole = shutil.copy(FOLDER / "gas120-03.dat", service.folder / "whole")
    data = drop_cut(service, "gas120-03", int(part * whole.stat().st_size))
    short = records(service, 1)[0]
    whole.replace(data)
    wait_for(lambda: service.items("records")[0]["digest"] != short["digest"])
    ((record,), (event,)) = service.items("records"), service.items("events")
    assert (event["kind"], event["state"]) == ("stator_ground_fault", "latched_unacknowledged")
    assert event["finding"]["warnings"] == record["finding"]["warnings"]
    assert not any("DAT holds" in warning for warning in record["finding"]["warnings"])
    wait_for(lambda: any("Stator ground fault" in one["message"] for one in webhook.received))


def test_an_upload_may_have_a_long_name_in_any_alphabet(service, plant):
    service.start(plant)
    parts = [(suffix, (FOLDER / f"gas120-03{suffix}").read_bytes()) for suffix in (".cfg", ".dat")]
    files = [("files", ("Ж" * 130 + suffix, content)) for suffix, content in parts]
    answer = service.http.post("/api/v1/records", params={"unit": "gas120"}, files=files)
    assert answer.json()["items"][0]["verdict"] == "stator_ground_fault"


def test_an_unreadable_record_is_reported_and_blocks_nothing(service, plant):
    service.constants[STALLED_S] = 0.2
    service.start(plant)
    (service.incoming / "a.cfg").write_text("not,a\nrecord\n")
    (service.incoming / "a.dat").write_text("x")
    (service.incoming / "._hidden.cfg").write_text("x")
    drop(service, "steam974-05")
    records(service, 1)
    (problem,) = wait_for(lambda: service.items("events", kind="data_unreadable_record"))
    assert problem["message"].startswith("A record cannot be read: a.cfg, line 2:")
    drop(service, "gas120-07", "a")
    wait_for(lambda: not service.items("events", active=True))
    assert len(service.items("records")) == 2


def test_an_alert_outlives_a_dead_target_and_a_killed_service(service, webhook, plant):
    webhook.status = 500
    service.start(plant.replace("json://", "json://crew:hunter2@"))
    drop(service, "steam974-05")
    wait_for(lambda: webhook.refused >= 2)
    service.stop(signal.SIGKILL)
    webhook.status = 200
    service.start()
    assert "phase B" in wait_for(lambda: webhook.received)[0]["message"]
    assert "hunter2" not in service.log


def test_an_ordinary_machines_record_reaches_the_crew_with_location_and_resistance(
    service, webhook
):
    plant = (DATA / "plants" / "plant.toml").read_text(encoding="utf-8")
    service.start(plant + SOURCE.replace('"steam974", "gas120"', '"cogen45"') + webhook.section)
    for file in sorted((DATA / "plants").glob("cogen45-04.*")):
        shutil.copy(file, service.incoming)
    first_line = wait_for(lambda: webhook.received)[0]["message"].splitlines()[0]
    told = re.match(r"cogen45: Stator ground fault, phase C, (\d+) % .*, ([\d.]+) kΩ", first_line)
    assert float(told[1]) == pytest.approx(90.01, abs=2)
    assert float(told[2]) == pytest.approx(1.638, rel=0.1)


def test_the_coil_reaches_the_export_and_what_was_found_is_checked(service, plant):
    service.start(plant.replace('"steam974", "gas120"', '"turbo300"'))
    drop(service, "turbo300-01")
    (record,) = records(service, 1)
    event, coil = f"/api/v1/events/{record['event_id']}", record["finding"]["coils"][0]
    right = {key: coil[key] for key in ("phase", "branch", "coil")} | {"slot": coil["go_slot"]}
    for wrong in ({"slot": 999}, {"branch": 9}, {"coil": 99}, {"slot": coil["go_slot"] % 40 + 1}):
        answer = service.http.post(f"{event}/found", json=right | wrong)
        assert answer.json()["detail"].startswith(next(iter(wrong)))
    service.http.post(f"{event}/found", json=right).raise_for_status()
    exported = service.http.get("/api/v1/events", params={"format": "csv"}).text
    (row,) = csv.DictReader(exported.lstrip("\ufeff").splitlines())
    assert row["go_slot"] == row["found_slot"] == str(coil["go_slot"])
    report = service.http.get(f"{event}/report").text
    assert record["digest"] in report
    assert "300 MVA" in report
    assert "\N{NO-BREAK SPACE}% from the neutral" in report
