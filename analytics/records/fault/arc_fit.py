"""The voltage that an arc holds the neutral at, averaged over all the ways it may have burned."""

import math
from typing import NamedTuple

import numpy as np

from ...assumptions import judgement
from ...location.parameters import Normal
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows
from .arc_model import Shared
from .arc_solver import BURN_SPREAD, BURNS_RAD, ArcProblem

_TRAIN_BURN = judgement(Normal(math.log(0.12), 0.6), "ln rad")
"""Each spark of a train burns for under a millisecond."""
_TRAIN_LOWER = judgement(1.18 + 0.18j, "ratio")
"""Smoothed by the filter, a train reads as a fault with resistance: lower and later by this."""
_WELL_FITTED = judgement(0.008, "of the peak")
"""Where single strikes leave more than this, trains of sparks are tried too."""
_USUAL_SCATTER = judgement(0.015, "of the peak")
"""An injection, or a filter of another shape, leaves up to this without moving the result."""
_PER_MISFIT = judgement(4, "ratio")
"""Beyond that the waveform is not the model's, and V₁ may be off by several times the misfit."""
_FIRST_STEPS, _MOST_STEPS, _HOPELESS_COST = 3, 10, 30


class ArcFit(NamedTuple):
    voltage: complex
    """V₁."""
    repeated: Floats
    """The covariance of its two parts that another record of this arc would share."""
    random: Floats
    """And that which it would not."""
    scatter: float
    """Of the samples about the model, over the peak."""


def fit_arc(windows: ArcWindows, priors: Shared[Normal]) -> ArcFit:
    """One fit for each burning time, averaged by how well they explain the samples.

    A brief high spark looks much like a longer, lower one, so no single fit shows the doubt.
    """
    problems = [
        ArcProblem.of(windows, priors, Normal(math.log(rad), BURN_SPREAD)) for rad in BURNS_RAD
    ]
    fits = [(one, one.improved(one.start(), _FIRST_STEPS)) for one in problems]
    scatter = min(one.scatter(values) for one, values in fits)
    costs = np.array([one.cost(values, scatter) for one, values in fits])
    fits = [
        (one, one.improved(one.with_best_burns(values), _MOST_STEPS))
        for (one, values), cost in zip(fits, costs, strict=True)
        if cost < 2 * costs.min() + _HOPELESS_COST
    ]
    scatter = min(one.scatter(values) for one, values in fits)
    if scatter > _WELL_FITTED * problems[0].height_pu:
        fits.append(_fit_trains(windows, priors))
        scatter = min(one.scatter(values) for one, values in fits)
    results = [one.result(values, scatter) for one, values in fits]
    results += [
        result._replace(voltage=result.voltage * _TRAIN_LOWER)
        for result, (one, values) in zip(results, fits, strict=True)
        if one.may_hide_train(values)
    ]
    log_evidence, voltages, covariances, randoms = map(np.array, zip(*results, strict=True))
    voltages = np.column_stack([np.real(voltages), np.imag(voltages)])
    weights = np.exp(log_evidence - log_evidence.max())
    voltage, random = (np.average(each, 0, weights) for each in (voltages, randoms))
    apart = voltages - voltage
    covariance = np.average(covariances + apart[:, :, None] * apart[:, None], 0, weights)
    scatter /= problems[0].height_pu
    covariance += (
        _PER_MISFIT**2 * max(scatter**2 - _USUAL_SCATTER**2, 0) * np.outer(voltage, voltage)
    )
    return ArcFit(complex(*voltage), covariance - random, random, scatter)


def _fit_trains(windows: ArcWindows, priors: Shared[Normal]) -> tuple[ArcProblem, Floats]:
    problem = ArcProblem.of(windows, priors, _TRAIN_BURN, is_train=True)
    values = problem.start()
    values[:2] *= abs(_TRAIN_LOWER)
    for steps in (_FIRST_STEPS, _FIRST_STEPS, _MOST_STEPS):
        values = problem.improved(problem.with_best_pauses(values), steps)
    return problem, values
