"""The strikes of an arc that are over before a fault can be confirmed."""

import numpy as np

from ...records.measurement.strikes import LARGEST_COUPLED_DISPLACEMENT_PU
from ..data.columns import Bools, Floats, Memory
from ..data.quantities import CONTACT_MADE
from ..quality.validity import WEAKEST_SIGNAL_PU
from .neutral import Neutral
from .operating import Operating

# The regulator holds the line voltage closer than this, and a ground on the stator does not move
# it. A fault on the system does.
_DIP = 0.05
# A ground shares the third harmonic out anew. Noise and the load move it by less between two scans.
_THIRD_HARMONIC_MOVES = 0.1


class Strikes:
    def __init__(self, point: Operating, neutral: Neutral, memory: Memory) -> None:
        scans, over = point.scans, neutral.overvoltage
        calm = {q: memory.before(f"calm_{q}", ~over, scans[q]) for q in ("vn3", "vt3")}
        dipped = np.abs(point.reading / memory.before("calm_pu", ~over, point.reading) - 1) > _DIP
        height_pu = _height_pu(point, neutral, calm, over & ~dipped) if over.any() else np.nan
        before_pu = memory.before("strike_pu", scans.is_sent("vn"), height_pu)
        is_over = scans.is_sent("vn") & scans.has("vn") & ~over & point.excited
        self.displacement_pu = np.where(is_over, before_pu, np.nan)
        """Of a strike in the report before, in the scan that shows the neutral back again."""
        self.pickups = np.zeros(len(scans))
        """How many times 59N has picked up since the scan before."""
        if "ground_pickup" in scans.quantities:
            # At rest it is the relay that is tested, and on the way up the frequency is too low.
            running = ~point.idle & ~(point.voltage < point.settings.supervision_pu)
            rise = _rise(np.floor(scans["ground_pickup"] + CONTACT_MADE), memory)
            self.pickups = np.where(running & ~dipped & (rise > 0), rise, 0)


def _height_pu(point: Operating, neutral: Neutral, calm: dict[str, Floats], rows: Bools) -> Floats:
    """The displacement where it is a strike's. `calm` is the third harmonic before it."""
    scans, noise_v = point.scans, WEAKEST_SIGNAL_PU * point.machine.phase_voltage_v
    moved = judged = np.zeros(len(scans), bool)
    for quantity, before_v in calm.items():
        least_v = np.maximum(_THIRD_HARMONIC_MOVES * before_v, noise_v)
        moved = moved | (np.abs(scans[quantity] - before_v) > least_v)
        judged = judged | (scans.is_sent(quantity) & ~np.isnan(before_v))
    # A neutral voltage that jumps alone, in a scan that has the third harmonic, is a bad scan.
    large = neutral.displacement_pu >= LARGEST_COUPLED_DISPLACEMENT_PU
    return np.where(rows & (moved | (large & ~judged)), neutral.displacement_pu, np.nan)


def _rise(count: Floats, memory: Memory) -> Floats:
    """Of a contact or a counter. A counter that reads zero and then goes on was never reset."""
    before = memory.before("pickups", ~np.isnan(count), count)
    highest = memory.before("pickups_not_zero", count > 0, count)
    return count - np.where((before == 0) & (highest > 1) & (count >= highest), highest, before)
