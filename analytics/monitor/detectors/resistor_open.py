"""A grounding resistor that is open, with its transformer still connected."""

from collections.abc import Set

import numpy as np

from ...finding import NEXT_STEPS
from ..data.columns import Floats
from ..events import Kind
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..signals.combined import Signals
from ..signals.injection import Injected

_KIND, _MESSAGE = Kind.RESISTOR_OPEN, "The grounding resistor is open"
# The third harmonic, at three times the frequency, gains at least a twentieth.
_THIRD_HARMONIC_RISE = 1.05
# The residual voltage is back within this factor of normal, well below the least rise that alarms.
_DROPOUT_RISE = 1.1
# The residual voltage is compared with its mean over this many samples, a little earlier.
_RECENT_SAMPLES = 16
_UNLOADED = (
    "The injection still measures the winding, but the grounding resistor no longer loads the "
    "injection source."
)
_BEYOND_BOUND = (
    "With the resistor connected, the plant file's capacitance and resistance allow no such ratio. "
    "If the resistor is in order, check those two settings and the factors of vn3 and vt3."
)
_OR_FUSE = "A blown fuse of the VTs that give vt3 would look the same."


def _pickups(signals: Signals) -> list[Pickup]:
    third, injection, neutral = signals.third, signals.injection, signals.neutral
    unseen, least_rise = ~injection.resistor_seen, signals.least_resistor_rise
    by_ratio = delays.RATIO_RAISED
    recent_rise = signals.never * np.nan if "vt3" in signals.scans.quantities else _jump(signals)
    pickups = []

    def risen(rise: float) -> str:
        return f"The residual voltage at the neutral has risen to {rise:.2f} times its usual value."

    if (unloaded := injection.state == Injected.NO_RESISTOR).any():
        # With the third harmonic unchanged, the source was only turned up.
        rows, delay = unloaded & ~third.sharp, delays.INJECTED_NO_RESISTOR.on(*injection.inputs)
        pickups.append(Pickup(rows, delay, _MESSAGE, lambda _: [_UNLOADED]))
    if (raised := third.raised & unseen & ~signals.point.reads_low).any():
        rise = signals.neutral_rise
        pickups += [
            Pickup(
                raised & (rise > least_rise),
                by_ratio,
                _MESSAGE,
                lambda scan: [third.in_words(scan), risen(rise.item(scan))],
            ),
            Pickup(
                raised & signals.same_run & ~neutral.is_clear,
                by_ratio,
                _MESSAGE,
                lambda scan: [third.in_words(scan), _OR_FUSE],
            ),
        ]
    if third.learned_beyond_bound:
        rows = third.beyond_bound & unseen
        pickups.append(
            Pickup(rows, by_ratio, _MESSAGE, lambda at: [third.in_words(at), _BEYOND_BOUND])
        )
    if (jumped := (recent_rise > least_rise) & unseen & signals.point.knows_load).any():
        # Both of the neutral's voltages rise at once. A leak raises only the fundamental.
        pickups.append(
            Pickup(
                jumped & (third.left > _THIRD_HARMONIC_RISE),
                delays.BOTH_VOLTAGES_RAISED,
                _MESSAGE,
                lambda scan: [risen(recent_rise.item(scan)), third.in_words(scan)],
            )
        )
    return pickups


def _jump(signals: Signals) -> Floats:
    """The residual voltage over that of the last batch but one, within the same run."""
    memory, rise = signals.memory, signals.neutral.rise
    counted = signals.scans.is_sent("vn") & ~np.isnan(rise)
    number = memory.total("rises", counted, signals.point.idle)
    place = number % _RECENT_SAMPLES
    sums = memory.total("rise_sum", np.where(counted, rise, 0), counted & (place == 1))
    ends = counted & (place == 0)
    earlier = memory.last("rise_earlier", ends, memory.before("rise_last", ends, sums))
    return np.where(
        number >= 2 * _RECENT_SAMPLES, rise / np.maximum(earlier / _RECENT_SAMPLES, 1), np.nan
    )


def _dropouts(signals: Signals) -> list[Dropout]:
    third, injection = signals.third, signals.injection
    back = signals.neutral.rise < _DROPOUT_RISE
    usual = third.healthy & np.where(third.by_ratio, third.sharp, back)
    if third.learned_beyond_bound:
        usual = np.maximum(third.ratio, third.paired_ratio) < third.bound
    seen = injection.resistor_seen & (injection.state == Injected.HEALTHY)
    return [
        Dropout(seen, delays.DROPOUT.on(*injection.inputs)),
        Dropout(usual, delays.DROPOUT.on("vn3")),
    ]


def _when_cleared(signals: Signals) -> None:
    if signals.third.learned_beyond_bound:  # it was learned with the resistor open
        signals.baseline.start_again(keep_former=False)


def _reach(tags: Set[str]) -> tuple[bool, str]:
    if tags >= {"r_injection", "v_injection"}:
        return True, "Also at standstill."
    if tags >= {"vn3", "vt3"}:
        return True, "While the machine is excited."
    if tags >= {"vn", "vn3", "active_power", "reactive_power"}:
        return True, "Only if it opens while the unit runs. Add vt3 for the rest."
    return False, "It needs vn3 and vt3, or r_injection and v_injection."


DETECTORS = [
    Detector(_KIND, "high", NEXT_STEPS[_KIND], _pickups, _dropouts, 40, _reach, None, _when_cleared)
]
