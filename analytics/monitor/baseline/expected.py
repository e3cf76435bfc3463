"""The neutral's normal third harmonic at operating points of the past."""

from collections.abc import Mapping

import numpy as np

from ...generator.machine import Machine
from ..data.columns import Floats
from ..data.scans import Scans
from ..settings import MonitorSettings
from ..signals.operating import Operating
from .baseline import Learned

OPERATING_QUANTITIES = (
    "vn3", "vt3", "vn", "terminal_voltage", "active_power", "reactive_power", "breaker",
)  # fmt: skip


def expected_vn3_v(
    machine: Machine, settings: MonitorSettings, learned: Learned, columns: Mapping[str, Floats]
) -> tuple[Floats, Floats, Floats]:
    """The mean, the lowest and the highest. NaN with the field off, or at a load not learned."""
    blank = np.full_like(columns["vn3"], np.nan)
    table = np.array([*columns.values(), blank])
    known, rows = ~np.isnan(table), {name: row for row, name in enumerate(columns)}
    scans = Scans(rows, {}, blank, blank, blank, table, known, known, known & False, table * 0)
    with np.errstate(all="ignore"):
        point = Operating(machine, settings, scans)
        return learned.band("vn3", point.cells).in_volts(point.phase_v)
