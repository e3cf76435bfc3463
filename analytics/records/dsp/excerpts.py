"""The parts of a long record that are worth analysing.

Analysis takes some thirty times the memory of its samples, and a fault needs only seconds of them.
"""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...generator.machine import Machine
from .manual_windows import SpanError
from .waveforms import CURRENTS, Floats, readable

MOST_SAMPLES = 2**17
# Far more than the ninth harmonic or a strike of an arc needs.
_MOST_SAMPLES_PER_CYCLE = 256
# A whole number of cycles at 20, 50 and 60 Hz.
_BLOCK_S = 0.1
# A trip brings a fault, a breaker opening and a field decay; the rest are for what led up to it.
_MOST_CHANGES = 4
# Of the channel's highest level. Below it, a level changes by its noise alone.
_FLOOR = 0.01
_LEAST_CHANGE = 0.05

Reader = Callable[[slice], Floats]


class Excerpt(NamedTuple):
    rows: slice
    averaged: int = 1
    """This many rows make one sample."""

    def of(self, values: Floats) -> Floats:
        """Averaging delays every channel alike, so the angles between them are kept."""
        if self.averaged == 1:
            return values
        whole = len(values) // self.averaged * self.averaged
        return values[:whole].reshape(-1, self.averaged).mean(axis=1)


WHOLE = Excerpt(slice(None))


def excerpt_around(time_s: Floats, machine: Machine, at_s: float) -> Excerpt:
    """A third of it lies before that moment."""
    if len(time_s) <= MOST_SAMPLES:
        return WHOLE
    row = min(int(np.searchsorted(time_s, at_s)), len(time_s) - 1)
    near_s = time_s[max(row - MOST_SAMPLES // 2, 0) : row + MOST_SAMPLES // 2]
    per_cycle = 1 / (np.diff(near_s).max() * machine.frequency_hz)
    averaged = max(math.floor(per_cycle / _MOST_SAMPLES_PER_CYCLE), 1)
    length = MOST_SAMPLES * averaged
    start = max(min(row - length // 3, len(time_s) - length), 0)
    return Excerpt(slice(start, start + length), averaged)


def excerpt_holding(time_s: Floats, machine: Machine, first_s: float, last_s: float) -> Excerpt:
    """Raises `SpanError` if the two moments are too far apart for one excerpt."""
    excerpt = excerpt_around(time_s, machine, first_s)
    start, stop, _ = excerpt.rows.indices(len(time_s))
    shift = max(int(np.searchsorted(time_s, last_s, "right")) - stop, 0)
    # A finding's spans may fill an excerpt, and their times are rounded.
    if shift and time_s[start + shift] > first_s + 1 / machine.frequency_hz:
        raise SpanError(
            f"the spans must lie within {time_s[stop - 1] - time_s[start]:.3g} s in all"
        )
    return excerpt._replace(rows=slice(start + shift, stop + shift))


def covering_excerpts(time_s: Floats, machine: Machine) -> list[Excerpt]:
    """From the first sample to the last. Each reaches back into the one before it."""
    found, stop = [], 0
    while stop < len(time_s):
        found.append(excerpt_around(time_s, machine, time_s[stop]))
        stop = found[-1].rows.indices(len(time_s))[1]
    return found


def excerpts(time_s: Floats, machine: Machine, channels: Mapping[str, Reader]) -> list[Excerpt]:
    """Around the neutral's highest level and the sharpest changes, and at the record's end."""
    if len(time_s) <= MOST_SAMPLES:
        return [WHOLE]
    starts, levels = _levels(time_s, channels)
    at_s, change = time_s[starts], np.zeros(len(starts))
    for level in levels.values():
        # Over two blocks, as a step may fall in the middle of one.
        before, after = level[:-2], level[2:]
        scale = np.maximum(before, after) + _FLOOR * level.max() + 1e-30
        change[1:-1] = np.maximum(change[1:-1], np.abs(after - before) / scale)
    chosen: list[Excerpt] = []

    def choose(block: int) -> None:
        excerpt = excerpt_around(time_s, machine, at_s[block])
        # What lies in the middle half of an excerpt has enough on either side of it.
        quarter = (excerpt.rows.stop - excerpt.rows.start) // 4
        change[
            (starts >= excerpt.rows.start + quarter) & (starts < excerpt.rows.stop - quarter)
        ] = 0
        change[block] = 0
        if excerpt not in chosen:
            chosen.append(excerpt)

    if neutral := next((role for role in ("vn", "i_neutral") if role in levels), None):
        choose(int(np.argmax(levels[neutral] >= levels[neutral].max() / 2)))
    for _ in range(_MOST_CHANGES):
        if change.max() > _LEAST_CHANGE:
            choose(int(change.argmax()))
    choose(len(starts) - 1)
    return sorted(chosen, key=lambda excerpt: excerpt.rows.start)


def _levels(time_s: Floats, channels: Mapping[str, Reader]) -> tuple[np.ndarray, dict[str, Floats]]:
    """The first row of each block, and each channel's RMS value in it."""
    count = min(max(int((time_s[-1] - time_s[0]) / _BLOCK_S), 3), len(time_s) // 8)
    edges_s = time_s[0] + np.arange(count) * max(_BLOCK_S, (time_s[-1] - time_s[0]) / (count + 1))
    starts = np.unique(np.searchsorted(time_s, edges_s[edges_s < time_s[-1]]))
    bounds = np.append(starts, len(time_s))
    cuts = np.unique(
        np.append(np.searchsorted(starts, np.arange(0, len(time_s), 2**20)), len(starts))
    )
    levels = {}
    for role, read in channels.items():
        if role in CURRENTS:  # the load changes all day
            continue
        sums = []
        for first, stop in pairwise(cuts):
            values = read(slice(bounds[first], bounds[stop]))
            values = np.nan_to_num(readable(values))
            sums.append(np.add.reduceat(values**2, starts[first:stop] - bounds[first]))
        levels[role] = np.sqrt(np.concatenate(sums) / np.diff(bounds))
    return starts, levels
