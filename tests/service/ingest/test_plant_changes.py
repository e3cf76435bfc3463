"""The plant file changes between two runs."""

import json
import re

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.ingest.pipeline import Pipeline
from statorwatch.service.ingest.plant_changes.units import rename_unit
from statorwatch.service.plant import load_plant
from statorwatch.service.records.intake import Arrival
from statorwatch.service.runtime.health import SourceHealth
from statorwatch.service.store.timeseries import samples, trends
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages, plant_file, run
from tests.support.rig import NOW_S, Rig
from tests.support.servers import wait_for

NOTICE, FAULT = "data_plant_file_changed", "stator_ground_fault"
PLANT = example_plant()
BARE = re.sub(r"(?m)^._injection.*\n", "", PLANT)
RENAMED = PLANT.replace("units.G1", "units.Unit1").replace('["G1"]', '["Unit1"]')
DEVICE = '[units.G1.transformer_devices]\nbuchholz = { tag = "G1.63", type = "sudden_pressure" }\n'
BUS = """
[buses.AUX]
rated_kv = 6.6
frequency_hz = 50
grounding.resistance_ohm = 400
tags.vn = "AUX.VN"
feeders.pump = "AUX.I1"
"""
LATER_S = NOW_S + 18_000


@pytest.fixture
def start(rig, tmp_path):
    return lambda text: Rig(tmp_path, rig.database, text)


def learn(rig, start_s=NOW_S, minutes=300, values=HEALTHY):
    """A scan a minute, delivered ten at a time."""
    scans = []
    for minute in range(minutes):
        noisy = {
            tag: value * (1 + (minute * (index + 1)) % 11 / 3000)
            for index, (tag, value) in enumerate(values.items())
        }
        scans += messages(start_s + 60 * minute, noisy | {"G1.52A": 1}, 1)
    for first in range(0, minutes, 10):
        delivery = scans[first : first + 10]
        rig.send_scans(delivery, delivery[-1]["time"] + 1)


def signals(rig, unit="G1"):
    keys = rig.database.writer.execute("SELECT key FROM baselines WHERE unit = ?", (unit,))
    return {key.split("/")[0] for (key,) in keys}


def notice(rig):
    (event,) = [event for event in rig.events if event["kind"] == NOTICE]
    return " ".join(event["evidence"])


def alarms(rig):
    return [(e["kind"], e["state"]) for e in rig.events if not e["kind"].startswith("data_")]


def count(rig, unit, quantity):
    return sum(map(len, samples.blocks(rig.database.writer, unit, [quantity], (None, None))))


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new", "lost", "kept"),
    [
        ('VN", unit = "V", factor = 50', 'VN", unit = "V", factor = 100', "vn", "share"),
        ('VN3", unit = "V", factor = 50', 'VN3", unit = "V", factor = 25', "share", "vn"),
        ("factor = 175", "factor = 525", "load_vt3", "vn"),
        ("rated_mva = 500", "rated_mva = 600", "load_vn3", "share"),
        ("reactive_power =", "# reactive_power =", "load_vn3", "vn"),
    ],
)
def test_a_correction_relearns_only_what_rests_on_it_and_pages_no_one(start, old, new, lost, kept):
    learn(start(BARE))
    rig = start(edited(BARE, old, new))
    assert (lost in signals(rig), kept in signals(rig)) == (False, True)
    assert "baseline" in notice(rig)
    learn(rig, LATER_S, 60)
    assert (alarms(rig), rig.alerts, lost in signals(rig)) == ([], 0, True)


def test_an_unchanged_file_and_a_renamed_tag_keep_everything(start):
    learn(rig := start(PLANT), minutes=20)
    learned = signals(rig)
    for text in (PLANT, edited(PLANT, '"G1.VN3"', '"U1_3RD"')):
        assert (signals(start(text)), rig.events) == (learned, [])


def test_swapped_tags_are_a_correction(start):
    learn(start(PLANT), minutes=20)
    swapped = PLANT.replace("G1.R20", "@").replace("G1.X20", "G1.R20").replace("@", "G1.X20")
    assert "conductance" not in signals(start(swapped))


def test_an_import_with_a_historians_own_tags_disturbs_nothing(start, tmp_path):
    rig = start(PLANT + BUS)
    learn(rig, minutes=20)
    rig.send(NOW_S + 1200, {"AUX.VN": 3800, "AUX.I1": 9})
    learned, events = signals(rig), rig.events
    other = edited(PLANT, '"G1.VN3", unit = "V", factor = 50', '"PI.VN3", unit = "V"')
    Pipeline(load_plant(plant_file(tmp_path, other)), rig.database, LATER_S, serving=False)
    assert (signals(start(PLANT + BUS)), rig.events) == (learned, events)


def test_a_fault_outlasts_a_correction_as_one_event_and_still_clears(start):
    learn(rig := start(BARE), minutes=20)
    rig.send(NOW_S + 1200, FAULTED)
    rig = start(edited(BARE, 'VN3", unit = "V", factor = 50', 'VN3", unit = "V", factor = 55'))
    rig.send(NOW_S + 1215, FAULTED)
    assert (alarms(rig), rig.alerts) == ([(FAULT, "unacknowledged")], 1)
    learn(rig, NOW_S + 1260, 15)
    assert alarms(rig) == [(FAULT, "latched_unacknowledged")]


def test_an_alarm_that_only_the_lost_baseline_could_clear_is_ended(start):
    learn(rig := start(BARE))
    learn(rig, LATER_S, 60, HEALTHY | {"G1.VN": 2 * HEALTHY["G1.VN"]})
    assert alarms(rig) == [("insulation_degrading", "unacknowledged")]
    rig = start(edited(BARE, 'VN", unit = "V", factor = 50', 'VN", unit = "V", factor = 25'))
    assert alarms(rig) == [("insulation_degrading", "returned_unacknowledged")]
    assert "learned as normal" in notice(rig)


@pytest.mark.parametrize(
    ("before", "values", "after", "kind"),
    [
        (PLANT + DEVICE, HEALTHY | {"G1.63": 1}, PLANT, "transformer_trip"),
        (PLANT, HEALTHY | {"G1.R20": 0, "G1.X20": 0}, BARE, "injection_lost"),
        (PLANT, FAULTED, re.sub(r"(?m)^vn3? = \{ tag.*\n", "", BARE), FAULT),
        (PLANT + BUS, {"AUX.VN": 3800, "AUX.I1": 9}, PLANT, "bus_ground_fault"),
        (PLANT, FAULTED, RENAMED, FAULT),
        (PLANT, FAULTED, BUS.replace("buses.AUX", "buses.G1"), FAULT),
    ],
    ids=["device", "injection", "tags", "bus", "unit", "type"],
)
def test_an_alarm_that_nothing_can_clear_is_ended_and_comes_back_with_its_tags(
    start, before, values, after, kind
):
    start(before).send(NOW_S, values, 100)
    start(after)
    rig = start(after)
    (event,) = [event for event in rig.events if event["kind"] == kind]
    assert (event["active"], rig.alerts) == (False, 1)
    assert event["state"].endswith("unacknowledged")
    assert kind in notice(rig)
    start(before).send(NOW_S + 100, values, 100)
    assert [event["active"] for event in rig.events if event["kind"] == kind] == [False, True]


def test_a_removed_relay_element_ends_its_alarm(start):
    scheme = edited(PLANT, "winding.uniform = true", 'winding.uniform = true\nschemes = ["10"]')
    scheme = edited(scheme, "59N = {", "51N = { pickup_a = 1, ratio = 1, delay_s = 1 }\n59N = {")
    scheme = edited(scheme, "[units.G1.tags]", '[units.G1.tags]\ni_neutral = "G1.IN"')
    rig = start(scheme)
    rig.send(NOW_S, HEALTHY | {"G1.IN": 5})
    assert alarms(rig) == [("element_operated", "unacknowledged")]
    assert alarms(start(PLANT)) == [("element_operated", "returned_unacknowledged")]


def test_a_renamed_device_and_feeder_keep_their_history_and_alarms(start):
    rig = start(PLANT + DEVICE + BUS)
    rig.send(NOW_S, HEALTHY | {"G1.63": 1, "AUX.VN": 3800, "AUX.I1": 9})
    before = alarms(rig), rig.alerts
    rig = start(PLANT + DEVICE.replace("buchholz", "gas") + BUS.replace("pump", "fan"))
    rig.send(NOW_S + 15, HEALTHY | {"AUX.VN": 3800, "AUX.I1": 9})  # a contact is not sent again
    assert (alarms(rig), rig.alerts) == before
    assert (count(rig, "G1", "device.gas"), count(rig, "AUX", "feeder.fan")) == (15, 30)


def rename(rig, tmp_path, old="G1", new="Unit1", text=RENAMED):
    with rig.database.transaction() as connection:
        rename_unit(connection, load_plant(plant_file(tmp_path, text)), old, new, LATER_S)


def test_a_unit_is_renamed_with_all_that_it_has(start, tmp_path):
    learn(rig := start(PLANT), minutes=20)
    rig.send(NOW_S + 1200, FAULTED)
    learned = signals(rig)
    rename(rig, tmp_path)
    rig = start(RENAMED)
    rig.send(NOW_S + 1215, FAULTED)
    assert [(event["unit"], event["active"]) for event in rig.events] == [("Unit1", True)]
    assert (signals(rig, "Unit1"), count(rig, "Unit1", "vn"), rig.alerts) == (learned, 50, 1)


def test_a_unit_that_has_run_under_its_new_name_gets_both_histories(start, tmp_path):
    learn(rig := start(PLANT), minutes=20)
    rig = start(RENAMED)
    assert "statorwatch rename-unit G1 Unit1" in notice(rig)
    rig.send(NOW_S + 1200, FAULTED)
    rename(rig, tmp_path)
    rig = start(RENAMED)
    rig.send(NOW_S + 1215, FAULTED)
    hours, _ = trends.trend(rig.database.writer, "Unit1", "vn", (None, None), 3600, 99)
    assert count(rig, "Unit1", "vn") == sum(hour[-1] for hour in hours) == 50
    assert (alarms(rig), "share" in signals(rig, "Unit1")) == ([(FAULT, "unacknowledged")], True)


@pytest.mark.parametrize(
    ("old", "new", "text", "message"),
    [
        ("G1", "G1", PLANT, "still in"),
        ("G9", "Unit1", RENAMED, "no unit 'G9'; it has G1"),
        ("G1", "Unit9", RENAMED, "no unit 'Unit9'"),
        ("G1", "AUX", RENAMED + BUS, "the other is a bus"),
    ],
    ids=["unchanged", "old", "new", "type"],
)
def test_a_renaming_that_makes_no_sense_is_refused(rig, tmp_path, old, new, text, message):
    rig.send(NOW_S, HEALTHY)
    with pytest.raises(InputError, match=message):
        rename(rig, tmp_path, old, new, text)


def test_a_renamed_record_source_takes_a_new_file_as_news(start):
    start(PLANT).send(NOW_S, HEALTHY)
    start(PLANT).pipeline.open_folder("relay", {})
    rig = start(edited(PLANT, "sources.relay", "sources.dfr"))
    assert rig.pipeline.open_folder("dfr", {"trip.cfg": "1"}) == {}
    assert "relay is now dfr" in notice(rig)


@pytest.mark.parametrize("same_files", [True, False])
def test_a_new_address_is_the_same_folder_if_it_has_the_same_files(start, same_files):
    start(PLANT).pipeline.open_folder("relay", {"a.cfg": "1"})
    rig = start(edited(PLANT, '"incoming"', '"elsewhere"'))
    known = rig.pipeline.open_folder("relay", {"a.cfg" if same_files else "b.cfg": "1", "c": "1"})
    assert ("c" in known) != same_files


def test_in_another_folders_archive_only_a_fresh_trip_pages(start):
    start(PLANT).pipeline.open_folder("relay", {})
    rig = start(edited(PLANT, '"incoming"', '"elsewhere"'))
    rig.pipeline.open_folder("relay", {"old.cfg": "1", "new.cfg": "1"})
    rig.record(MAY_4_S, NOW_S, name="old.cfg", pages=False)
    assert rig.alerts == 0
    rig.record(NOW_S - 60, NOW_S, name="new.cfg", pages=False)
    assert rig.alerts == 1


def test_a_removed_source_leaves_no_alarm_behind(rig, start):
    rig.pipeline.source_fell_silent(SourceHealth("relay", NOW_S).alarm(NOW_S))
    rig.pipeline.add_record(Arrival("relay", "a.cfg", "1", True, "G1", problem="cut"), NOW_S)
    rig = start(PLANT.split("[sources.relay]")[0])
    assert [event["active"] for event in rig.events] == [False, False, False]


def test_a_renamed_mqtt_source_keeps_its_queue_at_the_broker(service, mosquitto):
    service.start(PLANT + mosquitto.section)
    mosquitto.publish([json.dumps(scan) for scan in messages(MAY_4_S, HEALTHY, 1)], retain=True)
    wait_for(lambda: service.trend("vn3"))
    service.stop()
    mosquitto.publish([json.dumps(scan) for scan in messages(MAY_4_S + 1, FAULTED, 10)])
    service.start(PLANT + re.sub(r"\[sources\.\w+", "[sources.renamed", mosquitto.section))
    wait_for(lambda: FAULT in [event["kind"] for event in service.items("events")])


def test_the_trip_of_a_unit_that_is_gone_is_still_brought_to_mind(start, tmp_path):
    start(PLANT).send(NOW_S, FAULTED)
    rig = start(RENAMED)
    rig.plant = load_plant(
        plant_file(tmp_path, RENAMED + '[notify.crew]\nurl = "json://127.0.0.1"\nunits = ["Unit1"]')
    )
    rig.restart()
    assert rig.deliver(NOW_S) == ["new"]
    rig.pipeline.review_alarms(NOW_S + 1000)
    assert rig.deliver(NOW_S + 1000) == ["reminder"]


def test_the_command_renames_a_unit_that_the_notice_has_named(service, tmp_path):
    service.start(PLANT)
    service.post(messages(MAY_4_S, HEALTHY, 20))
    service.stop()
    service.start(RENAMED)
    assert "rename-unit G1 Unit1" in service.items("events")[0]["evidence"][0]
    service.stop()
    where = "--config", tmp_path / "plant.toml", "--data", tmp_path / "data"
    assert run("rename-unit", "G1", "Unit1", *where).returncode == 0
    service.start()
    assert len(service.items("units/Unit1/trends", quantity="vn3")) == 20
