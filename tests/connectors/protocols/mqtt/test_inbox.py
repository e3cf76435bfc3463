"""Through a real Mosquitto, which leaves at most 20 messages unacknowledged."""

import asyncio

from statorwatch.connectors.protocols.mqtt.inbox import Inbox

HOUR_S = 3600  # so that one needless wait would fail the test


async def test_gathering_never_waits_for_more_than_the_broker_will_send(mosquitto, connect):
    payloads, taken = [b"%d" % number for number in range(600)], []
    async with connect() as connection, asyncio.timeout(60):
        await connection.subscribe(["plant/#"])
        mosquitto.publish(payloads[:200], qos=0)  # these are not held to the window
        mosquitto.publish(payloads[200:])
        inbox = Inbox(connection, HOUR_S)
        while len(taken) < 560:  # it may wait for the last few, as more could follow
            connection.acknowledge(batch := await inbox.take())
            taken += [message.payload for message in batch]
    assert taken == payloads[: len(taken)]


async def test_a_steady_stream_is_gathered_into_batches(mosquitto, connect):
    async with connect() as connection, asyncio.timeout(60):
        await connection.subscribe(["plant/#"])
        mosquitto.publish([b"backlog"] * 20)
        await connection.wait_for(20)
        inbox = Inbox(connection, HOUR_S)
        connection.acknowledge(await inbox.take())
        batch = asyncio.create_task(inbox.take())
        for _ in range(10):
            await asyncio.to_thread(mosquitto.publish, [b"live"])
        assert len(await batch) == 10
