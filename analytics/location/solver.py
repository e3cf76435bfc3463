"""Fitting the circuit to the measurements under many priors at once.

Each row of priors gives a least-squares problem. They are solved together by the
Levenberg-Marquardt method, since a general solver would take them one at a time and be some
thirty times slower. The result is the Laplace approximation of each row's posterior:

    χ² = Σ (residual / σ)² + Σ ((parameter − prior's mean) / prior's σ)²
    ln evidence = −(χ² + ln det H) / 2 − Σ ln σ, with H half the Hessian of χ²
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..generator.machine import Machine
from .evidence import Evidence
from .model import Values
from .parameters import Parameters, Priors
from .residuals import UNRELIABLE_THIRD_SIGMA, residuals

Floats = NDArray[np.float64]
_MOST_STEPS = 30
# A gain in chi-square that changes no probability by more than a percent.
_SETTLED = 0.02
_NUDGE, _HOPELESS = 1e-6, 1e6
# The steps that are tried: the cost over each damping, and the undamped step over its shorter ones.
_COST_PER_DAMPING, _SHORTENED = np.array([np.inf, 30, 1]), np.array([[2], [6], [np.inf]])


@dataclass(frozen=True)
class Fits:
    """The first axis of each array is the row."""

    values: Floats
    """By row and parameter."""
    covariance: Floats
    """By row and two parameters."""
    chi_square: Floats
    """Of the measurements and the priors together."""
    log_evidence: Floats
    measurement_count: int

    def parameters(self, rows: NDArray[np.intp] | int) -> Values:
        return Parameters(*self.values[rows].T)

    def sigmas(self, row: int) -> Parameters[float]:
        return Parameters(*np.sqrt(np.abs(np.diag(self.covariance[row]))).tolist())


class _Problem:
    """The unknowns are counted in standard deviations from each prior's mean."""

    def __init__(self, machine: Machine, evidence: Evidence, rows: Sequence[Priors]) -> None:
        self._machine, self._evidence = machine, evidence
        table = np.array(rows, float)
        self.means, self.sigmas = table[..., 0], table[..., 1]
        self.free = np.flatnonzero(self.sigmas.any(axis=0))
        self.noise = np.empty(0)
        """By row and measurement."""

    def values(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        """`unknowns` is by row, trial and free parameter."""
        values = np.repeat(self.means[rows, None], unknowns.shape[1], axis=1)
        values[..., self.free] += unknowns * self.sigmas[rows, None][..., self.free]
        return values

    def residuals(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        values = Parameters(*np.ascontiguousarray(np.moveaxis(self.values(rows, unknowns), -1, 0)))
        unreliable = values.third_unreliable[:, 0] * UNRELIABLE_THIRD_SIGMA
        parts, noise = [], []
        with np.errstate(all="ignore"):  # a wild trial step is refused by its cost
            for error, sigma, is_third in residuals(self._machine, self._evidence, values):
                own = [error.real, error.imag] if np.iscomplexobj(error) else [error]
                parts += own
                noise += [np.hypot(sigma, unreliable * is_third)] * len(own)
        if not parts:
            return np.zeros((*unknowns.shape[:2], 0))
        if not self.noise.size:
            self.noise = np.stack(noise, axis=-1)
        scaled = np.stack(parts, axis=-1) / self.noise[rows, None]
        return np.nan_to_num(scaled, nan=_HOPELESS).clip(-_HOPELESS, _HOPELESS)

    def linearised(self, rows: NDArray[np.intp], unknowns: Floats) -> tuple[Floats, Floats]:
        """Half the cost's Hessian, and half its gradient."""
        identity = np.eye(len(self.free))
        nudges = np.vstack([0 * identity[:1], _NUDGE * identity])
        found = self.residuals(rows, unknowns[:, None] + nudges)
        slopes = (found[:, 1:] - found[:, :1]) / _NUDGE
        gradient = (slopes @ found[:, 0, :, None])[..., 0] + unknowns
        return slopes @ slopes.mT + identity, gradient

    def costs(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        return (self.residuals(rows, unknowns) ** 2).sum(axis=-1) + (unknowns**2).sum(axis=-1)


def fit(machine: Machine, evidence: Evidence, rows: Sequence[Priors]) -> Fits:
    problem, every = _Problem(machine, evidence, rows), np.arange(len(rows))
    unknowns = np.zeros((len(rows), len(problem.free)))
    cost = problem.costs(every, unknowns[:, None])[:, 0]
    active = every
    for _ in range(_MOST_STEPS):
        unknowns[active], lowered = _step(problem, active, unknowns[active], cost[active])
        gained, cost[active] = cost[active] - lowered, lowered
        active = active[gained > _SETTLED]
        if not len(active):
            break
    hessian, _ = problem.linearised(every, unknowns)
    scale, free = problem.sigmas[:, problem.free], problem.free
    covariance = np.zeros((*problem.means.shape, len(Parameters._fields)))
    covariance[:, free[:, None], free] = np.linalg.inv(hessian) * scale[..., None] * scale[:, None]
    log_noise = np.log(problem.noise).sum(axis=-1)
    return Fits(
        values=problem.values(every, unknowns[:, None])[:, 0],
        covariance=covariance,
        chi_square=cost,
        log_evidence=-(cost + np.linalg.slogdet(hessian)[1]) / 2 - log_noise,
        measurement_count=problem.noise.shape[-1],
    )


def _step(
    problem: _Problem, rows: NDArray[np.intp], unknowns: Floats, cost: Floats
) -> tuple[Floats, Floats]:
    """The best of a full Gauss-Newton step and of damped ones, which keep nearer the start."""
    hessian, gradient = problem.linearised(rows, unknowns)
    damping = (cost[:, None] / _COST_PER_DAMPING)[..., None, None]
    damped = hessian[:, None] + damping * np.eye(hessian.shape[-1])
    steps = np.linalg.solve(damped, -gradient[:, None, :, None])[..., 0]
    steps = np.concatenate([steps, steps[:, :1] / _SHORTENED], axis=1)
    trials = unknowns[:, None] + steps
    costs = problem.costs(rows, trials)
    best = np.arange(len(rows)), costs.argmin(axis=1)
    return trials[best], costs[best]
