"""Against an opendnp3 outstation, which shares no code with our master's library."""

import json
import re
import resource
import signal
import subprocess
import sys
from asyncio import create_task, to_thread

import pytest
from dnp3.database import AnalogInputConfig, Database
from dnp3.outstation import Outstation as OwnOutstation
from dnp3.outstation import OutstationConfig, OutstationTcpRunner

from tests.support.devices import Device
from tests.support.files import MAY_4_S, ROOT, example_plant, run
from tests.support.servers import Stoppable, free_port, is_listening, until, wait_for

ONLINE, LINK_LOST, OVER_RANGE = 0x01, 0x04, 0x20
MAY_4_MS = int(MAY_4_S * 1000)


class Outstation(Stoppable):
    def __init__(self):
        self.port = free_port()
        self.section = f"""
[sources.rtu]
type = "dnp3"
url = "tcp://127.0.0.1:{self.port}"
outstation_address = 10
interval_s = 0.1
integrity_interval_s = 3600
points."G1.VN3" = {{ index = 0 }}
points."G1.KV" = {{ index = 599, scale = 0.001 }}
points."G1.VT3" = {{ index = 2 }}
points."G1.VN" = {{ index = 5000 }}
points."G1.MW" = {{ index = 1, type = "binary" }}
points."G1.52A" = {{ index = 4, type = "double_bit" }}
"""

    def start(self):
        command = [sys.executable, ROOT / "tests" / "support" / "outstation.py", str(self.port)]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        wait_for(lambda: is_listening(self.port))
        return self

    def update(self, *changes):
        print(json.dumps(changes), file=self._process.stdin, flush=True)
        assert self._process.stdout.readline() == "done\n"

    def stop(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture
def outstation():
    with Outstation().start() as device:
        yield device


def in_may(service):
    items = service.items("units/G1/trends", quantity="vn3", end="2026-05-05T00:00:00Z")
    return [item["value"] for item in items]


def test_floats_flags_times_and_a_restart(service, outstation):
    outstation.update(
        ("Analog", 0, 12.5, ONLINE, MAY_4_MS),
        ("Analog", 599, 21000.5, ONLINE, MAY_4_MS),
        ("Analog", 2, 1.0, ONLINE | OVER_RANGE, MAY_4_MS),
        ("Binary", 1, True, ONLINE, MAY_4_MS),
        ("DoubleBitBinary", 4, 2, ONLINE, MAY_4_MS),
    )
    service.start(example_plant(outstation.section))
    expected = {"vn3": 625, "terminal_voltage": 21000.5, "active_power": 1e6, "breaker": 1}
    wait_for(lambda: service.items("units")[0]["values"] == pytest.approx(expected))
    wait_for(
        lambda: "the outstation flags it as over range" in (service.source("rtu")["problem"] or "")
    )
    wait_for(lambda: service.trend("vn3") == [625, 625])  # its event, and the integrity poll
    outstation.update(
        ("Analog", 0, 9.0, LINK_LOST, MAY_4_MS + 1000), ("Analog", 0, 2.25, ONLINE, MAY_4_MS + 2500)
    )
    wait_for(lambda: in_may(service) == [625, 112.5])
    assert (
        service.items("units/G1/trends", quantity="vn3")[1]["time"] == "2026-05-04T00:00:02.500000Z"
    )
    outstation.stop()
    wait_for(lambda: not service.source("rtu")["up"])
    outstation.start().update(("Analog", 0, 1.5, ONLINE, MAY_4_MS + 9000))
    wait_for(lambda: in_may(service) == [625, 112.5, 75])
    assert service.stop() == 0
    assert "Traceback" not in service.log


class SimpleOutstation(Device):
    """dnp3py's own, which answers with integers whatever is asked for."""

    async def start(self):
        database = Database()
        database.add_analog_input(0, AnalogInputConfig())
        database.update_analog_input(0, value=241)
        outstation = OwnOutstation(database=database, config=OutstationConfig(address=10))
        self._runner = OutstationTcpRunner(outstation=outstation, host="127.0.0.1", port=self.port)
        self._task = create_task(self._runner.run())

    async def stop(self):
        await self._runner.stop()


async def test_an_outstation_without_floats_is_read_by_class(service):
    async with SimpleOutstation() as device:
        section = Outstation().section.split("points.")[0]
        section = re.sub(r"127.0.0.1:\d+", f"127.0.0.1:{device.port}", section)
        await to_thread(
            service.start, example_plant(section + 'points."G1.VN3" = { index = 0, scale = 0.01 }')
        )
        await until(lambda: service.items("units")[0]["values"] == {"vn3": 120.5})


def test_events_are_not_confirmed_until_stored_and_a_probe_leaves_them(service, outstation):
    service.start(example_plant(outstation.section))
    limits = resource.prlimit(service.pid, resource.RLIMIT_FSIZE)
    wait_for(lambda: service.items("units")[0]["last_sample_time"])
    resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (1, limits[1]))
    outstation.update(*(("Analog", 0, n + 0.5, ONLINE, MAY_4_MS + 1000 * n) for n in range(400)))
    wait_for(lambda: service.items("events", kind="data_store_failing"))
    service.stop(signal.SIGKILL)
    assert "399.5" in run("probe", "--config", service.folder / "plant.toml").stdout
    service.start()
    wait_for(lambda: in_may(service) == [50 * n + 25 for n in range(400)])
