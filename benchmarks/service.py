"""From a record in the folder to an alert at the crew's webhook."""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.files import DATA
from tests.support.servers import Service, Webhook, wait_for

from .timing import Figures

_SOURCE = '\n[sources.relay]\ntype = "comtrade_folder"\npath = "incoming"\nunits = ["steam974"]\n'
_TARGET_S = 2.0


def measure() -> Figures:
    records, delays_s = DATA / "records", []
    with TemporaryDirectory() as folder, Webhook() as webhook, Service(Path(folder)) as service:
        shutil.copy(records / "turbo300-coils.csv", folder)
        service.start((records / "plant.toml").read_text("utf-8") + _SOURCE + webhook.section)
        for number in ("05", "03", "04", "16"):
            started_s = time.perf_counter()
            for suffix in ("cfg", "dat"):
                shutil.copy(records / f"steam974-{number}.{suffix}", service.incoming)
            wait_for(lambda: len(webhook.received) > len(delays_s))
            delays_s.append(time.perf_counter() - started_s)
    worst_s = max(delays_s)
    yield (
        "Record to webhook",
        f"{worst_s / _TARGET_S:.2f} of the 2 s aimed for, at worst ({worst_s:.2f} s)",
    )
