"""Through a real Mosquitto."""

import contextlib
import json
import resource
import signal
import subprocess
import threading

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.devices import certificate
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages, run_json
from tests.support.servers import need, wait_for
from tests.support.sparkplug import FLOAT, metric, payload

EITHER_VERSION = pytest.mark.parametrize(
    "version", ['version = "3.1.1"\n', 'version = "5"\n'], ids=["3", "5"]
)


def stored(service):
    buckets = service.items("units/G1/trends", quantity="vn", step="1d")
    return sum(bucket["count"] for bucket in buckets)


def test_a_fault_reaches_the_crew_and_what_is_malformed_is_set_aside(service, mosquitto, webhook):
    mosquitto.publish([{"values": FAULTED}], "plant/old", retain=True)
    service.start(example_plant(mosquitto.section + webhook.section))
    future = messages(4e9, HEALTHY, 1)
    mosquitto.publish(
        [*messages(MAY_4_S, HEALTHY, 5), b"\xff{", *future, *messages(MAY_4_S + 5, FAULTED, 5)]
    )
    alert = wait_for(lambda: webhook.received)[0]["message"]
    assert alert.startswith("G1: Stator ground fault, 50 % from the neutral")
    wait_for(lambda: stored(service) == 10 and len(service.items("rejected")) == 3)
    reasons = [item["reason"] for item in service.items("rejected")]
    assert [
        word in reason for word, reason in zip(("future", "JSON", "retained"), reasons, strict=True)
    ] == [True] * 3
    assert (
        'statorwatch_messages_rejected_total{source="scada"} 3.0'
        in service.http.get("/metrics").text
    )


@EITHER_VERSION
def test_20000_messages_across_three_kills_are_each_stored_once(
    service, mosquitto, webhook, version
):
    service.start(example_plant(mosquitto.section + version + webhook.section))
    sent = messages(MAY_4_S, HEALTHY, 9000) + messages(MAY_4_S + 9000, FAULTED, 11_000)
    for index, message in enumerate(sent):
        message["values"] = message["values"] | {"G1.MVAR": index / 1000}
    # Each kill comes in the middle of a backlog, and the second as the fault begins.
    for start, reached, end in ((0, 3000, 6000), (6000, 8900, 12_000), (12_000, 13_000, 17_000)):
        mosquitto.publish(sent[start:end])
        wait_for(lambda least=reached: stored(service) >= least, 200)
        service.stop(signal.SIGKILL)
        service.start()
    mosquitto.publish(sent[17_000:])
    wait_for(lambda: stored(service) >= 20_000, 200)
    assert service.trend("reactive_power") == pytest.approx(
        [1000 * index for index in range(20_000)]
    )
    assert stored(service) == 20_000
    assert len(service.items("events", kind="stator_ground_fault")) == 1
    wait_for(lambda: any("ground fault" in alert["message"] for alert in webhook.received))


def test_a_lost_broker_is_one_alarm_and_it_subscribes_again(service, mosquitto):
    plant = example_plant(mosquitto.section + "stale_after_s = 2\n[units.G1.monitor]\nhold_s = 3\n")
    service.start(plant)
    mosquitto.publish([{"values": HEALTHY}])
    wait_for(lambda: service.source("scada")["healthy"])
    mosquitto.stop()
    wait_for(lambda: (service.source("scada")["age_s"] or 0) > 4)
    (alarm,) = service.items("events", active=True)
    assert (alarm["kind"], alarm["source"], service.source("scada")["up"]) == (
        "data_source_silent",
        "scada",
        False,
    )
    mosquitto.start()
    wait_for(lambda: service.source("scada")["up"])
    wait_for(
        lambda: mosquitto.publish([{"values": HEALTHY}]) or not service.items("events", active=True)
    )
    assert {event["kind"] for event in service.items("events")} == {"data_source_silent"}


def test_a_full_disk_holds_acknowledgements_alarms_once_and_recovers(service, mosquitto, webhook):
    service.start(example_plant(mosquitto.section + webhook.section))
    unlimited = resource.prlimit(service.pid, resource.RLIMIT_FSIZE)
    for ending in ("recovers", "is killed"):
        before = stored(service)
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
        mosquitto.publish(messages(MAY_4_S + before, HEALTHY, 50))
        wait_for(lambda count=before // 50: len(webhook.received) > count)
        assert [event["kind"] for event in service.items("events", active=True)] == [
            "data_store_failing"
        ]
        assert service.http.get("/readyz").status_code == 503
        assert (
            service.http.post(
                "/api/v1/samples", json={"time": MAY_4_S - 1, "values": HEALTHY}
            ).status_code
            == 503
        )
        assert stored(service) == before
        if ending == "recovers":
            resource.prlimit(service.pid, resource.RLIMIT_FSIZE, unlimited)
        else:
            service.stop(signal.SIGKILL)
            service.start()
        wait_for(
            lambda all_=before + 50: (
                stored(service) == all_ and not service.items("events", active=True)
            )
        )
    assert ["cannot be written" in alert["message"] for alert in webhook.received] == [True, True]


def test_a_flood_at_qos_0_is_pushed_back_and_not_dropped(service, mosquitto):
    service.start(example_plant(mosquitto.section))
    unlimited = resource.prlimit(service.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (1, unlimited[1]))
    mosquitto.publish(messages(MAY_4_S, {"G1.VN": 0.3}, 4000), qos=0)
    wait_for(lambda: service.items("events", kind="data_store_failing"))
    resource.prlimit(service.pid, resource.RLIMIT_FSIZE, unlimited)
    wait_for(lambda: stored(service) == 4000)


def test_tls_and_credentials(service, mosquitto, monkeypatch):
    pem, key = certificate(mosquitto.folder, "broker")
    passwords = mosquitto.folder / "passwords"
    subprocess.run(
        [need("mosquitto_passwd"), "-b", "-c", passwords, "plant", "hunter2"], check=True
    )
    mosquitto.stop()
    mosquitto.start(f"certfile {pem}\nkeyfile {key}\npassword_file {passwords}")
    secure = mosquitto.section.replace("mqtt://", "mqtts://plant:${SECRET}@")
    trusted = f"ca_file = '{pem}'\n"
    monkeypatch.setenv("SECRET", "hunter2")
    service.start(
        example_plant(
            secure + trusted
            + secure.replace("scada", "untrusted")
            + secure.replace("scada", "wrong").replace("@", "3@") + trusted
        )
    )  # fmt: skip
    mosquitto.publish(messages(MAY_4_S, HEALTHY, 1), login=("plant", "hunter2"), ca_file=pem)
    wait_for(lambda: stored(service) == 1)
    assert "certificate" in service.source("untrusted")["problem"]
    assert "uthorized" in service.source("wrong")["problem"]
    assert "hunter2" not in service.log + json.dumps(service.items("sources"))


def test_sparkplug_aliases_outlive_a_restart(service, mosquitto):
    service.start(example_plant(mosquitto.section.replace("plant/#", "spBv1.0/#")))
    mosquitto.publish([payload(MAY_4_S, metric(2.5, "G1.VN3", 7, FLOAT))], "spBv1.0/g/NBIRTH/n")
    mosquitto.publish([payload(MAY_4_S + 1, metric(2.0, alias=7))], "spBv1.0/g/NDATA/n")
    wait_for(lambda: service.trend("vn3") == [125, 100])
    assert service.stop() == 0
    late = metric(1.0, alias=7, time_s=MAY_4_S - 50, historical=True)
    mosquitto.publish([payload(MAY_4_S + 2, metric(3.0, alias=7), late)], "spBv1.0/g/NDATA/n")
    service.start()
    wait_for(lambda: service.trend("vn3") == [50, 125, 100, 150])
    wait_for(lambda: service.items("units")[0]["values"] == {"vn3": 150})
    mosquitto.publish([payload(None)], "spBv1.0/g/NDEATH/n")
    wait_for(lambda: service.items("units")[0]["values"] == {})


def test_a_node_reborn_while_the_service_was_stopped_is_asked_again(service, mosquitto):
    def send(kind, seq, at_s, *metrics):
        topic = f"spBv1.0/g/{kind}/n"
        mosquitto.publish([payload(MAY_4_S + at_s, *metrics, seq=seq)], topic, qos=0)

    section = mosquitto.section.replace("plant/#", "spBv1.0/#")
    service.start(example_plant(section))
    send("NBIRTH", 0, 0, metric(0.3, "G1.VN", 1, FLOAT), metric(400.0, "G1.MW", 2, FLOAT))
    wait_for(lambda: service.trend("vn"))
    service.stop()
    service.start()
    send("NDATA", 3, 60, metric(400.0, alias=1))
    assert "gap" in wait_for(lambda: service.items("rejected"))[0]["reason"]
    service.stop()
    with listening(mosquitto, "spBv1.0/g/NCMD/n") as heard:
        service.start(example_plant(section + "sparkplug_rebirth = true\n"))
        assert b"Node Control/Rebirth" in wait_for(lambda: heard)[0]
    send("NBIRTH", 0, 70, metric(400.0, "G1.MW", 1, FLOAT), metric(0.3, "G1.VN", 2, FLOAT))
    send("NDATA", 1, 71, metric(401.0, alias=1), metric(0.3, alias=2))
    wait_for(lambda: service.trend("active_power") == [400e6, 400e6, 401e6])
    assert service.trend("vn") == pytest.approx([15] * 3)


@contextlib.contextmanager
def listening(broker, topic):
    client, heard, ready = Client(CallbackAPIVersion.VERSION2), [], threading.Event()
    client.on_message = lambda _client, _data, message: heard.append(message.payload)
    client.on_subscribe = lambda *_: ready.set()
    client.connect("127.0.0.1", broker.port)
    client.subscribe(topic)
    client.loop_start()
    try:
        assert ready.wait(60)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


@EITHER_VERSION
def test_a_topic_that_leaves_the_plant_file_is_unsubscribed(service, mosquitto, version):
    section = mosquitto.section + version
    service.start(example_plant(section.replace('"plant/#"', '"plant/#", "test/#"'))).stop()
    mosquitto.publish(messages(MAY_4_S, FAULTED, 3), "test/G1")
    service.start(example_plant(section))
    mosquitto.publish(messages(MAY_4_S + 10, HEALTHY, 1))
    wait_for(lambda: stored(service) == 1 and service.source("scada")["warnings"])
    service.stop()
    service.start()
    mosquitto.publish(messages(MAY_4_S + 20, FAULTED, 3), "test/G1")
    mosquitto.publish(messages(MAY_4_S + 30, HEALTHY, 1))
    wait_for(lambda: stored(service) == 2)
    assert service.source("scada")["warnings"] == []


def test_it_publishes_state_and_events_and_ignores_its_own(service, mosquitto):
    service.start(example_plant(mosquitto.section + 'publish_to = "plant/watch"\n'))
    with (
        listening(mosquitto, "plant/watch/G1/events") as heard,
        listening(mosquitto, "plant/watch/G1/state") as states,
    ):
        assert json.loads(wait_for(lambda: states)[0])["name"] == "G1"
        mosquitto.publish(messages(MAY_4_S, FAULTED, 10))
        wait_for(lambda: heard and json.loads(states[-1])["conditions"])
        mosquitto.publish(messages(MAY_4_S + 10, HEALTHY, 90))
        wait_for(lambda: len(heard) >= 2)
    events = [json.loads(payload) for payload in heard[:2]]
    assert [(event["id"], event["active"]) for event in events] == [(1, True), (1, False)]
    assert service.items("rejected") == []


def test_a_probe_leaves_the_services_queue_alone(service, mosquitto):
    service.start(example_plant(mosquitto.section + 'client_id = "fixed"\n')).stop()
    mosquitto.publish(messages(MAY_4_S, HEALTHY, 5))
    mosquitto.publish(messages(MAY_4_S + 5, HEALTHY, 1), retain=True)
    rows = run_json("probe", "--config", service.folder / "plant.toml")
    vn3 = next(row for row in rows if row.get("tag") == "G1.VN3")
    assert (vn3["raw"], vn3["primary"], vn3["quality"]) == (2.4, 120, "good")
    assert "far from now" in vn3["hint"]
    service.start()
    wait_for(lambda: stored(service) == 6)
