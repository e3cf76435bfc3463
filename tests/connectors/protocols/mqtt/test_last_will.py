"""Through a real Mosquitto."""

import json
import signal
import time
from datetime import datetime

import pytest
from paho.mqtt import subscribe

from tests.support.files import HEALTHY, example_plant, messages
from tests.support.servers import wait_for

SECOND_UNIT = (
    "[units.G2]\nrated_kv = 20\nrated_mva = 9\nfrequency_hz = 50\ngrounding.resistance_ohm = 9\n"
)
PUBLISH = 'publish_to = "watch"\n'


def state(mosquitto, unit="G1"):
    retained = subscribe.simple(f"watch/{unit}/state", hostname="127.0.0.1", port=mosquitto.port)
    return json.loads(retained.payload)


@pytest.mark.parametrize(
    ("how", "version"), [(signal.SIGKILL, "3.1.1"), (signal.SIGKILL, "5"), (signal.SIGTERM, "5")]
)
def test_no_unit_is_said_to_be_covered_once_the_service_has_gone(service, mosquitto, how, version):
    service.constants["connectors.protocols.mqtt.client._STATE_EVERY_S"] = 0.5
    log = mosquitto.folder / "log"
    mosquitto.stop()
    mosquitto.start(f"allow_anonymous true\nlog_dest file {log}")
    source = mosquitto.section + PUBLISH + f'version = "{version}"\n'
    service.start(example_plant(SECOND_UNIT + source)).post(messages(time.time() - 20, HEALTHY, 20))
    wait_for(lambda: state(mosquitto)["coverage_pct"])
    wait_for(lambda: all(f"-{unit} (" in log.read_text() for unit in ("G1", "G2")))  # has the wills
    alive = state(mosquitto)
    assert 0 < datetime.fromisoformat(alive["valid_until"]).timestamp() - time.time() <= 60
    assert service.stop(how) in (0, -signal.SIGKILL)
    wait_for(lambda: not any(state(mosquitto, unit)["service_running"] for unit in ("G1", "G2")))
    dead = state(mosquitto)
    assert (dead["watched"], dead["coverage_pct"], dead["values"]) == (False, 0, {})
    assert dead.keys() == alive.keys()
    service.start()
    wait_for(lambda: state(mosquitto)["service_running"])


def test_a_broker_that_refuses_the_extra_connection_still_gives_its_samples(service, mosquitto):
    mosquitto.stop()
    mosquitto.start("allow_anonymous true\nmax_connections 1")
    service.start(example_plant(SECOND_UNIT + mosquitto.section + PUBLISH))
    wait_for(lambda: "last will failed" in service.log)
    assert service.source("scada")["up"]
    assert service.stop() == 0
