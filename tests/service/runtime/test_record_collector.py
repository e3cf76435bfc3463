"""Records by FTP, SFTP, upload, zip and a polled share."""

import shutil
import threading
import zipfile
from asyncio import to_thread

import asyncssh
import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from tests.support.devices import Device
from tests.support.files import DATA, run_json
from tests.support.ftp_relay import Relay
from tests.support.servers import until, wait_for

FOLDER = DATA / "records"
COMMON = 'units = ["steam974", "gas120"]\ninterval_s = 0.2\n'


class Ftp(Device):
    def __init__(self, root, _service_folder, old=False):
        super().__init__()
        self._root, self._old = root, old
        self.settings = f'type = "ftp"\nurl = "ftp://plant:hunter2@127.0.0.1:{self.port}/events"\n'

    async def start(self):
        commands = {
            c: v for c, v in FTPHandler.proto_cmds.items() if not (self._old and c == "MLSD")
        }
        handler = type(
            "Handler", (FTPHandler,), {"authorizer": DummyAuthorizer(), "proto_cmds": commands}
        )
        handler.authorizer.add_user("plant", "hunter2", str(self._root))
        server = FTPServer(("127.0.0.1", self.port), handler, ioloop=IOLoop())
        self._stopping = threading.Event()

        def run():
            while not self._stopping.is_set():
                server.ioloop.loop(0.02, blocking=False)
            server.close_all()

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    async def stop(self):
        self._stopping.set()
        self._thread.join()


class Sftp(Device):
    def __init__(self, root, service_folder):
        super().__init__()
        self._root, self.key, self._connections = (
            root,
            asyncssh.generate_private_key("ssh-ed25519"),
            [],
        )
        known = f"[127.0.0.1]:{self.port} {self.key.export_public_key().decode()}"
        (service_folder / "known_hosts").write_text(known)
        self.settings = (
            f'type = "sftp"\nurl = "sftp://plant:hunter2@127.0.0.1:{self.port}/events"\n'
            'known_hosts = "known_hosts"\n'
        )

    async def start(self):
        connections = self._connections

        class Server(asyncssh.SSHServer):
            def connection_made(self, connection):
                connections.append(connection)

            def password_auth_supported(self):
                return True

            def validate_password(self, username, password):
                return (username, password) == ("plant", "hunter2")

        self._server = await asyncssh.listen(
            "127.0.0.1",
            self.port,
            reuse_address=True,  # older releases of asyncssh do not, and a restart needs it
            server_factory=Server,
            server_host_keys=[self.key],
            sftp_factory=lambda channel: asyncssh.SFTPServer(channel, chroot=bytes(self._root)),
        )

    async def stop(self):
        self._server.close()
        for connection in self._connections:
            connection.abort()


def plant(service, extra=""):
    shutil.copy(FOLDER / "turbo300-coils.csv", service.folder)
    return (FOLDER / "plant.toml").read_text(encoding="utf-8") + extra


def put(name, folder):
    for suffix in (".cfg", ".dat"):
        shutil.copy(FOLDER / (name + suffix), folder / (name + suffix).upper())


def zipped(path, *names):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for file in (name + suffix for name in names for suffix in (".cfg", ".dat")):
            packed.write(FOLDER / file, f"events/{file}")
    return path


@pytest.mark.parametrize(
    "kind", [Ftp, lambda *a: Ftp(*a, old=True), Sftp], ids=["ftp", "old ftp", "sftp"]
)
async def test_fetching_and_a_restart(service, webhook, tmp_path, kind):
    events = tmp_path / "relay" / "events"
    events.mkdir(parents=True)
    put("gas120-03", events)
    async with kind(events.parent, service.folder) as relay:
        await to_thread(
            service.start,
            plant(service, f"\n[sources.relay]\n{relay.settings}{COMMON}{webhook.section}"),
        )
        await until(lambda: service.items("events"))
        await relay.stop()
        await until(lambda: not service.source("relay")["up"])
        put("steam974-05", events)
        await relay.start()
        assert (
            "steam974: Stator ground fault, phase B, 98 %"
            in (await until(lambda: webhook.received))[0]["message"]
        )
        probed = await to_thread(run_json, "probe", "--config", service.folder / "plant.toml")
        assert probed[0]["notes"] == ["It holds 2 records."]
        assert await to_thread(service.stop) == 0
    assert (len(webhook.received), len(list(events.iterdir()))) == (1, 4)
    assert "hunter2" not in service.log
    assert "Traceback" not in service.log


async def test_an_sftp_server_with_another_key_is_refused(service, tmp_path):
    relay = Sftp(tmp_path, service.folder)
    relay.key = asyncssh.generate_private_key("ssh-ed25519")
    async with relay:
        await to_thread(
            service.start, plant(service, f"\n[sources.relay]\n{relay.settings}{COMMON}")
        )
        assert "key is not trusted" in service.source("relay")["problem"]


async def test_sftp_needs_no_home_folder(service, tmp_path, monkeypatch):
    # Even root cannot look into this one, as no one can under systemd's ProtectHome.
    monkeypatch.setenv("HOME", str(tmp_path / ("x" * 300)))
    (tmp_path / "events").mkdir()
    async with Sftp(tmp_path, service.folder) as relay:
        await to_thread(
            service.start, plant(service, f"\n[sources.relay]\n{relay.settings}{COMMON}")
        )
        assert (service.source("relay")["up"], service.source("relay")["problem"]) == (True, None)


@pytest.mark.parametrize(
    ("reply", "kind"),
    [("450 File is busy", "data_unreadable_record"), ("421 Out of memory", "data_source_silent")],
)
def test_a_record_that_is_listed_but_refused_is_an_alarm_until_it_comes(service, reply, kind):
    service.constants["service.runtime.record_collector.STALLED_S"] = 0.3
    service.constants["service.runtime.record_collector._REFUSED_RETRY_S"] = 0.3
    service.constants["service.runtime.runtime._LAST_RETRY_S"] = 0.2
    with Relay({"RETR": reply, "MDTM": "213 20260504000000"}) as relay:
        relay.files = {path.name: path.read_bytes() for path in FOLDER.glob("steam974-05.*")}
        source = f"\n[sources.relay]\n{relay.settings}{COMMON}stale_after_s = 2\n"
        service.start(plant(service, source))
        wait_for(lambda: reply in str(service.items("events", kind=kind)))
        del relay.replies["RETR"]
        wait_for(lambda: service.items("events", kind="stator_ground_fault"))
        wait_for(lambda: not service.items("events", kind=kind, active=True))


def test_a_zip_on_a_share_that_sends_no_notices(service):
    share = (
        f'\n[sources.share]\ntype = "comtrade_folder"\npath = "incoming"\nwatch = false\n{COMMON}'
    )
    service.start(plant(service, share))
    path = zipped(service.incoming / "trip.zip", "steam974-05", "gas120-03")
    events = wait_for(lambda: service.items("events"))
    assert {event["record"] for event in events} == {
        "trip.zip/events/steam974-05.cfg",
        "trip.zip/events/gas120-03.cfg",
    }
    assert [facts["station"] for facts in run_json("inspect", path)] == ["GAS120", "STEAM974"]


def test_uploads(service, webhook, tmp_path):
    def upload(*paths, **query):
        files = [("files", (f"../{path.name}", path.read_bytes())) for path in paths]
        return service.http.post("/api/v1/records", files=files, params=query)

    service.start(plant(service, webhook.section))
    pair = (FOLDER / "steam974-05.cfg", FOLDER / "steam974-05.dat")
    assert (
        upload(zipped(tmp_path / "old.zip", "gas120-03"), unit="gas120", alert=False).status_code
        == 200
    )
    for _ in range(2):
        (finding,) = upload(*pair).json()["items"]
        assert (finding["unit"], finding["phase"]) == ("steam974", "B")
    assert wait_for(lambda: webhook.received)[0]["message"].startswith("steam974")
    alone = upload(pair[0])
    assert (alone.status_code, alone.json()["detail"]) == (
        422,
        "steam974-05.cfg: steam974-05.dat is missing; a record needs both",
    )
    assert upload(*pair, unit="G9").status_code == 404
    assert service.http.post("/api/v1/records", content=b"x").status_code == 422
    assert len(service.items("events")) == 2
