"""MQTT 3.1.1 and 5, with a persistent session. A message is acknowledged once it is stored."""

import asyncio
import json
import ssl
import time
from collections.abc import Collection
from functools import lru_cache, partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from ....analytics.errors import InputError
from ...settings import Name, RelativePath, url_with
from ...tables.states import QualityScheme
from ..source import Login, Rejected, SampleSource, Sink, address
from .connection import Connection
from .inbox import MOST_UNACKNOWLEDGED, Inbox
from .last_will import Will, keep_wills, state_payload
from .payloads import Decoder, topic_matches
from .points import Point
from .sparkplug import PartlyReadError, Sparkplug

_SESSION_S, _KEEP_ALIVE_S = 7 * 86400, 30
_STATE_EVERY_S = 5.0


def _is_filter(topic: str) -> str:
    levels = topic.split("/")
    if "#" in levels[:-1] or any(len(level) > 1 and set(level) & set("#+") for level in levels):
        raise ValueError(
            f"in {topic!r}, + and # must each fill a whole level, and # must come last"
        )
    return topic


class MqttSource(SampleSource, Login):
    type: Literal["mqtt"]
    url: Annotated[SecretStr, url_with("mqtt", "mqtts")]
    topics: list[Annotated[Name, AfterValidator(_is_filter)]] = []
    points: dict[Name, Point] = {}
    version: Literal["3.1.1", "5", 5] = "3.1.1"
    client_id: Name | None = None
    ca_file: RelativePath | None = None
    certificate: RelativePath | None = None
    private_key: RelativePath | None = None
    publish_to: Annotated[Name, Field(pattern=r"^[^#+]*[^#+/]$")] | None = None
    quality_codes: QualityScheme | None = None
    sparkplug_rebirth: bool = False
    """Whether an edge node may be asked for its birth messages."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self._filters():
            raise ValueError("give topics or points")
        if (self.ca_file or self.certificate) and not self._is_secure():
            raise ValueError("ca_file and certificate need an mqtts:// URL")
        return self

    def named_tags(self) -> list[str]:
        return list(self.points)

    def serves(self, units: Collection[str], tags: Collection[str]) -> bool:
        return bool(self.topics) or super().serves(units, tags)

    def _is_secure(self) -> bool:
        return self.url.get_secret_value().lower().startswith("mqtts")

    def _filters(self) -> list[str]:
        own = {_is_filter(point.topic) for point in self.points.values()}
        # A broker may send a message once for each filter that it matches.
        return self.topics + sorted(
            t for t in own if not any(topic_matches(f, t) for f in self.topics)
        )

    def connection(
        self, identifier: str = "", keeps_session: bool = False, will: Will | None = None
    ) -> Connection:
        from paho.mqtt.client import Client, MQTTv5
        from paho.mqtt.enums import CallbackAPIVersion
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        own, session = dict[str, Any](clean_session=not keeps_session), dict[str, Any]()
        if self.version != "3.1.1":
            properties = Properties(PacketTypes.CONNECT)
            properties.SessionExpiryInterval = _SESSION_S * keeps_session
            properties.ReceiveMaximum = MOST_UNACKNOWLEDGED
            own = dict[str, Any](protocol=MQTTv5)
            session = {"clean_start": not keeps_session, "properties": properties}
        paho = Client(CallbackAPIVersion.VERSION2, identifier, reconnect_on_failure=False, **own)
        if self._is_secure():
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.certificate:
                context.load_cert_chain(self.certificate, self.private_key)
            paho.tls_set_context(context)
        paho.username_pw_set(*self.credentials())
        if will:
            paho.will_set(*will)
        host, port = address(self.url, 8883 if self._is_secure() else 1883)
        return Connection(paho, partial(paho.connect, host, port, _KEEP_ALIVE_S, **session))

    async def publish_once(self, topic: str, payload: str) -> None:
        async with self.connection() as connection:
            await connection.publish(topic, payload, qos=1)

    async def collect(self, sink: Sink) -> None:
        identifier = sink.client_name if sink.is_probe else self.client_id or sink.client_name
        filters = self._filters()
        sparkplug = Sparkplug(
            sink.memory.setdefault("sparkplug", {}),
            lambda topic: any(topic_matches(pattern, topic) for pattern in filters),
            warn=sink.warn,
            may_ask=self.sparkplug_rebirth and not sink.is_probe,
        )
        try:
            async with (
                self.connection(identifier, keeps_session=not sink.is_probe) as connection,
                # A broker that finds the socket closed drops the acknowledgements that it has yet
                # to read. Its answer to any later request shows that it has them.
                connection.farewell(partial(connection.unsubscribe, ["statorwatch/no-topic"])),
                asyncio.TaskGroup() as tasks,
            ):
                tasks.create_task(self._receive(connection, sink, sparkplug))
                await self._subscribe(connection, sink)
                await _ask_for_births(connection, sparkplug)
                sink.connected()
                if self.publish_to and not sink.is_probe:
                    tasks.create_task(self._publish(connection, sink))
                    tasks.create_task(self._keep_wills(identifier, sink))
        except ExceptionGroup as failure:
            raise failure.exceptions[0] from None

    async def _subscribe(self, connection: Connection, sink: Sink) -> None:
        """The session keeps the subscriptions of earlier runs, and cannot be asked for them."""
        filters = self._filters()
        if removed := sorted({*sink.memory.get("topics", ())} - {*filters}):
            await connection.unsubscribe(removed)
        if sink.memory.get("topics") != filters:
            sink.memory["topics"] = filters
            await sink.remember()
        granted = await connection.subscribe(filters)
        for topic, code in zip(filters, granted, strict=True):
            if code.is_failure:
                raise ConnectionError(f"the broker refused the subscription to {topic!r}: {code}")

    async def _receive(self, connection: Connection, sink: Sink, sparkplug: Sparkplug) -> None:
        decoder = Decoder(self.points, sink.zone, sparkplug, sink.warn, self.quality_codes)
        filters = self._filters()
        is_wanted = lru_cache(2**12)(lambda t: any(topic_matches(f, t) for f in filters))
        inbox, last_s = Inbox(connection), 0.0
        while True:
            batch, changes, messages, rejected = await inbox.take(), sparkplug.changes, [], []
            for delivery in batch:
                topic, content = delivery.topic, bytes(delivery.payload)
                if self.publish_to and topic.startswith(f"{self.publish_to}/"):
                    continue
                if not is_wanted(topic):
                    sink.warn(
                        "Messages were ignored, as their topic is no longer in the plant file"
                    )
                    continue
                # Two bare values stamped in one microsecond would be taken for a repeat.
                last_s = max(time.time(), min(last_s + 2e-6, time.time() + 1))
                try:
                    messages += decoder.decode(
                        topic, content, last_s, delivery.retain, delivery.qos > 0
                    )
                except InputError as error:
                    messages += error.messages if isinstance(error, PartlyReadError) else []
                    rejected.append(Rejected(topic, content, str(error)))
                except Exception as error:  # unacknowledged, it would come back for ever
                    rejected.append(Rejected(topic, content, f"it could not be read: {error!r}"))
            await sink.store(messages, rejected)
            if sparkplug.changes != changes:
                await sink.remember()
            connection.acknowledge(batch)
            await _ask_for_births(connection, sparkplug)

    def _topic(self, unit: str | None, leaf: str) -> str:
        return f"{self.publish_to}/{(unit or 'plant').replace('+', '_').replace('#', '_')}/{leaf}"

    async def _keep_wills(self, identifier: str, sink: Sink) -> None:
        await keep_wills(
            sink,
            lambda unit: self._topic(unit, "state"),
            lambda unit, will: self.connection(f"{identifier}-{unit}", will=will),
        )

    async def _publish(self, connection: Connection, sink: Sink) -> None:
        stated_s = -_STATE_EVERY_S
        while True:
            mark, events = await sink.news(sink.memory.get("published"))
            for event in events:
                await connection.publish(
                    self._topic(event["unit"], "events"), json.dumps(event), qos=1
                )
            if mark != sink.memory.get("published"):
                sink.memory["published"] = mark
                await sink.remember()
            if events or time.monotonic() - stated_s >= _STATE_EVERY_S:
                stated_s = time.monotonic()
                for unit in await sink.unit_states():
                    await connection.publish(
                        self._topic(unit["name"], "state"), state_payload(unit), retain=True
                    )
            await asyncio.sleep(0.5)


async def _ask_for_births(connection: Connection, sparkplug: Sparkplug) -> None:
    for topic, payload in sparkplug.rebirth_requests(time.time()):
        await connection.publish(topic, payload)
