"""Insulation that is degrading."""

from collections.abc import Set

import numpy as np

from ...finding import ohms
from ..events import GROUND_KINDS, Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..quality.validity import SILENT_PU
from ..signals.combined import Signals
from ..signals.injection import Injected

# The neutral voltage must come back to this part of its allowed drift, so that no alarm chatters.
_DROPOUT_DRIFT = 0.5
_MESSAGE = "The insulation is degrading"


def _pickups(signals: Signals) -> list[Pickup]:
    injection, neutral, third = signals.injection, signals.neutral, signals.third
    explained = not signals.active.keys().isdisjoint((*GROUND_KINDS, Kind.RESISTOR_OPEN))
    if explained or not (signals.drifted | signals.grounded).any():
        return []
    alarm = ohms(signals.settings.insulation_alarm_ohm)
    # A leak may first cancel the residual voltage, but not for long to nothing.
    cancelled = third.healthy & (neutral.displacement_pu > SILENT_PU)
    cancelled &= "terminal_voltage" in signals.scans.quantities
    moved = (neutral.drift > 1) & ((neutral.step > 0) | cancelled)
    unmeasured = (injection.state != Injected.HEALTHY) & (injection.state != Injected.WATCH)
    unmeasured |= moved & injection.may_hide_leak

    def by_voltages(scan: int) -> list[str | None]:
        return [
            signals.neutral_in_words(scan) if moved[scan] else None,
            third.in_words(scan) if third.sagging[scan] else None,
        ]

    return [
        Pickup(
            (injection.state >= Injected.LEAKING) & ~signals.injection_is_contradicted,
            delays.MEASURED_LEAK.on(*injection.inputs),
            f"{_MESSAGE}: below {alarm}",
            lambda scan: [f"{signals.injection_in_words(scan)} The alarm setting is {alarm}."],
        ),
        Pickup(
            (moved | third.sagging) & unmeasured & ~third.raised & ~third.lost,
            delays.DRIFT.on(_voltage(signals)),
            _MESSAGE,
            by_voltages,
        ),
    ]


def _voltage(signals: Signals) -> str:
    return "vn" if "vn" in signals.scans.quantities else "vn3"


def _dropouts(signals: Signals) -> list[Dropout]:
    injection, third, mapped = signals.injection, signals.third, signals.settings.quantities
    if "r_injection" in mapped:  # it sees leaks that the voltages cannot, so it alone clears one
        healthy = injection.state == Injected.HEALTHY
        if injection.may_hide_leak and "vn" in mapped:
            healthy &= signals.neutral.drift < _DROPOUT_DRIFT
        return [Dropout(healthy, delays.DRIFT.on(*injection.inputs))]
    normal = signals.neutral.drift < _DROPOUT_DRIFT if "vn" in mapped else signals.point.excited
    if "vn3" in mapped:
        # Only a ratio clear of the noise would show a leak at the neutral, which moves no voltage.
        normal = normal & third.healthy & np.where(third.by_ratio, third.no_leak, True)
    return [Dropout(normal, delays.DRIFT.on(_voltage(signals)))]


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if "r_injection" in tags:
        return True, "On the whole winding, also at standstill."
    if tags >= {"vn3", "vt3"}:
        if "vn" in tags:
            return True, "On the whole winding, but late at the neutral."
        return True, "Only near the neutral. Add vn for the rest of the winding."
    if "vn" in tags and len(tags) > 1:
        return True, "Not near the neutral. That needs vn3 and vt3."
    return False, "It needs r_injection, or vn3 and vt3, or vn with the load or the voltage."


_NEXT_STEP = (
    "Look for water or oil leaks. Check the bus, the surge capacitors and the cooling water's "
    "conductivity. Plan an insulation test before the trip setting is reached."
)
DETECTORS = [
    Detector(Kind.INSULATION_DEGRADING, "high", _NEXT_STEP, _pickups, _dropouts, 70, _reach)
]
