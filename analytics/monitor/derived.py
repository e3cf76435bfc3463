"""What is worked out from a scan, for dashboards."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..generator.injection import capacitance_seen_f
from ..generator.machine import Machine
from .baseline.normals import Learned
from .data.columns import Floats
from .data.scans import Scans
from .settings import MonitorSettings
from .signals.injection import Injected, Injection
from .signals.operating import Operating

# The baseline and the insulation move over hours, so this is more than often enough.
DERIVED_EVERY_S = 10.0
OPERATING_QUANTITIES = (
    "vn3", "vt3", "vn", "terminal_voltage", "active_power", "reactive_power", "breaker",
)  # fmt: skip


def expected_vn3_v(
    machine: Machine, settings: MonitorSettings, learned: Learned, columns: Mapping[str, Floats]
) -> tuple[Floats, Floats, Floats]:
    """The mean, the lowest and the highest. NaN with the field off, or at a load not learned."""
    with np.errstate(all="ignore"):
        point = Operating(machine, settings, Scans.of(columns, len(columns["vn3"])))
        return learned.band("vn3", point.cells).in_volts(point.phase_v)


def derived_values(
    point: Operating, injection: Injection, learned: Learned, chosen: Sequence[int]
) -> list[dict[str, float]]:
    """Primary SI, for each of those scans. What cannot be told is left out."""
    machine, scans = point.machine, point.scans
    band, phase_v = learned.band("vn3", point.cells), point.phase_v
    neutral_v, terminal_v = scans["vn3"], scans["vt3"]
    has_ratio = point.excited & (terminal_v > 0) & (neutral_v >= 0)
    measured = injection.complete & (injection.state >= Injected.HEALTHY)
    measured &= injection.state != Injected.NO_RESISTOR
    mean_v, low_v, high_v = band.in_volts(phase_v)
    columns = {
        "expected_vn3": mean_v,
        "expected_vn3_low": low_v,
        "expected_vn3_high": high_v,
        "vn3_share": np.where(has_ratio, neutral_v / (neutral_v + terminal_v), np.nan),
        "vn_shift": scans["vn"] / phase_v,
        "insulation_conductance": np.where(measured, injection.added_s, np.nan),
    }
    table = np.array(list(columns.values()))[:, chosen].T.tolist()
    rows = [{name: x for name, x in zip(columns, row, strict=True) if x == x} for row in table]
    for scan, row in zip(chosen, rows, strict=True):
        faulted = injection.state[scan] == Injected.GROUND
        if machine.injection and "insulation_conductance" in row and not faulted:
            admittance_s = complex(injection.conductance_s[scan], injection.susceptance_s[scan])
            if capacitance_f := capacitance_seen_f(machine.injection, admittance_s):
                row["capacitance"] = capacitance_f
    return rows
