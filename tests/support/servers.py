"""Real servers and the real service, all on 127.0.0.1."""

import asyncio
import contextlib
import json
import os
import secrets
import shutil
import signal
import socket
import ssl
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from tests.support.files import COMMAND, plant_file, run
from tests.support.processes import fork_command

# Left to itself, every client would spend longer on loading certificates than on its requests.
_TLS = ssl.create_default_context()
# Pauses that no plant-file setting reaches. They decide when things happen, and not what happens.
SHORTER_WAITS = {
    "service.runtime.store_upkeep._PACK_EVERY_S": 0.5,
    "service.runtime.runtime._FIRST_RETRY_S": 0.1,
    # Other tests keep both cores busy, so no time would be left over for a checklist or a report.
    "service.runtime.runtime._CONSOLE_NICENESS": 0,
    "service.notify.dispatcher._FIRST_WAIT_S": 0.2,
    "service.notify.delivery_alarm._OUTAGE_GRACE_S": 1.0,
    "service.runtime.reloading._COMPARE_EVERY_S": 0.2,
    "service.runtime.health._RECOVERED_AFTER_S": 0.5,
    "service.influx.forwarder._GATHER_S": 0.1,
    "service.demo.demo._STRIKING_S": 3,
    "service.demo.demo._STAGE_S": 4,
}


def missing(hint):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(hint)


def need(program, package=None):
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    return path or missing(f"needs {program}: apt-get install {package or program}")


def http_client(url):
    return httpx.Client(base_url=url, trust_env=False, timeout=60, verify=_TLS)


def free_port():
    """Below the ports of outgoing connections, one of which could take it during a restart."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", 10_000 + secrets.randbelow(20_000)))
            return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """The deadline only ends a test that has failed; it measures nothing."""
    deadline, pause_s = time.monotonic() + seconds, 0.01
    while not (result := condition()):
        assert time.monotonic() < deadline, f"it never happened: {condition}"
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.1)  # asking too often takes the processor from the service
    return result


async def until(condition, seconds=60):
    """`wait_for` in an async test, whose devices must go on answering meanwhile."""
    return await asyncio.to_thread(wait_for, condition, seconds)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Stoppable:
    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Webhook(Stoppable):
    def __init__(self):
        self.received, self.raw, self.refused, self.status = [], [], 0, 200
        self.answer = lambda _body: (self.status, "")
        """The status and the text of the reply. Replace it to answer by what is posted."""
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(size := int(self.headers.get("Content-Length", 0)))
                if len(body) < size:  # the sender was killed meanwhile, so nothing was delivered
                    return
                status, text = hook.answer(body)
                if status == 200:
                    hook.raw.append((self.headers, body))
                    hook.received.append(body and json.loads(body))
                hook.refused += status != 200
                self.send_response(status)
                self.end_headers()
                self.wfile.write(text.encode())

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        self.url = f"json://127.0.0.1:{self._server.server_port}/hook"
        self.http_url = self.url.replace("json:", "http:")
        self.section = f'\n[notify.crew]\nurl = "{self.url}"\n'

    def stop(self):
        self._server.shutdown()
        self._server.server_close()


class Mosquitto(Stoppable):
    def __init__(self, folder):
        self._program, self.port, self.folder = need("mosquitto"), free_port(), folder
        self._process = None
        folder.mkdir()
        self.section = (
            f'\n[sources.scada]\ntype = "mqtt"\nurl = "mqtt://127.0.0.1:{self.port}"\n'
            'topics = ["plant/#"]\n'
        )
        self.start()

    def start(self, settings="allow_anonymous true"):
        config = self.folder / "mosquitto.conf"
        # Run as root, it would otherwise become a user who cannot read this folder.
        config.write_text(
            f"user root\nmax_queued_messages 100000\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self._process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port))

    def publish(self, payloads, topic="plant/G1", retain=False, qos=1, login=None, ca_file=None):
        """Returns when the broker has them all: it drops what it has yet to read at a hang-up."""
        from paho.mqtt.client import CallbackAPIVersion, Client

        def run_until(is_done):
            while not is_done():
                assert client.loop() == 0

        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages = 0  # no limit
        client.username_pw_set(*login or [None])
        if ca_file:
            client.tls_set(str(ca_file))
        client.connect("127.0.0.1", self.port)
        run_until(client.is_connected)
        texts = [p if isinstance(p, bytes | str) else json.dumps(p) for p in payloads]
        for start in range(0, len(texts), 1000):
            sent = [
                client.publish(topic, text, qos, retain) for text in texts[start : start + 1000]
            ]
            # QoS 0 has no answer, so a further message must bring one.
            run_until((sent[-1] if qos else client.publish("unheard", qos=1)).is_published)
        client.disconnect()

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()


class Service(Stoppable):
    """`statorwatch serve` in a process of its own, which can be signalled and limited."""

    def __init__(self, folder):
        self.folder, self.port, self._process = folder, free_port(), None
        self.incoming, self.data = folder / "incoming", folder / "data"
        self.incoming.mkdir()
        self.constants = dict(SHORTER_WAITS)
        """Constants to replace in the service, by dotted name. Add to them before `start`."""
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = http_client(self.url)

    def start(self, plant=None):
        if plant is not None:
            plant_file(self.folder, plant)
        return self.launch("serve", "--config", self.folder / "plant.toml")

    def launch(self, *arguments):
        arguments = (*arguments, "--data", self.data, "--port", self.port)
        self._process = fork_command(arguments, self.folder, self.folder / "log", self.constants)
        wait_for(self._is_ready, 90)
        return self

    def _is_ready(self):
        assert self._process.exitcode is None, self.log
        return is_listening(self.port) and self.http.get("/readyz").status_code == 200

    @property
    def pid(self):
        return self._process.pid

    @property
    def log(self):
        return (self.folder / "log").read_text(encoding="utf-8")

    def items(self, path, **query):
        return self.http.get(f"/api/v1/{path}", params=query).raise_for_status().json()["items"]

    def add_token(self, name, role):
        return run("token", "add", name, "--role", role, "--data", self.data).stdout.strip()

    def trend(self, quantity):
        items = self.items("units/G1/trends", quantity=quantity, limit=100_000)
        return [item["value"] for item in items]

    def source(self, name):
        return next(item for item in self.items("sources") if item["name"] == name)

    def post(self, payload):
        return self.http.post("/api/v1/samples", json=payload).raise_for_status().json()

    def stop(self, how=signal.SIGTERM):
        if self._process is None:
            return None
        process, self._process = self._process, None
        if process.exitcode is None:
            os.kill(process.pid, how)
        process.join(30)
        if process.exitcode is None:
            process.kill()
            pytest.fail(f"the service did not stop:\n{self.log}")
        return process.exitcode

    def __exit__(self, *_):
        self.http.close()  # the service would wait for an idle TLS connection to end
        self.stop()


class InstalledService(Service):
    """Started as a user starts it, by a new interpreter and with no wait shortened."""

    def __init__(self, folder, command=COMMAND, environment=None):
        super().__init__(folder)
        self._command, self._environment = command, environment

    def launch(self, *arguments):
        command = [*self._command, *arguments, "--data", self.data, "--port", str(self.port)]
        with (self.folder / "log").open("ab") as log:
            self._process = _Interpreter(
                command, stdout=log, stderr=log, cwd=self.folder, env=self._environment
            )
        wait_for(self._is_ready, 90)
        return self


class _Interpreter(subprocess.Popen):
    """With the names that a forked process has."""

    exitcode = property(subprocess.Popen.poll)

    def join(self, seconds):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(seconds)
