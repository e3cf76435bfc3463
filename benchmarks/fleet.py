"""A fleet's values each second, with the service on one core, and records arriving meanwhile.

The baseline is an earlier release with half the units, no InfluxDB and no alarm.
"""

import os
import shutil
import threading
import time
from contextlib import nullcontext
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.databases import InfluxDB
from tests.support.files import COMMAND, DATA
from tests.support.processes import children
from tests.support.servers import InstalledService, Mosquitto, Webhook, wait_for

from .plants import VALUES_A_MESSAGE, histories, payloads, plant_text, stored_points
from .release import RELEASE, release_environment
from .timing import ENVIRONMENT, Cost, Figures, growth, used

_UNITS, _ROUNDS, _SECONDS, _RECORD_EVERY_S, _IDLE_RECORDS = 1000, 3, 90, 3, 5
_RECORDS = DATA / "records"
_TRIPPING = (_RECORDS / "plant.toml").read_text("utf-8").split("[units.steam500]")[0]
_FOLDER = '[sources.relay]\ntype = "comtrade_folder"\npath = "incoming"\nunits = ["steam974"]\n'


class Run(NamedTuple):
    cost: Cost
    """Its seconds are those of the processor in each second."""
    lags_s: list[float]
    influx_lags_s: list[float]
    idle_delay_s: float
    """From a record to its alert, before the values begin."""
    delays_s: list[float]


def publish_live(port: int, units: int, seconds: int, sent: list[int], faulted: int = 0) -> None:
    """Each unit once a second, spread over the second. `sent` counts the points."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages_set(1000)
    client.reconnect_delay_set(1, 2)
    client.connect("127.0.0.1", port)
    client.loop_start()
    start_s, last = round(time.time()) + 1, None
    for second, texts in enumerate(payloads(units, start_s, seconds, faulted)):
        for index, text in enumerate(texts):
            if index % 10 == 0:
                time.sleep(max(start_s + second + index / units - time.time(), 0))
            last = client.publish(f"plant/U{index}", text, 1)
            sent[0] += VALUES_A_MESSAGE
    wait_for(lambda: last is None or last.is_published())
    client.disconnect()
    client.loop_stop()


def tripping_plant(units: int, webhook: Webhook, broker: Mosquitto) -> str:
    # A signed webhook gets every alert on its own, where people would get a flood gathered.
    hook = f'[notify.crew]\nurl = "{webhook.http_url}"\nsecret = "{"s" * 16}"\n'
    return plant_text(units) + _TRIPPING + _FOLDER + hook + broker.section + 'version = "5"'


def _used(service: InstalledService) -> Cost:
    """With its workers."""
    return Cost(*np.sum([used(pid) for pid in (service.pid, *children(service.pid))], axis=0))


def drop_record(service: InstalledService, webhook: Webhook) -> float:
    """The delay from the record's last byte to its alert. Each is another day's fault."""

    def alerts() -> int:
        return sum(b'"steam974"' in body for _, body in webhook.raw)

    text, day, number = (_RECORDS / "steam974-05.cfg").read_text(), datetime(2026, 3, 15), alerts()
    another = f"{day + timedelta(days=number):%d/%m/%Y}"
    (service.incoming / f"{number}.cfg").write_text(text.replace(f"{day:%d/%m/%Y}", another))
    shutil.copy(_RECORDS / "steam974-05.dat", service.incoming / f"{number}.dat")
    started_s = time.perf_counter()
    while alerts() == number:
        assert time.perf_counter() - started_s < 60, service.log
        time.sleep(0.005)
    return time.perf_counter() - started_s


def _give_history(service: InstalledService, units: int) -> None:
    """So that the load meets a fleet in service, and not one in its very first minutes.

    A baseline that young is worked out anew several times a minute.
    """
    headers = {"Content-Type": "application/json"}
    for text in histories(units, round(time.time())):
        service.http.post("/api/v1/samples", content=text, headers=headers).raise_for_status()
    busy_s = 1.0
    while busy_s > 0.3:
        before_s = _used(service).seconds
        time.sleep(3)
        busy_s = _used(service).seconds - before_s


def _influx_lag_s(influx: InfluxDB) -> float:
    """The age of the first unit's newest point."""
    rows = influx.rows("SELECT last(vn3) FROM statorwatch WHERE \"unit\" = 'U0'")
    return time.time() - rows[0]["time"] / 1e6


def _check_influx(influx: InfluxDB, scans: int, since_s: float) -> None:
    query = f"SELECT count(vn3) FROM statorwatch WHERE time > {since_s:.0f}s"
    wait_for(lambda: [row["count"] for row in influx.rows(query)] == [scans])


def run(folder: Path, units: int, seconds: int, is_baseline: bool = False) -> Run:
    one_core = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    environment = release_environment(folder) if is_baseline else ENVIRONMENT
    faulted = 0 if is_baseline else units // 100
    with (
        Mosquitto(folder / "broker") as broker,
        nullcontext() if is_baseline else InfluxDB(folder / "influxdb").start() as influx,
        Webhook() as webhook,
        InstalledService(folder, [*one_core, *COMMAND], environment) as service,
    ):
        service.start(tripping_plant(units, webhook, broker) + (influx.section if influx else ""))
        _give_history(service, units)
        idle_s = min(drop_record(service, webhook) for _ in range(_IDLE_RECORDS))
        sent, lags_s, influx_lags_s, delays_s = [0], [], [], []
        load = (broker.port, units, seconds, sent, faulted)
        feed = threading.Thread(target=publish_live, args=load)
        before, started_s = _used(service), time.time()
        feed.start()
        while feed.is_alive():
            feed.join(_RECORD_EVERY_S)
            lags_s.append(max(sent[0] - stored_points(service), 0) / (units * VALUES_A_MESSAGE))
            influx_lags_s += [_influx_lag_s(influx)] if influx else []
            delays_s.append(drop_record(service, webhook))
        wait_for(lambda: stored_points(service) == sent[0], 10 * seconds)
        after = _used(service)
        if influx:
            _check_influx(influx, units * seconds, started_s - 1)
        alarms = [e for e in service.items("events", limit=1000) if e["unit"] != "steam974"]
        found = sorted((event["unit"], event["kind"], event["active"]) for event in alarms)
        assert found == sorted((f"U{n}", "stator_ground_fault", True) for n in range(faulted))
    cost = Cost((after.seconds - before.seconds) / seconds, after.peak_mb)
    return Run(cost, lags_s, influx_lags_s, idle_s, delays_s)


def _trend(lags_s: list[list[float]]) -> str:
    thirds = [np.array_split(of_run, 3) for of_run in lags_s]
    first_s, last_s = (np.median(np.concatenate([one[n] for one in thirds])) for n in (0, 2))
    return f"{first_s:.1f} s in the first third and {last_s:.1f} s in the last"


def _run_anew(units: int, is_baseline: bool = False) -> Run:
    with TemporaryDirectory() as folder:
        return run(Path(folder), units, _SECONDS, is_baseline)


def _median_cost(runs: list[Run]) -> Cost:
    return Cost(*np.median([one.cost for one in runs], axis=0).tolist())


def _delay_s(runs: list[Run]) -> float:
    return float(np.percentile([delay_s for one in runs for delay_s in one.delays_s], 95))


def measure() -> Figures:
    # A shared host can halve its speed from one minute to the next, so the two take turns.
    pairs = [(_run_anew(_UNITS // 2, is_baseline=True), _run_anew(_UNITS)) for _ in range(_ROUNDS)]
    baselines, fleets = [old for old, _ in pairs], [new for _, new in pairs]
    ratios = sorted(new.cost.seconds / old.cost.seconds for old, new in pairs)
    baseline, fleet = _median_cost(baselines), _median_cost(fleets)
    yield (
        f"{_UNITS:,} units of 11 values a second, with InfluxDB on and 1 % in alarm",
        f"{np.median(ratios):.2f} times ({ratios[0]:.2f} to {ratios[-1]:.2f}) the processor time "
        f"of release {RELEASE} for {_UNITS // 2} units with neither ({fleet.seconds:.0%} of a core "
        f"beside {baseline.seconds:.0%}), and {fleet.peak_mb:.0f} MB",
    )
    yield "The store's lag", _trend([one.lags_s for one in fleets])
    yield "InfluxDB's lag", _trend([one.influx_lags_s for one in fleets])
    yield f"{_UNITS:,} units beside {_UNITS // 10}", growth(_run_anew(_UNITS // 10).cost, fleet)
    estimator_s = np.median([new.idle_delay_s - old.idle_delay_s for old, new in pairs])
    count = sum(len(one.delays_s) for one in fleets)
    yield (
        f"Record to webhook under that load, 95th percentile of {count}",
        f"{_delay_s(fleets):.2f} s, beside the release's {_delay_s(baselines):.2f} s plus the "
        f"{estimator_s:.2f} s by which the new analysis is longer with no load",
    )
