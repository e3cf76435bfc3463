"""DNP3 over TCP, as a master that only reads. Events are confirmed once they are stored."""

import asyncio
import logging
import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr

from ..settings import Factor, Name, Positive, Section, url_with
from .payload import Message
from .source import Interval, SampleSource, Sink, address

# Group and variation. An outstation's default variation is often an integer, which turns 12.5
# into 12, so floats and absolute times are asked for by name.
_STATIC = {"analog": (30, 5), "binary": (1, 2), "double_bit": (3, 2)}
_EVENTS = {"analog": (32, 7), "binary": (2, 2), "double_bit": (4, 2)}
_EVENT_CLASSES, _CLASS_0 = [(60, 2), (60, 3), (60, 4)], (60, 1)
_ONLINE = 0x01
# Restart, link lost, forced remotely or locally; for an analog also over range, bad reference.
_NOT_MEASURED = {"analog": 0x7E, "binary": 0x1E, "double_bit": 0x1E}
_NEED_TIME, _EVENTS_LOST, _REFUSED = 0x0010, 0x0800, 0x0700
_REFUSALS = {0x0100: "function not supported", 0x0200: "object unknown", 0x0400: "parameter error"}
_FLAGS = {
    0x02: "restarted",
    0x04: "communication lost",
    0x08: "forced remotely",
    0x10: "forced locally",
    0x20: "over range",
    0x40: "reference error",
}
_POSITIONS = {1: 0.0, 2: 1.0}
logger = logging.getLogger(__name__)
LinkAddress = Annotated[int, Field(ge=0, le=65519)]


class OutstationPoint(Section):
    index: Annotated[int, Field(ge=0, le=65535)]
    type: Literal["analog", "binary", "double_bit"] = "analog"
    scale: Factor = 1.0


class Dnp3Source(SampleSource):
    type: Literal["dnp3"]
    url: Annotated[SecretStr, url_with("tcp")]
    master_address: LinkAddress = 1
    outstation_address: LinkAddress
    interval_s: Interval = 1.0
    integrity_interval_s: Interval = 10.0
    timeout_s: Positive = 5.0
    timestamps: Literal["source", "receipt"] = "source"
    points: Annotated[dict[Name, OutstationPoint], Field(min_length=1)]
    extra = ("dnp3", "dnp3")

    def named_tags(self) -> list[str]:
        return list(self.points)

    @property
    def patience_s(self) -> float:
        return self.stale_after_s or max(60.0, 3 * self.integrity_interval_s)

    async def collect(self, sink: Sink) -> None:
        from dnp3.master import Master, MasterConfig, MasterTcpRunner
        from dnp3.master.tcp_runner import MasterRunnerError
        from dnp3.transport_io.channel import ChannelError

        logging.getLogger("dnp3").setLevel(logging.CRITICAL)
        values: Any = _Values(self.points, self.timestamps == "source")

        class Runner(MasterTcpRunner):
            async def _send_confirm(self, sequence: int, *, uns: bool, deadline: float) -> None:
                # The outstation forgets its events on this, so they must be on disk first. A
                # probe leaves them there for the service.
                await sink.store(values.take())
                if not (sink.is_probe and uns):
                    await super()._send_confirm(sequence, uns=uns, deadline=deadline)

        config = MasterConfig(
            address=self.master_address, outstation_address=self.outstation_address
        )
        host, port = address(self.url, 20000)
        try:
            async with Runner(Master(config, values), host, port, self.timeout_s) as runner:
                await self._poll(runner, values, sink)
        except (MasterRunnerError, ChannelError) as error:
            raise ConnectionError(f"{host}: {error}") from None

    async def _poll(self, runner: Any, values: "_Values", sink: Sink) -> None:
        types = sorted({point.type for point in self.points.values()})
        events = [] if sink.is_probe else [_EVENTS[name] for name in types] + _EVENT_CLASSES
        static, integrity_due_s = [_STATIC[name] for name in types], 0.0
        while True:
            # Events first: they are older than the present values.
            flags = await _read(runner, events) if events else 0
            if flags & _REFUSED and events != _EVENT_CLASSES:
                events = _EVENT_CLASSES  # a simple outstation knows only its own variations
                continue
            if flags & _EVENTS_LOST:
                sink.warn(
                    "the outstation says that its event buffer overflowed, so events were lost"
                )
            if flags & _EVENTS_LOST or time.monotonic() >= integrity_due_s:
                values.heard.clear()
                flags = await _read(runner, static)
                if flags & _REFUSED and not values.heard >= set(self.points):
                    values.skipped = set(values.heard)
                    flags |= await _read(runner, [_CLASS_0])
                    values.skipped = set()
                values.mark_bad(set(self.points) - values.heard, flags)
                integrity_due_s = time.monotonic() + self.integrity_interval_s
            sink.connected(values.problems)
            await sink.store(values.take())
            await asyncio.sleep(self.interval_s)


async def _read(runner: Any, objects: Sequence[tuple[int, int]]) -> int:
    """Returns the outstation's internal indications."""
    from dnp3.application.builder import build_all_objects_request, build_read_request
    from dnp3.core.enums import FunctionCode

    blocks = [build_all_objects_request(FunctionCode.READ, *kind).objects[0] for kind in objects]
    request = build_read_request(tuple(blocks), runner.master.next_request_sequence())
    flags = 0
    for fragment in await runner.request(request):
        if fragment.truncation:
            logger.warning("A DNP3 response held objects that could not be read")
        flags |= int(fragment.iin)
    return flags


class _Values:
    """dnp3py's handler."""

    def __init__(self, points: Mapping[str, OutstationPoint], use_source_time: bool) -> None:
        self._use_source_time = use_source_time
        self._tags: dict[tuple[str, int], list[tuple[str, float]]] = defaultdict(list)
        for tag, point in points.items():
            self._tags[point.type, point.index].append((tag, point.scale))
        self._waiting: list[Message] = []
        self._last_s = 0.0
        self.heard, self.skipped = set[str](), set[str]()
        self.problems: dict[str, str] = {}

    def take(self) -> list[Message]:
        waiting, self._waiting = self._waiting, []
        return waiting

    def mark_bad(self, tags: set[str], indications: int) -> None:
        said = "".join(f" ({words})" for bit, words in _REFUSALS.items() if indications & bit)
        self.problems |= dict.fromkeys(sorted(tags), f"the outstation does not send it{said}")
        if tags:
            self._waiting.append(Message(self._now_s(), dict.fromkeys(tags)))

    def _now_s(self) -> float:
        """Never twice the same, so that two untimed events of one point both count."""
        self._last_s = max(time.time(), min(self._last_s + 2e-6, time.time() + 1))
        return round(self._last_s, 6)

    def _add(self, kind: str, reading: Any, value: float | None, info: Any) -> None:
        measured = reading.quality & _ONLINE and not reading.quality & _NOT_MEASURED[kind]
        # We never set its clock, so one that asks for the time, or shows 1970, is not believed.
        stamp = self._use_source_time and not info.iin & _NEED_TIME and reading.timestamp
        time_s = stamp.timestamp() if stamp and stamp.year >= 2000 else self._now_s()
        for tag, scale in self._tags.get((kind, reading.index), ()):
            if tag not in self.skipped:
                good = measured and value is not None and math.isfinite(value)
                self._waiting.append(Message(time_s, {tag: (value or 0) * scale if good else None}))
                self.heard.add(tag)
                if measured:
                    self.problems.pop(tag, None)
                else:
                    flags = reading.quality & _NOT_MEASURED[kind]
                    said = ", ".join(words for bit, words in _FLAGS.items() if flags & bit)
                    self.problems[tag] = f"the outstation flags it as {said or 'off line'}"

    def on_analog_input(self, readings: list[Any], info: Any) -> None:
        for reading in readings:
            self._add("analog", reading, reading.value, info)

    def on_binary_input(self, readings: list[Any], info: Any) -> None:
        for reading in readings:
            self._add("binary", reading, float(reading.value), info)

    def on_double_bit_input(self, readings: list[Any], info: Any) -> None:
        for reading in readings:
            self._add("double_bit", reading, _POSITIONS.get(int(reading.state)), info)

    def _ignore(self, readings: list[Any], info: Any) -> None:
        """Outputs and counters say nothing of the stator."""

    on_binary_output = on_analog_output = on_counter = on_frozen_counter = _ignore


SOURCE = Dnp3Source
