"""Which records show the same moment, although their recorders' clocks differ."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..assumptions import judgement
from .sighting import Sighting

CLOCKS_APART_S = judgement(15 * 3600, "s")
"""One clock may be on UTC and another on local time, and either may have drifted as well."""
_SAME_ONSET_S = judgement(2.0, "s")
"""Two recorders date one onset this differently, beyond the usual offset of their clocks."""
_DRIFT = judgement(1e-4, "ratio")
"""A free-running clock gains or loses up to nine seconds a day."""
_SAME_VOLTAGE = judgement(0.03, "ratio")
"""Two recorders read one phase voltage this alike, even through different VTs."""
_SAME_FREQUENCY_HZ = judgement(0.1, "Hz")
"""They read one frequency this alike, over spans that are not quite the same."""
_SAME_DECAYING = judgement(0.3, "ratio")
"""After a trip, the field may decay this much between the spans that they measure."""


class Pair(NamedTuple):
    own: Sighting
    other: Sighting


@dataclass(frozen=True)
class Moment:
    time_s: float | None
    """By the clock of the unit's own channels, where the offset from it is known."""
    sightings: tuple[Sighting, ...]

    @property
    def strikes(self) -> int:
        """Each recorder has seen the same strikes, or those of them that it could resolve."""
        return max(one.finding.strikes or 0 for one in self.sightings)


def moments(sightings: Sequence[Sighting]) -> list[Moment]:
    """The earliest first. A sighting with no time is a moment of its own, before the others."""
    by_source: dict[tuple[str, bool, str], list[Sighting]] = defaultdict(list)
    for one in sorted(sightings, key=lambda one: (one.time_s or 0, one.name)):
        by_source[one.source].append(one)
    found: dict[Sighting, Moment] = {}
    for source in sorted(by_source, key=lambda key: (not key[1], key[2], key[0])):
        pairs = _pair_up(by_source[source], list(found))
        offset_s = _clock_offset_s(pairs) if pairs else 0.0
        partners = dict(pairs)
        for one in by_source[source]:
            if first := partners.get(one):
                found[first] = Moment(found[first].time_s, (*found[first].sightings, one))
            else:
                found[one] = Moment(None if one.time_s is None else one.time_s - offset_s, (one,))
    return sorted(found.values(), key=lambda moment: moment.time_s or 0)


def _clock_offset_s(pairs: Sequence[Pair]) -> float:
    """How far the own recorder's clock is ahead of the other's."""
    return float(np.median([(own.time_s or 0) - (other.time_s or 0) for own, other in pairs]))


def _pair_up(own: Sequence[Sighting], others: Sequence[Sighting]) -> list[Pair]:
    """Records that show the same, nearest first to the clock offset that most of them agree on."""
    alike = [
        (one.time_s - other.time_s, Pair(one, other))
        for one in own
        for other in others
        if one.time_s is not None
        and other.time_s is not None
        and abs(one.time_s - other.time_s) <= CLOCKS_APART_S
        and _show_the_same(one, other)
    ]
    if not alike:
        return []
    offsets_s = np.sort([offset_s for offset_s, _ in alike])
    agreeing = np.searchsorted(offsets_s, offsets_s + _SAME_ONSET_S, "right")
    agreeing -= np.searchsorted(offsets_s, offsets_s - _SAME_ONSET_S)
    usual_s = min(offsets_s[agreeing == agreeing.max()], key=abs)
    pairs, taken = [], set[Sighting]()
    for offset_s, pair in sorted(alike, key=lambda one: abs(one[0] - usual_s)):
        if taken.isdisjoint(pair) and abs(offset_s - usual_s) <= _drift_s(pair, pairs):
            pairs.append(pair)
            taken.update(pair)
    return pairs


def _drift_s(pair: Pair, earlier: Sequence[Pair]) -> float:
    since_s = (pair.own.time_s or 0) - (earlier[0].own.time_s or 0) if earlier else 0
    return _SAME_ONSET_S + _DRIFT * abs(since_s)


def _show_the_same(one: Sighting, other: Sighting) -> bool:
    """A record that begins in the fault is never the one that shows its onset."""
    first, second = one.finding, other.finding
    if not (one.is_record and other.is_record):  # the stream's clock is checked as it arrives
        return abs((one.time_s or 0) - (other.time_s or 0)) <= _SAME_ONSET_S
    if (first.prefault is None) != (second.prefault is None):
        return False
    states = (first.prefault or first.during or {}, second.prefault or second.during or {})
    hz, other_hz = (state.get("frequency_hz") for state in states)
    if first.prefault and hz and other_hz and abs(hz - other_hz) > _SAME_FREQUENCY_HZ:
        return False
    volts, other_volts = (state.get("phase_voltage_v") for state in states)
    most = _SAME_VOLTAGE if first.prefault else _SAME_DECAYING
    return not (volts and other_volts and abs(volts / other_volts - 1) > most)
