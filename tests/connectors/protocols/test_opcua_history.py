"""Filling gaps, against asyncua's own server and its history."""

import json
import sqlite3
import time
from asyncio import to_thread
from contextlib import closing
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.server.history import HistoryDict

from statorwatch.connectors.protocols.opcua import OpcUaSource, history
from statorwatch.connectors.protocols.opcua.gaps import LONGEST_S, Gaps
from statorwatch.service.store.sources import load_memory
from tests.support.devices import Device, opcua_server
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant
from tests.support.servers import until
from tests.support.sinks import collecting

VN, VN3 = "G1.VN", "G1.VN3"


class Storage(HistoryDict):
    """It answers in pages of seven, and can be made to fail."""

    def __init__(self):
        super().__init__(7)
        self.reads, self.fails = 0, lambda: False
        self.latest_s = {}

    async def save_node_value(self, node_id, reading):
        await super().save_node_value(node_id, reading)
        self.latest_s[node_id.Identifier] = reading.SourceTimestamp.timestamp()

    async def read_node_history(self, *arguments):
        self.reads += 1
        if self.fails():
            raise ua.UaStatusCodeError(ua.StatusCodes.BadTooManyOperations)
        return await super().read_node_history(*arguments)


class Historian(Device):
    def __init__(self, start_s, without_history=()):
        super().__init__()
        self._start_s, self._without, self.storage = start_s, without_history, Storage()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.ids = {tag: f"ns=2;s={tag}" for tag in HEALTHY}
        self.section = f'[sources.ua]\ntype = "opcua"\nurl = "{self.url}"\nsampling_s = 0.1\n'
        self.section += "".join(f'nodes."{tag}" = "{id_}"\n' for tag, id_ in self.ids.items())

    async def start(self):
        server = self._server = await opcua_server()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.iserver.history_manager.set_storage(self.storage)
        await server.register_namespace("urn:plant")
        nodes = {t: await server.nodes.objects.add_variable(i, t, 0.0) for t, i in self.ids.items()}
        await self.write(0, HEALTHY)
        await server.start()
        kept = [node for tag, node in nodes.items() if tag not in self._without]
        await server.historize_node_data_change(kept, period=None)

    async def write(self, second, values, status=ua.StatusCodes.Good):
        """The server keeps only changes, so each value moves in its last digits."""
        at = datetime.fromtimestamp(self._start_s + second, UTC)
        for tag, value in values.items():
            moved = ua.Variant(value * (1 + 1e-9 * second * (tag != "G1.52A")))
            reading = ua.DataValue(moved, ua.StatusCode(status), at)
            await self._server.write_attribute_value(ua.NodeId.from_string(self.ids[tag]), reading)

    async def write_each(self, seconds, values):
        for second in seconds:
            await self.write(second, values)
        # The server's own subscription feeds its history.
        moving, last_s = values.keys() - {"G1.52A", *self._without}, self._start_s + seconds[-1]
        await until(lambda: all(self.storage.latest_s.get(tag) == last_s for tag in moving))

    def source(self, **keys):
        nodes = {tag: self.ids[tag] for tag in (VN, VN3)}
        return OpcUaSource(type="opcua", url=self.url, nodes=nodes, sampling_s=0.02, **keys)

    async def stop(self):
        await self._server.stop()


async def test_a_fault_during_an_outage_is_found_and_no_clock_is_blamed(service):
    start_s = round(time.time()) - 1800
    async with Historian(start_s) as server:
        await to_thread(service.start, example_plant(server.section))
        await until(lambda: service.trend("vn"))
        await to_thread(service.stop)
        with sqlite_of(service) as store:  # as if it had been stopped for the half hour
            store.execute(
                "UPDATE meta SET value = ? WHERE key = 'memory:ua'",
                (json.dumps(aged(load_memory(store, "ua"), 1800)),),
            )
        await server.write_each(range(10, 600, 10), HEALTHY)
        await server.write_each(range(600, 700, 10), FAULTED)
        await server.write_each(range(700, 1801, 10), HEALTHY)
        await to_thread(service.start)
        await until(lambda: len(service.trend("vn")) == len(service.trend("vn3")) == 181)

        def faults():
            return service.items("events", kind="stator_ground_fault")

        await until(lambda: faults() and not faults()[0]["active"])
        (fault,) = faults()
        assert 600 <= datetime.fromisoformat(fault["time"]).timestamp() - start_s <= 620
        times = [item["time"] for item in service.items("units/G1/trends", quantity="vn")]
        seconds = [datetime.fromisoformat(text).timestamp() - start_s for text in times]
        assert seconds == list(range(0, 1801, 10))
        kinds = {event["kind"] for event in service.items("events")}
        assert kinds - {"data_stale"} == {"stator_ground_fault"}
        assert service.source("ua")["warnings"] == []
        assert await to_thread(service.stop) == 0
        assert "Traceback" not in service.log


def sqlite_of(service):
    return closing(sqlite3.connect(service.data / "statorwatch.db", isolation_level=None))


def aged(memory, by_s):
    for heard in memory["heard"].values():
        heard[1] -= by_s
    return memory


async def after_an_outage(server):
    """The memory of a source that has missed the seconds from 1 to 100."""
    async with collecting(server.source()) as sink:
        await sink.until(lambda: len(sink.memory.get("heard", ())) == 2)
    await server.write_each(range(1, 50), HEALTHY)
    await server.write(50, {VN: 9.0}, ua.StatusCodes.BadSensorFailure)
    await server.write_each(range(51, 101), HEALTHY)
    return aged(json.loads(json.dumps(sink.memory)), 100)


def filled(sink, tag):
    return {
        round(message.time_s - MAY_4_S): message.values[tag]
        for message in sink.messages
        if message.historical and tag in message.values
    }


def is_done(sink):
    return sink.messages and len(sink.memory["heard"]) == 2 and not sink.memory["gaps"]


async def test_pages_and_bad_quality_are_read_and_a_node_with_no_history_is_named():
    async with Historian(MAY_4_S, without_history=[VN3]) as server:
        async with collecting(server.source(), await after_an_outage(server)) as sink:
            await sink.until(lambda: filled(sink, VN) and is_done(sink))
        assert not sink.messages[0].historical
        assert list(filled(sink, VN)) == list(range(100))
        assert [second for second, value in filled(sink, VN).items() if value is None] == [50]
        assert sink.warnings == [
            "the gap after an outage was not filled for G1.VN3: the server keeps no history"
        ]


async def test_an_interrupted_fill_goes_on_at_the_next_connection(monkeypatch):
    monkeypatch.setattr(history, "_RETRY_S", 1.0)
    async with Historian(MAY_4_S) as server:
        memory, storage = await after_an_outage(server), server.storage
        storage.fails = lambda: storage.reads > 10
        async with collecting(server.source(), memory) as first:
            await first.until(lambda: storage.reads > 11)
            await server.write(101, HEALTHY)
            await first.until(lambda: first.messages[-1].time_s == MAY_4_S + 101)
        storage.fails = lambda: False
        async with collecting(server.source(), first.memory) as second:
            await second.until(lambda: is_done(second))
        assert 0 < len(filled(first, VN)) == len(filled(first, VN3)) < 100
        assert [*filled(first, VN), *filled(second, VN)] == list(range(100))


async def test_a_history_that_keeps_failing_is_given_up_and_the_link_stays(monkeypatch):
    monkeypatch.setattr(history, "_RETRY_S", 0.01)
    async with Historian(MAY_4_S) as server:
        memory = await after_an_outage(server)
        server.storage.fails = lambda: True
        async with collecting(server.source(), memory) as sink:
            await sink.until(lambda: sink.warnings)
            await server.write(101, HEALTHY)
            await sink.until(lambda: sink.messages[-1].time_s == MAY_4_S + 101)
        assert server.storage.reads == 2 * 5
        assert "BadTooManyOperations" in sink.warnings[0] and not sink.memory["gaps"]


@pytest.mark.parametrize("keys", [{"fill_gaps": False}, {"timestamps": "receipt"}])
async def test_the_history_can_be_left_alone(keys):
    async with Historian(MAY_4_S) as server:
        source = server.source(stale_after_s=1, **keys)
        async with collecting(source, await after_an_outage(server)) as sink:
            await sink.until(lambda: len(sink.steady) > 4)
        assert server.storage.reads == 0


@pytest.mark.parametrize(
    ("last_s", "outage_s", "first_s", "gap"),
    [
        (1000, 500, 1500, (1000, 1500)),
        (1000, 500, 1000, None),  # it did not change
        (1000, 500, 900, None),  # the server's clock was set back
        (0, 500, 1e7, (1e7 - 560, 1e7)),  # a contact that had not moved for months
        (0, 1e7, 1e7, (1e7 - LONGEST_S, 1e7)),
    ],
)
def test_a_gap_lies_between_the_nodes_own_stamps(last_s, outage_s, first_s, gap):
    memory = {}
    Gaps(memory, ["a", "gone"], 0).note([("a", last_s), ("gone", 0)], MAY_4_S)
    gaps = Gaps(memory, ["a", "new"], 0)
    gaps.note([("a", first_s), ("new", first_s), ("a", first_s + 5)], MAY_4_S + outage_s)
    assert gaps.next_part(1e9) == ({"a": gap} if gap else {})
    assert (gaps.cut_short, set(memory["heard"])) == (outage_s > LONGEST_S, {"a", "new"})
