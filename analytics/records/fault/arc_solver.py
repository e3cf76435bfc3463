"""Least squares for the model of `arc_model.py`, with a normal prior on every parameter."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...assumptions import judgement
from ...location.parameters import Normal
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows
from .arc_model import Own, Shared, current_left, recorded

_INDEPENDENT_STRIKES = judgement(2, "strikes")
"""Where the model is wrong it is wrong in every strike, so all of them count as this many."""
_INDEPENDENT_SAMPLES = judgement(16, "samples a cycle")
"""Its error changes no faster than this, however fast the recorder samples."""
_LEAST_SCATTER = judgement(0.005, "of the peak")
"""The machine's higher harmonics, which the model lacks, are about this large."""
_OUTLIER = judgement(3, "σ")
"""A sample this far off has half its weight. It may hold a further strike that was not found."""
BURN_SPREAD = judgement(0.3, "ln")
"""The burning time differs by this from strike to strike."""
BURNS_RAD = judgement((0.06, 0.11, 0.2, 0.35, 0.6, 1.0, 1.7), "rad")
"""A strike burns for a fifth of a millisecond or for most of a half cycle, each time as likely."""
_PAUSE = judgement(Normal(math.log(0.8), 1.0), "ln rad")
"""The gap needs a millisecond or more to regain its voltage, and may not strike again at all."""
_TRAIN_HIDES = judgement((0.4, 0.15), "rad")
"""A burn longer than the first may be a train, if the samples are further apart than the second."""
_CUT_SHORT = judgement(0.4, "of the current's crest")
"""An arc goes out at a zero of its current. What ends with more may be a train of sparks."""
_STRUCK_SIGMA_RAD = judgement(0.1, "rad")
"""A strike lies within this, and a sample, of its steepest part."""
# The pauses that the search tries. The last is beyond the window, and so stands for no spark.
_PAUSES_RAD = (0.25, 0.4, 0.55, 0.75, 1.0, 5.0)
_SETTLED_COST = 0.05
_DAMPINGS, _NUDGE, _FURTHEST_SIGMAS = np.array([0, 0.003, 0.03, 0.3, 3]), 1e-5, 5
# Of a strike's own parameters, about this many are set by its samples and not by their priors.
_FITTED_A_STRIKE = 3
_OVERSHOOT = Shared._fields.index("overshoot")
_BURN = len(Shared._fields)
_SHARED, _OWN = _BURN + 1, len(Own._fields)


class Solution(NamedTuple):
    """V₁ by one fit, with the covariance of its two parts and the random part of that."""

    log_evidence: float
    voltage: complex
    covariance: Floats
    random: Floats


@dataclass(frozen=True)
class ArcProblem:
    """A vector of values has the shared parameters, the usual burning time, then the own ones.

    Each of those is there for every strike, and its burning time is over the usual one.
    """

    windows: ArcWindows
    is_train: bool
    mean: Floats
    sigma: Floats
    height_pu: float
    strike_weight: float

    @classmethod
    def of(
        cls, windows: ArcWindows, priors: Shared[Normal], burn: Normal, is_train: bool = False
    ) -> "ArcProblem":
        count, height_pu = len(windows.edge_rad), float(np.median(np.abs(windows.peaks)))
        weight, before = min(_INDEPENDENT_STRIKES / count, 1), Normal(0, height_pu)
        struck = Normal(0, windows.step_rad + _STRUCK_SIGMA_RAD)
        own = Own(struck, Normal(0, BURN_SPREAD), before, before, _PAUSE, _PAUSE)
        tempered = np.repeat(np.array(own) / [1, math.sqrt(weight)], count, axis=0)
        mean, sigma = np.vstack([*priors, burn, tempered]).T
        return cls(windows, is_train, mean, sigma, height_pu, weight)

    def _own(self, values: Floats) -> Own[Floats]:
        """Views, by trial and strike."""
        return Own(*np.split(values[..., _SHARED:], _OWN, axis=-1))

    def errors(self, trials: Floats) -> Floats:
        """By trial, strike and sample; 0 where there is no sample."""
        *common, ln_burn_rad = trials.T[:_SHARED, :, None, None]
        shared, own = Shared(*common), Own(*(one[..., None] for one in self._own(trials)))
        own = own._replace(ln_burn_rad=own.ln_burn_rad + ln_burn_rad)
        model = recorded(self.windows, shared, own, self.is_train)
        return np.where(np.isnan(self.windows.neutral_pu), 0, model - self.windows.neutral_pu)

    def start(self) -> Floats:
        values = self.mean.copy()
        self._own(values).before_re[:] = np.nan_to_num(self.windows.neutral_pu[:, 1])
        return values

    def with_best_burns(self, values: Floats) -> Floats:
        """Sparks and arcs may alternate, and no small step leads from one to the other."""
        trials = np.tile(values, (len(BURNS_RAD) + 1, 1))
        self._own(trials).ln_burn_rad[1:] = np.log(BURNS_RAD)[:, None] - values[_BURN]
        return self._best_of_each(trials)

    def with_best_pauses(self, values: Floats) -> Floats:
        """The steepest step of a train may also be its second."""
        pairs = list(product(_PAUSES_RAD, repeat=2))
        earlier = [(-first, first, second) for first, second in pairs if first < _PAUSES_RAD[-1]]
        tried = np.array([(0, *pair) for pair in pairs] + earlier)
        trials = np.tile(values, (len(tried) + 1, 1))
        own, (struck_rad, *pauses_rad) = self._own(trials), tried.T[..., None]
        own.struck_rad[1:] = struck_rad
        own.ln_pause_rad[1:], own.ln_second_pause_rad[1:] = np.log(pauses_rad)
        return self._best_of_each(trials)

    def _best_of_each(self, trials: Floats) -> Floats:
        """Each strike's own parameters from the trial that suits it best."""
        best = np.tile(np.abs(self.errors(trials)).sum(axis=2).argmin(axis=0), _OWN)
        return trials[np.append(np.zeros(_SHARED, int), best), np.arange(trials.shape[1])]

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
        """That of the median strike, as a few may hold sparks that the search has not found."""
        counts = np.isfinite(self.windows.neutral_pu).sum(axis=1).clip(1)
        spare = np.maximum(counts - _FITTED_A_STRIKE, counts / 4)
        sizes = np.abs(errors).reshape(len(counts), -1).sum(axis=1)
        scatter = float(np.median(np.sqrt(math.pi / 2 / counts / spare) * sizes))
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

    def may_hide_train(self, values: Floats) -> bool:
        shared, own = Shared(*values[:_BURN]), self._own(values)
        burn_rad = np.exp(values[_BURN] + own.ln_burn_rad)
        left = current_left(shared, self.windows.edge_rad + own.struck_rad + burn_rad)
        unresolved = (
            np.median(burn_rad) > _TRAIN_HIDES[0] and self.windows.step_rad > _TRAIN_HIDES[1]
        )
        return bool(unresolved and np.median(left * self.windows.sign) > _CUT_SHORT)

    def result(self, values: Floats, scatter: float) -> Solution:
        """By Laplace's method."""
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
        voltage = values[:2] + lean * (self.mean - values)[_OVERSHOOT]
        return Solution(log_evidence, complex(*voltage), covariance, random)
