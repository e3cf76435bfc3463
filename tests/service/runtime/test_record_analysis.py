"""The service's worker processes, started as users have them, while they are killed and stopped."""

import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.files import DATA
from tests.support.processes import WORKERS_START, children, is_running
from tests.support.servers import wait_for

FOLDER = DATA / "records"
TRIP = sorted(FOLDER.glob("steam974-05.*"))
SOURCE = '\n[sources.relay]\ntype = "comtrade_folder"\npath = "incoming"\nunits = ["steam974"]\n'
LIMIT_S = "service.runtime.runtime._RECORD_LIMIT_S"
LIMIT_S_PER_BYTE = "service.workers.pool._LIMIT_S_PER_BYTE"


@pytest.fixture
def start(service, webhook):
    def start():
        shutil.copy(FOLDER / "turbo300-coils.csv", service.folder)
        service.start((FOLDER / "plant.toml").read_text("utf-8") + SOURCE + webhook.section)

    service.constants[WORKERS_START] = "spawn"
    return start


def workers(service):
    return {pid for pid, command in children(service.pid).items() if "spawn_main" in command}


def trip(service):
    for path in TRIP:
        shutil.copy(path, service.incoming)


def upload(service, paths):
    files = [("files", (path.name, path.read_bytes())) for path in paths]
    return service.http.post("/api/v1/records", files=files, params={"unit": "steam974"})


def analysing_worker(service):
    """It has shown that it works."""
    upload(service, FOLDER.glob("steam974-09.*")).raise_for_status()
    (worker,) = workers(service)
    return worker


def alarms(service):
    return service.items("events", kind="data_analysis_failing")


def told(webhook, words):
    return wait_for(lambda: [one for one in webhook.received if words in one["message"]])


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "stopped"])
def test_a_trip_is_analysed_though_its_worker_is_lost(service, webhook, start, how):
    service.constants |= {LIMIT_S: 3.0, LIMIT_S_PER_BYTE: 0} if how == signal.SIGSTOP else {}
    start()
    os.kill(worker := analysing_worker(service), how)
    trip(service)
    told(webhook, "steam974: Stator ground fault, phase B, 98 %")
    wait_for(lambda: not is_running(worker))
    assert alarms(service) == []


def test_a_record_that_is_lost_twice_is_an_alarm_and_is_kept(service, webhook, start):
    service.constants |= {LIMIT_S: 0, LIMIT_S_PER_BYTE: 0, WORKERS_START: "forkserver"}
    service.constants["service.workers.pool._CHECK_EVERY_S"] = 3600
    start()
    trip(service)
    told(webhook, "A record was not analysed: steam974-05.cfg: it was tried twice")
    (alarm,) = alarms(service)
    kept = sorted((service.data / alarm["message"].split()[-1]).iterdir())
    assert [path.read_bytes() for path in kept] == [path.read_bytes() for path in TRIP]
    refused = upload(service, kept)
    assert (refused.status_code, "tried twice" in refused.json()["detail"]) == (422, True)
    assert [(one["source"], one["active"]) for one in alarms(service)] == [
        ("http", False),
        ("relay", True),
    ]
    service.stop()
    service.constants |= {LIMIT_S: 60, "service.runtime.runtime._CONSOLE_LIMIT_S": 0}
    start()
    told(webhook, "steam974: Stator ground fault")
    assert not any(one["active"] for one in alarms(service))
    (record,) = service.items("records")
    report = service.http.get(f"/api/v1/events/{record['event_id']}/report").text
    assert "The waveforms cannot be drawn: it was tried twice" in report
    assert service.http.post("/api/v1/records/1/analyze").status_code == 503


def test_workers_that_cannot_start_are_an_alarm_and_the_record_waits(
    service, webhook, start, tmp_path, monkeypatch
):
    (broken := tmp_path / "sitecustomize.py").write_text("import os; os._exit(3)")
    service.constants["service.runtime.record_analysis._RESTART_S"] = 0.2
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        start()
    told(webhook, "No record can be analysed, because no worker process can be started")
    trip(service)
    assert upload(service, TRIP).status_code == 503
    wait_for(lambda: "no worker process" in (service.source("relay")["problem"] or ""))
    broken.unlink()
    told(webhook, "steam974: Stator ground fault")
    wait_for(lambda: [one["active"] for one in alarms(service)] == [False])


def test_a_checklist_holds_up_no_trip_and_no_worker_outlives_a_kill(service, webhook, start):
    start()
    first = analysing_worker(service)
    with ThreadPoolExecutor(1) as thread:
        checklist = thread.submit(service.http.get, "/api/v1/records/1/checklist")
        (second,) = wait_for(lambda: workers(service) - {first})
        os.kill(second, signal.SIGSTOP)
        try:
            trip(service)
            told(webhook, "steam974: Stator ground fault")
            assert not checklist.done()
        finally:
            os.kill(second, signal.SIGCONT)
        started = children(service.pid)
        service.stop(signal.SIGKILL)
    wait_for(lambda: not any(map(is_running, started)))


def test_ctrl_c_stops_the_service_and_its_worker_without_a_complaint(service, start):
    start()
    analysing_worker(service)
    for pid in (started := children(service.pid)):
        os.kill(pid, signal.SIGINT)
    assert service.stop(signal.SIGINT) == 0
    assert (any(map(is_running, started)), "Traceback" in service.log) == (False, False)
