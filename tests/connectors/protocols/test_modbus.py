"""Against pymodbus's own server, and a device that misbehaves."""

import asyncio
import json
import struct
from asyncio import to_thread

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from statorwatch.connectors.protocols.modbus import ModbusSource
from statorwatch.connectors.protocols.modbus.registers import NoValueError, Register
from tests.support.devices import Device
from tests.support.files import example_plant, plant_file, run
from tests.support.servers import free_port, until
from tests.support.sinks import collecting

REGISTERS = """
registers."G1.VN3" = { address = 0, table = "holding", type = "float32", word_order = "big" }
registers."G1.VT3" = { address = 2, type = "float32", word_order = "little" }
registers."G1.MVAR" = { address = 5, type = "int16", scale = 0.1 }
registers."G1.KV" = { address = 6, type = "uint16", scale = 0.0005 }
registers."G1.X20" = { address = 10, table = "input", type = "int32", word_order = "big" }
registers."G1.R20" = { address = 14, table = "input", type = "uint32", word_order = "little" }
registers."G1.52A" = { address = 3, table = "coil" }
registers."G1.MW" = { address = 1, table = "discrete", scale = 1 }
registers."G1.VN" = { address = 900, type = "int16" }
"""


def words(code, value):
    packed = struct.pack(">" + code, value)
    return list(struct.unpack(f">{len(packed) // 2}H", packed))


class Meter(Device):
    vn3 = 2.41

    def __init__(self):
        super().__init__()
        self.requests = []
        self.section = (
            f'[sources.meter]\ntype = "modbus"\nurl = "tcp://127.0.0.1:{self.port}"\n'
            "device_id = 7\ninterval_s = 0.2\n"
        )

    async def start(self):
        def registers(address, values):
            return SimData(address, values=values, datatype=DataType.REGISTERS)

        def note(sending, request):
            if not sending:
                self.requests.append((request.function_code, request.address, request.count))
            return request

        holding = [*words("f", self.vn3), *words("f", 0.5)[::-1], 0, *words("h", -123), 42000]
        tables = (
            [SimData(0, values=[False, False, False, True] * 4, datatype=DataType.BITS)],
            [SimData(0, values=[False, True] * 8, datatype=DataType.BITS)],
            [registers(0, holding)],
            [registers(10, words("i", -70000)), registers(14, words("I", 66000)[::-1])],
        )
        self._server = ModbusTcpServer(
            SimDevice(7, tables), address=("127.0.0.1", self.port), trace_pdu=note
        )
        await self._server.serve_forever(background=True)

    async def stop(self):
        await self._server.shutdown()


@pytest.fixture
async def meter():
    async with Meter() as device:
        yield device


async def test_values_quality_and_a_restart(service, meter):
    dead = meter.section.replace("meter", "dead").replace(str(meter.port), str(free_port()))
    await to_thread(
        service.start,
        example_plant(meter.section + REGISTERS + dead + "registers.X = { address = 0, bit = 3 }"),
    )
    assert await until(lambda: service.items("units")[0]["values"]) == pytest.approx(
        {
            "vn3": 120.5, "vt3": 87.5, "reactive_power": -12.3e6, "terminal_voltage": 21e3,
            "x_injection": -70000, "r_injection": 66000, "breaker": 1, "active_power": 1e6,
        }
    )  # fmt: skip
    (bad,) = await until(lambda: service.items("events", kind="data_bad_quality"))
    assert bad["message"] == "Bad quality on vn"
    assert service.source("meter")["problem"] == (
        "G1.VN: Modbus exception 0x02 (illegal data address)"
    )
    assert (3, 0, 7) in meter.requests  # four neighbours in one read
    assert meter.requests.count((4, 10, 6)) == 1  # refused for its hole, and not tried again
    assert {function for function, *_ in meter.requests} == {1, 2, 3, 4}
    await meter.stop()
    await until(lambda: not service.source("meter")["up"])
    meter.vn3 = 2.0
    await meter.start()
    await until(lambda: service.trend("vn3")[-1] == 100)
    assert "nothing answers" in service.source("dead")["problem"]
    assert await to_thread(service.stop) == 0
    assert "Traceback" not in service.log


@pytest.mark.parametrize(
    ("right", "wrong", "tag", "hint"),
    [
        (
            '"float32", word_order = "big"',
            '"float32", word_order = "little"',
            "G1.VN3",
            'word_order = "big" (it would read 2.41)',
        ),
        (
            '"float32", word_order = "big"',
            '"float32", word_order = "little", byte_order = "little"',
            "G1.VN3",
            'word_order = "big", byte_order = "big" (it would read 2.41)',
        ),
        ("address = 0,", "address = 1,", "G1.VN3", "address = 0 (it would read 2.41)"),
        ("address = 0,", "address = 40001,", "G1.VN3", "address = 0 (it would read 2.41)"),
        ('"G1.VN3", unit = "V", factor = 50', '"G1.VN3"', "G1.VN3", "secondary"),
    ],
)
async def test_probe_hints(tmp_path, meter, right, wrong, tag, hint):
    (tmp_path / "incoming").mkdir()
    plant = plant_file(tmp_path, example_plant(meter.section + REGISTERS).replace(right, wrong))
    done = await to_thread(run, "probe", "--config", plant, "--json")
    rows = {row.get("tag"): row for row in map(json.loads, done.stdout.splitlines())}
    assert hint in rows[tag]["hint"]
    assert (rows["G1.VT3"]["hint"], rows["G1.VN"]["quality"], done.returncode) == (None, "bad", 1)


async def test_probe_doubts_a_small_negative_rms_value(tmp_path):
    (tmp_path / "incoming").mkdir()
    meter = Meter()
    meter.vn3 = 120.37  # -0.059 with its words swapped
    plant = example_plant(meter.section + REGISTERS.replace('"big"', '"little"', 1))
    plant = plant.replace('"G1.VN3", unit = "V", factor = 50', '"G1.VN3", unit = "V"')
    async with meter:
        done = await to_thread(run, "probe", "--config", plant_file(tmp_path, plant))
    assert 'word_order = "big" (it would read 120.37)' in done.stdout


@pytest.mark.parametrize(
    ("settings", "held", "expected"),
    [
        ({"type": "uint16"}, [0xFFFF], None),
        ({"type": "uint16"}, [0x8000], 32768),
        ({"type": "int16"}, [0x7FFF], None),
        ({"type": "int16"}, [0x8000], None),
        ({"type": "int16"}, [0xFFFF], -1),
        ({"type": "int16", "byte_order": "little"}, [0x0080], None),
        ({"type": "int32", "word_order": "little"}, [0, 0x8000], None),
        ({"type": "uint32", "word_order": "big"}, [0xFFFF, 0xFFFF], None),
        ({"type": "float32", "word_order": "big"}, [0x7FC0, 0], None),
        ({"type": "float32", "word_order": "big", "no_value": [-999.9]}, words("f", -999.9), None),
        ({"type": "float32", "word_order": "little", "byte_order": "little"}, [0, 0x2040], 2.5),
        ({"type": "int16", "no_value": [-9999]}, words("h", -9999), None),
        ({"type": "uint16", "no_value": []}, [0xFFFF], 65535),
        ({"bit": 3}, [0xFFFF], 1),
        ({"bit": 3, "no_value": [0xFFFF]}, [0xFFFF], None),
    ],
)
def test_markers_and_byte_orders(settings, held, expected):
    register = Register(address=0, **settings)
    if expected is None:
        with pytest.raises(NoValueError):
            register.decode(held)
    else:
        assert register.decode(held) == expected


def test_a_marker_must_fit_its_register():
    with pytest.raises(ValueError, match="no_value: 70000 does not fit"):
        Register(address=0, type="uint16", no_value=[70000])


class OddMeter(Device):
    """Refuses a read that touches an address which it lacks, in the way that it is told."""

    def __init__(self, held, refusal):
        super().__init__()
        self._held, self._refusal = held, refusal
        self.source = ModbusSource(
            type="modbus",
            url=f"tcp://127.0.0.1:{self.port}",
            timeout_s=0.5 if refusal in ("silence", "close") else 30,
            registers={f"R{at}": {"address": at, "type": "uint16"} for at in (0, 2, 4)},
        )

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)

    async def _serve(self, reader, writer):
        while request := await reader.read(12):
            number, _, _, unit, function, start, count = struct.unpack(">HHHBBHH", request)
            found = [self._held[at] for at in range(start, start + count) if at in self._held]
            if len(found) == count or self._refusal == "short":
                reply = struct.pack(f">BB{len(found)}H", function, 2 * len(found), *found)
            elif self._refusal == "silence":
                continue
            elif self._refusal == "close":
                break
            else:
                reply = bytes([function | 0x80, self._refusal])
            writer.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)
        writer.close()

    async def stop(self):
        self._server.close()


@pytest.mark.parametrize(
    ("refusal", "said"),
    [
        (1, "0x01 (illegal function)"),
        (3, "0x03 (illegal data value)"),
        (4, "0x04 (server device failure)"),
        (0x0B, "0x0B (gateway target device failed to respond)"),
        (0x55, "0x55"),
        ("short", "holds 0 values in place of 1"),
        ("silence", "no valid reply"),
        ("close", "closed the connection"),
    ],
)
async def test_however_a_merged_read_is_refused_the_rest_is_read(refusal, said):
    async with OddMeter({2: 20, 4: 40}, refusal) as meter, collecting(meter.source) as sink:
        await sink.until(lambda: sink.messages)
    assert sink.messages[0].values == {"R0": None, "R2": 20, "R4": 40}
    assert said in sink.problems["R0"]


@pytest.mark.parametrize(
    ("refusal", "said"),
    [(0x0B, "failed to respond"), (0x0A, "path unavailable"), (4, "failure"), ("silence", "reply")],
)
async def test_a_device_that_refuses_everything_is_down(refusal, said):
    with pytest.raises(ConnectionError, match=said):
        async with OddMeter({}, refusal) as meter, collecting(meter.source) as sink:
            await sink.until(lambda: sink.up)
