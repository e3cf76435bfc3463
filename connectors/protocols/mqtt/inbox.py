"""The messages that have been received and not yet acknowledged.

aiomqtt acknowledges on receipt and queues without end, so this reaches the paho under it. Left to
itself, paho also makes five system calls for each message, which cost more than storing it.
"""

import asyncio
import ssl
import struct
from collections import deque
from io import BytesIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import aiomqtt
    from paho.mqtt.client import MQTTMessage

_MOST_IN_BATCH, _MOST_WAITING = 500, 2000
MOST_UNACKNOWLEDGED = 2 * _MOST_IN_BATCH
"""So that the next batch arrives while one is stored."""
_READ_BYTES = 2**16
_PUBACK, _PUBACK_PACKET = 0x40, struct.Struct("!BBH")


class Inbox:
    def __init__(self, client: "aiomqtt.Client") -> None:
        self.client, self._paused = client, False
        self._loop, self._waiting = asyncio.get_running_loop(), deque["MQTTMessage"]()
        self._arrived: asyncio.Future[None] = self._loop.create_future()
        self._unread, self._unread_bytes, self._may_receive = BytesIO(), 0, True
        self._paho: Any = client._client
        self._receive, self._read_packet = self._paho._sock_recv, self._paho.loop_read
        self._paho._sock_recv, self._paho.loop_read = self._receive_ahead, self._read_packets
        self._paho.on_message = lambda _client, _data, message: self._waiting.append(message)
        self._paho.manual_ack_set(True)

    async def take(self) -> list["MQTTMessage"]:
        """All that wait, up to a batch, so that one commit serves many messages."""
        import aiomqtt

        waiting, lost = self._waiting, self.client._disconnected
        if self._paused and len(waiting) < _MOST_IN_BATCH and (socket := self._paho.socket()):
            self._paused = False
            self._loop.add_reader(socket.fileno(), self._on_readable)
        if not waiting:
            self._arrived = self._loop.create_future()
            await asyncio.wait((self._arrived, lost), return_when=asyncio.FIRST_COMPLETED)
        else:  # a batch with nothing to store gives the other tasks no turn
            await asyncio.sleep(0)
        if not waiting:
            raise aiomqtt.MqttError("Disconnected during message iteration") from lost.exception()
        return [waiting.popleft() for _ in range(min(len(waiting), _MOST_IN_BATCH))]

    def acknowledge(self, batch: list["MQTTMessage"]) -> None:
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
        received = self._receive(_READ_BYTES)
        self._unread, self._unread_bytes = BytesIO(received), len(received)
        return self._unread.read(size)

    def _read_packets(self) -> int:
        """Read the socket once, and use it all: no further sign of those bytes will come."""
        self._may_receive = True
        failure = self._read_packet()
        while not failure and self._unread.tell() < self._unread_bytes:
            failure = self._read_packet()
        if self._waiting and not self._arrived.done():
            self._arrived.set_result(None)
        # The broker limits what is unacknowledged, but at QoS 0 only TCP can push back.
        if len(self._waiting) >= _MOST_WAITING and (socket := self._paho.socket()):
            self._paused |= self._loop.remove_reader(socket.fileno())
        return failure

    def _on_readable(self) -> None:
        try:
            self._read_packets()
            while isinstance(socket := self._paho.socket(), ssl.SSLSocket) and socket.pending():
                self._read_packets()
        except Exception as error:
            if not self.client._disconnected.done():
                self.client._disconnected.set_exception(error)
