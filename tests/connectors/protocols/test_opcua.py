"""Against asyncua's own server."""

from asyncio import to_thread
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole

from statorwatch.connectors.protocols.opcua import OpcUaSource, client
from tests.support.devices import Device, certificate, opcua_server
from tests.support.files import example_plant
from tests.support.servers import until
from tests.support.sinks import collecting

MAY_4 = datetime(2026, 5, 4, tzinfo=UTC)


class Users:
    def get_user(self, _server, username=None, password=None, certificate=None):
        known = (username, password) == ("plant", "hunter2") or (not username and certificate)
        return User(role=UserRole.User) if known else None


class Gateway(Device):
    def __init__(self, keys=None):
        super().__init__()
        self._keys, self._starts = keys, 0
        self.section = f"""
[sources.ua]
type = "opcua"
url = "opc.tcp://127.0.0.1:{self.port}/plant"
sampling_s = 0.05
nodes."G1.VN3" = "nsu=urn:plant;s=VN3"
nodes."G1.52A" = "nsu=urn:plant;s=52A"
nodes."G1.VN" = "ns=2;s=NotThere"
"""

    async def start(self):
        server = self._server = await opcua_server(user_manager=Users() if self._keys else None)
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self.port}/plant")
        policy = ua.SecurityPolicyType
        server.set_security_policy(
            [policy.Basic256Sha256_SignAndEncrypt if self._keys else policy.NoSecurity]
        )
        if self._keys:
            await server.load_certificate(str(self._keys[0]))
            await server.load_private_key(str(self._keys[1]))
        self._starts += 1
        for other in range(self._starts):  # so that ours has another number after a restart
            await server.register_namespace(f"urn:other:{other}")
        index = await server.register_namespace("urn:plant")
        self._vn3 = await server.nodes.objects.add_variable(ua.NodeId("VN3", index), "VN3", 0.0)
        await server.nodes.objects.add_variable(ua.NodeId("52A", index), "52A", True)
        await self.write(2.0 + self._starts, 100 * self._starts)
        await server.start()

    async def write(self, value, at_s, status=ua.StatusCodes.Good):
        reading = ua.DataValue(
            ua.Variant(value), ua.StatusCode(status), MAY_4 + timedelta(seconds=at_s)
        )
        await self._server.write_attribute_value(self._vn3.nodeid, reading)

    async def add(self, uri, name, value):
        index = await self._server.register_namespace(uri)
        node = await self._server.nodes.objects.add_variable(ua.NodeId(name, index), name, value)
        await self._server.write_attribute_value(
            node.nodeid, ua.DataValue(ua.Variant(value), SourceTimestamp=MAY_4)
        )

    def forget_subscribers(self):
        self._server.iserver.aspace[self._vn3.nodeid].attributes[
            ua.AttributeIds.Value
        ].datachange_callbacks.clear()

    def source(self, **nodes):
        url = f"opc.tcp://127.0.0.1:{self.port}/plant"
        return OpcUaSource(type="opcua", url=url, nodes=nodes, sampling_s=0.05, stale_after_s=1)

    async def stop(self):
        await self._server.stop()


async def test_source_times_status_codes_and_a_restart(service):
    async with Gateway() as gateway:
        await to_thread(service.start, example_plant(gateway.section))
        await until(lambda: service.trend("vn3") == [150] and service.trend("breaker") == [1])
        await gateway.write(9.0, 101, ua.StatusCodes.BadSensorFailure)
        await gateway.write(8.0, 102, ua.StatusCodes.UncertainLastUsableValue)
        await gateway.write(2.5, 103)
        await until(lambda: service.trend("vn3") == [150, 125])
        assert service.items("units/G1/trends", quantity="vn3")[1]["time"] == "2026-05-04T00:01:43Z"
        assert "BadNodeIdUnknown" in service.items("rejected")[0]["reason"]
        await gateway.stop()
        await until(lambda: not service.source("ua")["up"])
        await gateway.start()
        await until(lambda: service.trend("vn3") == [150, 125, 200])
        assert await to_thread(service.stop) == 0
        assert "Traceback" not in service.log


async def test_certificates_and_users(service, tmp_path):
    keys = {name: certificate(tmp_path, name) for name in ("server", "client", "user")}
    async with Gateway(keys["server"]) as gateway:
        channel = gateway.section + (
            'security_policy = "Basic256Sha256"\ncertificate = "client.pem"\n'
            'private_key = "client-key.pem"\nserver_certificate = "server.pem"\n'
        )
        password = 'username = "plant"\npassword = "hunter2"\n'
        sections = {
            "ua": channel + password,
            "by_certificate": channel
            + 'user_certificate = "user.pem"\nuser_private_key = "user-key.pem"\n',
            "wrong_password": channel + password.replace("hunter2", "hunter2x"),
            "plain": gateway.section + password,
        }
        await to_thread(
            service.start,
            example_plant(
                "".join(s.replace("sources.ua", f"sources.{n}") for n, s in sections.items())
            ),
        )
        assert {name for name in sections if service.source(name)["up"]} == {"ua", "by_certificate"}
        await until(lambda: service.trend("vn3") == [150])
        assert "hunter2" not in service.log + str(service.items("sources"))
        await to_thread(service.stop)


async def test_a_server_with_another_certificate_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_ANSWER_S", 1)  # it cannot read the request, and gives no answer
    keys = {name: certificate(tmp_path, name) for name in ("server", "client", "stranger")}
    async with Gateway(keys["server"]) as gateway:
        source = OpcUaSource(
            type="opcua",
            url=f"opc.tcp://plant:hunter2@127.0.0.1:{gateway.port}/plant",
            nodes={"A": "nsu=urn:plant;s=VN3"},
            security_policy="Basic256Sha256",
            certificate=keys["client"][0],
            private_key=keys["client"][1],
            server_certificate=keys["stranger"][0],
        )
        with pytest.raises(ConnectionError, match="does not answer"):
            async with collecting(source) as sink:
                await sink.until(lambda: sink.up)


async def test_nodes_and_namespaces_that_appear_later_are_followed():
    async with Gateway() as gateway:
        source = gateway.source(A="nsu=urn:plant;s=A", B="nsu=urn:late;s=B")
        async with collecting(source) as sink:
            await sink.until(lambda: len(sink.steady) >= 2)
            assert "BadNodeIdUnknown" in sink.problems["A"]
            assert "no namespace" in sink.problems["B"]
            await gateway.add("urn:plant", "A", 1.5)
            await gateway.add("urn:late", "B", 2.5)
            await sink.until(lambda: not sink.problems and {"A", "B"} in sink.steady)
    sink.messages.sort(key=lambda message: message.time_s)
    assert (sink.values("A")[-1], sink.values("B")[-1], len(sink.rejected)) == (1.5, 2.5, 2)


async def test_a_change_that_the_server_does_not_report_is_found():
    async with Gateway() as gateway, collecting(gateway.source(A="nsu=urn:plant;s=VN3")) as sink:
        await sink.until(lambda: sink.messages)
        gateway.forget_subscribers()
        await gateway.write(7.0, 200)
        await sink.until(lambda: 7 in sink.values("A"))
    assert sink.values("A") == [3, None, 7]


async def test_steady_values_are_no_silence_but_bad_ones_are(service):
    async with Gateway() as gateway:
        section = gateway.section.replace('nodes."G1.52A"', "nodes.unused")
        await to_thread(service.start, example_plant(section + "stale_after_s = 3\n"))
        await until(lambda: service.trend("vn3"))
        later = (datetime.now(UTC) + timedelta(seconds=4)).strftime("%Y-%m-%dT%H:%M:%S")
        await until(lambda: (service.source("ua")["last_good_time"] or "") > later)
        assert service.items("events", kind="data_source_silent") == []
        await gateway.write(9.0, 101, ua.StatusCodes.BadSensorFailure)
        (alarm,) = await until(lambda: service.items("events", kind="data_source_silent"))
        assert "G1.VN3: the server says BadSensorFailure" in alarm["evidence"][0]
