"""Against libiec61850's server, which shares no code with our client's library."""

import json
import random
import shutil
import signal
import subprocess
import sys
import time
from datetime import datetime

import pytest
from open61850.data import BoolData
from open61850.mms.client import MmsClient

from statorwatch.connectors.protocols.iec61850 import Iec61850Source, files
from statorwatch.connectors.protocols.iec61850.model import Reading
from statorwatch.connectors.protocols.iec61850.timing import Timeline
from tests.support.files import DATA, MAY_4_S, ROOT, example_plant, plant_file, run, run_json
from tests.support.servers import Stoppable, free_port, wait_for

RECORDS = DATA / "records"
VN = "MMXU1.PhV.neut"
POINTS = f"""
points."G1.VN" = "RELMEAS/{VN}.cVal.mag.f"
points."G1.VN3" = "RELMEAS/MHAI1.HPhV.har(3)"
points."G1.MW" = "RELMEAS/MMXU1$MX$TotW$mag$f"
points."G1.52A" = "RELMEAS/XCBR1.Pos.stVal"
"""
REPORT = 'report = "RELMEAS/LLN0.RP.urcb01"\n'
ENABLED = "RELMEAS/LLN0$RP$urcb01$RptEna"
RUNNING = {
    f"{VN}.cVal.mag.f": 0.5,
    "MHAI1.HPhV.har(3)": 2.5,
    "MMXU1.TotW.mag.f": 400.0,
    "XCBR1.Pos.stVal": "ON",
    "XCBR1.Pos.t": (MAY_4_S, True),
}
PRIMARY = {"vn": 25, "vn3": 125, "active_power": 400e6, "breaker": 1}


class Relay(Stoppable):
    def __init__(self, folder):
        self.port, self.folder = free_port(), folder
        self.records = folder / "COMTRADE"
        self.records.mkdir(parents=True)
        self.url = f"mms://127.0.0.1:{self.port}"
        self.section = f'\n[sources.ied]\ntype = "iec61850"\nurl = "{self.url}"\n'

    def start(self):
        command = [sys.executable, ROOT / "tests/support/ied.py", str(self.port), self.folder]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert self.process.stdout.readline() == "ready\n"
        self.update(RUNNING)
        return self

    def update(self, changes):
        print(json.dumps(changes), file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"

    def set_vn(self, volts, time_s, synchronised=True):
        self.update({f"{VN}.t": (time_s, synchronised), f"{VN}.cVal.mag.f": volts})

    def keep(self, name, as_name):
        for suffix in (".cfg", ".dat"):
            shutil.copy(RECORDS / (name + suffix), self.records / (as_name + suffix))

    def repository(self, **records):
        source = Iec61850Source(type="iec61850", url=self.url, records={"units": ["G"], **records})
        return source.parts("ied")["ied.records"].open()

    def client(self):
        return MmsClient.connect("127.0.0.1", self.port)

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def relay(tmp_path):
    with Relay(tmp_path / "relay").start() as device:
        yield device


def has_values(service):
    return service.items("units")[0]["values"] == pytest.approx(PRIMARY)


def first_time_s(service, volts):
    def found():
        items = service.items("units/G1/trends", quantity="vn", limit=100_000)
        return [item["time"] for item in items if item["value"] == volts]

    return datetime.fromisoformat(wait_for(found)[0]).timestamp()


def probe(tmp_path, section, *flags):
    done = run("probe", "--config", plant_file(tmp_path, example_plant(section)), "--json", *flags)
    return [json.loads(line) for line in done.stdout.splitlines()]


def notes(rows):
    return " ".join(next(row for row in rows if row["source"] == "ied")["notes"])


def test_polled_values_a_hang_and_a_restart(service, relay):
    settings = "interval_s = 0.1\ntimeout_s = 1\nstale_after_s = 2\n"
    service.start(example_plant(relay.section + settings + POINTS))
    wait_for(lambda: has_values(service))
    wait_for(lambda: len(service.trend("breaker")) > 3)  # although it last moved in May
    relay.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: service.source("ied")["problem"] == "127.0.0.1: no answer in 1 s")
    wait_for(lambda: service.items("events", kind="data_source_silent", active=True))
    relay.stop()
    relay.start().set_vn(2.0, time.time())
    wait_for(lambda: 100 in service.trend("vn"))
    wait_for(lambda: not service.items("events", kind="data_source_silent", active=True))
    assert service.stop() == 0
    assert "Traceback" not in service.log


def test_a_report_brings_what_lies_between_polls_with_the_relays_time(service, relay):
    service.start(example_plant(relay.section + "interval_s = 1\n" + REPORT + POINTS))
    wait_for(lambda: has_values(service))
    times_s = {}
    for volts in (3.0, 4.0, 5.0, 0.5):
        times_s[volts] = round(time.time() - 0.002, 3)
        relay.set_vn(volts, times_s[volts])
        time.sleep(0.02)
    found = [first_time_s(service, 50 * volts) - times_s[volts] for volts in (3.0, 4.0, 5.0)]
    assert sorted(map(abs, found))[1] < 0.001  # one may have met a poll, and have its time
    warned = [warning.split()[0] for warning in service.source("ied")["warnings"]]
    assert warned == ["G1.VN3", "G1.MW"]  # not in the data set; in it without quality and time
    relay.stop()
    relay.start()
    with relay.client() as other:
        wait_for(lambda: other.read(ENABLED).value)
        assert service.stop() == 0
        wait_for(lambda: not other.read(ENABLED).value)


def test_a_report_in_use_is_left_alone_until_it_is_free(service, relay):
    service.constants["connectors.protocols.iec61850.polling._LOOK_AGAIN_S"] = 0.2
    with relay.client() as scada:
        scada.write(ENABLED.replace("RptEna", "Resv"), BoolData(True))
        scada.write(ENABLED, BoolData(True))
        service.start(example_plant(relay.section + "interval_s = 0.1\n" + REPORT + POINTS))
        wait_for(lambda: has_values(service))
        assert "another client has it" in service.source("ied")["problem"]
        assert scada.read(ENABLED).value
    wait_for(lambda: service.source("ied")["problem"] is None)


def test_a_wrong_clock_moves_no_sample(service, relay):
    relay.set_vn(0.5, MAY_4_S)
    service.start(example_plant(relay.section + "interval_s = 0.1\n" + POINTS))
    wait_for(lambda: has_values(service))
    before_s = time.time()
    relay.set_vn(3.0, before_s - 3600)
    assert before_s - 60 < first_time_s(service, 150) <= time.time()
    assert "The relay's clock differs" in service.source("ied")["warnings"][0]


def test_the_times_of_one_tag():
    line = Timeline()
    assert line.polled(Reading(1, None, 5), 100, 100.1) == 100  # it changed long ago
    assert line.polled(Reading(1, None, 5), 101, 101.1) == 101
    assert line.polled(Reading(2, None, 101.6), 102, 102.1) == 101.6
    assert line.reported(Reading(2, None, 101.6), 102.2) is None  # the poll had it
    assert line.reported(Reading(9, None, 101.4), 102.2) == 101.4  # the poll missed it
    assert line.reported(Reading(9, None, 50), 102.3) is None
    assert line.reported(Reading(3, None, 102.5), 102.6) == 102.5
    assert line.polled(Reading(4, None, 102.4), 103, 103.1) == 103  # never before the last
    assert not line.clock_is_wrong
    assert line.polled(Reading(5, None, 3700), 104, 104.1) == 104
    assert line.clock_is_wrong
    assert line.polled(Reading(6, None, None), 105, 105.1) == 105


@pytest.mark.parametrize(
    ("attribute", "value", "words"),
    [
        ("q", "VALIDITY_INVALID", "the relay flags it as invalid"),
        ("q", "VALIDITY_QUESTIONABLE", "the relay flags it as questionable"),
        ("q", "TEST", "the relay flags it as test"),
        ("q", "SOURCE_SUBSTITUTED", "the relay flags it as substituted"),
        ("q", "OPERATOR_BLOCKED", "the relay flags it as operator-blocked"),
        ("q", "DETAIL_OLD_DATA", "the relay flags it as old-data"),
        ("stVal", "INTERMEDIATE_STATE", "it is neither open nor closed"),
        ("stVal", "BAD_STATE", "it is neither open nor closed"),
    ],
)
def test_a_doubtful_value_is_bad_and_the_probe_says_why(relay, tmp_path, attribute, value, words):
    relay.update({f"XCBR1.Pos.{attribute}": value})
    rows = probe(tmp_path, relay.section + POINTS)
    quality = {row["tag"]: row["quality"] for row in rows if "tag" in row}
    assert (quality["G1.52A"], quality["G1.VN"]) == ("bad", "good")
    assert notes(rows) == f"G1.52A: {words}"


def test_wrong_references_are_named_and_the_rest_is_read(relay, tmp_path):
    wrong = 'points."G1.KV" = "RELMEAS/MMXU1.PhV.phsA"\npoints."G1.VT3" = "NONE/MMXU1.Hz.mag.i"\n'
    relay.update({"XCBR1.Pos.stVal": "OFF"})
    rows = probe(tmp_path, relay.section + REPORT.replace("01", "09") + POINTS + wrong)
    assert "(it has RELMEAS/MMXU1.PhV.phsA.cVal.mag.f" in notes(rows)
    assert "G1.VT3: the relay has no value NONE/MMXU1.Hz.mag.i" in notes(rows)
    assert "urcb09: the relay has no such report" in notes(rows)
    raw = {row["tag"]: row["raw"] for row in rows if row.get("quality") == "good"}
    assert raw == {"G1.VN": 0.5, "G1.VN3": 2.5, "G1.MW": 400, "G1.52A": 0}


def test_a_probe_writes_nothing(relay, tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(MmsClient, "write_many", lambda *call: written.append(call) or [None])
    assert "G1.MW is only polled" in notes(probe(tmp_path, relay.section + REPORT + POINTS))
    assert written == []


@pytest.mark.parametrize("rest", ["", 'records.units = ["G1"]', POINTS + 'records.units = ["G1"]'])
def test_browsing_lists_values_reports_and_files_once(relay, tmp_path, rest):
    (relay.records / "trip.cfg").write_text("abc")
    relay.update({"MMXU1.Hz.mag.i": 50, "XCBR1.Loc.stVal": True})
    plant = plant_file(tmp_path, example_plant(relay.section + rest))
    rows = run_json("probe", "--config", plant, "--browse")
    offered = {(row["kind"], row["reference"]): row["state"] for row in rows}
    assert len(offered) == len(rows)
    assert {
        ("value", f"RELMEAS/{VN}.cVal.mag.f"): "0.5",
        ("value", "RELMEAS/MHAI1.HPhV.har(3)"): "2.5",
        ("value", "RELMEAS/MMXU1.Hz.mag.i"): "50",
        ("value", "RELMEAS/XCBR1.Loc.stVal"): "1",
        ("report", "RELMEAS/LLN0.RP.urcb01"): "free; data set RELMEAS/LLN0.Meas",
        ("file", "COMTRADE/trip.cfg"): "3 bytes",
    }.items() <= offered.items()


def test_a_relay_that_is_off_or_has_no_points_fails_the_probe(relay, tmp_path):
    assert "probe --browse" in probe(tmp_path, relay.section)[1]["error"]
    relay.stop()
    done = run("probe", "--config", tmp_path / "plant.toml", "--browse")
    assert (done.returncode, "Connection refused" in done.stdout) == (1, True)


def test_a_new_record_brings_an_alert_even_after_an_outage(service, webhook, relay):
    shutil.copy(RECORDS / "turbo300-coils.csv", service.folder)
    relay.keep("gas120-03", "old")
    section = relay.section + 'records = { units = ["steam974", "gas120"], interval_s = 0.1 }\n'
    service.start((RECORDS / "plant.toml").read_text("utf-8") + section + webhook.section)
    wait_for(lambda: service.items("records"))
    relay.stop()
    wait_for(lambda: not service.source("ied.records")["up"])
    relay.keep("steam974-05", "trip")
    relay.start()
    message = wait_for(lambda: webhook.received)[0]["message"]
    assert message.startswith("steam974: Stator ground fault, phase B, 98 % from the neutral")
    assert [source["name"] for source in service.items("sources")] == ["ied.records"]
    assert service.stop() == 0
    assert "Traceback" not in service.log


def test_good_values_do_not_hide_a_dead_file_service(service, relay):
    records = 'records = { units = ["G1"], folder = "COMTRAED", stale_after_s = 1 }\n'
    service.start(example_plant(relay.section + POINTS + records))
    (alarm,) = wait_for(lambda: service.items("events", kind="data_source_silent"))
    assert alarm["message"].startswith("The source ied.records has sent no good data")
    assert service.source("ied.records")["problem"] == (
        "the relay does not list the folder 'COMTRAED': there is no such file or folder"
    )
    wait_for(lambda: service.source("ied")["healthy"])


@pytest.mark.parametrize("folder", ["COMTRADE", "/COMTRADE/", ""])
async def test_files_of_any_size_come_whole(relay, tmp_path, folder):
    (relay.records / "2026").mkdir()
    sizes = (0, 1, 64_000, 65_000, 1_000_000, 7, 8)  # more files than the server can keep open
    kept = {f"r {size}.cff": random.Random(size).randbytes(size) for size in sizes}
    for name, content in kept.items():
        (relay.records / "2026" / name).write_bytes(content)
    async with relay.repository(folder=folder) as repository:
        entries = (await repository.list()).values()
        paths = [path for entry in entries for path in await repository.fetch(entry, tmp_path)]
    assert {path.name: path.read_bytes() for path in paths} == kept


async def test_a_listing_of_several_pages_and_its_limit(relay, monkeypatch):
    async with relay.repository() as repository:
        assert await repository.list() == {}
        for number in range(1200):
            (relay.records / f"{number:080}.cff").touch()
        assert len(await repository.list()) == 1200
    monkeypatch.setattr(files, "_MOST_NAMES", 1000)
    with pytest.raises(ConnectionError, match="more than the limit of 1000 files"):
        async with relay.repository() as repository:
            await repository.list()


async def test_a_file_that_is_too_long_or_has_gone_leaves_the_link_up(relay, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_DATA_BYTES", 100_000)
    (relay.records / "a.cff").write_bytes(bytes(1_000_000))
    async with relay.repository() as repository:
        (entry,) = (await repository.list()).values()
        (path,) = await repository.fetch(entry, tmp_path)
        assert 100_000 < path.stat().st_size < 200_000
        (relay.records / "a.cff").unlink()
        with pytest.raises(PermissionError, match="there is no such file"):
            await repository.fetch(entry, tmp_path)
        assert await repository.list() == {}


@pytest.mark.parametrize(
    ("folder", "listed", "whole"),
    [
        ("COMTRADE", "a.cfg", "COMTRADE/a.cfg"),
        ("/COMTRADE/", "a.cfg", "/COMTRADE/a.cfg"),
        ("COMTRADE", "/comtrade/a.cfg", "/comtrade/a.cfg"),
        ("COMTRADE", "COMTRADE1.cfg", "COMTRADE/COMTRADE1.cfg"),
        ("\\COMTRADE\\", "a.cfg", "\\COMTRADE\\a.cfg"),
        ("", "a.cfg", "a.cfg"),
    ],
)
def test_a_file_may_be_listed_without_its_folder(folder, listed, whole):
    assert files.full_name(folder, listed) == whole


@pytest.mark.parametrize(
    ("url", "rest", "words"),
    [
        ("127.0.0.1", 'points.A = "MMXU1.TotW"', "sources.s.points.A: must look like"),
        ("127.0.0.1", 'report = "D/LLN0.BR.brcb01"', "sources.s.report: must name an unbuffered"),
        ("127.0.0.1", 'records.units = ["G9"]', "sources.s.records.units: there is no unit 'G9'"),
        ("127.0.0.1/COMTRADE", "", "give the folder as records.folder"),
        ("me:hunter2@127.0.0.1", "", "passwords are not supported"),
        (
            "127.0.0.1",
            'records.units = ["G1"]\n[sources."s.records"]\ntype = "iec61850"\nurl = "mms://[::1]"',
            "two sources have the name s.records",
        ),
    ],
)
def test_a_setting_error_in_the_plant_file_is_named(tmp_path, url, rest, words):
    section = f'\n[sources.s]\ntype = "iec61850"\nurl = "mms://{url}"\n{rest}'
    done = run("check-config", plant_file(tmp_path, example_plant(section)))
    assert words in done.stderr
    assert "hunter2" not in done.stderr
