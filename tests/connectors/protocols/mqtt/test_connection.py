"""Through a real Mosquitto, but for the broker that misbehaves."""

import asyncio

import pytest

from statorwatch.connectors.protocols.mqtt import client, connection
from tests.support.devices import certificate

EITHER_VERSION = pytest.mark.parametrize("version", ["3.1.1", "5"])
ACCEPTED = b"\x20\x02\x00\x00"


async def taken(link, count):
    messages = []
    while len(messages) < count:
        await link.wait_for(1)
        link.acknowledge(batch := link.take(min(25, count - len(messages))))
        messages += batch
    return [message.payload for message in messages]


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
async def test_a_flood_is_left_with_the_broker_until_there_is_room(
    mosquitto, connect, monkeypatch, scheme
):
    monkeypatch.setattr(connection, "MOST_WAITING", 100)
    payloads, pem = [b"%050d" % number for number in range(800)], None
    if scheme == "mqtts":
        pem, key = certificate(mosquitto.folder, "broker")
        mosquitto.stop()
        mosquitto.start(f"allow_anonymous true\ncertfile {pem}\nkeyfile {key}")
    async with connect(scheme=scheme, ca_file=pem) as link, asyncio.timeout(60):
        await link.subscribe(["plant/#"])
        mosquitto.publish(payloads, qos=0, ca_file=pem)
        await link.wait_for(100)
        assert await link.wait_for(101, longest_s=0.1) == 100
        assert await taken(link, len(payloads)) == payloads


@EITHER_VERSION
async def test_only_what_was_not_acknowledged_comes_again(mosquitto, connect, version):
    payloads = [b"x" * size for size in (1, 127, 128, 70_000, 9_000_000, *range(1, 60))]
    async with connect("a", True, version=version) as link, asyncio.timeout(60):
        await link.subscribe(["plant/#"])
        await asyncio.to_thread(mosquitto.publish, [*payloads, b"not stored"])
        assert await taken(link, len(payloads)) == payloads
        await link.wait_for(1)
        await link.unsubscribe(["none"])  # its answer shows that the broker has read the rest
    mosquitto.publish([b"next"])
    async with connect("a", True, version=version) as link, asyncio.timeout(60):
        assert await taken(link, 2) == [b"not stored", b"next"]


async def test_a_payload_larger_than_the_sockets_buffer_is_sent_whole(connect):
    async with connect() as link, asyncio.timeout(60):
        await link.subscribe(["plant/#"])
        await link.publish("plant/G1", payload := b"x" * 9_000_000, qos=1)
        assert await taken(link, 1) == [payload]


@EITHER_VERSION
async def test_a_lost_connection_ends_the_wait_after_the_last_message(mosquitto, connect, version):
    async with connect(version=version) as link, asyncio.timeout(60):
        await link.subscribe(["plant/#"])
        mosquitto.publish([b"last"])
        await link.wait_for(1)
        mosquitto.stop()
        assert await link.wait_for(2) == 1
        assert await taken(link, 1) == [b"last"]
        for request in (link.wait_for(1), link.subscribe(["a"]), link.publish("a", "", qos=1)):
            with pytest.raises(ConnectionError, match=r"127\.0\.0\.1: the connection .* was lost"):
                await request


@pytest.mark.parametrize(
    ("reply", "shortened", "problem"),
    [
        (b"", (connection, "_ANSWER_S", 0.05), "does not answer"),
        (ACCEPTED, (client, "_KEEP_ALIVE_S", 1), "Keep alive timeout"),
        (b"\x20\x02\x00\x03", None, "refused to connect: Server unavailable"),
        (ACCEPTED + b"\x32\x01\x00", None, "was lost"),
    ],
    ids=["silent", "falls silent", "refuses", "malformed"],
)
async def test_a_broker_that_misbehaves(connect, monkeypatch, reply, shortened, problem):
    async def broker(reader, writer):
        await reader.read(1)
        writer.write(reply)
        await reader.read()
        writer.close()

    if shortened:
        monkeypatch.setattr(*shortened)
    async with await asyncio.start_server(broker, "127.0.0.1") as server, asyncio.timeout(60):
        with pytest.raises(ConnectionError, match=problem):
            async with connect(port=server.sockets[0].getsockname()[1]) as link:
                await link.wait_for(1)
