"""Ten minutes with links that drop and return, and a kill: `python -m benchmarks soak`."""

import contextlib
import itertools
import signal
import socket
import sys
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from statorwatch.service.store.database import read_beside_service
from tests.support.databases import InfluxDB
from tests.support.servers import InstalledService, Mosquitto, wait_for
from tests.support.stored import stored_count

from .fleet import publish_live
from .plants import VALUES_A_MESSAGE, payloads, plant_text
from .timing import Figures, used

_SECONDS, _UNITS, _OUTAGE_S, _BETWEEN_S = 600, 100, 15.0, 35.0
# A unit is packed every 17 minutes. Here it is every minute, so that each outage meets some.
_PACKING_OFTEN = (
    sys.executable,
    "-c",
    "import os; os.environ.setdefault('OPENBLAS_NUM_THREADS', '1'); "
    "from statorwatch.service.store import recent; assert recent._DUE_SCANS; "
    "recent._DUE_SCANS = 60; from statorwatch.service.cli.main import main; main()",
)


class _Link:
    """A TCP relay between the service and the broker, which can be cut."""

    def __init__(self, broker_port: int) -> None:
        self._listener, self._broker_port = socket.create_server(("127.0.0.1", 0)), broker_port
        self.port, self._ends, self._up = self._listener.getsockname()[1], [], True
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        while True:
            near = self._listener.accept()[0]
            if not self._up:
                near.close()
                continue
            far = socket.create_connection(("127.0.0.1", self._broker_port))
            self._ends += [near, far]
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self) -> None:
        self._up = False
        while self._ends:
            with contextlib.suppress(OSError):
                self._ends.pop().shutdown(socket.SHUT_RDWR)

    def mend(self) -> None:
        self._up = True


def _post_live(url: str, sent: list[int]) -> None:
    """One more unit over HTTP, from a sender that keeps what it cannot deliver."""
    start_s, waiting = round(time.time()), []
    for second, [text] in enumerate(payloads(1, start_s, _SECONDS)):
        time.sleep(max(start_s + second - time.time(), 0))
        waiting.append(text.replace("U0.", f"U{_UNITS}."))
        sent[0] += VALUES_A_MESSAGE
        with contextlib.suppress(httpx.HTTPError):
            body = f"[{','.join(waiting)}]"
            httpx.post(f"{url}/api/v1/samples", content=body, trust_env=False).raise_for_status()
            waiting.clear()


def measure() -> Figures:
    with (
        TemporaryDirectory() as name,
        Mosquitto(Path(name, "broker")) as broker,
        InfluxDB(Path(name, "influxdb")) as influxdb,
        InstalledService(Path(name), _PACKING_OFTEN) as service,
    ):
        link, by_mqtt, by_http = _Link(broker.port), [0], [0]
        source = broker.section.replace(str(broker.port), str(link.port)) + 'version = "5"'
        service.start(plant_text(_UNITS + 1) + source + influxdb.start().section)
        feeds = [
            threading.Thread(target=publish_live, args=(broker.port, _UNITS, _SECONDS, by_mqtt)),
            threading.Thread(target=_post_live, args=(service.url, by_http)),
        ]
        for feed in feeds:
            feed.start()
        troubles = [(link.cut, link.mend), (influxdb.stop, influxdb.start)] * 2
        troubles.append((lambda: service.stop(signal.SIGKILL), service.start))
        end_s, count, peaks_mb = time.monotonic() + _SECONDS, 0, []
        for begin, end in itertools.cycle(troubles):
            if time.monotonic() + 2 * (_BETWEEN_S + _OUTAGE_S) > end_s:
                break
            time.sleep(_BETWEEN_S)
            peaks_mb.append(used(service.pid).peak_mb)
            begin()
            time.sleep(_OUTAGE_S)
            end()
            count += 1
        for feed in feeds:
            feed.join()
        time.sleep(5)
        wait_for(lambda: "influxdb_backlog_lines 0.0" in service.http.get("/metrics").text)
        alarms = [
            event for event in service.items("events") if not event["kind"].startswith("data_")
        ]
        service.stop()
        with read_beside_service(service.data) as store:
            stored = stored_count(store)
            (packed,) = store.execute("SELECT total(scans) FROM packs").fetchone()
        copied = influxdb.rows("SELECT count(vn3) FROM statorwatch")[0]["count"]
    sent = by_mqtt[0] + by_http[0]
    yield (
        f"Soak, {_UNITS + 1} units through {count} outages",
        f"{sent:,} points sent and {stored:,} stored; of {sent // VALUES_A_MESSAGE:,} scans, "
        f"{packed:,.0f} packed and {copied:,} in InfluxDB; {len(alarms)} false alarms; "
        f"at most {max(peaks_mb):.0f} MB",
    )
