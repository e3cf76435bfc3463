"""A unit's waveforms, and what must be known of their quality before they are measured."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...generator.machine import Machine

Floats = NDArray[np.float64]
VOLTAGES = ("va", "vb", "vc")
LINE_VOLTAGES = ("vab", "vbc", "vca")
CURRENTS = ("ia", "ib", "ic")
INJECTED = ("v_injection", "i_injection")
# The third harmonic needs more than six samples a cycle; slower parts often hold RMS values.
_GOOD_SAMPLES_PER_CYCLE = 7.5
# A relay's filtered report has four, with room for a machine that runs fast.
LEAST_SAMPLES_PER_CYCLE = 3.5


@dataclass(frozen=True)
class Waveforms:
    time_s: Floats
    """Rising; need not be even."""
    analog: Mapping[str, Floats]
    """Primary volts and amperes by role (`va`, `vn`, `i_injection`, …), NaN where missing."""
    digital: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """`breaker` and `trip`."""
    skew_s: Mapping[str, float] = field(default_factory=dict)
    origin_s: float | None = None
    """Where a finding's times count from, if not from the first of these samples."""
    filtered: bool = False
    """A relay's filter has removed the harmonics, and weakened and turned any injection."""

    def is_too_short(self, frequency_hz: float) -> bool:
        return len(self.time_s) < 8 or (self.time_s[-1] - self.time_s[0]) * frequency_hz < 2


@dataclass(frozen=True)
class Prepared:
    """Waveforms without their unusable parts."""

    waveforms: Waveforms
    clipped: Mapping[str, NDArray[np.bool_]]
    rate_hz: float
    """The slowest rate that was kept."""
    warnings: tuple[str, ...]

    @property
    def time_s(self) -> Floats:
        return self.waveforms.time_s

    def has(self, *roles: str) -> bool:
        return all(role in self.waveforms.analog for role in roles)

    def is_too_slow(self, frequency_hz: float) -> bool:
        return self.rate_hz < LEAST_SAMPLES_PER_CYCLE * frequency_hz or len(self.time_s) < 8

    def has_third_harmonic(self, frequency_hz: float) -> bool:
        """Whether the samples can hold it. If they cannot, they cannot show an arc's steps."""
        return not self.waveforms.filtered and self.rate_hz > 7 * frequency_hz

    def without(self, roles: Set[str], why: str) -> Self:
        analog = {role: one for role, one in self.waveforms.analog.items() if role not in roles}
        warnings = (
            *self.warnings,
            *(f"Channel {r} {why}, and was left out." for r in sorted(roles)),
        )
        return replace(self, waveforms=replace(self.waveforms, analog=analog), warnings=warnings)

    def unclipped(self, role: str) -> Floats:
        values = self.waveforms.analog[role]
        return np.where(self.clipped[role], np.nan, values) if role in self.clipped else values


def readable(values: Floats) -> Floats:
    """No plant quantity comes near 1e12, and such a value would only overflow the sums."""
    return np.where(np.abs(values) < 1e12, values, np.nan)


def prepare(waveforms: Waveforms, machine: Machine) -> Prepared:
    warnings = []
    steps_s = np.diff(waveforms.time_s)
    nearest_s = np.minimum(np.append(steps_s, np.inf), np.insert(steps_s, 0, np.inf))
    wanted_s = 1 / (_GOOD_SAMPLES_PER_CYCLE * machine.frequency_hz)
    keep = nearest_s <= max(wanted_s, 1.1 * float(np.percentile(nearest_s, 5)))
    if not keep.all():
        warnings.append(f"{np.count_nonzero(~keep)} samples at too slow a rate were left out.")
    analog, clipped = {}, {}
    for role, values in waveforms.analog.items():
        if waveforms.filtered and role in INJECTED:
            continue
        values = readable(values[keep])
        missing = np.isnan(values)
        if missing.mean() > 0.8:
            warnings.append(f"Channel {role} is all but empty and was left out.")
            continue
        analog[role] = values
        if missing.any():
            warnings.append(f"Channel {role} lacks {missing.sum()} samples.")
        if (flat := _flat_tops(values)).any():
            clipped[role] = flat
            warnings.append(f"Channel {role} is clipped; {flat.sum()} samples were left out.")
    if len(analog.keys() & set(LINE_VOLTAGES)) >= 2:
        _add_phase_voltages(waveforms.time_s[keep], analog, clipped, waveforms.skew_s)
    if "vn" not in analog and "i_neutral" in analog and not machine.grounding_reactance_ohm:
        analog["vn"] = analog["i_neutral"] * machine.grounding_resistance_ohm
        if "i_neutral" in clipped:
            clipped["vn"] = clipped["i_neutral"]
    origin_s = waveforms.time_s[0] if waveforms.origin_s is None else waveforms.origin_s
    kept = replace(
        waveforms,
        time_s=waveforms.time_s[keep] - origin_s,
        origin_s=0.0,
        analog=analog,
        digital={role: states[keep] for role, states in waveforms.digital.items()},
    )
    return Prepared(kept, clipped, 1 / float(np.percentile(nearest_s[keep], 99)), tuple(warnings))


def _add_phase_voltages(
    time_s: Floats,
    analog: dict[str, Floats],
    clipped: dict[str, NDArray[np.bool_]],
    skew_s: Mapping[str, float],
) -> None:
    """Put in place of the line voltages the phase voltages with no zero sequence that give them."""
    lines = {role: analog.pop(role) for role in LINE_VOLTAGES if role in analog}
    for role, values in lines.items():
        if skew_s.get(role):
            lines[role] = values - skew_s[role] * np.gradient(values, time_s)
    third_side = -np.sum(list(lines.values()), axis=0)
    vab, vbc, vca = np.array([lines.get(role, third_side) for role in LINE_VOLTAGES])
    analog.update(zip(VOLTAGES, ((vab - vca) / 3, (vbc - vab) / 3, (vca - vbc) / 3), strict=True))
    if flats := [clipped.pop(role) for role in LINE_VOLTAGES if role in clipped]:
        clipped |= dict.fromkeys(VOLTAGES, np.logical_or.reduce(flats))


def _flat_tops(values: Floats) -> NDArray[np.bool_]:
    """Samples held at the channel's limit.

    A real crest gives the same value twice running only if it lies midway between the two, or if
    the signal is only a few steps of the converter high.
    """
    flat = np.zeros(len(values), bool)
    highest, lowest = np.nanmax(values), np.nanmin(values)
    for limit in (highest, lowest):
        at_limit = values == limit
        held = at_limit[1:] & at_limit[:-1]
        if np.count_nonzero(held[1:] & ~held[:-1]) - _straddled_crests(values, limit) >= 3:
            resolution = np.diff(np.unique(values[np.isfinite(values)])).min(initial=np.inf)
            next_to_limit = values[1:][at_limit[:-1] & ~at_limit[1:]]
            falls = np.abs(next_to_limit[np.isfinite(next_to_limit)] - limit)
            if (
                len(falls)
                and np.median(falls) > 8 * resolution
                and highest - lowest > 100 * resolution
            ):
                flat |= at_limit
    return flat


def _straddled_crests(values: Floats, limit: float) -> int:
    """How many pairs of samples are at the limit, with a like fall on either side of them."""
    falls = np.abs(values - limit)
    before, after, pair = falls[:-3], falls[3:], (falls[1:-2] == 0) & (falls[2:-1] == 0)
    return int(np.count_nonzero(pair & (np.minimum(before, after) > np.maximum(before, after) / 2)))
