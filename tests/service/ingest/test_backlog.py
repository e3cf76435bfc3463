"""One source is live, and the other's samples arrive behind it."""

import json
import time

import pytest

from statorwatch.service.clock import iso_time
from statorwatch.service.ingest.live_monitors import FLEET_UNITS
from tests.service.ingest.test_fleet import fleet
from tests.support.files import FAULTED, HEALTHY, example_plant, messages
from tests.support.rig import NOW_S, Rig
from tests.support.servers import wait_for

LOAD = {tag: HEALTHY[tag] for tag in ("G1.MW", "G1.MVAR", "G1.KV", "G1.52A")}


def relay(values):
    return {tag: value for tag, value in values.items() if tag not in LOAD}


def outage(rig, seconds, fault, at_once=1):
    """The relay's samples from NOW_S wait in a queue. Those in the range `fault` show one."""
    rig.send(NOW_S - 60, HEALTHY, 60)
    rig.send(NOW_S, LOAD, seconds, source="meter")
    for second in range(0, seconds, at_once):
        values = relay(FAULTED if second in fault else HEALTHY)
        rig.send(NOW_S + second, values, at_once, NOW_S + seconds + second / 1e5, "broker")
    return NOW_S + seconds


def settle(rig, now_s):
    for step in range(8):
        rig.pipeline.tick(now_s + 3 + step / 4)
    assert not rig.pipeline.needs_tick(now_s + 5)
    return [event for event in rig.events if not event["kind"].startswith("data_")]


@pytest.mark.parametrize("units", [1, FLEET_UNITS])
@pytest.mark.parametrize(("seconds", "at_once"), [(200, 1), (1200, 10), (12_000, 100)])
def test_a_fault_that_is_over_is_found_with_its_true_time(rig, tmp_path, units, seconds, at_once):
    rig = Rig(tmp_path, rig.database, fleet(units))
    (event,) = settle(rig, outage(rig, seconds, range(100, 110), at_once))
    assert (event["kind"], event["time"]) == ("stator_ground_fault", iso_time(NOW_S + 100))
    assert (event["state"], rig.alerts) == ("latched_unacknowledged", 1)
    assert event["finding"]["location_pct"]


def test_a_healthy_backlog_raises_nothing(rig):
    assert settle(rig, outage(rig, 1200, (), 10)) == []


def test_a_restart_does_not_lose_it_and_a_resend_does_not_repeat_it(rig):
    now_s = outage(rig, 300, range(20, 30), 10)
    rig.restart(now_s)
    assert len(settle(rig, now_s)) == 1
    rig.send(NOW_S + 20.5, relay(FAULTED), 5, now_s + 6, "broker")
    assert (len(settle(rig, now_s + 6)), rig.alerts) == (1, 1)


@pytest.mark.parametrize("fault", [range(100, 300), range(100, 280)], ids=["live", "clearing"])
def test_a_fault_that_reaches_the_present_is_one_event_that_the_live_monitor_clears(rig, fault):
    now_s = outage(rig, 300, fault, 10)
    assert [event["active"] for event in settle(rig, now_s)] == [True]
    rig.send(now_s + 6, FAULTED, 5)
    rig.send(now_s + 11, HEALTHY, 90)
    assert ([event["active"] for event in rig.events], rig.alerts) == ([False], 1)


def test_a_brokers_queue_is_evaluated_behind_posted_values(service, mosquitto):
    service.start(example_plant() + mosquitto.section)
    start_s = round(time.time()) - 200
    service.post(messages(start_s, LOAD, 200))
    queue = [(0, HEALTHY, 50), (50, FAULTED, 10), (60, HEALTHY, 140)]
    scans = [m for at_s, v, count in queue for m in messages(start_s + at_s, relay(v), count)]
    wait_for(lambda: all(source["up"] for source in service.items("sources")))
    mosquitto.publish([json.dumps(scan) for scan in scans])
    wait_for(lambda: service.items("events"))
    assert [event["kind"] for event in service.items("events")] == ["stator_ground_fault"]
