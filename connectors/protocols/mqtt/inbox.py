"""The messages that have been received and not yet acknowledged.

aiomqtt acknowledges on receipt and queues without end, so this reaches the paho under it. Left to
itself, paho also makes five system calls for each message, which cost more than storing it.
"""

import asyncio
import ssl
import struct
from collections import deque
from io import BytesIO
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

from .publish_packets import Published, read_published

if TYPE_CHECKING:
    import aiomqtt
    from paho.mqtt.client import MQTTMessage

Received: TypeAlias = "Published | MQTTMessage"

_MOST_IN_BATCH, _MOST_WAITING = 500, 2000
MOST_UNACKNOWLEDGED = 2 * _MOST_IN_BATCH
"""So that the next batch arrives while one is stored."""
# One commit then serves many messages. SCADA scans are a second or more apart.
_GATHER_S = 0.1
_READ_BYTES, _MQTT_5 = 2**16, 5
_PUBACK, _PUBACK_PACKET = 0x40, struct.Struct("!BBH")


class Inbox:
    def __init__(self, client: "aiomqtt.Client") -> None:
        self.client, self._paused = client, False
        self._loop, self._waiting = asyncio.get_running_loop(), deque[Received]()
        self._arrived: asyncio.Future[None] = self._loop.create_future()
        self._wanted, self._taken_s = 1, -inf
        self._least_window = 0
        """The broker has sent this many unacknowledged messages. It does not say its limit."""
        self._received, self._unread, self._may_receive = b"", BytesIO(), True
        self._paho: Any = client._client
        self._receive, self._read_packet = self._paho._sock_recv, self._paho.loop_read
        self._paho._sock_recv, self._paho.loop_read = self._receive_ahead, self._read_packets
        self._paho.on_message = lambda _client, _data, message: self._waiting.append(message)
        self._paho.manual_ack_set(True)

    async def take(self) -> list[Received]:
        """All that wait, up to a batch, so that one commit serves many messages."""
        import aiomqtt

        waiting, lost = self._waiting, self.client._disconnected
        if self._paused and len(waiting) < _MOST_IN_BATCH and (socket := self._paho.socket()):
            self._paused = False
            self._loop.add_reader(socket.fileno(), self._on_readable)
        await self._gather()
        if not waiting:
            await self._wait_for(1, None)
        if not waiting:
            raise aiomqtt.MqttError("Disconnected during message iteration") from lost.exception()
        batch = [waiting.popleft() for _ in range(min(len(waiting), _MOST_IN_BATCH))]
        self._least_window = max(self._least_window, sum(message.qos > 0 for message in batch))
        self._taken_s = self._loop.time()
        return batch

    async def _gather(self) -> None:
        """Let a steady stream collect for a moment, but never until the broker has to stop."""
        wanted = self._least_window // 2
        await self._wait_for(wanted, self._taken_s + _GATHER_S - self._loop.time())
        if len(self._waiting) < wanted:  # the stream is slower, or the window was overrated
            self._least_window = wanted

    async def _wait_for(self, count: int, longest_s: float | None) -> None:
        """Until so many messages wait, the time is over or the connection is lost."""
        if len(self._waiting) >= count:
            await asyncio.sleep(0)  # a batch with nothing to store gives the other tasks no turn
            return
        self._wanted, self._arrived = count, self._loop.create_future()
        ends = self._arrived, self.client._disconnected
        await asyncio.wait(ends, timeout=longest_s, return_when=asyncio.FIRST_COMPLETED)

    def acknowledge(self, batch: list[Received]) -> None:
        """In one write, at the QoS of our subscriptions. An older session may hold another."""
        packets = list[bytes]()
        for message in batch:
            if message.qos == 1:
                packets.append(_PUBACK_PACKET.pack(_PUBACK, 2, message.mid))
            else:
                self._paho.ack(message.mid, message.qos)
        if packets:
            self._paho._packet_queue(_PUBACK, b"".join(packets), 0, 1)

    def _receive_ahead(self, size: int) -> bytes:
        if given := self._unread.read(size):
            return given
        if not self._may_receive:  # or a flood would be read to its end
            raise BlockingIOError
        self._may_receive = False
        self._received = self._receive(_READ_BYTES)
        self._unread = BytesIO(self._received)
        return self._unread.read(size)

    def _read_packets(self) -> int:
        """Read the socket once, and use it all: no further sign of those bytes will come."""
        self._may_receive = True
        failure = self._read_packet()
        while not failure and self._read_published():
            failure = self._read_packet()
        if len(self._waiting) >= self._wanted and not self._arrived.done():
            self._arrived.set_result(None)
        # The broker limits what is unacknowledged, but at QoS 0 only TCP can push back.
        if len(self._waiting) >= _MOST_WAITING and (socket := self._paho.socket()):
            self._paused |= self._loop.remove_reader(socket.fileno())
        return failure

    def _read_published(self) -> bool:
        """Paho has stopped at the end of a packet or of the bytes. True if some are left for it."""
        start, is_version_5 = self._unread.tell(), self._paho.protocol == _MQTT_5
        messages, end = read_published(self._received, start, is_version_5)
        self._waiting += messages
        return self._unread.seek(end) < len(self._received)

    def _on_readable(self) -> None:
        try:
            self._read_packets()
            while isinstance(socket := self._paho.socket(), ssl.SSLSocket) and socket.pending():
                self._read_packets()
        except Exception as error:
            if not self.client._disconnected.done():
                self.client._disconnected.set_exception(error)
