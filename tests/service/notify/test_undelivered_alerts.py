"""Alerts that a target refuses, cannot take, or is no longer there to take."""

import json

import pytest

from statorwatch.service.events.event import Event
from statorwatch.service.notify import outbox
from statorwatch.service.store import events
from statorwatch.service.store.database import Database
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages
from tests.support.mail import MailServer
from tests.support.servers import Webhook, wait_for

TRIP = messages(MAY_4_S, FAULTED, 9)
NO_INJECTION = HEALTHY | {"G1.R20": 0, "G1.X20": 0}
SECRET = 'secret = "0123456789abcdef"\n'
OTHER_UNIT = (
    "[units.G2]\nrated_kv = 20\nrated_mva = 9\nfrequency_hz = 50\ngrounding.resistance_ohm = 9\n"
)


@pytest.fixture(autouse=True)
def alarm_at_the_second_failure(service):
    service.constants["service.notify.delivery_alarm._OUTAGE_GRACE_S"] = 0.0


@pytest.fixture
def other():
    with Webhook() as server:
        server.section = server.section.replace("crew", "shift")
        yield server


def deliveries(service, event_id=1):
    return service.http.get(f"/api/v1/events/{event_id}").json().get("deliveries", [])[::-1]


def states(service, event_id=1):
    return [(one["target"], one["state"]) for one in deliveries(service, event_id)]


def alarms(service):
    return service.items("events", kind="data_alerts_failing")


def first_lines(webhook):
    return [alert["message"].splitlines()[0] for alert in webhook.received]


def test_an_outage_is_an_alarm_to_the_other_targets_until_it_is_over(service, webhook, other):
    webhook.answer = lambda _: (503, "<html><body><h1>Down for repairs</h1></body></html>")
    service.start(example_plant(webhook.section + other.section + 'min_priority = "critical"\n'))
    service.post(TRIP)
    wait_for(lambda: len(other.received) == 2)
    assert first_lines(other)[1].startswith("Statorwatch: Alerts do not reach crew: ")
    (alarm,) = alarms(service)
    assert (alarm["active"], alarm["source"]) == (True, "notify.crew")
    assert alarm["message"].endswith("Down for repairs")
    webhook.answer = lambda _: (200, "")
    wait_for(lambda: not alarms(service)[0]["active"])
    assert [line[:23] for line in first_lines(webhook)] == ["G1: Stator ground fault"]


@pytest.mark.parametrize("signed", [False, True])
def test_a_refused_alert_holds_up_no_other_and_is_tried_at_a_start(service, webhook, signed):
    webhook.answer = lambda body: (200, "") if b"Stator ground" in body else (400, "Not wanted")
    section = webhook.section.replace("json:", "http:") + SECRET if signed else webhook.section
    service.start(example_plant(section)).post(messages(MAY_4_S - 9, NO_INJECTION, 9))
    wait_for(lambda: states(service) == [("crew", "refused")])
    assert "Not wanted" in deliveries(service)[0]["problem"]
    assert "Not wanted" in alarms(service)[0]["message"]
    service.post(TRIP)
    wait_for(lambda: webhook.received)
    service.stop()
    webhook.answer = lambda _: (200, "")
    service.start()
    wait_for(lambda: states(service) == [("crew", "delivered")])


def test_a_trip_gets_through_when_the_combined_message_is_refused(service, webhook):
    webhook.answer = lambda body: (400, "") if b"more alarms" in body else (200, "")
    flapping = [
        message
        for n in range(-7, 0)
        for message in messages(MAY_4_S + 90 * n, NO_INJECTION, 9)
        + messages(MAY_4_S + 90 * n + 9, HEALTHY, 27, 3)
    ]
    service.start(example_plant(webhook.section)).post(flapping + TRIP)
    assert wait_for(lambda: first_lines(webhook))[0].startswith("G1: Stator ground fault")


def test_every_trip_of_a_flood_is_named_once_within_the_targets_limit(service, webhook):
    webhook.answer = lambda body: (
        (400, "summary is too long") if len(json.loads(body)["message"]) > 1024 else (200, "")
    )
    words = "Stator ground fault, phase A, 50 % from the neutral (48 to 52 %), 500 Ω"
    content = {"message": words, "evidence": [], "next_step": None}
    with Database(service.data) as database, database.transaction() as connection:
        for number in range(10, 40):
            trip = Event(f"U{number}", "stator_ground_fault", MAY_4_S, content)
            events.save(connection, trip)
            outbox.add(connection, trip, "crew", "new", MAY_4_S)
    service.start(example_plant(webhook.section + "remind_s = 0\n"))
    wait_for(lambda: states(service, 30) == [("crew", "delivered")])
    text = "\n".join(alert["message"] for alert in webhook.received)
    assert [text.count(f"U{number}: {words}") for number in range(10, 40)] == [1] * 30
    assert (len(webhook.received) < 6, alarms(service)) == (True, [])


@pytest.mark.parametrize("reply", ["550 5.1.1 User unknown", "452 4.2.2 Mailbox full"])
def test_one_bad_address_sends_nothing_twice_to_the_others(service, reply):
    with MailServer().start() as mail:
        mail.refusals["gone@plant.example"] = reply
        url = mail.url("to=gone@plant.example,crew@plant.example")
        service.start(example_plant(f'[notify.mail]\nurl = "{url}"\n')).post(TRIP)
        assert f"gone@plant.example: {reply}" in wait_for(lambda: alarms(service))[0]["message"]
        (before,) = deliveries(service)
        service.stop()
        service.start()
        wait_for(lambda: deliveries(service)[0]["attempts"] > before["attempts"])
        assert (before["partly_delivered"], mail.delivered_to) == (True, ["crew@plant.example"])
        assert len(alarms(service)) == 1


def strand_a_trip(service, webhook, status=500, more=""):
    webhook.status = status
    service.start(example_plant(webhook.section + more)).post(TRIP)
    wait_for(lambda: alarms(service))
    service.stop()


@pytest.mark.parametrize("status", [400, 500])
def test_a_renamed_target_gets_what_waited_for_its_old_name(service, webhook, other, status):
    strand_a_trip(service, webhook, status)
    service.start(example_plant(other.section))
    wait_for(lambda: states(service) == [("crew", "withdrawn"), ("shift", "delivered")])
    assert first_lines(other)[0].startswith("G1: Stator ground fault")
    assert "notify.crew is no longer in the plant file" in service.log
    assert [alarm["active"] for alarm in alarms(service)] == [False]
    assert 'alerts_waiting{target="crew"}' not in service.http.get("/metrics").text


def test_a_target_that_has_the_alert_is_not_sent_it_again(service, webhook, other):
    strand_a_trip(service, webhook, more=other.section)
    service.start(example_plant(other.section))
    wait_for(lambda: states(service) == [("crew", "withdrawn"), ("shift", "delivered")])


def test_an_alarm_that_was_dealt_with_is_not_passed_on(service, webhook, other):
    webhook.status = 500
    service.start(example_plant(webhook.section)).post(TRIP + messages(MAY_4_S + 9, HEALTHY, 90))
    service.http.post("/api/v1/events/1/reset").raise_for_status()
    service.stop()
    service.start(example_plant(other.section))
    wait_for(lambda: states(service) == [("crew", "withdrawn")])


def test_an_alert_that_no_target_takes_any_more_is_an_alarm(service, webhook, other):
    strand_a_trip(service, webhook)
    only_g2 = 'units = ["G2"]\nmin_priority = "critical"\n'
    service.start(example_plant(OTHER_UNIT + other.section + only_g2))
    (alert,) = wait_for(lambda: other.received)
    assert "Not delivered: G1: Stator ground fault" in alert["message"]


def test_reminders_go_on_under_a_targets_new_name(service, webhook, other):
    service.start(example_plant(webhook.section)).post(TRIP)
    wait_for(lambda: webhook.received)
    service.stop()
    service.start(example_plant(other.section + "remind_s = 0.5\n"))
    assert wait_for(lambda: first_lines(other))[0].startswith("G1: (reminder) Stator ground")
