import asyncio

import aiomqtt
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from statorwatch.connectors.protocols.mqtt import inbox
from statorwatch.connectors.protocols.mqtt.inbox import Inbox
from statorwatch.connectors.protocols.mqtt.publish_packets import Published
from tests.support.servers import until


async def taken(box, count):
    messages = []
    async with asyncio.timeout(60):
        while len(messages) < count:
            batch = await box.take()
            box.acknowledge(batch)
            messages += batch
    return [message.payload for message in messages]


async def test_a_flood_is_left_with_the_broker_until_there_is_room(mosquitto, monkeypatch):
    monkeypatch.setattr(inbox, "_MOST_WAITING", 100)
    monkeypatch.setattr(inbox, "_MOST_IN_BATCH", 25)
    monkeypatch.setattr(inbox, "_READ_BYTES", 1009)  # so that a read ends within a message
    payloads = [b"%050d" % number for number in range(800)]
    box = Inbox(aiomqtt.Client("127.0.0.1", mosquitto.port))
    async with box.client as client:
        await client.subscribe("plant/#")
        mosquitto.publish(payloads, qos=0)  # the loop reads nothing meanwhile
        await asyncio.sleep(0.3)
        assert len(box._waiting) <= 100 + 1009 // 50
        assert await taken(box, len(payloads)) == payloads


async def test_acknowledged_messages_of_any_size_do_not_come_again(mosquitto):
    def session():
        return Inbox(
            aiomqtt.Client("127.0.0.1", mosquitto.port, identifier="a", clean_session=False)
        )

    payloads = [b"x" * size for size in (1, 127, 128, 70_000, 9_000_000, *range(1, 60))]
    async with (box := session()).client as client:
        await client.subscribe("plant/#", 1)
        await asyncio.to_thread(mosquitto.publish, payloads)
        assert await taken(box, len(payloads)) == payloads
    mosquitto.publish([b"next"])
    async with (box := session()).client:
        assert await taken(box, 1) == [b"next"]


async def test_a_lost_connection_ends_the_wait(mosquitto):
    box = Inbox(aiomqtt.Client("127.0.0.1", mosquitto.port))
    with pytest.raises(aiomqtt.MqttError):
        async with box.client, asyncio.timeout(60):
            mosquitto.stop()
            await box.take()


@pytest.mark.parametrize("version", [aiomqtt.ProtocolVersion.V311, aiomqtt.ProtocolVersion.V5])
async def test_a_run_of_messages_is_read_as_the_library_reads_it(mosquitto, version):
    def client():
        return aiomqtt.Client("127.0.0.1", mosquitto.port, protocol=version)

    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("note", "x" * 200)
    box, sent = Inbox(client()), [(qos, size) for qos in (0, 1) for size in (1, 100, 130, 17_000)]
    async with client() as sender, client() as plain, box.client:
        for number, (qos, size) in enumerate(sent):
            extra = properties if version == aiomqtt.ProtocolVersion.V5 and size > 100 else None
            await sender.publish(f"größe/{number}", b"7" * size, qos, True, extra)
        await sender.publish("other", b"all before it are stored", 1)
        await plain.subscribe("größe/#", 1)
        await box.client.subscribe("größe/#", 1)
        theirs, ours = [await anext(plain.messages) for _ in sent], []
        while len(ours) < len(sent):
            ours += await box.take()
    assert any(isinstance(message, Published) for message in ours)
    assert [(m.topic, m.payload, m.qos, m.retain, m.mid) for m in ours] == [
        (m.topic.value, m.payload, m.qos, m.retain, m.mid) for m in theirs
    ]


async def test_gathering_never_waits_for_more_than_the_broker_will_send(mosquitto, monkeypatch):
    monkeypatch.setattr(inbox, "_GATHER_S", 3600)  # so that one such wait would fail the test
    payloads = [b"%d" % number for number in range(600)]
    box = Inbox(aiomqtt.Client("127.0.0.1", mosquitto.port))
    async with box.client as client:
        await client.subscribe("plant/#", 1)
        mosquitto.publish(payloads[:200], qos=0)  # these are not held to the window of 20
        mosquitto.publish(payloads[200:])
        assert (await taken(box, 560))[:560] == payloads[:560]


async def test_a_steady_stream_is_gathered_into_batches(mosquitto, monkeypatch):
    monkeypatch.setattr(inbox, "_GATHER_S", 3600)
    box = Inbox(aiomqtt.Client("127.0.0.1", mosquitto.port))
    async with box.client as client, asyncio.timeout(60):
        await client.subscribe("plant/#", 1)
        mosquitto.publish([b"backlog"] * 20)
        await until(lambda: len(box._waiting) == 20)
        await taken(box, 20)
        batch = asyncio.create_task(box.take())
        for _ in range(10):
            await asyncio.to_thread(mosquitto.publish, [b"live"])
        assert len(await batch) == 10
