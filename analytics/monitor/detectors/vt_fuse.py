"""A blown fuse of the voltage transformers."""

from collections.abc import Set

import numpy as np

from ...finding import NEXT_STEPS
from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..signals.combined import Signals

_MESSAGE = "A voltage transformer fuse has failed"
# One fuse takes a third of vt3 away. This is the geometric mean of that and none.
_TERMINALS_KEEP = 0.82
# Nothing else bears out a fall of vt3, so one pair of values is not enough.
_LEAST_PAIRS = 2
_WATCHED = "Until it is replaced, the third harmonic shows only a nearly solid fault."


def _pickups(signals: Signals) -> list[Pickup]:
    third, point = signals.third, signals.point
    pairs = signals.memory.total("raised_pairs", third.raised & third.pair_is_new, ~third.raised)
    if not (point.reads_low | third.raised).any():
        return []

    def low_voltage(scan: int) -> list[str]:
        reading = f"The terminal voltage reads {point.reading[scan]:.0%} of rated"
        return [f"{reading} while the unit carries load, which no system allows.", _WATCHED]

    def terminals_alone(scan: int) -> list[str]:
        return [
            f"The third harmonic at the terminals has fallen to {kept[scan]:.0%} of its normal "
            "value, while the neutral's voltages have not moved. No change in the grounding "
            "circuit does that."
        ]

    kept = (1 / third.ratio - 1) / (1 / third.normal - 1)
    unmoved = np.abs(np.log(signals.neutral_rise)) < np.log(signals.least_resistor_rise)
    return [
        Pickup(point.reads_low, delays.VOLTAGE_READS_LOW, _MESSAGE, low_voltage),
        Pickup(
            (pairs >= _LEAST_PAIRS) & (kept < _TERMINALS_KEEP) & unmoved & signals.same_run,
            delays.TERMINALS_FELL,
            _MESSAGE,
            terminals_alone,
        ),
    ]


def _dropouts(signals: Signals) -> list[Dropout]:
    third, point = signals.third, signals.point
    restored = point.excited & ~point.reads_low & third.healthy & (third.sharp | third.is_usual)
    if signals.baseline.learned.steady_ratio:
        return [Dropout(restored, delays.DROPOUT.on("vt3"))]
    reads_well = point.reading >= signals.settings.supervision_pu
    return [Dropout(reads_well, delays.DROPOUT.on("terminal_voltage"))]


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if tags >= {"terminal_voltage", "active_power"} or tags >= {"vn", "vn3", "vt3"}:
        return True, "While the unit runs."
    return False, "It needs terminal_voltage and active_power, or vn, vn3 and vt3."


DETECTORS = [
    Detector(Kind.VT_FUSE, "high", NEXT_STEPS[Kind.VT_FUSE], _pickups, _dropouts, 50, _reach)
]
