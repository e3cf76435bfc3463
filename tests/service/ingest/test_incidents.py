from dataclasses import replace

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.analytics.location.dc_test import DcReadings
from statorwatch.service.ingest.record_journal import RecordJournal
from statorwatch.service.records.timeline import incident_timeline
from statorwatch.service.store import events, records
from statorwatch.service.store.database import Database
from tests.support.files import FAULTED
from tests.support.incidents import analysed, arrive, later, station_plant
from tests.support.rig import NOW_S, Rig

DAY_S = 86400
TAGS = """
[units.{0}.tags]
active_power = {{ tag = "{0}.MW", unit = "MW" }}
terminal_voltage = {{ tag = "{0}.KV", unit = "kV" }}
vn = "{0}.VN"
"""


@pytest.fixture
def station(tmp_path):
    with Database(tmp_path / "data") as database:
        yield lambda name, more="": Rig(tmp_path, database, station_plant(name) + more)


def feed(rig, some):
    """The reasons of the alerts, each sent before the next record comes."""
    reasons = []
    for one in some:
        arrive(rig, one)
        reasons += rig.deliver(one.onset_s + 11)
    return reasons


def edit(rig, step, event_id, record_id, *more):
    with rig.database.transaction() as connection:
        event, record = events.get(connection, event_id), records.get(connection, record_id)
        return getattr(RecordJournal(connection, rig.plant, NOW_S, True), step)(
            event, record, *more
        )


def timeline(rig, event_id=1):
    connection = rig.database.writer
    return incident_timeline(connection, rig.plant, events.get(connection, event_id))


@pytest.mark.parametrize("case", ["gas-02", "steam-02", "cogen-04", "twin-01", "twin-08"])
def test_one_event_with_the_same_finding_in_any_order(tmp_path, case):
    found = []
    for step in (1, -1):
        with Database(tmp_path / str(step)) as database:
            rig = Rig(tmp_path, database, station_plant(case.partition("-")[0]))
            assert feed(rig, analysed(case)[::step]).count("new") == 1
            (event,) = rig.events
            found.append((event["time"], event["kind"], event["finding"]))
    assert found[0] == found[1]
    assert len(found[0][2]["records"]) == len(analysed(case))


def test_a_record_that_changes_nothing_sends_nothing(station):
    rig, (trip, *others) = station("gas"), analysed("gas-02")
    assert feed(rig, [trip]) == ["new"]
    rig.act("acknowledge", NOW_S, "", event_id=1)
    assert feed(rig, others) == []
    assert rig.states == ["latched_acknowledged"]


def test_a_falling_resistance_alarms_again_through_a_shelf(station):
    rig, (first, _, last) = station("cogen"), analysed("cogen-04")
    feed(rig, [first])
    rig.act("shelve", first.onset_s, "known", 3600, event_id=1)
    assert feed(rig, [last]) == ["worse"]
    assert rig.states == ["latched_unacknowledged"]


def test_two_faults_stay_two_and_a_reset_hides_no_later_strike(station):
    rig, strikes = station("cogen"), analysed("cogen-10")
    assert feed(rig, strikes).count("new") == len(rig.events) == 2
    rig.act("reset", NOW_S, "", event_id=1)
    assert feed(rig, [later(strikes[0], 40 * DAY_S)]) == ["seen again"]
    assert rig.states[0] == "latched_unacknowledged"


def test_a_fault_after_the_repair_is_a_new_event_though_its_coast_down_comes_first(station):
    rig, first = station("gas"), analysed("gas-02")
    feed(rig, first)
    assert feed(rig, [later(one, 20 * DAY_S) for one in first[::-1]]).count("new") == 1
    assert [len(event["finding"]["records"]) for event in rig.events] == [4, 4]


def test_the_crews_report_closes_the_incident(station):
    rig, first = station("cogen"), analysed("cogen-04")[0]
    feed(rig, [first])
    rig.act("note_found", first.onset_s + DAY_S, "", {"location_pct": 25}, event_id=1)
    assert feed(rig, [later(first, 2 * DAY_S)]) == ["new"]


def test_the_stream_joins_the_earlier_records_and_alarms_again(station):
    rig, earlier = station("cogen", TAGS.format("cogen")), analysed("cogen-04")
    feed(rig, earlier)
    rig.act("acknowledge", NOW_S, "", event_id=1)
    at_s = earlier[-1].onset_s + DAY_S
    rig.send(at_s, {"cogen.MW": 40, "cogen.KV": 13.8, "cogen.VN": 2000})
    (event,) = rig.events
    assert (event["sources"], event["state"]) == (["stream", "record"], "unacknowledged")
    assert rig.deliver(at_s + 20) == ["still stands"]
    assert [one["record_id"] for one in timeline(rig)["sightings"]] == [1, 2, 3, None]
    assert event["finding"]["location_pct"] == pytest.approx(25.8, abs=2)


@pytest.mark.parametrize("witness", ["record", "stream"])
def test_a_trip_just_after_an_acknowledged_warning_alarms_again(station, witness):
    rig, (warning, *_) = station("cogen", TAGS.format("cogen")), analysed("cogen-04")
    feed(rig, [warning])
    rig.act("acknowledge", warning.onset_s + 30, "", event_id=1)
    trip = replace(later(warning, 120), finding=warning.finding | {"still_running": False})
    if witness == "record":
        arrive(rig, trip)
    else:
        rig.send(trip.onset_s, {"cogen.MW": 40, "cogen.KV": 13.8, "cogen.VN": 2000})
    assert len(rig.deliver(trip.onset_s + 20)) == 1
    assert [state.removeprefix("latched_") for state in rig.states] == ["unacknowledged"]


def test_the_tags_and_a_record_are_both_in_the_timeline_with_the_dc_test(rig):
    rig.send(NOW_S, FAULTED)
    rig.record(NOW_S, NOW_S + 20)
    rig.act("note_dc_test", NOW_S + DAY_S, "", DcReadings(50, 50, "B"), event_id=1)
    assert [step["cause"] for step in timeline(rig)["steps"]] == [
        "The tags",
        "a.cfg",
        "The DC test",
    ]


def test_paralleled_streams_send_one_alert_and_the_records_name_the_machine(station):
    rig, both = station("twin", TAGS.format("twina") + TAGS.format("twinb")), analysed("twin-01")
    at_s = both[0].onset_s
    for unit in ("twinb", "twina"):
        rig.send(at_s, {f"{unit}.MW": 40, f"{unit}.KV": 13.8, f"{unit}.VN": 3600})
    assert rig.deliver(at_s + 20) == ["new"]
    assert all("in one of twina and twinb" in event["message"] for event in rig.events)
    assert "new" not in feed(rig, both)
    leader, follower = rig.events
    assert "in twina," in leader["message"]
    assert (follower["message"], follower["same_fault_as"]) == (leader["message"], leader["id"])


def test_leaving_a_record_out_and_taking_it_in_again(station):
    rig = station("cogen")
    feed(rig, analysed("cogen-04"))
    whole = rig.events[0]["finding"]
    for record_id in (2, 3):
        edit(rig, "leave_out", 1, record_id, True)
    first = analysed("cogen-04")[0].finding
    assert rig.events[0]["finding"]["location_interval_pct"] == first["location_interval_pct"]
    assert [one["use"] for one in timeline(rig)["sightings"]] == ["used", "left_out", "left_out"]
    with pytest.raises(InputError, match="only evidence"):
        edit(rig, "leave_out", 1, 1, True)
    for record_id in (2, 3):
        edit(rig, "leave_out", 1, record_id, False)
    assert rig.events[0]["finding"] == whole


def test_moving_a_record_away_and_back(station):
    rig = station("cogen")
    feed(rig, analysed("cogen-04"))
    whole = rig.events[0]["finding"]
    assert edit(rig, "move", 1, 3, None).id == 2
    assert [len(event["finding"]["records"]) for event in rig.events] == [2, 1]
    with pytest.raises(InputError, match="of its own already"):
        edit(rig, "move", 2, 3, None)
    edit(rig, "move", 2, 3, events.get(rig.database.writer, 1))
    assert rig.events[0]["finding"] == whole
    assert rig.events[1]["message"].endswith("(its record is now with event 1)")


def test_a_record_that_is_healthy_when_analysed_again_leaves_the_others_alarm(station):
    rig, some = station("cogen"), analysed("cogen-04")
    feed(rig, some)
    healthy = replace(some[2], finding=some[2].finding | {"verdict": "healthy"})
    with rig.database.transaction() as connection:
        journal = RecordJournal(connection, rig.plant, NOW_S, True)
        assert journal.amend(records.get(connection, 3), healthy) is None
    (event,) = rig.events
    assert (event["state"], len(event["finding"]["records"])) == ("latched_unacknowledged", 2)


@pytest.mark.parametrize("old", [{"basis": None}, {"coils": None}, {"verdict": "withdrawn"}])
def test_a_finding_that_an_earlier_release_stored_keeps_no_record_out(station, old):
    rig, (first, second, _) = station("cogen"), analysed("cogen-04")
    feed(rig, [first])
    with rig.database.transaction() as connection:
        records.amend(connection, 1, None, 1, first.finding | old)
        connection.execute("DELETE FROM meta WHERE key LIKE 'incident:%'")
    feed(rig, [second])
    assert len(rig.events) == 1 + ("verdict" in old)
    assert rig.events[-1]["finding"]["location_pct"] == second.finding["location_pct"]


def test_a_record_of_a_start_onto_the_fault_alarms_once_through_a_shelf(station):
    rig, trip = station("gas", TAGS.format("gas")), analysed("gas-02")[:2]
    at_s = trip[0].onset_s
    rig.send(at_s, {"gas.MW": 90, "gas.KV": 15, "gas.VN": 3000})
    feed(rig, trip)
    rig.send(at_s + 15, {"gas.MW": 0, "gas.KV": 0, "gas.VN": 0}, 120)
    rig.act("shelve", at_s + 200, "known", 8 * 3600, event_id=1)
    assert feed(rig, [later(one, 3600) for one in trip]) == ["field applied"]
    assert rig.states == ["unacknowledged"]
