"""The processor time of joining a fault's hundredth record, beside that of its tenth."""

import logging
import statistics
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from statorwatch.service.store.database import Database
from tests.support.incidents import analysed, arrive, later, station_plant
from tests.support.rig import Rig

from .timing import Figures


def measure() -> Figures:
    """Each time is the median of five records around that number, one an hour."""
    logging.disable(logging.WARNING)
    originals, times_s = analysed("cogen-04"), []
    with TemporaryDirectory() as folder, Database(Path(folder) / "data") as database:
        rig = Rig(Path(folder), database, station_plant("cogen"))
        for number in range(102):
            one = replace(originals[number % len(originals)], onset_s=originals[0].onset_s)
            # No two real records measure the very same, so none may be remembered for another.
            basis = one.finding["basis"]
            measured = basis["measurements"] | {"voltage_sigma": number * 1e-9}
            one = replace(one, finding=one.finding | {"basis": basis | {"measurements": measured}})
            started_s = time.process_time()
            arrive(rig, later(one, 3600 * number))
            times_s.append(time.process_time() - started_s)
        assert len(rig.events) == 1
    tenth_s, hundredth_s = (statistics.median(times_s[n - 3 : n + 2]) for n in (10, 100))
    yield (
        "Join a fault's hundredth record",
        f"{hundredth_s / tenth_s:.2f} times the tenth ({hundredth_s:.3f} s)",
    )
