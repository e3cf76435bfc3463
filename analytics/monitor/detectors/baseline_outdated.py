"""A circuit that is not the same after an outage, as after a rewind or a change of capacitors."""

import numpy as np

from ..baseline.normals import HOUR_S, Learned
from ..data.columns import Bools, Floats
from ..events import Kind, is_about_data
from ..logic import delays
from ..logic.detector import Detector, Dropout, Pickup
from ..quality.validity import SILENT_PU
from ..signals.combined import Signals
from ..signals.neutral import SEASONED_S
from ..signals.third_harmonic import ALARM_SIGMAS, HEALTHY_SIGMAS, SAG

# A winding's capacitance differs by a few percent between cold and hot.
_CAPACITANCE_CHANGE = 0.1
# Warm steel and another voltage move the third harmonic by less than this.
_MAGNITUDE_CHANGE = 0.15
# A change that shows later than this after a start was not made in the outage.
_AFTER_START_S, _AFTER_START_SAMPLES = 12 * HOUR_S, 24
# A little less than leakage needs, so that a jump is never left to be taken for that.
_OF_LEAKAGE = 0.8
# Judgements: the samples that give a mean, and the part of its residual voltage that must be back.
_LEAST_FOR_MEAN, _RESIDUAL_BACK = 5, 0.75
# A value that is held along a ramp can be off for hours.
_OFF_RAMP = delays.DRIFT.lasting(_AFTER_START_S / 3)
_MESSAGE = "The baseline no longer fits the machine"
_MEANWHILE = (
    "The change came with an outage. Until the baseline is reset, the unit is watched against what "
    "is learned from now on."
)


def _pickups(signals: Signals) -> list[Pickup]:
    memory, third, point = signals.memory, signals.third, signals.point
    running = point.excited & ~point.no_load
    early = memory.total("run_s", running * signals.step_s, point.idle) < _AFTER_START_S
    early |= memory.total("run_scans", running, point.idle) < _AFTER_START_SAMPLES
    running &= memory.last("has_stopped", point.idle, 1) > 0
    early, unsettled = early & running, running & ~signals.same_run & third.by_ratio
    before = _departure_before_stop(signals)
    if not (early | unsettled).any() or any(not is_about_data(kind) for kind in signals.active):
        return []
    least = _OF_LEAKAGE * np.maximum(SAG, ALARM_SIGMAS * third.sigma)
    jumped = np.minimum(np.abs(third.departure), np.abs(third.departure - before)) > least
    jumped &= third.unusual_here
    capacitance, magnitude = _changes(signals, signals.baseline.learned)
    # A leak raises the residual voltage, so a rise in that alone is left to be named as one.
    fallen = (signals.neutral.drift > 1) & (signals.neutral.step < 0)
    fallen &= signals.neutral.displacement_pu > SILENT_PU

    def evidence(scan: int) -> list[str | None]:
        by_injection = f"The capacitance to ground has changed by {capacitance[scan]:+.0%}."
        return [
            third.in_words(scan) if jumped[scan] else None,
            by_injection if abs(capacitance[scan]) > _CAPACITANCE_CHANGE else None,
            third.magnitude_in_words(scan) if magnitude[scan] else None,
            signals.neutral_in_words(scan) if fallen[scan] else None,
            _MEANWHILE,
        ]

    changed = (np.abs(capacitance) > _CAPACITANCE_CHANGE) | (fallen & ~signals.neutral_was_normal)
    intact = ~third.lost & ~third.terminal_lost
    return [
        Pickup(
            intact & ((early & changed) | (unsettled & jumped)), delays.DRIFT, _MESSAGE, evidence
        ),
        Pickup(intact & early & magnitude, _OFF_RAMP, _MESSAGE, evidence),
    ]


def _departure_before_stop(signals: Signals) -> Floats:
    """The ratio's mean departure in the last hours in which it was within its allowance."""
    memory, third = signals.memory, signals.third
    counted = ~signals.point.no_load & ~np.isnan(third.departure) & ~third.sagging & ~third.raised
    period = signals.scans.time_s // _AFTER_START_S
    restart = period != memory.previous("period", period)
    count = memory.total("departures", counted, restart)
    mean = memory.total("departure_sum", np.where(counted, third.departure, 0), restart) / count
    recent = memory.last("departure_recent", counted & (count >= _LEAST_FOR_MEAN), mean)
    return np.nan_to_num(memory.last("departure_at_stop", signals.point.idle, recent))


def _changes(signals: Signals, learned: Learned) -> tuple[Floats, Bools]:
    """The capacitance's change, and where the third harmonic is outside all that was seen."""
    point, magnitude = signals.point, signals.third.neutral
    usual_s = learned.normal("susceptance", point.closed).mean
    capacitance = np.where(signals.insulated, signals.injection.susceptance_s / usual_s - 1, np.nan)
    band = learned.band("vn3", point.cells)
    outside = magnitude < (1 - _MAGNITUDE_CHANGE) * band.low
    outside |= magnitude > (1 + _MAGNITUDE_CHANGE) * band.high
    return capacitance, outside & (band.seconds >= SEASONED_S) & point.has_both_powers


def _dropouts(signals: Signals) -> list[Dropout]:
    """The machine is as it was after all. Each value must be well within its allowance."""
    former, third, point = signals.baseline.former, signals.third, signals.point
    if former is None:
        return []
    capacitance, _ = _changes(signals, former)
    band, ratio = former.band("vn3", point.cells), former.ratio(point.closed, third.total)
    residual = signals.neutral.displacement_pu / former.normal("vn", point.closed).mean
    differs = np.abs(third.ratio - ratio.mean) > np.maximum(SAG / 2, HEALTHY_SIGMAS * ratio.sigma)
    differs |= (np.abs(capacitance) > _CAPACITANCE_CHANGE / 2) | (residual < _RESIDUAL_BACK)
    differs |= (third.neutral < band.low) | (third.neutral > band.high)
    judged = point.excited & ~point.no_load & ~np.isnan(band.mean)
    # Not even one scan that differs may come in between.
    time_s = signals.scans.time_s
    since_s = time_s - signals.memory.last("differed_s", judged & differs, time_s)
    return [Dropout(judged & ~(since_s < _AFTER_START_S), delays.DROPOUT.lasting(_AFTER_START_S))]


_NEXT_STEP = (
    "If the winding, the capacitors, the resistor or an instrument was changed, reset the unit's "
    "baseline. If nothing was, check the grounding resistor, the VT fuses and the insulation."
)
DETECTORS = [
    Detector(
        Kind.BASELINE_OUTDATED,
        "low",
        _NEXT_STEP,
        _pickups,
        _dropouts,
        rank=60,
        when_raised=lambda signals: signals.baseline.start_again(keep_former=True),
        when_cleared=lambda signals: signals.baseline.restore_former(),
    )
]
