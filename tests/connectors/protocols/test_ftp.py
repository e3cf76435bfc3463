"""Against vsftpd, and a server that can be given the quirks of a relay."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from statorwatch.connectors.protocols.ftp import FtpSource
from tests.support.devices import certificate
from tests.support.ftp_relay import UNKNOWN, Relay
from tests.support.servers import free_port, is_listening, need, wait_for


async def fetched(source, scratch):
    async with source.open() as repository:
        entries = (await repository.list()).values()
        paths = [path for entry in entries for path in await repository.fetch(entry, scratch)]
    return {path.name: path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    "replies",
    [
        {},
        {"LIST": UNKNOWN},
        {"NLST": UNKNOWN},
        {"NLST": "550 No files found"},
        {"NLST": "226 Done"},
        {"MLSD": "550 Permission denied"},
        {"SIZE": "550 Not in this mode", "MDTM": "450 Busy"},
        {"PASV": UNKNOWN},
        {"PASV": UNKNOWN, "EPSV": UNKNOWN},
        {"PASV": "227 Entering passive mode", "EPSV": "425 No port"},
    ],
    ids=str,
)
async def test_the_record_is_found_whatever_the_server_lacks(replies, tmp_path):
    with Relay(replies) as relay:
        assert await fetched(relay.source, tmp_path) == relay.files


async def test_an_sel_event_file_is_fetched(tmp_path):
    with Relay() as relay:
        relay.files = {"CR_10207.CEV": b'"FID","0143"\r\n'}
        assert await fetched(relay.source, tmp_path) == relay.files


async def test_a_passive_port_that_is_closed_leads_to_active_mode(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        with Relay({"PASV": f"227 (127,0,0,1,{port >> 8},{port & 255})", "EPSV": UNKNOWN}) as relay:
            assert await fetched(relay.source, tmp_path) == relay.files


@pytest.mark.parametrize(
    ("line", "name", "size"),
    [
        ("-rw-r--r-- 1 ftp {size} Mar 14 10:20 {name}", "a b.cff", 3),
        ("03-14-26  10:20AM      {size} {name}", "a b.cff", 3),
        ("    {size}    Mar-14-2026  10:20:30   {name}  ", "a b.cff", 3),
        ("{name}  ({size} bytes)", "a.cff", 0),
    ],
)
async def test_formats_of_list(line, name, size):
    with Relay({"NLST": UNKNOWN}, line) as relay:
        relay.files = {name: b"abc"}
        async with relay.source.open() as repository:
            (entry,) = (await repository.list()).values()
    assert (entry.files, entry.largest_bytes) == ((name,), size)


@pytest.mark.parametrize(
    "reply", ["550 No files found.", "450 No files found", "550 *: No such file", "226 Done"]
)
async def test_ways_of_saying_that_a_folder_is_empty(reply, tmp_path):
    with Relay({"NLST": reply, "LIST": reply}) as relay:
        assert await fetched(relay.source, tmp_path) == {}


@pytest.mark.parametrize(
    ("verbs", "reply", "said"),
    [
        ("NLST LIST", "550 Permission denied", "LIST: 550 Permission denied"),
        ("NLST LIST", "550 Not found, or access denied", "access denied"),
        ("NLST LIST", "451 Flash error", "451 Flash error"),
        ("NLST LIST", "500 Command not found", "NLST: 500 Command not found"),
        ("NLST LIST", "425 No data connection", "PORT: 425 No data connection"),
        ("PASV EPSV PORT", "550 No such file", "PASV: 550 No such file"),
        ("CWD", "550 No such file or directory", "cannot be opened: 550 No such"),
        ("NLST", "421 Too many users", "421 Too many users"),
        ("NLST", "", "closed the connection"),
        ("PASS", "500 'PASS hunter2': not understood", "500 'PASS': not understood"),
        ("RETR", "450 File is busy", "450 File is busy"),
    ],
)
async def test_a_refusal_is_given_in_the_servers_words(verbs, reply, said, tmp_path):
    with Relay(dict.fromkeys(verbs.split(), reply)) as relay, pytest.raises(OSError, match=said):
        await fetched(relay.source, tmp_path)


@pytest.mark.parametrize("replies", [{}, {"LIST": UNKNOWN}, {"SIZE": "213 8"}], ids=str)
async def test_a_name_that_is_used_again_with_the_same_size_and_date(replies):
    with Relay(replies) as relay:
        async with relay.source.open() as repository:
            before = await repository.list()
            assert await repository.list() == before
            relay.files["trip 1.cfg"] = b"11:45:00"
            after = await repository.list()
        async with relay.source.open() as repository:
            assert before != after == await repository.list()


@pytest.fixture
def vsftpd(tmp_path):
    """Starts it with further settings, and gives the source and the folder that it serves."""
    program, port, processes = need("vsftpd"), free_port(), []
    pem, key = certificate(tmp_path, "relay")

    def start(settings, **options):
        config = tmp_path / "vsftpd.conf"
        lines = (
            f"listen=YES listen_address=127.0.0.1 listen_port={port} run_as_launching_user=YES "
            f"anon_root={root} seccomp_sandbox=NO ssl_enable=YES allow_anon_ssl=YES "
            f"rsa_cert_file={pem} rsa_private_key_file={key} ssl_ciphers=HIGH {settings}"
        )
        config.write_text("\n".join(lines.split()) + "\n")
        processes.append(subprocess.Popen([program, config], stdin=subprocess.DEVNULL))
        wait_for(lambda: is_listening(port))
        url = f"ftps://127.0.0.1:{port}{root}/events"
        return FtpSource(type="ftp", url=url, units=["G1"], ca_file=pem, **options), events

    with tempfile.TemporaryDirectory() as root:
        events = Path(root, "events")
        events.mkdir(0o755)
        (events / "trip.cff").write_bytes(os.urandom(200_000))
        (events / "trip.cff").chmod(0o644)
        yield start
        for process in processes:
            process.terminate()
            process.wait()
        events.chmod(0o755)


@pytest.mark.parametrize("settings", ["", "pasv_enable=NO", "implicit_ssl=YES"])
async def test_vsftpd_with_its_demand_that_the_tls_session_is_reused(vsftpd, settings, tmp_path):
    source, events = vsftpd(settings, implicit_tls="implicit" in settings)
    assert await fetched(source, tmp_path) == {"trip.cff": (events / "trip.cff").read_bytes()}


async def test_vsftpd_calls_a_folder_that_it_may_not_read_a_success(vsftpd, tmp_path):
    source, events = vsftpd("")
    (events / "trip.cff").unlink()
    assert await fetched(source, tmp_path) == {}
    events.chmod(0o311)
    with pytest.raises(ConnectionError, match="failed to open directory"):
        await fetched(source, tmp_path)
