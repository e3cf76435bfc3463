"""A waveform file's content, whatever its format."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

# Multiples of the volt and ampere. Recorders mix up the case of k, but m and M differ.
_UNIT_PREFIXES = {"k": 1e3, "K": 1e3, "m": 1e-3, "M": 1e6, "u": 1e-6, "µ": 1e-6, "к": 1e3}
_BASE_UNITS = {"v", "a", "volt", "volts", "amp", "amps", "в", "а"}


@dataclass(frozen=True)
class AnalogChannel:
    name: str
    unit: str
    values: NDArray[np.float64]
    """a·x + b as stored, in `unit`; NaN where a sample is missing."""
    primary_ratio: float = 1.0
    """Takes the values to the primary side; 1 when they are there already."""
    skew_s: float = 0.0
    """How long after the row's time this channel is sampled."""

    def primary(self) -> NDArray[np.float64]:
        """The values in primary volts or amperes."""
        prefix = _UNIT_PREFIXES.get(self.unit[:1], 1.0)
        multiple = prefix if self.unit[1:].lower() in _BASE_UNITS else 1.0
        return self.values * (self.primary_ratio * multiple)


@dataclass(frozen=True)
class DigitalChannel:
    name: str
    values: NDArray[np.bool_]


@dataclass(frozen=True)
class Recording:
    time_s: NDArray[np.float64]
    """Seconds from the first sample, rising."""
    analog: tuple[AnalogChannel, ...]
    digital: tuple[DigitalChannel, ...] = ()
    start: datetime | None = None
    """The first sample on the recorder's own clock, without a zone."""
    trigger: datetime | None = None
    utc_offset: timedelta | None = None
    """The recorder's clock minus UTC, when the file says."""
    station: str = ""
    device: str = ""
    frequency_hz: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])
