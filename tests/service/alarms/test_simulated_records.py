"""A simulated record is marked as a test, and is kept apart from real events."""

import csv
import io
import json
from dataclasses import replace

import pytest

from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.service.ingest.record_journal import RecordJournal
from statorwatch.service.notify import outbox
from statorwatch.service.notify.wording import flood_text
from statorwatch.service.records.intake import Analysed
from statorwatch.service.store import events, records
from tests.support.files import EXAMPLE_PLANT, FAULTED, MAY_4_S, example_plant, run
from tests.support.rig import NOW_S
from tests.support.servers import wait_for

FAULT = Finding(Verdict.STATOR_GROUND_FAULT, "B", location_pct=50, location_interval_pct=(49, 51))
TEST_FAULT = replace(FAULT, test=True)
OPEN = Finding(Verdict.NEUTRAL_OPEN)


def summary(rig):
    return [(event["test"], event["sources"]) for event in rig.events]


def test_the_file_itself_says_that_it_is_a_test(service, webhook, influxdb, tmp_path):
    for seed, name in enumerate(("trip.cff", "test.cff")):
        run("simulate", "record", tmp_path / name, "--config", EXAMPLE_PLANT, "--seed", seed)
    real = (tmp_path / "test.cff").read_bytes().replace(b"Statorwatch simulator", b"Relay 1")
    signed = f'[notify.program]\nurl = "{webhook.http_url}"\nsecret = "0123456789abcdef"\n'
    service.start(example_plant(webhook.section + signed + influxdb.section))
    simulated = {"files": ("trip.cff", (tmp_path / "trip.cff").read_bytes())}
    assert service.http.post("/api/v1/records", files=simulated).json()["items"][0]["test"]
    wait_for(lambda: len(webhook.received) == 2)
    for_people, for_program = sorted(webhook.received, key=lambda alert: "event" in alert)
    assert for_people["title"] == "TEST: Example plant: G1 stator ground fault"
    assert for_people["message"].startswith("G1: TEST: Stator ground fault")
    assert for_program["event"]["test"] is True
    assert "This is a test." in service.http.get("/api/v1/events/1/report").text
    unacknowledged = 'statorwatch_alarms_unacknowledged{priority="critical",unit="G1"} '
    assert f"{unacknowledged}0.0" in service.http.get("/metrics").text

    service.http.post("/api/v1/records", files={"files": ("test.cff", real)})
    for listed in ("events", "records", "alarms"):
        assert [item["test"] for item in service.items(listed)] == [False, True]
    table = service.http.get("/api/v1/events?format=csv").content.decode("utf-8-sig")
    assert [row["test"].lower() for row in csv.DictReader(io.StringIO(table))] == ["false", "true"]
    wait_for(lambda: "influxdb_backlog_lines 0.0" in service.http.get("/metrics").text)
    points = influxdb.rows("SELECT test, message FROM statorwatch_event")
    assert {(one["test"], one["message"][:5]) for one in points} == {(0, "Stato"), (1, "TEST:")}
    metrics = service.http.get("/metrics").text
    assert f"{unacknowledged}1.0" in metrics
    assert 'events_total{kind="stator_ground_fault",unit="G1"} 1.0' in metrics
    printed = run("analyze", tmp_path / "trip.cff", "--config", EXAMPLE_PLANT, "--json").stdout
    assert json.loads(printed)["test"] is True


@pytest.mark.parametrize("test_first", [True, False])
def test_a_test_and_a_fault_in_the_stream_stay_two_events(rig, test_first):
    steps = [
        lambda: rig.add_finding(TEST_FAULT, MAY_4_S, MAY_4_S + 15),
        lambda: rig.send(MAY_4_S, FAULTED),
    ]
    for step in steps if test_first else reversed(steps):
        step()
    assert sorted(summary(rig)) == [(False, ["stream"]), (True, ["record"])]
    assert rig.deliver(NOW_S) == ["new", "new"]


def test_a_real_record_is_not_taken_for_a_copy_of_a_test(rig):
    rig.add_finding(TEST_FAULT, NOW_S, NOW_S, "a.cfg")
    rig.add_finding(FAULT, NOW_S, NOW_S, "b.cfg")
    assert summary(rig) == [(True, ["record"]), (False, ["record"])]


def test_a_shelved_test_shelves_no_real_alarm(rig):
    rig.add_finding(replace(OPEN, test=True), NOW_S, NOW_S, "a.cfg")
    rig.act("shelve", NOW_S, "a drill", 3600, event_id=1)
    rig.add_finding(OPEN, NOW_S + 600, NOW_S + 600, "b.cfg")
    assert rig.states == ["shelved", "returned_unacknowledged"]


def test_a_real_alarm_leads_a_combined_alert(rig):
    rig.add_finding(TEST_FAULT, NOW_S, NOW_S, "a.cfg")
    rig.add_finding(Finding(Verdict.VT_CIRCUIT_FAULT, "A"), NOW_S, NOW_S, "b.cfg")
    with rig.database.reading() as connection:
        real, test = (
            events.get(connection, a.event_id) for a in outbox.waiting(connection, "crew")
        )
    title, body = flood_text(rig.plant, [(real, "new"), (test, "new")], "link")
    assert ["TEST" in line for line in (title, *body.split("\n"))] == [False, False, False, True]
    assert flood_text(rig.plant, [(test, "new")] * 2, "link")[0].startswith("TEST: ")


@pytest.mark.parametrize(
    ("streamed", "expected"),
    [(False, [True]), (True, [False, True])],
)
def test_an_unmarked_test_is_marked_by_a_new_analysis_but_a_real_event_is_not(
    rig, streamed, expected
):
    if streamed:
        rig.send(MAY_4_S, FAULTED)
    rig.add_finding(FAULT, MAY_4_S, MAY_4_S + 20)
    with rig.database.transaction() as connection:
        again = Analysed("a.cfg", "a.cfg", "G1", MAY_4_S, TEST_FAULT.as_json())
        record = records.of_event(connection, 1)
        RecordJournal(connection, rig.plant, NOW_S, pages=True).amend(record, again)
    assert [event["test"] for event in rig.events] == expected


def test_in_a_simulated_plant_the_stream_and_the_record_are_one_test(rig):
    rig.plant = rig.plant.as_simulated()
    rig.restart()
    rig.send(MAY_4_S, FAULTED)
    assert rig.events[0]["message"].startswith("TEST: Stator ground fault")
    rig.add_finding(TEST_FAULT, MAY_4_S, MAY_4_S + 20)
    assert summary(rig) == [(True, ["stream", "record"])]
