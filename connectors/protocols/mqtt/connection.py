"""One connection to a broker: paho, driven by our event loop through its interface for that.

aiomqtt does the same, but it acknowledges a message on receipt, and queues without end.
"""

import asyncio
import contextlib
import ssl
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ..source import in_own_thread

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage
    from paho.mqtt.reasoncodes import ReasonCode

Delivery: TypeAlias = "MQTTMessage"
# The broker limits what is unacknowledged, but at QoS 0 only TCP can push back.
MOST_WAITING = 2000
_ANSWER_S, _FAREWELL_S = 10.0, 2.0
# A flood is read in slices this long, so that the other sources and the API are served too.
_SLICE_S = 0.01
_CONNECT = 0
"""It stands for the CONNECT packet's identifier, as no other request has this one."""


class Connection:
    """It is entered once. Whatever fails raises `ConnectionError`."""

    def __init__(self, paho: "Client", connect: Callable[[], object]) -> None:
        """`connect` opens paho's socket, and may block."""
        self._paho, self._connect, self._loop = paho, connect, asyncio.get_running_loop()
        self._socket: Any = None
        self._waiting = deque[Delivery]()
        self._wanted, self._arrived = 1, self._loop.create_future()
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._lost: asyncio.Future[str] = self._loop.create_future()
        paho.manual_ack_set(True)
        paho.on_message = lambda _paho, _data, message: self._waiting.append(message)
        paho.on_connect = lambda _paho, _data, _flags, code, _: self._answered(_CONNECT, code)
        paho.on_disconnect = lambda _paho, _data, _flags, code, _: self._lose(code)
        paho.on_subscribe = lambda _paho, _data, mid, codes, _: self._answered(mid, codes)
        paho.on_unsubscribe = lambda _paho, _data, mid, codes, _: self._answered(mid, codes)
        paho.on_publish = lambda _paho, _data, mid, code, _: self._answered(mid, code)
        # With this set, paho only queues its packets, and `_write` sends them. So a connection
        # that is given up while its socket opens cannot take the session from the next one.
        paho.on_socket_register_write = lambda *_: None

    async def __aenter__(self) -> Self:
        try:
            await in_own_thread(self._connect)
        except OSError as error:
            raise ConnectionError(f"{self._paho.host}: {error}") from None
        self._socket = self._paho.socket()
        self._paho.on_socket_close = lambda *_: self._release_socket()
        self._loop.add_reader(self._socket, self._read)
        self._keep_alive()
        try:
            if (code := await self._answer(_CONNECT)).is_failure:
                raise ConnectionError(f"{self._paho.host}: the broker refused to connect: {code}")
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self._paho.disconnect()
        self._write()
        self._lose("it was closed")

    @contextlib.asynccontextmanager
    async def farewell(self, request: Callable[[], Awaitable[object]]) -> AsyncGenerator[None]:
        """Makes this last request if the task is cancelled, and waits a moment for its answer."""
        try:
            yield
        except asyncio.CancelledError:
            with contextlib.suppress(ConnectionError, TimeoutError):
                await asyncio.wait_for(request(), _FAREWELL_S)
            raise

    async def subscribe(self, filters: Sequence[str]) -> list["ReasonCode"]:
        return await self._answer(self._paho.subscribe([(topic, 1) for topic in filters])[1])

    async def unsubscribe(self, filters: Sequence[str]) -> None:
        await self._answer(self._paho.unsubscribe([*filters])[1])

    async def publish(
        self, topic: str, payload: str | bytes, qos: int = 0, retain: bool = False
    ) -> None:
        await self._answer(self._paho.publish(topic, payload, qos, retain).mid)

    async def wait_for(self, count: int, longest_s: float | None = None) -> int:
        """Until so many messages wait or the time is over. It gives the number that wait.

        A lost connection raises only when the last message has been taken.
        """
        if len(self._waiting) < count:
            self._wanted, self._arrived = count, self._loop.create_future()
            await self._unless_lost(self._arrived, longest_s)
        if self._lost.done() and not self._waiting:
            raise self._failure()
        return len(self._waiting)

    def take(self, most: int) -> list[Delivery]:
        was_full = len(self._waiting) >= MOST_WAITING
        taken = [self._waiting.popleft() for _ in range(min(len(self._waiting), most))]
        if was_full and self._socket:
            self._loop.add_reader(self._socket, self._read)
            self._loop.call_soon(self._read)  # TLS may hold bytes of which no sign will come
        return taken

    def acknowledge(self, messages: Sequence[Delivery]) -> None:
        for message in messages:
            self._paho.ack(message.mid, message.qos)
        self._write()

    async def _answer(self, mid: int | None) -> Any:
        """Send what paho has queued, and wait for the answer to the packet with this identifier."""
        if mid is None:
            raise self._failure()
        answer = self._answers[mid] = self._loop.create_future()
        self._write()
        await self._unless_lost(answer, _ANSWER_S)
        if not answer.done():
            raise self._failure()
        return answer.result()

    def _answered(self, mid: int, codes: object) -> None:
        if answer := self._answers.pop(mid, None):
            answer.set_result(codes)

    async def _unless_lost(self, future: asyncio.Future[Any], longest_s: float | None) -> None:
        ends = future, self._lost
        await asyncio.wait(ends, timeout=longest_s, return_when=asyncio.FIRST_COMPLETED)

    def _failure(self) -> ConnectionError:
        said = self._lost.result() if self._lost.done() else "the broker does not answer"
        return ConnectionError(f"{self._paho.host}: {said}")

    def _read(self) -> None:
        until_s, count = self._loop.time() + _SLICE_S, -1
        # Paho reads a packet at a time, and only a further message shows that it found one.
        while count < len(self._waiting) < MOST_WAITING and self._loop.time() < until_s:
            count = len(self._waiting)
            try:
                self._paho.loop_read()
            except Exception as error:  # paho lets some malformed packets raise
                self._lose(repr(error))
        if len(self._waiting) >= self._wanted and not self._arrived.done():
            self._arrived.set_result(None)
        if self._socket and len(self._waiting) >= MOST_WAITING:
            self._loop.remove_reader(self._socket)
        elif isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
            self._loop.call_soon(self._read)
        if self._paho.want_write():
            self._write()

    def _write(self) -> None:
        self._paho.loop_write()
        if self._socket and self._paho.want_write():
            self._loop.add_writer(self._socket, self._write)
        elif self._socket:
            self._loop.remove_writer(self._socket)

    def _keep_alive(self) -> None:
        if self._socket:
            self._paho.loop_misc()
            self._write()
            self._loop.call_later(1, self._keep_alive)

    def _lose(self, reason: object) -> None:
        self._release_socket()
        if not self._lost.done():
            self._lost.set_result(f"the connection to the broker was lost ({reason})")

    def _release_socket(self) -> None:
        if self._socket:
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
            self._socket.close()
            self._socket = None
