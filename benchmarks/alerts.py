"""From a record to its alert, and the memory that the workers add.

The baseline is the last release that analysed records in the service's own process.
"""

import threading
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.processes import children
from tests.support.servers import InstalledService, Mosquitto, Webhook

from .fleet import drop_record, publish_live, tripping_plant
from .release import release_environment
from .timing import ENVIRONMENT, Figures

_RELEASE, _UNITS, _RECORDS, _RECORD_EVERY_S = "d0c59b6", 100, 20, 0.5
Side = tuple[InstalledService, Webhook, Mosquitto]


def _resident_mb(service: InstalledService) -> float:
    """Of all its processes. What they share is counted in each."""
    texts = (Path(f"/proc/{n}/status").read_text() for n in (service.pid, *children(service.pid)))
    return sum(int(text.partition("VmRSS:")[2].split()[0]) for text in texts) / 1024


def _start(stack: ExitStack, is_baseline: bool) -> Side:
    folder = Path(stack.enter_context(TemporaryDirectory()))
    environment = release_environment(folder, _RELEASE) if is_baseline else ENVIRONMENT
    broker = stack.enter_context(Mosquitto(folder / "broker"))
    webhook = stack.enter_context(Webhook())
    service = stack.enter_context(InstalledService(folder, environment=environment))
    service.start(tripping_plant(_UNITS, webhook, broker))
    drop_record(service, webhook)
    return service, webhook, broker


def _delays(sides: list[Side]) -> str:
    delays_s = []
    for _ in range(_RECORDS):
        time.sleep(_RECORD_EVERY_S)
        delays_s.append([drop_record(service, webhook) for service, webhook, _ in sides])
    return "; ".join(
        f"{name} {new_s / old_s:.2f} times the release's ({new_s:.2f} s beside {old_s:.2f} s)"
        for name, (old_s, new_s) in (
            ("median", np.median(delays_s, axis=0)),
            ("95th percentile", np.percentile(delays_s, 95, axis=0)),
        )
    )


def measure() -> Figures:
    with ExitStack() as stack:
        sides = [_start(stack, is_baseline=True), _start(stack, is_baseline=False)]
        old, new = (service for service, _, _ in sides)
        yield "Record to webhook, idle", _delays(sides)
        memory = "{:.0f} MB with its workers, beside the release's {:.0f} MB"
        yield f"Idle, with {_UNITS} units", memory.format(*map(_resident_mb, (new, old)))
        loads = [(broker.port, _UNITS, 3 * _RECORDS, [0]) for _, _, broker in sides]
        feeds = [threading.Thread(target=publish_live, args=load) for load in loads]
        for feed in feeds:
            feed.start()
        yield f"Record to webhook, with {_UNITS} units scanned each second", _delays(sides)
        for feed in feeds:
            feed.join()
        for service in (old, new):
            service.http.get("/api/v1/records/1/checklist").raise_for_status()
        yield "After those and a checklist", memory.format(*map(_resident_mb, (new, old)))
