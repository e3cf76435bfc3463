"""Sources with wrong clocks, on a unit without injection, where one sample proves nothing."""

import json
import re
import time
from datetime import datetime
from itertools import pairwise

import pytest

from statorwatch.connectors.protocols.payload import Message
from statorwatch.service.ingest.live_monitors import FLEET_UNITS
from statorwatch.service.ingest.tags import TagMap
from statorwatch.service.runtime.status import unit_statuses
from statorwatch.service.store.timeseries import samples
from tests.service.ingest.test_fleet import fleet
from tests.support.files import FAULTED, HEALTHY, example_plant, messages
from tests.support.rig import NOW_S, Rig
from tests.support.servers import wait_for

LOAD = {tag: HEALTHY[tag] for tag in ("G1.MW", "G1.MVAR", "G1.KV", "G1.52A")}
CLOCK, FAULT = "data_clock_wrong", "stator_ground_fault"
WRONG = {
    "steps back 10 s": (lambda s: s - 10, "10 s behind"),
    "steps back 50 min": (lambda s: s - 3000, "50 min behind"),
    "steps back a year": (lambda s: s - 3e7, "behind"),
    "local time, west": (lambda s: s - 6 * 3600, "6 h behind"),
    "local time, east": (lambda s: s + 5.5 * 3600, "5.5 h ahead"),
    "stops": (lambda s: 0, "has stopped"),
}


@pytest.fixture
def rig(rig, tmp_path, request):
    units = getattr(request, "param", 1)
    return Rig(tmp_path, rig.database, re.sub(r"(?m)^._injection.*$", "", fleet(units)))


def scan(second, faulted=False):
    values = FAULTED if faulted else HEALTHY
    return {tag: values[tag] * (1 + second % 7 / 1e3) for tag in ("G1.VN", "G1.VN3", "G1.VT3")}


def run(rig, seconds, stamp=lambda s: s, fault=(), beside=False):
    """In real time. `beside` sends the load from another source, which is on time."""
    for second in seconds:
        now_s, values = NOW_S + second + 0.05, scan(second, second in fault)
        if beside:
            rig.send(NOW_S + second, LOAD, 1, now_s, "meter")
        rig.send(NOW_S + stamp(second), values | ({} if beside else LOAD), 1, now_s, "relay")
        rig.pipeline.tick(now_s + 0.5)


def kinds(rig):
    return sorted(event["kind"] for event in rig.events)


def event_of(rig, kind):
    return next(event for event in rig.events if event["kind"] == kind)


def fault_s(rig):
    return datetime.fromisoformat(event_of(rig, FAULT)["time"]).timestamp() - NOW_S


def stored_s(rig):
    rig.pipeline.flush_samples(["G1"])
    blocks = samples.blocks(rig.database.writer, "G1", ["vn"], (None, None))
    return [round(time_s - NOW_S) for block in blocks for time_s in block.time_s]


@pytest.mark.parametrize(
    ("rig", "beside"), [(1, False), (1, True), (FLEET_UNITS, False)], indirect=["rig"]
)
@pytest.mark.parametrize(("stamp", "words"), WRONG.values(), ids=WRONG)
def test_a_short_fault_is_found_at_its_true_time_and_the_clock_is_named(rig, stamp, words, beside):
    run(rig, range(-20, 1), beside=beside)
    run(rig, range(1, 12), stamp, range(1, 4), beside)
    assert kinds(rig) == [CLOCK, FAULT]
    assert event_of(rig, CLOCK)["source"] == "relay"
    assert words in event_of(rig, CLOCK)["message"]
    assert fault_s(rig) == pytest.approx(2, abs=1.1)
    assert unit_statuses(rig.pipeline, NOW_S + 12)[0]["watched"]


@pytest.mark.parametrize("beside", [False, True], ids=["one source", "two sources"])
@pytest.mark.parametrize("rate", [0.5, 0.8, 1.5])
def test_a_clock_that_runs_at_the_wrong_rate(rig, rate, beside):
    run(rig, range(260), lambda s: rate * s, range(245, 255), beside)
    assert kinds(rig) == [CLOCK, FAULT]
    assert fault_s(rig) == pytest.approx(246 if beside else 246 * rate, abs=5)


def test_local_time_from_the_first_sample_on(rig):
    run(rig, range(10), lambda s: s - 3600, range(5, 10))
    assert (kinds(rig), fault_s(rig)) == ([CLOCK, FAULT], 6)


def test_a_steady_delay_is_named_but_keeps_its_stamps(rig):
    run(rig, range(10), lambda s: s - 300)
    assert (kinds(rig), stored_s(rig)) == ([CLOCK], list(range(-300, -290)))


def test_the_alarm_clears_and_the_next_backlog_is_not_moved(rig):
    run(rig, range(10), lambda s: s - 3600)
    run(rig, range(10, 1000, 10))
    rig.pipeline.review_alarms(NOW_S + 1000)
    assert [(event["kind"], event["active"]) for event in rig.events] == [(CLOCK, False)]
    rig.send(NOW_S + 1000, scan(0), 3, NOW_S + 9000, "relay")
    assert stored_s(rig)[-3:] == [1000, 1001, 1002]


@pytest.mark.parametrize("offset_s", [-7200, 7200])
def test_the_backlog_after_a_restart_is_moved_too(rig, offset_s):
    run(rig, range(10), lambda s: s + offset_s)
    rig.restart(NOW_S + 8000)
    queue = [{"time": NOW_S + s + offset_s, "values": scan(s) | LOAD} for s in range(10, 8000, 10)]
    # One by one at both ends, where the backlog is furthest from the present and where it meets it.
    for first, stop in pairwise([*range(30), *range(30, 760, 73), *range(760, 800)]):
        rig.send_scans(queue[first:stop], NOW_S + 8000, "relay")
    assert (kinds(rig), stored_s(rig)[-799:]) == ([CLOCK], list(range(10, 8000, 10)))


def test_historical_samples_are_no_evidence_but_share_the_zone(rig):
    def send_historical(second, now_s):
        blocks = TagMap(rig.plant).route([Message(NOW_S + second, scan(second))]).blocks
        rig.pipeline.add_samples(blocks, NOW_S + now_s, "relay", historical=True)

    for second in range(5):
        send_historical(second - 3600, second)
    assert kinds(rig) == []
    run(rig, range(10, 15), lambda s: s + 7200)
    send_historical(7200 - 100, 15)
    assert stored_s(rig) == [*range(-3600, -3595), -100, *range(10, 15)]


def test_historical_samples_are_moved_as_far_as_the_live_ones_of_a_fast_clock(rig):
    run(rig, range(10, 15), lambda s: s + 5000)
    blocks = TagMap(rig.plant).route([Message(NOW_S + 5000 - 100, scan(0))]).blocks
    rig.pipeline.add_samples(blocks, NOW_S + 15, "relay", historical=True)
    assert stored_s(rig) == [-100, *range(10, 15)]


def test_a_backlog_that_stalls_on_the_way_is_no_wrong_clock(rig):
    run(rig, [-3700, 0], beside=True)
    for second in range(-3650, -3500):
        stalls_s = 1.2 * ((second + 3650) // 7)
        rig.send(NOW_S + second, scan(second), 1, NOW_S + stalls_s, "broker")
    assert CLOCK not in kinds(rig)
    assert stored_s(rig) == [-3700, *range(-3650, -3500), 0]


def test_resends_overlaps_and_late_means_are_no_wrong_clock(rig):
    for second in range(0, 100, 5):  # the last minute, sent every five seconds
        rig.send(NOW_S + second - 59, scan(0), 60, NOW_S + second, "relay")
    for second in range(100, 120):  # a second publisher of the same samples, ten seconds later
        rig.send(NOW_S + second, scan(0), 1, NOW_S + second, "relay")
        rig.send(NOW_S + second - 25, scan(0), 1, NOW_S + second, "relay")
    for second in range(600, 6000, 600):
        rig.send(NOW_S + second, scan(second), 1, NOW_S + second + 610, "relay")
    assert CLOCK not in kinds(rig)
    assert len(stored_s(rig)) == 155 + 20 + 9


def test_a_history_that_is_posted_in_parts_beside_live_values_keeps_its_stamps(rig):
    for part in range(6):
        run(rig, [300 * part])
        rig.send(NOW_S - 86400 + 20 * part, scan(part), 20, NOW_S + 300 * part + 1, "relay")
    assert CLOCK not in kinds(rig)
    assert stored_s(rig)[:120] == list(range(-86400, -86280))


def test_stamps_in_whole_seconds_lose_no_change_and_raise_nothing(rig):
    for step in range(20):
        rig.send(NOW_S + step // 4, scan(step), 1, NOW_S + step / 4)
    assert (kinds(rig), len(stored_s(rig))) == ([], 20)


def test_a_stopped_clock_is_remembered_across_a_restart(rig):
    run(rig, range(5), lambda s: 0)
    rig.restart(NOW_S + 60)
    run(rig, [60], lambda s: 0, [60])
    assert stored_s(rig)[-1] == 60


def test_posted_scans_on_local_time_are_moved_but_a_history_is_refused(service):
    service.start(example_plant())
    ahead_s = time.time() + 7200
    history = messages(ahead_s - 3600, HEALTHY, 60, 60.0)
    assert service.http.post("/api/v1/samples", json=history).status_code == 422
    service.post(messages(ahead_s - 9, FAULTED, 10))
    assert sorted(event["kind"] for event in service.items("events")) == [CLOCK, FAULT]


def test_a_publisher_on_local_time_is_watched_through_a_broker(service, mosquitto):
    service.start(example_plant() + mosquitto.section)
    wait_for(lambda: all(source["up"] for source in service.items("sources")))
    mosquitto.publish([json.dumps(scan) for scan in messages(time.time() + 3600, FAULTED, 1)])
    wait_for(lambda: len(service.items("events")) == 2)
    fault = next(event for event in service.items("events") if event["kind"] == FAULT)
    assert datetime.fromisoformat(fault["time"]).timestamp() == pytest.approx(time.time(), abs=60)
