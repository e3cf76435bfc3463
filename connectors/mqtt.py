"""Receiving from an MQTT broker, with each message acknowledged only once it is stored."""

import logging
import ssl
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

import aiomqtt

_MOST_IN_BATCH = 500
# What it would log comes back as an error too, which is reported once and not on every retry.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)


@dataclass(frozen=True)
class Broker:
    url: str = field(repr=False)
    topics: Sequence[str]
    client_id: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None


@dataclass(frozen=True)
class Delivery:
    topic: str
    payload: bytes
    retained: bool


class _Client(aiomqtt.Client):
    """aiomqtt acknowledges on receipt, so this reaches the paho client under it."""

    def hold_acknowledgements(self) -> None:
        self._client.manual_ack_set(True)

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._client.ack(message.mid, message.qos)


async def receive(
    broker: Broker,
    connected: Callable[[], None],
    store: Callable[[list[Delivery]], Awaitable[None]],
) -> None:
    """Run until the connection fails. If `store` raises, the broker sends its batch again."""
    parts = urlsplit(broker.url)
    secure = parts.scheme == "mqtts"
    client = _Client(
        parts.hostname or "",
        parts.port or (8883 if secure else 1883),
        username=broker.username or (parts.username and unquote(parts.username)),
        password=broker.password or (parts.password and unquote(parts.password)),
        identifier=broker.client_id,
        clean_session=False,
        tls_context=ssl.create_default_context(cafile=broker.ca_file) if secure else None,
        keepalive=30,
        logger=_QUIET,
    )
    client.hold_acknowledgements()
    try:
        async with client:
            granted = await client.subscribe([(topic, 1) for topic in broker.topics])
            for topic, code in zip(broker.topics, granted, strict=True):
                if getattr(code, "is_failure", code == 0x80):
                    raise ConnectionError(f"the broker refused the subscription to {topic!r}")
            connected()
            messages = client.messages
            async for first in messages:
                batch = [first]
                while len(messages) and len(batch) < _MOST_IN_BATCH:
                    batch.append(await anext(messages))
                await store([Delivery(m.topic.value, _bytes(m.payload), m.retain) for m in batch])
                for message in batch:
                    client.acknowledge(message)
    except aiomqtt.MqttError as error:
        raise ConnectionError(f"{parts.hostname}: {error}") from None


def _bytes(payload: object) -> bytes:
    return bytes(payload) if isinstance(payload, bytes | bytearray) else b""
