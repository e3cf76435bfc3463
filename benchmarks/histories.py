"""Replaying, importing and querying histories."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from statorwatch.service.store import samples
from statorwatch.service.store.database import FILE_NAME, Database
from tests.support.files import COMMAND, EXAMPLE_PLANT, run

from .timing import Figures, best_s

_PLANT = ("--config", str(EXAMPLE_PLANT))
_ONLY_READ = (
    "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1, usecols=range(1, 10))"
)


def _cost(command: list[str]) -> tuple[float, int]:
    """Processor seconds and peak memory."""
    usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss


def measure() -> Figures:
    with TemporaryDirectory() as folder:
        short, long, data = (str(Path(folder, name)) for name in ("28.csv", "280.csv", "data"))
        for path, days in ((short, 28), (long, 280)):
            run("simulate", "history", path, *_PLANT, "--days", days, check=True)
        read_s, _ = _cost([sys.executable, "-c", _ONLY_READ, short])
        (short_s, short_peak), (long_s, long_peak) = (
            _cost([*COMMAND, "replay", p, *_PLANT]) for p in (short, long)
        )
        yield (
            "Replay 28 days",
            f"{short_s / read_s:.0f} times a process that only loads the numbers ({short_s:.1f} s)",
        )
        yield (
            "Replay 280 days",
            f"{long_s / short_s:.1f} times the time, {long_peak / short_peak:.2f} times the memory",
        )
        run("import", long, *_PLANT, "--data", data, check=True)
        points = 280 * 1440 * 9
        yield "Store", f"{Path(data, FILE_NAME).stat().st_size / points:.0f} bytes a point"
        with Database(Path(data)) as database, database.reading() as connection:
            hourly_s, raw_s = (
                best_s(
                    lambda step_s=step_s: samples.trend(
                        connection, "G1", "vn3", (None, None), step_s, 1000
                    )
                )
                for step_s in (7 * 3600, 7 * 3600 + 1)
            )
        yield (
            "280 days in buckets",
            f"{raw_s / hourly_s:.0f} times as fast from roll-ups as from raw",
        )
