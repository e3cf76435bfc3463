"""The neutral's waveform around each strike of an arc, per unit and against the machine's angle."""

import math
from dataclasses import dataclass

import numpy as np

from ...assumptions import judgement
from ...generator.grounding import Method
from ..dsp.frequency_tracking import TrackedRecord
from ..dsp.sliding import Complexes, fit_window
from ..dsp.waveforms import VOLTAGES, Floats
from .state import Measurement, measure
from .strikes import NeutralWaveform, Strikes

_BREAKER_MOVES_S = judgement(0.02, "s")
"""A breaker's poles may part this long before its contact shows it."""
_MOST_STRIKES = judgement(12, "strikes")
"""The strikes of one arc share their errors, so more would only cost time."""
_MOST_SAMPLES_A_CYCLE = judgement(64, "samples")
"""Faster samples are averaged: they show how the winding and the VTs ring, and not the location."""
_LEAD = judgement((2.5, 0.4), "samples, rad")
"""A window begins the longer of these before its strike, to show what the neutral had left."""
_STEP_SHOWS = judgement((1.5, 0.15), "samples, rad")
"""It ends this long before the next strike's steepest part, or else after half a cycle."""


@dataclass(frozen=True)
class ArcWindows:
    """The arrays have a row for each strike. Voltages are per unit of the phase voltage's crest."""

    state: Measurement
    """Over all of these strikes."""
    edge_rad: Floats
    """The reference's angle at the steepest part of the step."""
    sign: Floats
    """Of the step."""
    angle_rad: Floats
    """Of each sample, from the edge."""
    neutral_pu: Floats
    """Less the healthy neutral's. NaN where there is no sample, or it is the next strike's."""
    healthy: tuple[complex, complex] | None
    """The fundamental and the third harmonic that were taken out."""
    step_rad: float
    by_terminals: bool
    """Otherwise it is measured behind the grounding transformer."""
    lags: bool
    """Whether it is read across a resistor there, and so follows the transformer's current."""

    @property
    def peaks(self) -> Complexes:
        """The highest sample of each strike, as a phasor that would have its crest then."""
        after = np.where(self.angle_rad > 0, self.sign[:, None] * self.neutral_pu, np.nan)
        at = np.arange(len(after)), np.nan_to_num(after, nan=-1).argmax(axis=1)
        crest_rad = self.edge_rad + self.angle_rad[at]
        return np.asarray(np.nan_to_num(self.neutral_pu[at]) * np.exp(-1j * crest_rad), complex)


def arc_windows(
    record: TrackedRecord,
    neutral: NeutralWaveform,
    strikes: Strikes,
    switching_s: Floats,
    prefault: Measurement | None,
) -> ArcWindows | None:
    """None if no strike is seen whole."""
    neutral_pu, healthy = _less_healthy(record, neutral, prefault)
    per_cycle = record.rate_hz / record.frequency_hz
    merged = max(round(per_cycle / _MOST_SAMPLES_A_CYCLE), 1)
    time_s, angle_rad, neutral_pu = (
        values[: len(values) // merged * merged].reshape(-1, merged).mean(axis=1)
        for values in (record.time_s, _angle_rad(record, neutral), neutral_pu)
    )
    step_rad = 2 * math.pi * merged / per_cycle
    edge, sign = np.searchsorted(time_s, strikes.edge_s) - 1, strikes.edge_sign
    edge_rad = np.interp(strikes.edge_s, time_s, angle_rad)
    lead_rad, shows_rad = (max(count * step_rad, rad) for count, rad in (_LEAD, _STEP_SHOWS))
    end_rad = np.minimum(np.diff(edge_rad, append=np.inf) - shows_rad, math.pi)
    used = np.flatnonzero(_before_switching(strikes.edge_s, switching_s) & (end_rad > shows_rad))
    used = used[:_MOST_STRIKES]
    if not len(used):
        return None
    offsets = np.arange(1 - math.ceil(lead_rad / step_rad), math.ceil(math.pi / step_rad) + 1)
    rows = edge[used, None] + offsets
    inside = (rows >= 0) & (rows < len(time_s))
    rows = rows.clip(0, len(time_s) - 1)
    from_edge_rad = angle_rad[rows] - edge_rad[used, None]
    inside &= (from_edge_rad > -lead_rad - step_rad) & (from_edge_rad < end_rad[used, None])
    ends_s = strikes.edge_s[used[[0, -1]]] + np.array([-1, 1]) / record.frequency_hz
    state = measure(record, slice(*np.searchsorted(record.time_s, ends_s)))
    from_edge_rad, neutral_pu = np.where(
        inside, (from_edge_rad, neutral_pu[rows]), [[[0]], [[np.nan]]]
    )
    sampled = edge_rad[used], sign[used], from_edge_rad, neutral_pu
    lags = not (
        neutral.by_terminals
        or record.machine.grounding_reactance_ohm
        or record.machine.method == Method.UNGROUNDED
    )
    return state and ArcWindows(state, *sampled, healthy, step_rad, neutral.by_terminals, lags)


def _less_healthy(
    record: TrackedRecord, neutral: NeutralWaveform, prefault: Measurement | None
) -> tuple[Floats, tuple[complex, complex] | None]:
    carriers, left_v = [record.reference.carrier(order) for order in (1, 3)], neutral.voltage_v
    span = prefault and prefault.span
    fitted = span and next(fit_window([one[span] for one in carriers], [left_v[span]]))
    if fitted:
        # With no terminal voltage to follow, the prefault's angles say nothing of later ones.
        left_v = (
            left_v - fitted.offset - (fitted.phasors @ carriers).real * record.reference.measured
        )
    known = fitted and record.reference.measured
    healthy = (complex(fitted.phasors[0]), complex(fitted.phasors[1])) if fitted and known else None
    return left_v / (math.sqrt(2) * record.reference.voltage_v), healthy


def _angle_rad(record: TrackedRecord, neutral: NeutralWaveform) -> Floats:
    """At the moments when the neutral's own channel was sampled."""
    skew_s = record.waveforms.skew_s
    late_s = skew_s.get("vn", 0) - sum(skew_s.get(role, 0) for role in VOLTAGES) / 3
    return record.reference.angle_rad + 2 * math.pi * record.frequency_hz * late_s * (
        not neutral.by_terminals
    )


def _before_switching(struck_s: Floats, switching_s: Floats) -> np.ndarray:
    """A trip changes the load and the capacitance, so the strikes before it are enough."""
    trip_s = switching_s[switching_s > struck_s.min(initial=np.inf)].min(initial=np.inf)
    early = struck_s < trip_s - _BREAKER_MOVES_S
    return early | (early.sum() < 2)
