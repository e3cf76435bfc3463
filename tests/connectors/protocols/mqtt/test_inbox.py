import asyncio

import aiomqtt
import pytest

from statorwatch.connectors.protocols.mqtt import inbox
from statorwatch.connectors.protocols.mqtt.inbox import Inbox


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
