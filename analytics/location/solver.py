"""Fitting the circuit to the measurements under many priors at once.

Each row of priors gives a least-squares problem. They are solved together by the
Levenberg-Marquardt method, since a general solver would take them one at a time and be some
thirty times slower. The result is the Laplace approximation of each row's posterior:

    χ² = Σ (residual / σ)² + Σ ((parameter − prior's mean) / prior's σ)²
    ln evidence = −(χ² + ln det H) / 2 − Σ ln σ, with H half the Hessian of χ²

There are fewer measurements than parameters, so H is inverted by Woodbury's identity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..generator.machine import Machine
from .evidence import Evidence
from .model import Values
from .parameters import COLUMN, Parameters, Priors
from .residuals import UNRELIABLE_THIRD_SIGMA, residuals

Floats = NDArray[np.float64]
_MOST_STEPS = 30
# A gain in chi-square that changes no probability by more than a percent.
_SETTLED = 0.02
# Each step gains less than the last, so a row will gain no more than this many of its latest.
_STEPS_AHEAD = 10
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
        numbers = chain.from_iterable(chain.from_iterable(rows))
        table = np.fromiter(numbers, float).reshape(len(rows), -1, 2)
        self.means, self.sigmas = table[..., 0], table[..., 1]
        self.free = np.flatnonzero(self.sigmas.any(axis=0))
        self._by_row = np.flatnonzero((self.means != self.means[0]).any(axis=0))
        self.noise = np.empty(0)
        """By row and measurement."""

    def values(self, rows: NDArray[np.intp], unknowns: Floats) -> Values:
        """`unknowns` is by row, trial and free parameter. One that no row varies is a number."""
        values: list[Any] = self.means[0].tolist()
        for column in self._by_row:
            values[column] = self.means[rows, column, None]
        means, sigmas = (table[rows].T[self.free, :, None] for table in (self.means, self.sigmas))
        free = means + sigmas * unknowns.transpose(2, 0, 1)
        for column, own in zip(self.free, np.ascontiguousarray(free), strict=True):
            values[column] = own
        return Parameters(*values)

    def residuals(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        with np.errstate(all="ignore"):  # a wild trial step is refused by its cost
            found = residuals(self._machine, self._evidence, self.values(rows, unknowns))
        parts = [
            (part, one)
            for one in found
            for part in (
                (one.error.real, one.error.imag) if np.iscomplexobj(one.error) else (one.error,)
            )
        ]
        if not self.noise.size:
            doubt = self.means[:, [COLUMN.third_unreliable]] * UNRELIABLE_THIRD_SIGMA
            is_third = [one.is_third_harmonic for _, one in parts]
            self.noise = np.hypot([one.sigma for _, one in parts], doubt * is_third)
        scaled = np.empty((*unknowns.shape[:2], len(parts)))
        for index, (part, _) in enumerate(parts):
            scaled[..., index] = part
        scaled /= self.noise[rows, None]
        return np.fmax(np.fmin(scaled, _HOPELESS), -_HOPELESS)  # which takes NaN for hopeless too

    def linearised(self, rows: NDArray[np.intp], unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals' slopes S by unknown, half the gradient, and the cost. H is I + S·Sᵀ."""
        identity = np.eye(len(self.free))
        nudges = np.vstack([0 * identity[:1], _NUDGE * identity])
        found = self.residuals(rows, unknowns[:, None] + nudges)
        slopes = (found[:, 1:] - found[:, :1]) / _NUDGE
        gradient = (slopes @ found[:, 0, :, None])[..., 0] + unknowns
        return slopes, gradient, (found[:, 0] ** 2).sum(axis=-1) + (unknowns**2).sum(axis=-1)

    def costs(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        return (self.residuals(rows, unknowns) ** 2).sum(axis=-1) + (unknowns**2).sum(axis=-1)


def fit(
    machine: Machine, evidence: Evidence, rows: Sequence[Priors], beyond_best: float = np.inf
) -> Fits:
    """A row is left unsettled once it cannot come within `beyond_best` of the least chi-square."""
    problem, every = _Problem(machine, evidence, rows), np.arange(len(rows))
    unknowns = np.zeros((len(rows), len(problem.free)))
    cost, active = np.full(len(rows), np.inf), every
    for _ in range(_MOST_STEPS):
        unknowns[active], lowered, gained = _step(problem, active, unknowns[active])
        cost[active] = lowered
        behind = lowered - cost.min()  # a row that is far behind need not be so exact
        settled = gained < _SETTLED * (1 + behind * (beyond_best < np.inf))
        active = active[~settled & (behind - _STEPS_AHEAD * gained < beyond_best)]
        if not len(active):
            break
    slopes, _, _ = problem.linearised(every, unknowns)
    inner = slopes.mT @ slopes + np.eye(slopes.shape[-1])
    inverse = np.eye(len(problem.free)) - slopes @ np.linalg.solve(inner, slopes.mT)
    scale, free = problem.sigmas[:, problem.free], problem.free
    covariance = np.zeros((*problem.means.shape, len(Parameters._fields)))
    covariance[:, free[:, None], free] = inverse * scale[..., None] * scale[:, None]
    values = problem.means.copy()
    values[:, free] += unknowns * scale
    log_noise = np.log(problem.noise).sum(axis=-1)
    return Fits(
        values=values,
        covariance=covariance,
        chi_square=cost,
        log_evidence=-(cost + np.linalg.slogdet(inner)[1]) / 2 - log_noise,
        measurement_count=problem.noise.shape[-1],
    )


def _step(
    problem: _Problem, rows: NDArray[np.intp], unknowns: Floats
) -> tuple[Floats, Floats, Floats]:
    """The best of a full Gauss-Newton step and of damped ones, which keep nearer the start.

    Also its cost, and by how much that is lower.
    """
    slopes, gradient, cost = problem.linearised(rows, unknowns)
    diagonal = 1 + (cost[:, None] / _COST_PER_DAMPING)[..., None]
    inner = (slopes.mT @ slopes)[:, None] + diagonal[..., None] * np.eye(slopes.shape[-1])
    solved = np.linalg.solve(inner, (gradient[:, None] @ slopes)[..., None])[..., 0]
    steps = (solved @ slopes.mT - gradient[:, None]) / diagonal
    steps = np.concatenate([steps, steps[:, :1] / _SHORTENED], axis=1)
    trials = unknowns[:, None] + steps
    costs = problem.costs(rows, trials)
    best = np.arange(len(rows)), costs.argmin(axis=1)
    return trials[best], costs[best], cost - costs[best]
