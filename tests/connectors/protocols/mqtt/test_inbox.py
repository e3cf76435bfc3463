"""Through a real Mosquitto. It may overrun its window of 20, so the tests keep to it."""

import asyncio

from statorwatch.connectors.protocols.mqtt.inbox import Inbox

HOUR_S = 3600  # so that one needless wait would fail the test


async def test_gathering_never_waits_for_more_than_the_broker_will_send(mosquitto, connect):
    """A broker that keeps to a window of 20 sends no more until those are acknowledged."""
    async with connect() as connection, asyncio.timeout(60):
        await connection.subscribe(["plant/#"])
        inbox = Inbox(connection, HOUR_S)
        for unlimited in (200, 0, 200, 0, 0):
            payloads = [b"%d" % number for number in range(unlimited + 20)]
            mosquitto.publish(payloads[:unlimited], qos=0)  # these are not held to the window
            mosquitto.publish(payloads[unlimited:])
            await connection.wait_for(len(payloads))
            connection.acknowledge(batch := await inbox.take())
            assert sorted(message.payload for message in batch) == sorted(payloads)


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
