"""A waveform file's content, whatever its format."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..analytics.errors import InputError

SIMULATOR = "Statorwatch simulator"
"""The recording device that a simulated record names, and by which it is known as a test."""
EVERY_ROW = slice(None)
# Multiples of the volt and ampere. Recorders mix up the case of k, but m and M differ.
_UNIT_PREFIXES = {
    "k": 1e3, "K": 1e3, "к": 1e3, "К": 1e3, "m": 1e-3, "м": 1e-3, "M": 1e6,
    "u": 1e-6, "µ": 1e-6, "μ": 1e-6,
}  # fmt: skip
_MULTIPLE = re.compile(
    r"\W*(\w) ?(?i:v|a|volts?|amps?|в|а)(?i:[\W_]*(?:rms|eff|pk|peak|ac|dc|pri\w*|sec\w*))*\W*"
)


def unit_multiple(unit: str) -> float:
    """The volts or amperes in one of this unit; 1 for any other unit."""
    match = _MULTIPLE.fullmatch(unit[:40])
    return _UNIT_PREFIXES.get(match[1], 1.0) if match else 1.0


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

    def part(self, rows: slice = EVERY_ROW) -> NDArray[np.float64]:
        """`values[rows]`, but a channel that was read from a file keeps no copy of them."""
        return self.values[rows]

    def primary(self, rows: slice = EVERY_ROW) -> NDArray[np.float64]:
        """The values in primary volts or amperes."""
        return self.part(rows) * (self.primary_ratio * unit_multiple(self.unit))


@dataclass(frozen=True)
class DigitalChannel:
    name: str
    values: NDArray[np.bool_]

    def part(self, rows: slice = EVERY_ROW) -> NDArray[np.bool_]:
        return self.values[rows]


class _Packed:
    """A channel that stays as small as it was in its file until its values are asked for.

    As floats, the channels of a large record would take four times the file's size, and most of
    them are never used.
    """

    _unpack: Callable[[slice], Any]

    @classmethod
    def of(cls, unpack: Callable[[slice], Any], **fields: Any) -> Self:
        channel = object.__new__(cls)
        vars(channel).update(fields, _unpack=unpack)
        return channel

    @cached_property
    def values(self) -> Any:
        return self._unpack(EVERY_ROW)

    def part(self, rows: slice = EVERY_ROW) -> Any:
        return self.values[rows] if "values" in vars(self) else self._unpack(rows)


class PackedAnalog(_Packed, AnalogChannel):  # pyright: ignore[reportIncompatibleVariableOverride]
    pass


class PackedDigital(_Packed, DigitalChannel):  # pyright: ignore[reportIncompatibleVariableOverride]
    pass


def unpack_bit(packed: NDArray[np.uint8], index: int, rows: slice) -> NDArray[np.bool_]:
    """One digital channel, from a row of bytes for each sample with the first in the lowest bit."""
    return packed[rows, index // 8] & (1 << index % 8) != 0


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
    filtered: bool = False
    """The file is known to hold only the fundamental: no third harmonic and no injection."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """The relay's settings by name, as it writes them, if the file carries them."""
    cut_short: bool = False
    """The file holds fewer samples than it declares, as it does while it is being copied."""

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def checked(self) -> "Recording":
        """As a reader would give it, for one that a program has put together from its own data."""
        time_s = _numbers("time_s", self.time_s, np.size(self.time_s))
        if not (len(time_s) and np.isfinite(time_s).all() and (np.diff(time_s) > 0).all()):
            raise InputError(
                "the recording's time_s must be seconds that rise from sample to sample"
            )

        def of(channel: Any) -> Any:
            is_from_file = issubclass(type(channel), _Packed)
            if is_from_file and len(channel.part()) == len(time_s):
                return channel
            values = _numbers(f"channel {channel.name!r}", channel.values, len(time_s))
            return replace(channel, values=values)

        analog, digital = tuple(map(of, self.analog)), tuple(map(of, self.digital))
        return replace(self, time_s=time_s - time_s[0], analog=analog, digital=digital)


def _numbers(name: str, given: object, count: int) -> NDArray[np.float64]:
    values = np.asarray(given)
    if values.dtype.kind not in "biuf" or values.shape != (count,):
        raise InputError(f"the recording's {name} must be {count} numbers, one for each sample")
    return values.astype(np.float64, copy=False)
