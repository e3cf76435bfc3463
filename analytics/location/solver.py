"""Fitting the circuit to the measurements under many priors at once.

Each row of priors gives a least-squares problem. They are solved together by the
Levenberg-Marquardt method, since a general solver would take them one at a time and be some
thirty times slower. The result is the Laplace approximation of each row's posterior.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..generator.machine import Machine
from .evidence import Evidence
from .model import UNRELIABLE_THIRD_SIGMA, misfits
from .priors import Priors

Floats = NDArray[np.float64]
_MOST_STEPS = 30
# A gain in chi-square that changes no probability by more than a percent.
_SETTLED = 0.02
_NUDGE = 1e-6


@dataclass(frozen=True)
class Fits:
    """The first axis of each array is the row."""

    names: tuple[str, ...]
    values: Floats
    """By row and name."""
    free: tuple[str, ...]
    covariance: Floats
    """By row and two free names."""
    chi_square: Floats
    """Of the measurements and the priors together."""
    log_evidence: Floats
    measurement_count: int

    def figures(self, rows: NDArray[np.intp] | int) -> dict[str, Floats]:
        return dict(zip(self.names, self.values[rows].T, strict=True))


class _Problem:
    """The unknowns are counted in standard deviations from each prior's mean."""

    def __init__(self, machine: Machine, evidence: Evidence, rows: Sequence[Priors]) -> None:
        self._machine, self._evidence = machine, evidence
        self.names = tuple(dict.fromkeys(name for priors in rows for name in priors))
        table = np.array([[row.get(name, (0, 0)) for name in self.names] for row in rows], float)
        self.means, self.sigmas = table[..., 0], table[..., 1]
        self.free = np.flatnonzero(self.sigmas.any(axis=0))
        self.noise = np.empty(0)
        """By row and measurement."""

    def values(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        """`unknowns` is by row, trial and free name."""
        values = np.repeat(self.means[rows, None], unknowns.shape[1], axis=1)
        values[..., self.free] += unknowns * self.sigmas[rows, None][..., self.free]
        return values

    def residuals(self, rows: NDArray[np.intp], unknowns: Floats) -> Floats:
        values = np.ascontiguousarray(np.moveaxis(self.values(rows, unknowns), -1, 0))
        figures = dict(zip(self.names, values, strict=True))
        unreliable = figures.get("third_unreliable", 0 * values[0])[:, 0] * UNRELIABLE_THIRD_SIGMA
        parts, noise = [], []
        with np.errstate(all="ignore"):  # a wild trial step is refused by its cost
            for error, sigma, is_third in misfits(self._machine, self._evidence, figures):
                own = [error.real, error.imag] if np.iscomplexobj(error) else [error]
                parts += own
                noise += [np.hypot(sigma, unreliable * is_third)] * len(own)
        if not parts:
            return np.zeros((*unknowns.shape[:2], 0))
        if not self.noise.size:
            self.noise = np.stack(noise, axis=-1)
        return np.nan_to_num(np.stack(parts, axis=-1) / self.noise[rows, None], nan=1e6).clip(
            -1e6, 1e6
        )

    def linearised(self, rows: NDArray[np.intp], unknowns: Floats) -> tuple[Floats, Floats]:
        """Half the cost's Hessian, and half its gradient."""
        identity = np.eye(len(self.free))
        nudges = np.vstack([0 * identity[:1], _NUDGE * identity])
        residuals = self.residuals(rows, unknowns[:, None] + nudges)
        slopes = (residuals[:, 1:] - residuals[:, :1]) / _NUDGE
        gradient = (slopes @ residuals[:, 0, :, None])[..., 0] + unknowns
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
    scale = problem.sigmas[:, problem.free]
    log_noise = np.log(problem.noise).sum(axis=-1)
    return Fits(
        names=problem.names,
        values=problem.values(every, unknowns[:, None])[:, 0],
        free=tuple(problem.names[index] for index in problem.free),
        covariance=np.asarray(np.linalg.inv(hessian), float)
        * scale[:, :, None]
        * scale[:, None, :],
        chi_square=cost,
        log_evidence=-(cost + np.linalg.slogdet(hessian)[1]) / 2 - log_noise,
        measurement_count=problem.noise.shape[-1],
    )


def _step(
    problem: _Problem, rows: NDArray[np.intp], unknowns: Floats, cost: Floats
) -> tuple[Floats, Floats]:
    """The best of a full Gauss-Newton step and of damped ones, which keep nearer the start."""
    hessian, gradient = problem.linearised(rows, unknowns)
    damping = np.stack([0 * cost, cost / 30, cost], axis=-1)[..., None, None]
    damped = hessian[:, None] + damping * np.eye(hessian.shape[-1])
    steps = np.linalg.solve(damped, -gradient[:, None, :, None])[..., 0]
    steps = np.concatenate([steps, steps[:, :1] / 2, steps[:, :1] / 6, 0 * steps[:, :1]], axis=1)
    trials = unknowns[:, None] + steps
    costs = problem.costs(rows, trials)
    best = np.arange(len(rows)), costs.argmin(axis=1)
    return trials[best], costs[best]
