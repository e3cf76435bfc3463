"""What the neutral's fundamental voltage says, on its own."""

import numpy as np

from ..baseline.normals import HOUR_S, Learned
from ..data.columns import Floats
from ..quality.validity import MOST_RESIDUAL_PU, NOISE_PU, WEAKEST_SIGNAL_PU
from .operating import Operating

# Slow changes are judged only against a baseline that has seen some hours' drift.
SEASONED_S = 2 * HOUR_S
# A lasting unbalance of the system couples less than this into the neutral.
_LEAST_STEP_PU = 0.0025
# The field decaying after a trip: under any running voltage, yet well clear of the noise.
_DECAYING_PU = (0.2, 0.8)
# The phases' capacitances do not change quite alike as they warm.
_RESIDUAL_PER_K = 0.005
# Judgements, as fractions of the normal residual voltage: what weather does, and what is no change.
_WEATHER, _UNCHANGED = 0.5, 0.25
# Noise does not reach this many sigmas in years of scans.
_CLEAR_SIGMAS = 6
# A step is half as much again as losing the resistor could explain, which is √2 for a matched one.
_STEP_MARGIN, _MATCHED_RISE = 1.5, 2**0.5


class Neutral:
    """`warmed_k` is how far the stator's temperature is from that of the baseline."""

    def __init__(self, point: Operating, learned: Learned, warmed_k: Floats) -> None:
        machine, settings, scans = point.machine, point.settings, point.scans
        voltage, (low, high) = point.voltage, _DECAYING_PU
        pickup_v = settings.overvoltage_pu(machine) * machine.phase_voltage_v
        scale = np.where((voltage > low) & (voltage < high), voltage, 1.0)
        self.overvoltage = scans["vn"] >= pickup_v * scale
        """59N, scaled down with the voltage as the field decays after a trip."""
        self.displacement_pu = scans["vn"] / point.phase_v
        self.normal, sigma, seconds = learned.normal("vn", point.closed)
        self.step = self.displacement_pu - self.normal
        allowed = np.maximum(
            self.normal * (_WEATHER + _RESIDUAL_PER_K * warmed_k), _CLEAR_SIGMAS * sigma
        )
        self.drift = np.abs(self.step) / np.maximum(allowed, WEAKEST_SIGNAL_PU)
        """The move from normal, where 1 is more than weather and system unbalance explain."""
        self.drift[(seconds < SEASONED_S) | point.paralleled] = np.nan
        self.is_clear = self.normal > _CLEAR_SIGMAS * np.maximum(sigma, NOISE_PU)
        """Whether the residual voltage is clear of the noise, so that a change in it tells."""
        self.rise = np.where(self.is_clear, self.displacement_pu / self.normal, np.nan)
        self.is_unchanged = np.abs(self.rise - 1) < _UNCHANGED
        """Whether the residual voltage is clear of the noise, and about as usual."""
        self.rise[point.paralleled] = np.nan
        most = _STEP_MARGIN * max(machine.rise_without_resistor(), _MATCHED_RISE)
        self.stepped = np.where(
            np.isnan(self.normal) | point.paralleled,
            self.displacement_pu >= MOST_RESIDUAL_PU,
            (self.step >= _LEAST_STEP_PU) & (self.displacement_pu > most * self.normal),
        )
