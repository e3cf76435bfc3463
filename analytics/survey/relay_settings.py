"""Commissioning from data: the third harmonic over the load range, and settings that suit it.

The rules are those of Stien and Linders (1977): set 27TN at half the normal third harmonic and
no higher than 90 % of the least seen, and check that it overlaps 59N by 20 % of the winding.
Where the third harmonic varies widely no fixed setting can, so the aim is then to leave no gap.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..finding import plain
from ..generator.machine import Machine
from ..monitor.baseline.normals import STRONG_THIRD_HARMONIC_PU
from ..monitor.data.block import Block
from ..monitor.data.columns import Bools
from ..monitor.events import Raised, is_about_data
from ..monitor.quality.validity import NOISE_PU
from ..monitor.settings import MonitorSettings
from ..monitor.signals.combined import Signals
from ..monitor.unit_monitor import UnitMonitor

_BAND_PU = 0.05
_OF_NORMAL, _OF_LEAST, _WANTED_OVERLAP_PCT = 0.5, 0.9, 20.0
# Two relays and their transformers may each be 10 % off, so a lesser reach could leave a gap.
_OVERLAP = 1.2
# No relay holds a setting down in its own noise.
_LEAST_SETTING_PU = 5 * NOISE_PU


@dataclass
class _Range:
    count: int = 0
    mean: float = 0.0
    low: float = math.inf
    high: float = -math.inf

    def add(self, value: float) -> None:
        self.count += 1
        self.mean += (value - self.mean) / self.count
        self.low, self.high = min(self.low, value), max(self.high, value)


@dataclass
class _Band:
    neutral: _Range
    terminal: _Range
    vn3_ratio: _Range
    whole_v: float = 0.0
    """The most that the winding generated."""


class _Tally:
    def __init__(self, machine: Machine, settings: MonitorSettings) -> None:
        self._machine, self._settings = machine, settings
        self.bands: dict[int | None, _Band] = {}
        self.least: dict[str, float] = {}
        self.left_out = self.pickups = self.samples_picked_up = 0
        self._picked_up = False

    def add(self, signals: Signals, healthy: Bools) -> None:
        scans, point = signals.scans, signals.point
        usable = point.excited & scans.has("vn3") & ~np.isnan(point.active)
        flags = (healthy, usable, scans.fresh[scans.row("vn3")], point.closed)
        values = (scans.time_s, point.active, scans["vn3"], scans["vt3"])
        rows = zip(*(column.tolist() for column in (*flags, *values)), strict=False)
        for is_healthy, is_usable, is_fresh, closed, *measured in rows:
            if not is_usable:
                self._picked_up = False
            elif is_fresh and is_healthy:
                self._add_scan(closed, *measured)
            elif is_fresh:
                self.left_out += 1

    def _add_scan(
        self, closed: bool, time_s: float, active: float, magnitude_v: float, terminal_v: float
    ) -> None:
        magnitude_v, key = max(magnitude_v, 0.0), math.floor(active / _BAND_PU) if closed else None
        band = self.bands.setdefault(key, _Band(_Range(), _Range(), _Range()))
        band.neutral.add(magnitude_v)
        # The sum of the magnitudes is never less than the whole, so the relay coverage errs low.
        whole_v = magnitude_v / (self._machine.least_third_harmonic_ratio() or 0.4)
        if not math.isnan(terminal_v):
            band.terminal.add(terminal_v)
            whole_v = magnitude_v + terminal_v
            if whole_v > STRONG_THIRD_HARMONIC_PU * self._machine.phase_voltage_v:
                band.vn3_ratio.add(magnitude_v / whole_v)
        band.whole_v = max(band.whole_v, whole_v)
        power_w = active * self._machine.rated_power_va
        if magnitude_v < self.least.get("vn3_v", math.inf):
            self.least = {"vn3_v": magnitude_v, "time_s": time_s, "active_power_w": power_w}
        self._count_pickup(magnitude_v, power_w)

    def _count_pickup(self, magnitude_v: float, power_w: float) -> None:
        settings = self._settings
        blocked = any(low <= power_w <= high for low, high in settings.blocked_power_w)
        if blocked or magnitude_v >= (settings.undervoltage_v or 0):
            self._picked_up = False
            return
        self.samples_picked_up += 1
        self.pickups += not self._picked_up
        self._picked_up = True


def survey(machine: Machine, settings: MonitorSettings, blocks: Iterable[Block]) -> dict[str, Any]:
    """Primary values. Samples taken while the monitor suspects the machine are left out."""
    if "vn3" not in settings.quantities:
        raise InputError(
            "a survey needs the third harmonic at the neutral; give tags.vn3 in the plant file"
        )
    tally = _Tally(machine, settings)
    # The setting under test must not decide which samples count as healthy.
    monitor = UnitMonitor(machine, replace(settings, undervoltage_v=None), observer=tally.add)
    conditions = set()
    for block in blocks:
        conditions |= {c.kind for c in monitor.feed(block) if isinstance(c, Raised)}
    conditions |= {c.kind for c in monitor.flush() if isinstance(c, Raised)}
    if not tally.bands:
        raise InputError(
            "the history has no sample in which the machine is both excited and healthy"
        )
    blind = settings.overvoltage_pu(machine)
    bands = dict(sorted(tally.bands.items(), key=lambda b: -math.inf if b[0] is None else b[0]))
    # A solid fault at x leaves x of the whole third harmonic, so 27TN reaches pickup / whole.
    whole_v = max(max(band.whole_v for band in bands.values()), 1e-9)
    secure_v = min(map(_secure_v, bands.values()))
    pickup_v = max(
        secure_v, _OVERLAP * blind * whole_v, _LEAST_SETTING_PU * machine.phase_voltage_v
    )
    rows = [_row(machine, key, band, pickup_v) for key, band in bands.items()]
    covered = [row["coverage_pct"] for row in rows if not row["blocked"]]
    samples = sum(row["samples"] for row in rows)
    present = settings.undervoltage_v and {
        "pickup_v": settings.undervoltage_v,
        "pickups": tally.pickups,
        "samples_picked_up": tally.samples_picked_up,
    }
    result = {
        "samples": samples,
        "samples_left_out": tally.left_out,
        "conditions": sorted(kind for kind in conditions if not is_about_data(kind)),
        "bands": rows,
        "minimum": tally.least,
        "overvoltage_blind_pct": 100 * blind,
        "undervoltage": {
            "pickup_v": pickup_v,
            "block_w": _merged(rows),
            "block_off_line": any(row["blocked"] for row in rows if row["low_w"] is None),
            "time_blocked_pct": 100 * sum(r["samples"] for r in rows if r["blocked"]) / samples,
            "coverage_pct": min(covered, default=None),
            "overlap_pct": min(covered) - 100 * blind if covered else None,
            "overlap_is_full": bool(covered) and min(covered) - 100 * blind >= _WANTED_OVERLAP_PCT,
        },
        "undervoltage_unblocked": {
            "pickup_v": secure_v,
            "coverage_pct": 100 * secure_v / whole_v,
            "overlap_pct": 100 * (secure_v / whole_v - blind),
        },
        "ratio": _ratio(list(bands.values()), blind),
        "present": present,
    }
    return plain(result) | {"minimum": plain(tally.least) | {"time_s": tally.least["time_s"]}}


def _secure_v(band: _Band) -> float:
    return min(_OF_NORMAL * band.neutral.mean, _OF_LEAST * band.neutral.low)


def _row(machine: Machine, key: int | None, band: _Band, pickup_v: float) -> dict[str, Any]:
    width_w, neutral = _BAND_PU * machine.rated_power_va, band.neutral
    blocked = pickup_v > _secure_v(band)
    return {
        "low_w": None if key is None else key * width_w,
        "high_w": None if key is None else (key + 1) * width_w,
        "samples": neutral.count,
        "vn3_min_v": neutral.low,
        "vn3_mean_v": neutral.mean,
        "vn3_max_v": neutral.high,
        "vt3_mean_v": band.terminal.mean if band.terminal.count else None,
        "share": band.vn3_ratio.mean if band.vn3_ratio.count else None,
        "blocked": blocked,
        "coverage_pct": 0.0 if blocked else 100 * pickup_v / band.whole_v,
    }


def _merged(rows: list[dict[str, Any]]) -> list[list[float]]:
    """Blocked bands, joined across loads that were never seen."""
    blocks, joins = [], False
    for row in rows:
        if row["blocked"] and row["low_w"] is not None:
            if joins:
                blocks[-1][1] = row["high_w"]
            else:
                blocks.append([row["low_w"], row["high_w"]])
        joins = row["blocked"] and row["low_w"] is not None
    return blocks


def _ratio(bands: list[_Band], blind: float) -> dict[str, Any] | None:
    """The ratio vn3 / (vn3 + vt3) is a solid fault's location, so its setting is its reach."""
    vn3_ratios = [band.vn3_ratio for band in bands if band.vn3_ratio.count]
    if not vn3_ratios:
        return None
    normal, least = min(s.mean for s in vn3_ratios), min(s.low for s in vn3_ratios)
    setting = min(_OF_NORMAL * normal, _OF_LEAST * least)
    # The circuit fixes the ratio; one that wanders with load comes from a poor terminal signal.
    steady = max(s.mean for s in vn3_ratios) - normal < 0.2 and normal < 0.9
    if not steady or setting < _OVERLAP * blind:
        return None
    return {
        "normal_share": normal,
        "least_share": least,
        "pickup_share": setting,
        "pickup_vn3_per_vt3": setting / (1 - setting),
        "coverage_pct": 100 * setting,
        "overlap_pct": 100 * (setting - blind),
    }
