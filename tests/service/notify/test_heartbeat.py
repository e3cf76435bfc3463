import pytest

from tests.support.files import FAULTED, MAY_4_S, example_plant, messages
from tests.support.servers import Webhook, wait_for


@pytest.fixture
def monitor():
    with Webhook() as server:
        server.section = f'\n[heartbeat]\nurl = "{server.http_url}/K3Y-123456"\ninterval_s = 0.05\n'
        yield server


def test_it_goes_on_after_a_failure_which_is_logged_once_without_the_key(service, monitor):
    monitor.answer = lambda _: (404, "no check has the key K3Y-123456")
    service.start(example_plant(monitor.section))
    wait_for(lambda: monitor.refused > 2)
    monitor.answer = lambda _: (200, "")
    wait_for(lambda: len(monitor.received) > 2)
    assert (service.log.count("no check has the key"), "K3Y" in service.log) == (1, False)


def test_it_stops_while_no_target_gets_its_alerts(service, monitor, webhook):
    webhook.status = 401
    service.start(example_plant(webhook.section + monitor.section))
    wait_for(lambda: monitor.received)
    service.post(messages(MAY_4_S, FAULTED, 9))
    wait_for(lambda: "heartbeat: it is withheld" in service.log)
    beats, tries = len(monitor.received), webhook.refused
    wait_for(lambda: webhook.refused > tries + 1)
    assert len(monitor.received) == beats
    webhook.status = 200
    wait_for(lambda: len(monitor.received) > beats)
