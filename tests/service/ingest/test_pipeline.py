"""On a virtual clock."""

import sqlite3

import pytest
from prometheus_client import generate_latest

from statorwatch.analytics.monitor.logic.conditions import Conditions
from statorwatch.analytics.monitor.unit_monitor import UnitMonitor
from statorwatch.connectors.protocols.payload import Message
from statorwatch.service.api.routes import metrics
from statorwatch.service.ingest.journal import Journal
from statorwatch.service.ingest.tags import TagMap
from statorwatch.service.runtime.runtime import Runtime
from statorwatch.service.runtime.status import unit_statuses
from statorwatch.service.store import monitors
from tests.support.files import FAULTED, HEALTHY, MAY_4_S
from tests.support.rig import NOW_S


@pytest.mark.parametrize("record_clock_s", [NOW_S, MAY_4_S], ids=["right clock", "wrong clock"])
@pytest.mark.parametrize("record_first", [True, False])
def test_a_record_and_a_stream_make_one_event(rig, record_first, record_clock_s):
    steps = [lambda: rig.record(record_clock_s, NOW_S + 20), lambda: rig.send(NOW_S, FAULTED)]
    for step in steps if record_first else steps[::-1]:
        step()
    (event,) = rig.events
    assert (event["sources"], event["active"]) == (["stream", "record"], True)
    assert event["finding"]["phase"] == "B"
    assert rig.alerts == (1 if record_first else 2)  # the second brings the phase


def test_different_faults_stay_apart_and_two_recorders_of_one_do_not(rig):
    rig.record(MAY_4_S, NOW_S, 50, "relay.cfg")
    rig.record(MAY_4_S + 0.2, NOW_S, 50.5, "recorder.cfg")
    rig.record(MAY_4_S, NOW_S, 80, "other.cfg")
    rig.send(MAY_4_S + 86400, FAULTED, now_s=NOW_S)
    assert [event["sources"] for event in rig.events] == [["record"], ["record"], ["stream"]]


def test_a_condition_stays_active_across_a_restart_and_clearing_changes_its_event(rig):
    rig.send(NOW_S, FAULTED)
    rig.restart()
    assert rig.send(NOW_S, FAULTED) == 0
    rig.send(NOW_S + 15, FAULTED)
    assert [event["active"] for event in rig.events] == [True]
    rig.send(NOW_S + 30, HEALTHY, 90)
    (event,) = rig.events
    assert (event["active"], event["cleared_time"]) == (False, "2026-05-14T00:01:30Z")
    assert rig.alerts == 1


def test_a_failed_commit_leaves_no_trace_and_the_resend_raises_the_alarm(rig, monkeypatch):
    def full_disk(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(monitors, "save", full_disk)
        with pytest.raises(sqlite3.OperationalError):
            rig.send(NOW_S, FAULTED)
    assert (rig.events, rig.alerts) == ([], 0)
    assert rig.send(NOW_S, FAULTED) == 15 * 9
    assert (len(rig.events), rig.alerts) == (1, 1)


def test_the_last_sample_is_judged_once_the_lateness_has_passed(rig):
    rig.send(NOW_S, FAULTED, count=1, now_s=NOW_S)
    rig.pipeline.tick(NOW_S + 1)
    assert rig.events == []
    rig.pipeline.tick(NOW_S + 3)
    assert [event["kind"] for event in rig.events] == ["stator_ground_fault"]


def test_silence_is_one_alarm_that_good_data_clears(rig):
    rig.pipeline.tick(NOW_S + 5000)
    assert rig.events == []  # no stream was ever configured or heard
    rig.send(NOW_S + 5000, HEALTHY)
    for later_s in (5100, 6000, 7000):
        rig.pipeline.tick(NOW_S + later_s)
    assert [(event["kind"], event["active"]) for event in rig.events] == [("data_stale", True)]
    assert unit_statuses(rig.pipeline, NOW_S + 7000)[0]["stale"]
    rig.send(NOW_S + 7000, HEALTHY, 30)
    assert [(event["kind"], event["active"]) for event in rig.events] == [("data_stale", False)]


def test_samples_from_a_fast_clock_do_not_blind_the_monitor(rig):
    rig.send(NOW_S + 3000, HEALTHY, now_s=NOW_S)
    rig.send(NOW_S, FAULTED)
    assert [event["kind"] for event in rig.events] == ["stator_ground_fault"]


def test_a_second_source_with_a_fast_clock_does_not_either(rig):
    for second in range(8):
        rig.send(NOW_S + 600 + second, {"G1.MW": 400}, count=1, now_s=NOW_S + second)
        rig.send(NOW_S + second, {"G1.VN": 90 + second, "G1.KV": 21}, count=1, now_s=NOW_S + second)
    assert [event["kind"] for event in rig.events] == ["data_clock_wrong", "stator_ground_fault"]


def test_samples_that_break_the_monitor_are_stored_and_block_nothing(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(UnitMonitor, "feed", lambda *_: 1 / 0)
        assert rig.send(NOW_S, HEALTHY) == 15 * 9
    rig.send(NOW_S + 15, FAULTED)
    assert [event["kind"] for event in rig.events] == [
        "data_monitor_failing",
        "stator_ground_fault",
    ]


@pytest.mark.parametrize("broken", [(Conditions, "raise_now"), (Journal, "add_from_stream")])
def test_a_monitor_that_fails_is_one_alarm_and_the_unit_shows_as_unwatched(
    rig, monkeypatch, broken
):
    rig.send(NOW_S - 600, HEALTHY, 600)
    with monkeypatch.context() as patch:
        patch.setattr(*broken, lambda *_: 1 / 0)
        for second in range(0, 1800, 20):
            rig.send(NOW_S + second, FAULTED, 1)
    rig.restart(NOW_S + 1800)
    (event,), (status,) = rig.events, unit_statuses(rig.pipeline, NOW_S + 1800)
    assert (event["kind"], event["priority"], rig.alerts) == ("data_monitor_failing", "high", 1)
    assert "ZeroDivisionError" in event["evidence"][0]
    assert (status["stale"], status["watched"], status["coverage_pct"]) == (True, False, 0)
    assert 'statorwatch_unit_watched{unit="G1"} 0.0' in metrics_of(rig, [status])
    rig.send(NOW_S + 1800, HEALTHY, 310)
    (status,) = unit_statuses(rig.pipeline, NOW_S + 2110)
    assert (rig.events[0]["active"], status["watched"], status["coverage_pct"]) == (
        False,
        True,
        100,
    )
    assert 'statorwatch_unit_watched{unit="G1"} 1.0' in metrics_of(rig, [status])


def metrics_of(rig, statuses):
    return generate_latest(metrics.Scrape(Runtime(rig.plant, rig.database, ""), statuses)).decode()


def test_a_status_that_cannot_be_worked_out_is_that_alarm_too(rig, monkeypatch):
    rig.send(NOW_S, HEALTHY)
    monkeypatch.setattr(rig.pipeline.monitor(rig.database.writer, "G1"), "status", lambda: 1 / 0)
    assert not unit_statuses(rig.pipeline, NOW_S + 15)[0]["watched"]
    assert [event["kind"] for event in rig.events] == ["data_monitor_failing"]


@pytest.mark.parametrize(("record_clock_s", "count"), [(MAY_4_S, 2), (NOW_S, 1)])
def test_a_backlog_record_never_hushes_a_live_fault(rig, record_clock_s, count):
    rig.record(record_clock_s, NOW_S, pages=False)
    rig.send(NOW_S, FAULTED)
    assert (len(rig.events), rig.states[-1], rig.alerts) == (count, "unacknowledged", 1)


def test_a_number_sent_as_text_is_a_number_and_other_words_are_bad(rig):
    values = {"G1.VN3": "2.5", "G1.52A": "Closed", "G1.VN": "Comm Fail", "G1.VT3": "1,234"}
    (_, points), *_ = TagMap(rig.plant).route([Message(NOW_S, values)]).blocks["G1"].rows()
    assert points == {"vn3": 125, "breaker": 1, "vn": None, "vt3": None}
