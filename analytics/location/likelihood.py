"""How well each candidate point agrees with the voltages that the fit puts at the fault.

ln weight = ln evidence + ln prior of the point − (dᵀ·S⁻¹·d + ln det S) / 2, where d is the point's
voltages less the fitted ones, and S is the sum of their covariances.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..assumptions import judgement
from ..generator.machine import Machine
from ..generator.winding import POSITIONS
from .candidates import Candidates, Floats
from .evidence import Evidence
from .model import State
from .parameters import COLUMN, Parameters
from .solver import Fits

AT_FAULT_SIGMA = judgement(2.0, "pu")
"""The circuit is fitted with the voltages at the fault all but free."""
# A point further than five standard deviations from the fit adds nothing to any sum.
_FARTHEST_CHI_SQUARE = 25.0
# The least likely points, which hold this much of the probability together, are left out.
_NEGLIGIBLE = 2e-4
_STRIDE, _NUDGE = 5, 1e-5
_VOLTAGES = (COLUMN.e1_re, COLUMN.e1_im, COLUMN.e3_re, COLUMN.e3_im)
_MATCHED = [*_VOLTAGES, COLUMN.fault_ohm]
Indexes = NDArray[np.intp]


@dataclass(frozen=True)
class Matches:
    """Pairs of a fit and a candidate point. Each array has an element for each pair."""

    row: Indexes
    path: Indexes
    position: Indexes
    log_weight: Floats
    chi_square: Floats
    """Of the fit and the match together."""
    fault_ohm: Floats
    fault_variance: Floats


def match(
    machine: Machine, evidence: Evidence, fits: Fits, rows: Indexes, points: Candidates
) -> Matches:
    """A first pass over every fifth point, blurred to match, finds where to look closely."""
    fitted, covariance = fits.values[:, _MATCHED], fits.covariance[:, _MATCHED][:, :, _MATCHED]
    for relative in evidence.relative_errors:
        error = relative * (fitted[:, 0] + 1j * fitted[:, 1])
        parts = np.column_stack([error.real, error.imag])
        covariance[:, :2, :2] += parts[:, :, None] * parts[:, None]
    blurred = covariance + np.diag([1, 1, 0, 0, 0]) * (_STRIDE * POSITIONS[1] / 2) ** 2
    row, path, position = _near(fitted, blurred, rows, points)
    rough = _weigh(machine, evidence, fits, (fitted, blurred), points, (row, path, position))
    weight = np.exp(rough.log_weight - rough.log_weight.max(initial=-np.inf))
    rising = np.sort(weight)
    kept = weight > rising[rising.cumsum() < _NEGLIGIBLE * rising.sum()].max(initial=0)
    around = position[kept, None] + np.arange(_STRIDE) - _STRIDE // 2
    pair, step = np.nonzero((around >= 0) & (around < len(POSITIONS)))
    pairs = row[kept][pair], path[kept][pair], around[pair, step]
    return _weigh(machine, evidence, fits, (fitted, covariance), points, pairs)


def _weigh(
    machine: Machine,
    evidence: Evidence,
    fits: Fits,
    at_fault: tuple[Floats, Floats],
    points: Candidates,
    pairs: tuple[Indexes, Indexes, Indexes],
) -> Matches:
    """`at_fault` is the mean and the covariance of `_MATCHED`, by row."""
    (fitted, covariance), (row, path, position) = at_fault, pairs
    at = path * len(POSITIONS) + position
    first, third = points.fundamental.take(at), points.third.take(at)
    if evidence.fault and evidence.fault.third_ratio is not None:
        third = _with_same_rms_ratio(machine, evidence, fits, row, third)
    wanted, count = [first.real, first.imag, third.real, third.imag, 0.0], len(_MATCHED)
    gap = [own - fitted[:, n].take(row) for n, own in enumerate(wanted)]
    spread = {(m, n): covariance[:, m, n].take(row) for m in range(count) for n in range(m, count)}
    for where, own in points.covariance.items():
        spread[where] += own.take(at)
    # Taking in one voltage at a time leaves the fault's resistance conditioned on all four.
    distance, determinant = 0.0, 1.0
    for index in range(len(_VOLTAGES)):
        pivot = spread[index, index]
        distance, determinant = distance + gap[index] ** 2 / pivot, determinant * pivot
        for m in range(index + 1, count):
            lean = spread[index, m] / pivot
            gap[m] -= lean * gap[index]
            for n in range(m, count):
                spread[m, n] -= lean * spread[index, n]
    # The winding takes the place of the loose prior that the fit gave these four.
    loose = sum(own**2 for own in wanted) / AT_FAULT_SIGMA**2
    log_match = (loose - distance - np.log(determinant)) / 2
    log_match += len(_VOLTAGES) * math.log(AT_FAULT_SIGMA)
    log_prior = np.log([one.probability / len(POSITIONS) for one in points.paths])
    return Matches(
        row,
        path,
        position,
        log_weight=fits.log_evidence[row] + log_match + log_prior[path],
        chi_square=fits.chi_square[row] + distance - loose,
        fault_ohm=-gap[-1],
        fault_variance=spread[count - 1, count - 1],
    )


def _near(
    fitted: Floats, covariance: Floats, rows: Indexes, points: Candidates
) -> tuple[Indexes, Indexes, Indexes]:
    """The pairs that the fundamental alone does not rule out."""
    every = slice(None), slice(None, None, _STRIDE)
    voltage = points.fundamental[every].ravel()
    own_xx, own_xy, own_yy = (points.covariance[n][every].ravel() for n in ((0, 0), (0, 1), (1, 1)))
    found = []
    for row in rows:
        (xx, xy), (_, yy) = covariance[row, :2, :2]
        xx, yy, xy = xx + own_xx, yy + own_yy, xy + own_xy
        x, y = voltage.real - fitted[row, 0], voltage.imag - fitted[row, 1]
        form = x * x * yy + y * y * xx - 2 * x * y * xy
        found.append(np.flatnonzero(form < _FARTHEST_CHI_SQUARE * (xx * yy - xy**2)))
    path, step = np.divmod(np.concatenate(found), len(POSITIONS[::_STRIDE]))
    return np.repeat(rows, [len(one) for one in found]), path, step * _STRIDE


def _with_same_rms_ratio(
    machine: Machine, evidence: Evidence, fits: Fits, row: Indexes, third: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """RMS values fix E at the third harmonic to a circle, which the fit takes for its tangent.

    So each point is moved to where the tangent gives the ratio that the point really has.
    """
    assert evidence.fault
    seen, values = evidence.fault, fits.parameters(row)

    def ratio(voltage: NDArray[np.complex128]) -> Floats:
        trial = values | Parameters(e3_re=voltage.real, e3_im=voltage.imag)
        return State(machine, trial, seen, faulted=True).rms_third_ratio()

    fitted, step = values.e3_re + 1j * values.e3_im, _NUDGE
    here = ratio(fitted)
    slope = (ratio(fitted + step) - here + 1j * (ratio(fitted + 1j * step) - here)) / step
    return fitted + slope * (ratio(third) - here) / (np.abs(slope) ** 2 + 1e-12)
