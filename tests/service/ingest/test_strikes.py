"""Warning before the trip."""

from dataclasses import replace

import pytest

from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.analytics.monitor.trackers.strike_log import SCAN, Sighting, StrikeLog
from statorwatch.service.runtime.status import strikes_of, unit_statuses
from tests.support.lives import Life, plant_text

STRIKING, FAULT = "intermittent_ground_fault", "stator_ground_fault"
ARC = Finding(Verdict.STATOR_GROUND_FAULT, "B", True, 7, fault_resistance_ohm=900.0)


@pytest.fixture
def life(tmp_path, rig):
    """Its tags are held for a year, so that a few scans can stand for the days between strikes."""
    text = plant_text(injection=False).replace(
        "[units.G1.tags]",
        '[units.G1.monitor]\nhold_s = 3e7\n[units.G1.tags]\nground_pickup = "G1.59N"',
    )
    life = Life(tmp_path, rig.database, injection=False, plant=text)
    life.run(30)
    return life


def strike(life, after_s=600, neutral="mid", **other):
    life.now_s += after_s
    scans = life.scans(2, on_line=True) + life.scans(1, neutral, on_line=True, **other)
    life.live(scans + life.scans(2, on_line=True))
    return life.told()


def counted(life):
    return [(one["strikes"], one["seen_by"]) for one in strikes_of(life.pipeline, "G1")["items"]]


def test_the_third_strike_warns_and_says_where_to_look(life):
    assert [strike(life) for _ in range(3)] == [[], [], [(STRIKING, "new")]]
    (event,) = life.events
    # The fault is at half the winding, behind a resistance that lowers the neutral's voltage.
    least_pct = int(event["message"].split("at least ")[1].split()[0])
    assert event["priority"] == "high" and 30 < least_pct <= 50


def test_it_alarms_again_only_when_the_rate_climbs(life):
    told = [alert for _ in range(8) for alert in strike(life, 8 * 3600)]
    assert told == [(STRIKING, "new")]
    life.on_open_alarms("shelve", "outage planned", 86400)
    life.restart(life.now_s)
    told = [alert for _ in range(3) for alert in strike(life, 3600)]
    assert told == [(STRIKING, "striking more often")]
    assert life.states == ["unacknowledged"] and "11 strikes" in life.events[0]["message"]


def test_the_first_strike_after_a_stop_alarms_again(life):
    for _ in range(3):
        strike(life)
    life.stop()
    life.start()
    assert life.told() == []
    assert [strike(life) for _ in range(2)] == [[(STRIKING, "field applied")], []]


@pytest.mark.parametrize(
    "other",
    [{"neutral": None, "VN": 90}, {"KV": 16}, {"VN3": 1e6, "VT3": None}],
    ids=["bad scan", "system fault", "garbage"],
)
def test_what_is_no_strike(life, other):
    assert [strike(life, **other) for _ in range(4)] == [[]] * 4
    assert counted(life) == []


def test_strikes_that_are_months_apart_do_not_add_up_and_a_quiet_month_ends_them(life):
    assert [strike(life, 20 * 86400) for _ in range(4)] == [[]] * 4
    strike(life)
    life.now_s += 31 * 86400
    life.run()
    assert [(event["kind"], event["active"]) for event in life.events] == [(STRIKING, False)]


def test_the_trip_ends_the_warning_and_the_count_begins_again(life):
    for _ in range(3):
        strike(life)
    life.trip("mid")
    life.start()
    assert life.told() == [(FAULT, "new")]
    assert not any(event["active"] for event in life.events)
    assert [strike(life) for _ in range(3)] == [[], [], [(STRIKING, "new")]]


@pytest.mark.parametrize(
    ("readings", "strikes"),
    [([0, 1, 0, 1, 1, 0, 1], [1, 1, 1]), ([57, 58, 0, 58, 62, 0, 1], [1, 4, 1])],
    ids=["contact", "counter"],
)
def test_pickups_are_counted(life, readings, strikes):
    for reading in readings:
        life.run(2, **{"59N": reading})
    assert counted(life) == [(count, ["pickup"]) for count in strikes]
    assert life.told() == [(STRIKING, "new")]


def test_a_test_of_the_relay_at_rest_is_no_strike(life):
    life.stop()
    for count in range(5):
        life.rest(2, **{"59N": count})
    assert counted(life) == []


def test_one_strike_counts_once_whoever_saw_it(life):
    life.run(2, **{"59N": 0})
    strike(life, **{"59N": 1})
    for name, clock_error_s in (("a.cfg", -10), ("b.cfg", -7.3)):
        life.add_finding(ARC, life.now_s + clock_error_s, life.now_s, name)
    assert counted(life) == [(7, ["pickup", "record", "scan"])]
    (status,) = unit_statuses(life.pipeline, life.now_s)
    assert (status["strikes_per_day"], status["fault_resistance_ohm"]) == (7, 900)


def test_a_record_of_a_system_fault_takes_its_pickup_back_and_a_test_adds_none(life):
    for reading in (0, 1):
        life.run(2, **{"59N": reading})
    life.add_finding(Finding(Verdict.EXTERNAL_FAULT), life.now_s, life.now_s)
    life.add_finding(replace(ARC, test=True), life.now_s, life.now_s, "test.cfg")
    assert counted(life) == []


@pytest.mark.parametrize(("onset_s", "strikes"), [(0.3, [1]), (None, [])])
def test_a_fault_that_begins_under_load_is_a_strike_and_a_coast_down_is_none(
    life, onset_s, strikes
):
    life.run(2)
    finding = Finding(Verdict.STATOR_GROUND_FAULT, "B", onset_s=onset_s, still_running=True)
    life.add_finding(finding, life.now_s, life.now_s)
    assert [count for count, _ in counted(life) if count] == strikes


def test_records_alone_show_the_rate_climbing():
    log, time_s, climbs = StrikeLog(), 1e9, []
    for days in (7, 7, 7, 7, 7, 1, 1, 1, 1):
        time_s += days * 86400
        log.add(Sighting(time_s, 20, ["record"]))
        climbs.append(log.has_climbed(time_s))
    assert climbs == [False] * 6 + [True, False, False]


def test_a_climb_in_the_records_alarms_once(life):
    for number, hours in enumerate((24, 24, 24, 2, 2, 2)):
        life.on_open_alarms("acknowledge", "")
        life.told()
        life.now_s += hours * 3600
        life.add_finding(ARC, life.now_s, life.now_s, f"{number}.cfg")
    assert [kind for kind, _ in life.told()] == [FAULT]
    assert life.states[-1] == "latched_unacknowledged"
    days = strikes_of(life.pipeline, "G1")["days"]
    assert [day["strikes"] for day in days] == [7, 7, 28]


def test_the_log_stays_short_and_loses_no_strike():
    log = StrikeLog()
    for number in range(1000):
        log.add(Sighting(1e9 + 1000 * number, 1, [SCAN]))
    assert len(log.sightings) == 200 and log.count(0, 2e9) == 1000
