"""Through a real Mosquitto."""

from tests.support.files import FAULTED, MAY_4_S, SOUND, example_plant, messages
from tests.support.servers import wait_for


def stored(service):
    return len(service.items("units/G1/trends", quantity="vn", limit=100_000))


def source(service):
    return next(item for item in service.items("sources") if item["name"] == "scada")


def test_a_fault_on_the_broker_reaches_the_crew(service, mosquitto, webhook):
    mosquitto.publish([{"values": FAULTED}], "plant/old", retain=True)
    service.start(example_plant(mosquitto.section + webhook.section))
    mosquitto.publish([*messages(MAY_4_S, SOUND, 5), b"\xff{", *messages(MAY_4_S + 5, FAULTED, 5)])
    alert = wait_for(lambda: webhook.received)[0]["message"]
    assert alert.startswith("G1: Stator ground fault, 50 % from the neutral")
    assert wait_for(lambda: stored(service) >= 10) and stored(service) == 10
    assert (
        'statorwatch_messages_rejected_total{source="scada"} 2.0'
        in service.http.get("/metrics").text
    )


def test_nothing_is_lost_while_the_service_is_down_and_it_outlives_the_broker(service, mosquitto):
    service.start(example_plant(mosquitto.section))
    assert service.stop() == 0
    mosquitto.publish(messages(MAY_4_S, SOUND, 100))
    service.start()
    wait_for(lambda: stored(service) == 100)
    mosquitto.stop()
    wait_for(lambda: not source(service)["up"])
    mosquitto.start()
    wait_for(lambda: source(service)["up"])
    mosquitto.publish(messages(MAY_4_S + 100, SOUND, 1))
    wait_for(lambda: stored(service) == 101)
