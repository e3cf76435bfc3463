"""MQTT at QoS 1, stored and analysed, beside merely receiving it. Both drain a broker's queue."""

import asyncio
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from statorwatch.connectors.protocols.mqtt.inbox import MOST_UNACKNOWLEDGED
from tests.support.files import MAY_4_S
from tests.support.servers import InstalledService, Mosquitto

from .plants import VALUES_A_MESSAGE, payloads, plant_text, stored_points, wait_for_points
from .timing import Cost, Figures, growth, used

_MESSAGES = 10_000


async def _only_receive(port: int, version: str, count: int) -> tuple[float, float]:
    """The seconds by the clock and by the processor. With no count, it only opens the session."""
    session: dict[str, Any] = {"clean_session": False}
    if version == "5":
        lasting = Properties(PacketTypes.CONNECT)
        lasting.SessionExpiryInterval, lasting.ReceiveMaximum = 3600, MOST_UNACKNOWLEDGED
        protocol = aiomqtt.ProtocolVersion.V5
        session = {"protocol": protocol, "clean_start": False, "properties": lasting}
    async with aiomqtt.Client("127.0.0.1", port, identifier=f"bare{version}", **session) as client:
        started_s, used_s = time.perf_counter(), time.process_time()
        await client.subscribe("plant/#", 1)
        for _ in range(count):
            await anext(client.messages)
        return time.perf_counter() - started_s, time.process_time() - used_s


def _drain(folder: Path, count: int, version: str) -> tuple[str, Cost]:
    """The fraction of the bare rate in words, and the cost.

    Paho takes twice as long over a message of MQTT 5, so that is set beside both versions.
    """
    baselines = dict.fromkeys([version, "3.1.1"])
    with Mosquitto(folder / "broker") as broker, InstalledService(folder) as service:
        service.start(plant_text(1) + broker.section + f'version = "{version}"')
        for baseline in baselines:
            asyncio.run(_only_receive(broker.port, baseline, 0))
        service.stop()
        broker.publish([text for [text] in payloads(1, MAY_4_S, count)])
        bare = {one: asyncio.run(_only_receive(broker.port, one, count)) for one in baselines}
        service.start()
        # What it took in while starting is counted at the rate of the rest.
        rest = 1 - stored_points(service) / (count * VALUES_A_MESSAGE)
        started_s, before = time.perf_counter(), used(service.pid)
        wait_for_points(service, count * VALUES_A_MESSAGE)
        ours_s, after = (time.perf_counter() - started_s) / rest, used(service.pid)
    used_s = (after.seconds - before.seconds) / rest
    words = "; ".join(
        f"{bare_s / ours_s:.0%} of the rate of aiomqtt merely receiving MQTT {baseline}, or "
        f"{bare_used_s / used_s:.0%} by processor time"
        for baseline, (bare_s, bare_used_s) in bare.items()
    )
    return words, Cost(ours_s, after.peak_mb)


def measure() -> Figures:
    costs = []
    for count, version in ((_MESSAGES, "5"), (10 * _MESSAGES, "5"), (_MESSAGES, "3.1.1")):
        with TemporaryDirectory() as folder:
            figure, cost = _drain(Path(folder), count, version)
        costs.append(cost)
        yield f"MQTT {version}, {count:,} messages", figure
    yield "MQTT 5, ten times the messages", growth(*costs[:2])
