"""Reloading the plant file of a real process, with a real broker."""

import os
import shutil
import signal
import threading
import time
from pathlib import Path

import pytest

from statorwatch.service.ingest.live_monitors import FLEET_UNITS
from statorwatch.service.plant import load_plant
from tests.support.files import DATA, FAULTED, HEALTHY, example_plant, messages, plant_file, run
from tests.support.servers import InstalledService, Webhook, wait_for

SECOND_UNIT = """
[units.G9]
rated_kv = 13.8
rated_mva = 120
frequency_hz = 60
grounding.resistance_ohm = 1500
tags.vn = "G9.VN"
"""


def reload(service, text=None, **options):
    if text is not None:
        plant_file(service.folder, text)
    return service.http.post("/api/v1/plant-file/reload", **options)


def status(service):
    return service.http.get("/api/v1/plant-file").json()


def unit_names(service):
    return [unit["name"] for unit in service.items("units")]


def drop_fault(service, name="trip.cff", minute=0):
    made = service.folder / name
    start = f"2026-05-04T00:{minute:02}:00"
    fault = ("--location-pct", 30 + minute, "--resistance-ohm", 200, "--start", start)
    fault += ("--phase", "ABC"[minute % 3])  # or the records would be of one fault
    run("simulate", "record", made, "--config", service.folder / "plant.toml", *fault, check=True)
    made.rename(service.incoming / name)


def test_a_unit_is_added_and_removed_while_the_source_stays_connected(service, mosquitto):
    plain = example_plant(mosquitto.section)
    service.start(plain)
    assert status(service)["changed_files"] == []
    plant_file(service.folder, plain + SECOND_UNIT)
    assert wait_for(lambda: status(service)["changed_files"]) == ["plant.toml"]
    assert unit_names(service) == ["G1"]

    answer = reload(service).json()
    assert (answer["changes"], answer["changed_files"]) == ("Added: units.G9.", [])
    mosquitto.publish(messages(time.time() - 5, {"G9.VN": 7.0}, 3))
    wait_for(lambda: len(service.items("units/G9/trends", quantity="vn")) == 3)

    assert reload(service, plain).json()["changes"] == "Removed: units.G9."
    assert unit_names(service) == ["G1"]
    (notice,) = service.items("events", kind="data_plant_file_changed")
    assert "G9 is no longer watched" in notice["evidence"][0]
    assert service.log.count("scada: connected") == 1
    logged = [(one["who"], one["action"], one["comment"]) for one in service.items("actions")]
    assert logged[-1] == ("local", "plant_file_reloaded", "Added: units.G9.")
    assert "Traceback" not in service.log


@pytest.mark.parametrize(("stamped", "others"), [(True, 0), (False, 0), (False, FLEET_UNITS)])
def test_no_sample_is_lost_or_repeated_while_the_source_changes(
    service, mosquitto, stamped, others
):
    """A value with no time is stamped as it arrives, so the store cannot know it again."""
    fleet = "".join(SECOND_UNIT.replace("G9", f"F{number}") for number in range(others))
    plain = example_plant(fleet + mosquitto.section)
    service.start(plain)
    start_s, sent, enough = time.time() - 1, [], threading.Event()

    def send():
        while not enough.is_set():
            batch = [
                {"values": {"G1.MW": number}}
                | ({"time": start_s + number / 1e4} if stamped else {})
                for number in range(len(sent), len(sent) + 20)
            ]
            mosquitto.publish(batch)
            sent.extend(batch)
            time.sleep(0.01)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        for turn in range(8):
            count = len(sent)
            wait_for(lambda count=count: len(sent) > count + 40)
            text = f"{plain}stale_after_s = {100 + turn // 2}\n" + SECOND_UNIT * (turn % 2)
            reload(service, text).raise_for_status()
    finally:
        enough.set()
        sender.join()
    expected = [number * 1e6 for number in range(len(sent))]
    wait_for(lambda: expected[-1] in service.trend("active_power"))
    assert service.trend("active_power") == expected
    assert service.log.count("scada: connected") == 5


def test_a_fault_that_spans_reloads_is_one_event_and_one_alert(service, mosquitto, webhook):
    plain = example_plant(mosquitto.section + webhook.section)
    service.start(plain)
    start_s = time.time() - 30
    scans = messages(start_s, HEALTHY, 10) + messages(start_s + 10, FAULTED, 20)
    for turn, scan in enumerate(scans):
        mosquitto.publish([scan])
        if turn % 3 == 0:
            reload(service, f"{plain}remind_s = {1000 + turn}\n").raise_for_status()
    wait_for(lambda: len(service.trend("vn")) == len(scans) and webhook.received)
    (event,) = service.items("events", kind="stator_ground_fault")
    deliveries = service.http.get(f"/api/v1/events/{event['id']}").json()["deliveries"]
    assert [one["reason"] for one in deliveries].count("new") == 1
    assert len(webhook.received) <= len(deliveries)


def test_each_record_alerts_once_though_its_source_and_target_are_renamed(service, webhook):
    plain = example_plant(webhook.section)
    service.start(plain)
    for turn in range(4):
        drop_fault(service, f"trip-{turn}.cff", minute=10 * turn)
        time.sleep(0.1 * turn)  # so that the reload meets another step of the work each time
        text = plain.replace("sources.relay", f"sources.relay{turn}")
        reload(service, text.replace("notify.crew", f"notify.crew{turn}")).raise_for_status()
        wait_for(lambda turn=turn: len(webhook.received) > turn)
    service.stop()
    assert len({alert["message"] for alert in webhook.received}) == len(webhook.received) == 4


def test_a_corrected_target_gets_the_waiting_alert(service, webhook):
    with Webhook() as wrong:
        wrong.status = 503
        service.start(example_plant(wrong.section))
        drop_fault(service)
        wait_for(lambda: wrong.refused)
        assert reload(service, example_plant(webhook.section)).json()["changes"] == (
            "Changed: notify.crew."
        )
        assert "ground fault" in wait_for(lambda: webhook.received)[0]["title"]


def test_an_unreadable_record_is_read_again_with_the_corrected_file(service):
    plain = example_plant()
    channel = load_plant(plant_file(service.folder, plain)).units["G1"].channels["vn"].name
    drop_fault(service)
    service.start(plain.replace(f'vn = "{channel}"', 'vn = "mistyped"'))
    wait_for(lambda: service.items("events", kind="data_unreadable_record"))
    reload(service, plain).raise_for_status()
    wait_for(lambda: service.items("events", kind="stator_ground_fault"))
    assert not service.items("events", kind="data_unreadable_record")[0]["active"]


def test_a_removed_source_takes_its_alarm_with_it(service, mosquitto):
    service.start(example_plant(mosquitto.section + "stale_after_s = 0.2\n"))
    wait_for(lambda: service.items("events", kind="data_source_silent"))
    reload(service, example_plant()).raise_for_status()
    assert [source["name"] for source in service.items("sources")] == ["relay"]
    assert [e["active"] for e in service.items("events", kind="data_source_silent")] == [False]


def test_reloading_does_not_make_a_silent_unit_look_watched(service, mosquitto):
    plain = example_plant(mosquitto.section)
    plain = plain.replace("[units.G1]\n", "[units.G1]\nmonitor = {hold_s = 1, lateness_s = 0}\n")
    service.start(plain)
    wait_for(lambda: not service.items("units")[0]["watched"])
    reload(service, plain + SECOND_UNIT).raise_for_status()
    assert not service.items("units")[0]["watched"]


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        ("[units.G9]\nrated_kv = 13.8\n", "units.G9.rated_mva: is required"),
        ('[notify.crew]\nurl = "nothing://user:hunter2hunter2@host"\n', "notify.crew.url"),
        ('[sources.s]\ntype = "mqtt"\nurl = "mqtt://u:hunter2hunter2@host\n', "line"),
        ('[notify.crew]\nurl = "${NOT_SET_ANYWHERE}"\n', "only after a restart"),
        ('[web]\npublic_url = "https://watch.example"\n', "no access tokens"),
    ],
)
def test_a_bad_file_is_refused_and_the_old_one_stays(service, mistake, said):
    service.start(example_plant())
    answer = reload(service, example_plant("\n" + mistake))
    assert answer.status_code == 409
    assert said in answer.json()["detail"] == status(service)["refusal"]
    assert status(service)["changed_files"] == ["plant.toml"]
    assert service.items("actions")[0]["action"] == "plant_file_refused"
    assert "hunter2" not in answer.text + service.log + str(service.items("actions"))
    assert service.post(messages(time.time(), HEALTHY, 1))["stored"] == len(HEALTHY)
    plant_file(service.folder, example_plant())
    wait_for(lambda: not (status(service)["refusal"] or status(service)["changed_files"]))


def test_a_variable_in_the_wrong_key_is_not_shown(tmp_path):
    text = SECOND_UNIT + '[plant]\ntimezone = "${PASSWORD}"\n'
    done = run("check-config", plant_file(tmp_path, text), env={"PASSWORD": "hunter2hunter2"})
    assert "'${PASSWORD}' is not a time zone" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="Windows has no SIGHUP")
def test_sighup_reloads_the_same_part_of_the_plant(tmp_path):
    with InstalledService(tmp_path) as service:
        path = plant_file(tmp_path, example_plant())
        service.launch("serve", "--config", path, "--units", "G*")
        path.unlink()
        os.kill(service.pid, signal.SIGHUP)
        assert "No such file" in wait_for(lambda: status(service)["refusal"])
        plant_file(tmp_path, example_plant(SECOND_UNIT + SECOND_UNIT.replace("G9", "H1")))
        os.kill(service.pid, signal.SIGHUP)
        wait_for(lambda: len(service.items("actions")) == 2)
        assert unit_names(service) == ["G1", "G9"]
        assert service.items("actions")[0]["who"] == "SIGHUP"
        assert service.stop() == 0


def test_a_changed_coil_table_is_noticed(service):
    table = Path(shutil.copy(DATA / "records" / "turbo300-coils.csv", service.folder))
    service.start((DATA / "records" / "plant.toml").read_text(encoding="utf-8"))
    text = table.read_text(encoding="utf-8")
    swapped = text.replace("A,1,", "A,x,").replace("A,2,", "A,1,").replace("A,x,", "A,2,")
    table.write_text(swapped, encoding="utf-8")
    assert wait_for(lambda: status(service)["changed_files"]) == ["turbo300-coils.csv"]
    assert reload(service).json()["changes"] == "Changed: units.turbo300."


def test_only_an_operator_reloads_and_only_the_socket_needs_a_restart(service):
    tokens = {role: service.add_token(role, role) for role in ("viewer", "ingest", "operator")}
    service.start(example_plant())
    text = example_plant('\n[web]\nhost = "localhost"\nallowed_hosts = ["watch.example"]\n')
    answers = {
        role: reload(service, text, headers={"Authorization": f"Bearer {token}"})
        for role, token in tokens.items()
    }
    assert [answer.status_code for answer in answers.values()] == [403, 403, 200]
    assert answers["operator"].json()["needs_restart"] == ["web.host"]
    assert service.http.get("/healthz", headers={"Host": "watch.example"}).status_code == 200
