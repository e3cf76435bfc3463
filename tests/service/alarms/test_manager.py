"""On a virtual clock."""

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.scenario import Scenario
from statorwatch.service.ingest.record_journal import RecordJournal
from statorwatch.service.records.intake import Analysed
from tests.support.files import FAULTED, HEALTHY, MAY_4_S
from tests.support.rig import NOW_S
from tests.support.streams import DAY_S, history

AT_REST = HEALTHY | {
    "G1.MW": 0,
    "G1.MVAR": 0,
    "G1.KV": 0,
    "G1.52A": 0,
    "G1.VN": 0.01,
    "G1.VN3": 0.01,
}
CLAMP = {"G1.R20": 25, "G1.X20": 20, "G1.VN": 0.01, "G1.VN3": 0.01}
GROUNDED, STARTED = AT_REST | CLAMP, HEALTHY | CLAMP | {"G1.MW": 0, "G1.KV": 9}
NO_INJECTION = HEALTHY | {"G1.R20": 0, "G1.X20": 0}


def test_an_alarm_that_returns_waits_to_be_acknowledged(rig):
    rig.send(NOW_S, NO_INJECTION)
    assert rig.states == ["unacknowledged"]
    rig.send(NOW_S + 15, HEALTHY, 90)
    assert rig.states == ["returned_unacknowledged"]
    rig.act("acknowledge", NOW_S, "seen", event_id=1)
    assert rig.states == ["normal"]


def test_a_trip_latches_until_it_is_gone_and_reset(rig):
    rig.send(NOW_S, FAULTED)
    rig.act("acknowledge", NOW_S, "", event_id=1)
    with pytest.raises(InputError, match="still active"):
        rig.act("reset", NOW_S, "", event_id=1)
    rig.send(NOW_S + 15, HEALTHY, 90)
    assert rig.states == ["latched_acknowledged"]
    rig.act("reset", NOW_S, "", event_id=1)
    rig.record(MAY_4_S, NOW_S + DAY_S, name="trip.cfg")
    rig.record(MAY_4_S - DAY_S, NOW_S + DAY_S, name="backlog.cfg", pages=False)
    assert rig.states == ["normal", "latched_unacknowledged", "normal"]


def test_shelving_covers_repeats_but_no_worse_alarm_and_alerts_when_it_expires(rig):
    rig.send(NOW_S, NO_INJECTION)
    assert rig.deliver(NOW_S) == ["new"]
    with pytest.raises(InputError, match="at most"):
        rig.act("shelve", NOW_S, "", 8 * DAY_S, event_id=1)
    rig.act("shelve", NOW_S, "loose fuse", 600, event_id=1)
    rig.send(NOW_S + 15, HEALTHY, 90)
    rig.send(NOW_S + 105, NO_INJECTION)
    rig.restart()
    rig.pipeline.review_alarms(NOW_S + 599)
    assert (rig.states, rig.deliver(NOW_S)) == (["shelved", "shelved"], [])
    rig.send(NOW_S + 120, NO_INJECTION | {"G1.VN": 90})
    assert (rig.states[2], rig.deliver(NOW_S)) == ("unacknowledged", ["new"])
    rig.pipeline.review_alarms(NOW_S + 601)
    assert rig.states[:2] == ["returned_unacknowledged", "unacknowledged"]
    assert rig.deliver(NOW_S) == ["shelf expired"]


def test_an_acknowledged_leak_alerts_again_as_it_nears_the_trip(rig):
    unit = rig.plant.units["G1"]
    plan = {"scenario": Scenario.DEGRADING, "onset_s": 0, "ground": Ground("A", 0.01, 1e3)}
    whole = history(unit.machine, 4.6 * DAY_S, ("v_injection", "i_injection"), stops=False, **plan)
    block = Block(whole.time_s + MAY_4_S, whole.quantities, whole.values, whole.sent)
    early = block.time_s < MAY_4_S + 3.5 * DAY_S
    rig.pipeline.add_samples({"G1": block[early]}, NOW_S)
    assert rig.act("acknowledge", NOW_S, "", event_id=1).priority == "high"
    rig.pipeline.add_samples({"G1": block[~early]}, NOW_S)
    assert [(event["priority"], event["state"]) for event in rig.events] == [
        ("critical", "unacknowledged")
    ]
    assert sorted(rig.deliver(NOW_S)) == ["near the trip setting", "new"]


def test_reminders_go_on_until_a_critical_alarm_is_acknowledged(rig):
    rig.send(NOW_S, NO_INJECTION | {"G1.VN": 90})
    assert rig.deliver(NOW_S) == ["new", "new"]
    for later_s, expected in ((899, []), (900, ["reminder"]), (1000, []), (1800, ["reminder"])):
        rig.pipeline.review_alarms(NOW_S + later_s)
        rig.pipeline.review_alarms(NOW_S + later_s)
        assert rig.deliver(NOW_S + later_s) == expected
    fault = next(event for event in rig.events if event["priority"] == "critical")
    rig.act("acknowledge", NOW_S, "", event_id=fault["id"])
    rig.pipeline.review_alarms(NOW_S + 9000)
    assert rig.deliver(NOW_S) == []


@pytest.fixture
def grounded(rig):
    """The window and the samples lie ten days back: only their own times may count."""
    rig.act("open_window", NOW_S, "G1", MAY_4_S, MAY_4_S + 300, "outage")
    rig.send(MAY_4_S, AT_REST, now_s=NOW_S)
    rig.send(MAY_4_S + 15, GROUNDED, now_s=NOW_S)
    rig.pipeline.review_alarms(NOW_S + 1)
    assert (rig.states, rig.alerts) == (["maintenance"], 0)
    return rig


def test_a_ground_taken_off_in_time_never_alerts(grounded):
    grounded.send(MAY_4_S + 290, AT_REST, 20, NOW_S)
    grounded.pipeline.review_alarms(NOW_S + 2)
    grounded.send(MAY_4_S + 310, HEALTHY, 90, NOW_S)
    assert (grounded.states, grounded.alerts) == (["normal"], 0)


@pytest.mark.parametrize(
    ("at_s", "values", "reason"),
    [(301, GROUNDED, "maintenance is over"), (100, STARTED, "field applied")],
)
def test_a_ground_left_on_alerts_at_once(grounded, at_s, values, reason):
    grounded.send(MAY_4_S + at_s, values, 1, NOW_S)
    grounded.pipeline.tick(NOW_S + 3)
    grounded.pipeline.review_alarms(NOW_S + 3)
    assert (grounded.states, grounded.deliver(NOW_S)) == (["unacknowledged"], [reason])


def test_a_window_ends_by_the_clock_when_the_stream_has_gone_silent(rig):
    rig.act("open_window", NOW_S, "G1", NOW_S, NOW_S + 300, "")
    rig.act("open_window", NOW_S, "G1", NOW_S + 299, NOW_S + 600, "extended")
    rig.send(NOW_S, AT_REST)
    rig.send(NOW_S + 15, GROUNDED)
    rig.pipeline.review_alarms(NOW_S + 301)
    assert rig.states == ["maintenance"]
    rig.pipeline.review_alarms(NOW_S + 601)
    assert rig.states == ["unacknowledged"]


@pytest.mark.parametrize(
    "after", [FAULTED, AT_REST | {"G1.R20": 521, "G1.X20": -24}], ids=["running", "tripped"]
)
def test_a_window_never_quiets_what_began_with_the_field_on(rig, after):
    rig.act("open_window", NOW_S, "G1", NOW_S, NOW_S + 300, "")
    rig.send(NOW_S, HEALTHY)
    rig.send(NOW_S + 15, after)
    assert (rig.states, rig.alerts) == (["unacknowledged"], 1)


def test_the_crew_is_told_when_a_second_analysis_withdraws_a_fault(rig):
    rig.record(MAY_4_S, NOW_S)
    rig.deliver(NOW_S)
    again = Analysed("a.cfg", "a.cfg", "G1", MAY_4_S, Finding(Verdict.HEALTHY).as_json())
    with rig.database.transaction() as connection:
        RecordJournal(connection, rig.plant, NOW_S, pages=True).amend(
            {"id": 1, "event_id": 1}, again
        )
    assert (rig.events[0]["message"], rig.deliver(NOW_S)) == ("No ground fault", ["corrected"])
