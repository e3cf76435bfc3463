"""Least squares for the model of `arc_model.py`, with a normal prior on every parameter."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...assumptions import judgement
from ...location.parameters import Normal
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows
from .arc_model import Own, Shared, recorded

_INDEPENDENT_STRIKES = judgement(2, "strikes")
"""Where the model is wrong it is wrong in every strike, so all of them count as this many."""
_INDEPENDENT_SAMPLES = judgement(16, "samples a cycle")
"""Its error changes no faster than this, however fast the recorder samples."""
_LEAST_SCATTER = judgement(0.005, "of the peak")
"""The machine's higher harmonics, which the model lacks, are about this large."""
_OUTLIER = judgement(3, "σ")
"""A sample this far off has half its weight. It may hold a further strike that was not found."""
_BURN_SPREAD = judgement(0.3, "ln")
"""The burning time differs by this from strike to strike."""
_BURNS_RAD = judgement((0.06, 0.11, 0.2, 0.35, 0.6, 1.0, 1.7), "rad")
"""A strike burns for a fifth of a millisecond or for most of a half cycle, each time as likely."""
_USUAL_SCATTER = judgement(0.015, "of the peak")
"""An injection, or a filter of another shape, leaves up to this without moving the result."""
_PER_MISFIT = judgement(4, "ratio")
"""Sparks too close to be told apart pass for an arc that is lower by several times its misfit."""
_FIRST_STEPS, _MOST_STEPS, _SETTLED_COST, _HOPELESS_COST = 3, 10, 0.05, 30
_DAMPINGS, _NUDGE, _FURTHEST_SIGMAS = np.array([0, 0.003, 0.03, 0.3, 3]), 1e-5, 5
_OVERSHOOT = Shared._fields.index("overshoot")
_BURN = len(Shared._fields)
_SHARED, _OWN = _BURN + 1, len(Own._fields)


class ArcFit(NamedTuple):
    voltage: complex
    """V₁."""
    repeated: Floats
    """The covariance of its two parts that another record of this arc would share."""
    random: Floats
    """And that which it would not."""
    scatter: float
    """Of the samples about the model, over the peak."""


def fit_arc(windows: ArcWindows, priors: Shared[Normal], behind_transformer: bool) -> ArcFit:
    """One fit for each burning time, averaged by how well they explain the samples.

    A brief high spark looks much like a longer, lower one, so no single fit shows the doubt.
    """
    problems = [_Problem.of(windows, priors, behind_transformer, rad) for rad in _BURNS_RAD]
    fits = [(one, one.improved(one.start(), _FIRST_STEPS)) for one in problems]
    scatter = min(one.scatter(values) for one, values in fits)
    costs = np.array([one.cost(values, scatter) for one, values in fits])
    fits = [
        (one, one.improved(one.with_best_burns(values), _MOST_STEPS))
        for (one, values), cost in zip(fits, costs, strict=True)
        if cost < 2 * costs.min() + _HOPELESS_COST
    ]
    scatter = min(one.scatter(values) for one, values in fits)
    results = (one.result(values, scatter) for one, values in fits)
    log_evidence, voltages, covariances, randoms = map(np.array, zip(*results, strict=True))
    weights = np.exp(log_evidence - log_evidence.max())
    voltage, random = (np.average(each, 0, weights) for each in (voltages, randoms))
    apart = voltages - voltage
    covariance = np.average(covariances + apart[:, :, None] * apart[:, None], 0, weights)
    scatter /= problems[0].height_pu
    covariance += (
        _PER_MISFIT**2 * max(scatter**2 - _USUAL_SCATTER**2, 0) * np.outer(voltage, voltage)
    )
    return ArcFit(complex(*voltage), covariance - random, random, scatter)


@dataclass(frozen=True)
class _Problem:
    """A vector of values has the shared parameters, the usual burning time, then the own ones.

    Each of those is there for every strike, and its burning time is over the usual one.
    """

    windows: ArcWindows
    behind_transformer: bool
    mean: Floats
    sigma: Floats
    height_pu: float
    strike_weight: float

    @classmethod
    def of(
        cls, windows: ArcWindows, priors: Shared[Normal], behind: bool, burn_rad: float
    ) -> "_Problem":
        count, height_pu = len(windows.edge_rad), float(np.median(np.abs(windows.peaks)))
        weight = min(_INDEPENDENT_STRIKES / count, 1)
        own_sigma = np.array(Own(windows.step_rad + 0.1, _BURN_SPREAD, height_pu, height_pu))
        mean, sigma = np.array([*priors, Normal(math.log(burn_rad), _BURN_SPREAD)]).T
        mean = np.append(mean, np.zeros(_OWN * count))
        sigma = np.append(sigma, np.repeat(own_sigma / math.sqrt(weight), count))
        return cls(windows, behind, mean, sigma, height_pu, weight)

    def _own(self, values: Floats) -> Own[Floats]:
        """Views, by trial and strike."""
        return Own(*np.split(values[..., _SHARED:], _OWN, axis=-1))

    def errors(self, trials: Floats) -> Floats:
        """By trial, strike and sample; 0 where there is no sample."""
        *common, ln_burn_rad = trials.T[:_SHARED, :, None, None]
        shared, own = Shared(*common), Own(*(one[..., None] for one in self._own(trials)))
        own = own._replace(ln_burn_rad=own.ln_burn_rad + ln_burn_rad)
        model = recorded(self.windows, shared, own, self.behind_transformer)
        return np.where(np.isnan(self.windows.neutral_pu), 0, model - self.windows.neutral_pu)

    def start(self) -> Floats:
        values = self.mean.copy()
        self._own(values).before_re[:] = np.nan_to_num(self.windows.neutral_pu[:, 1])
        return values

    def with_best_burns(self, values: Floats) -> Floats:
        """Sparks and arcs may alternate, and no small step leads from one to the other."""
        trials = np.tile(values, (len(_BURNS_RAD) + 1, 1))
        burns = self._own(trials).ln_burn_rad
        burns[1:] = np.log(_BURNS_RAD)[:, None] - values[_BURN]
        best = np.abs(self.errors(trials)).sum(axis=2).argmin(axis=0)
        burns[0] = burns[best, np.arange(len(best))]
        return trials[0]

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The errors and their slopes. The strikes are apart, so one trial nudges them all."""
        count = len(self.windows.edge_rad)
        column = np.append(np.arange(_SHARED), _SHARED + np.repeat(np.arange(_OWN), count))
        errors = self.errors(values + _NUDGE * (column == np.arange(-1, _SHARED + _OWN)[:, None]))
        slopes = (errors[1:] - errors[0])[column] / _NUDGE
        slopes[_SHARED:] *= np.tile(np.eye(count), (_OWN, 1))[..., None]
        return errors[0].ravel(), slopes.reshape(len(values), -1)

    def scatter(self, values: Floats) -> float:
        return self._scatter(self.errors(values[None]))

    def cost(self, values: Floats, scatter: float) -> float:
        return float(self._cost(values, self.errors(values[None]).ravel(), scatter))

    def _scatter(self, errors: Floats) -> float:
        """From the mean size of the errors, which a few wild samples move little."""
        count = np.isfinite(self.windows.neutral_pu).sum()
        spare = max(count - 3 * len(self.windows.edge_rad), count / 4)
        scatter = math.sqrt(math.pi / 2 / count / spare) * np.abs(errors).sum()
        return math.hypot(scatter, _LEAST_SCATTER * self.height_pu)

    @property
    def _sample_weight(self) -> float:
        independent = _INDEPENDENT_SAMPLES * self.windows.step_rad / (2 * math.pi)
        return self.strike_weight * min(independent, 1)

    def _weights(self, errors: Floats, scatter: float) -> Floats:
        return self._sample_weight / (scatter**2 + (errors / _OUTLIER) ** 2)

    def _cost(self, values: Floats, errors: Floats, scatter: float) -> Floats:
        """Cauchy's loss, which `_weights` belongs to."""
        misfit = _OUTLIER**2 * np.log1p((errors / (_OUTLIER * scatter)) ** 2).sum(axis=-1)
        return self._sample_weight * misfit + (((values - self.mean) / self.sigma) ** 2).sum(-1)

    def improved(self, values: Floats, most_steps: int) -> Floats:
        """Levenberg and Marquardt's steps, with several dampings tried at once."""
        for _ in range(most_steps):
            errors, slopes = self._linearised(values)
            scatter = self._scatter(errors)
            weighted = slopes * self._weights(errors, scatter)
            curvature = weighted @ slopes.T + np.diag(self.sigma**-2)
            gradient = weighted @ errors + (values - self.mean) / self.sigma**2
            damped = curvature + _DAMPINGS[:, None, None] * np.diag(np.diag(curvature))
            trials = values - np.linalg.solve(damped, gradient[None, :, None])[..., 0]
            reach = _FURTHEST_SIGMAS * self.sigma
            trials = trials.clip(self.mean - reach, self.mean + reach)
            with np.errstate(all="ignore"):  # a wild step only loses to a damped one
                costs = self._cost(trials, self.errors(trials).reshape(len(trials), -1), scatter)
            costs = np.nan_to_num(costs, nan=np.inf)
            gain = self._cost(values, errors, scatter) - costs.min()
            values = trials[costs.argmin()] if gain > 0 else values
            if gain < _SETTLED_COST:
                break
        return values

    def result(self, values: Floats, scatter: float) -> tuple[float, Floats, Floats, Floats]:
        """ln evidence by Laplace's method; V₁; its covariance; and the random part of that."""
        errors, slopes = self._linearised(values)
        information = slopes * self._weights(errors, scatter) @ slopes.T
        curvature = information + np.diag(self.sigma**-2)
        inverse = np.linalg.inv(curvature)
        # What the scatter would leave if it were noise, which each sample has for itself.
        random = self._sample_weight * inverse[:2] @ information @ inverse[:, :2]
        # A spark rings too fast for the samples to measure its overshoot, whatever the fit claims.
        claimed = inverse[_OVERSHOOT, _OVERSHOOT]
        lean = inverse[:2, _OVERSHOOT] / claimed
        covariance = inverse[:2, :2] + np.outer(lean, lean) * (
            self.sigma[_OVERSHOOT] ** 2 - claimed
        )
        # The strikes' own parameters count for as little as their samples.
        own = np.linalg.slogdet(curvature[_SHARED:, _SHARED:]).logabsdet
        narrowing = np.linalg.slogdet(curvature).logabsdet - (1 - self.strike_weight) * own
        log_evidence = -float(self._cost(values, errors, scatter) + narrowing) / 2
        return log_evidence, values[:2], covariance, random
