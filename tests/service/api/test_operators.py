"""What the console asks of the service: shelving rules, the horn's keys, searches and the band."""

import pytest

from statorwatch.service.ingest.journal import Journal
from tests.support.alarms import alarm, start_with
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages
from tests.support.rig import NOW_S
from tests.support.servers import wait_for

DAY_S = 86400


def details(service, event_id):
    return service.http.get(f"/api/v1/events/{event_id}").json()


def shelve(service, event_id, **body):
    return service.http.post(f"/api/v1/events/{event_id}/shelve", json=body)


def test_the_service_states_the_shelving_rules_and_keeps_them(service):
    start_with(service, alarm("neutral_open"), alarm("data_frozen"))
    critical, low = (details(service, event_id)["shelving"] for event_id in (1, 2))
    assert critical == {"durations_s": [3600, 8 * 3600, DAY_S], "needs_reason": True}
    assert (low["durations_s"][-1], low["needs_reason"]) == (30 * DAY_S, False)
    for duration_s, reason, refusal in (
        (3600, " \t", "only with a reason"),
        (5000, "testing", "for 1, 8 or 24 h"),
        (7 * DAY_S, "testing", "24 h at most"),
    ):
        answer = shelve(service, 1, duration_s=duration_s, reason=reason)
        assert (answer.status_code, refusal in answer.text) == (409, True)
    assert details(service, 1)["state"] == "returned_unacknowledged"
    assert shelve(service, 1, duration_s=DAY_S, reason="Link removed").json()["state"] == "shelved"
    assert details(service, 1)["actions"][0]["comment"] == "Link removed"
    assert shelve(service, 2, duration_s=30 * DAY_S, reason="").json()["state"] == "shelved"


def test_a_released_program_still_shelves_and_the_log_says_that_it_gave_no_reason(service):
    start_with(service, alarm("neutral_open"))
    assert shelve(service, 1, duration_s=5000).json()["state"] == "shelved"
    assert details(service, 1)["actions"][0]["comment"] == "No reason was given."
    assert shelve(service, 1, duration_s=2 * DAY_S).status_code == 409


def test_shelving_a_high_alarm_does_not_shelve_its_return_as_a_critical_one(rig):
    def add(hours_left):
        with rig.database.transaction() as connection:
            event = alarm("insulation_degrading", trend={"hours_left": hours_left})
            Journal(connection, rig.plant, NOW_S, pages=True).add(event)

    add(500)
    rig.act("shelve", NOW_S, "", 7 * DAY_S, "", event_id=1)
    add(400)
    add(5)
    assert rig.states == ["shelved", "shelved", "returned_unacknowledged"]


def test_an_alarm_that_is_raised_again_has_a_new_key(service):
    def keys():
        return service.http.get("/api/v1/alarms?limit=1").json()["annunciations"]

    start_with(service, alarm("data_frozen")).post(messages(MAY_4_S, FAULTED, 9))
    first = keys()
    assert [len(first[name]) for name in ("critical", "high", "low")] == [1, 0, 1]
    shelve(service, 2, duration_s=0.01)
    assert wait_for(lambda: keys()["critical"]) != first["critical"]
    assert keys()["low"] == first["low"]


def test_events_are_searched(service):
    start_with(
        service,
        alarm("neutral_open", "The path is open"),
        alarm("stator_ground_fault", "Fault at 69 %", MAY_4_S + DAY_S, record="Trip_7.cfg"),
        alarm("stator_ground_fault", "TEST: Fault at 30 %", MAY_4_S + 2 * DAY_S, test=True),
        alarm("data_source_silent", "No data", unit=None),
    )
    for query, expected in (
        ({"unit": "G1"}, [3, 2, 1]),
        ({"kind": "stator_ground_fault", "test": False}, [2]),
        ({"start": "2026-05-05T00:00:00Z", "end": "2026-05-06T00:00:00Z"}, [2]),
        ({"text": "FAULT AT"}, [3, 2]),
        ({"text": "69\N{NO-BREAK SPACE}%"}, [2]),
        ({"text": "trip_7"}, [2]),
        ({"text": "_"}, [2]),
        ({"text": "' OR 1 --"}, []),
    ):
        assert [event["id"] for event in service.items("events", **query)] == expected, query
    kinds = [item["kind"] for item in service.items("event-kinds")]
    assert kinds == ["data_source_silent", "neutral_open", "stator_ground_fault"]


def test_the_expected_band_follows_the_load_and_not_the_measurement(service):
    light = HEALTHY | {"G1.MW": HEALTHY["G1.MW"] / 2, "G1.VN3": 0.8 * HEALTHY["G1.VN3"]}
    unlearned = HEALTHY | {"G1.MW": HEALTHY["G1.MW"] / 5}
    service.start(example_plant())
    service.post(messages(MAY_4_S, light, 3600) + messages(MAY_4_S + 3600, HEALTHY, 3600))
    (live,) = (unit["expected_vn3"] for unit in service.items("units") if unit["name"] == "G1")
    service.post(messages(MAY_4_S + 7200, FAULTED, 60) + messages(MAY_4_S + 7260, unlearned, 60))
    band = service.items("units/G1/third-harmonic/expected", step=60)
    assert (len(band), band[-1]["time"]) == (121, "2026-05-04T02:00:00Z")
    assert band[0]["mean_v"] == pytest.approx(0.8 * 120)
    assert {key: band[-1][key] for key in live} == pytest.approx(live, abs=0.01)
    (first,) = service.items("units/G1/third-harmonic/expected", step=60, end="2026-05-04T00:01Z")
    assert first == band[0]
    assert service.items("units/G1/third-harmonic/expected", end="2020-01-01") == []
