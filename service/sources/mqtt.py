"""`type = "mqtt"`."""

import logging
import time

from ...analytics.errors import InputError
from ...connectors.mqtt import Broker, Delivery, receive
from ...connectors.payload import parse_payload
from ..plant.model import MqttSource
from ..runtime import Health, Runtime

_LOG_EVERY_S = 60.0
logger = logging.getLogger(__name__)


class MqttCollector:
    def __init__(self, runtime: Runtime, name: str, source: MqttSource) -> None:
        self._runtime, self._name, self._logged_s = runtime, name, -_LOG_EVERY_S
        self._broker = Broker(
            source.url.get_secret_value(),
            source.topics,
            # The broker keeps our queue under this name, so it belongs to the store.
            source.client_id or f"statorwatch-{runtime.database.store_id}-{name}",
            source.username,
            source.password.get_secret_value() if source.password else None,
            source.ca_file,
        )

    async def run(self) -> None:
        await receive(self._broker, self._connected, self._store)

    def _connected(self) -> None:
        self._runtime.health[self._name] = Health(up=True)
        logger.info("%s: connected", self._name)

    async def _store(self, batch: list[Delivery]) -> None:
        runtime, messages = self._runtime, []
        for delivery in batch:
            try:
                zone, is_live = runtime.plant.zone, not delivery.retained
                messages += parse_payload(delivery.payload, time.time(), zone, is_live)
            except InputError as error:
                runtime.counts["messages_rejected", self._name] += 1
                if time.monotonic() - self._logged_s >= _LOG_EVERY_S:
                    self._logged_s = time.monotonic()
                    logger.warning("%s: on %r, %r", self._name, delivery.topic, str(error))
        await runtime.add_messages(self._name, messages)
