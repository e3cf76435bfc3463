"""What the neutral's fundamental voltage says, on its own."""

import numpy as np

from ...generator.machine import Machine
from ..baseline.normals import HOUR_S, Learned
from ..data.columns import Bools, Floats
from ..data.scans import Scans
from ..quality.validity import FAULT_PU, NOISE_PU, WEAKEST_SIGNAL_PU
from ..settings import MonitorSettings
from .operating import Operating

# Slow changes are judged only against a baseline that has seen some hours' drift.
SEASONED_S = 2 * HOUR_S
# A lasting unbalance of the system couples less than this into the neutral.
_LEAST_STEP_PU = 0.0025
# The field decaying after a trip: under any running voltage, yet well clear of the noise.
_DECAYING_PU = (0.2, 0.8)
# The phases' capacitances do not change quite alike as they warm.
_RESIDUAL_PER_K = 0.005


class Neutral:
    """`warmed_k` is how far the stator's temperature is from that of the baseline."""

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        scans: Scans,
        point: Operating,
        learned: Learned,
        warmed_k: Floats,
    ) -> None:
        voltage, (low, high) = point.voltage, _DECAYING_PU
        pickup_v = settings.overvoltage_pu(machine) * machine.phase_voltage_v
        scale = np.where((voltage > low) & (voltage < high), voltage, 1.0)
        self.overvoltage = scans["vn"] >= pickup_v * scale
        """59N, scaled down with the voltage as the field decays after a trip."""
        self.displacement_pu = scans["vn"] / point.phase_v
        self.normal, sigma, seconds = learned.normal("vn", point.closed)
        self.step = self.displacement_pu - self.normal
        allowed = np.maximum(self.normal * (0.5 + _RESIDUAL_PER_K * warmed_k), 6 * sigma)
        self.drift = np.abs(self.step) / np.maximum(allowed, WEAKEST_SIGNAL_PU)
        """The move from normal, where 1 is more than weather and system unbalance explain."""
        self.drift[seconds < SEASONED_S] = np.nan
        self.is_clear = self.normal > 6 * np.maximum(sigma, NOISE_PU)
        """Whether the residual voltage is clear of the noise, so that a change in it tells."""
        self.rise = np.where(self.is_clear, self.displacement_pu / self.normal, np.nan)
        # Half as much again as the loss of the resistor could explain.
        most = 1.5 * max(machine.rise_without_resistor(), 2**0.5)
        self.stepped = np.where(
            np.isnan(self.normal),
            self.displacement_pu >= FAULT_PU / 2,
            (self.step >= _LEAST_STEP_PU) & (self.displacement_pu > most * self.normal),
        )

    @property
    def is_unchanged(self) -> Bools:
        """Whether the residual voltage is clear of the noise, and within a quarter of normal."""
        return np.abs(self.rise - 1) < 0.25
