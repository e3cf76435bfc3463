"""The probability along the winding from several records, which share most of their errors.

The estimator gives each record's probability p(x) of a point x, and what the record then says of
the errors u of the circuit, the instruments and the winding: a normal density N(u; μ, C), with u
in standard deviations of its prior. Together,

    p(x) ∝ prior(x) · ∫ N(u; 0, I) · Π [ pᵢ(x) / prior(x) · N(u; μᵢ, Cᵢ) / N(u; 0, I) ]^αᵢ du

So an error that all share counts once, and records that differ in resistance or load measure it.
Records of one resistance also share its prior, and what the model lacks, so their exponents α add
up to 1. Otherwise a solid fault, which is likelier than any one resistance, would gain with each.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..assumptions import judgement
from ..generator.machine import Machine
from ..generator.winding import POSITIONS
from ..location.candidates import Candidates, Floats, candidates
from ..location.estimator import Posterior, estimate
from ..location.evidence import Evidence
from ..location.parameters import COLUMN, Parameters
from ..location.setting_errors import hypotheses

_SHARED = judgement(0.9, "of the variance")
"""The rest of each error changes from record to record, with the temperature and the load."""
_LEAST_FIT = judgement(0.2, "of the best")
"""A less likely fit of a point hardly changes what the record says of the errors."""
_VOLTAGES = [COLUMN.e1_re, COLUMN.e1_im, COLUMN.e3_re, COLUMN.e3_im]
_OF_ONE_RECORD = {
    *_VOLTAGES,
    COLUMN.fault_ohm,
    COLUMN.neighbour_third_re,
    COLUMN.neighbour_third_im,
}
_OF_ONE_RECORDER = ("gain", "angle", "crosstalk", "vt_mismatch")
# Each takes some megabytes. This holds those of the fault in hand.
_REMEMBERED = 8
# Each fit of each point needs a matrix, so the points are taken this many at a time.
_AT_ONCE = 128


@dataclass(frozen=True)
class Opinion:
    """One record's likelihood, ln L = constant + pull·u − u·stiffness·u / 2, for each point."""

    posterior: Posterior
    described: int
    """How many of the paths are of the plant file's winding. The rest are of any winding."""
    cells: np.ndarray
    """Rising indexes into an array by path and position."""
    errors: tuple[str, ...]
    log_prior: Floats
    constant: Floats
    pull: Floats
    stiffness: np.ndarray


@dataclass(frozen=True)
class Vote:
    opinion: Opinion
    recorder: Hashable
    exponent: float

    @property
    def errors(self) -> list[Hashable]:
        own = [any(part in name for part in _OF_ONE_RECORDER) for name in self.opinion.errors]
        # With no angles, the winding's errors are counted along other axes.
        angles = self.opinion.posterior.evidence.has_angles
        return [
            (name, self.recorder if is_own else angles or not name.startswith("winding"))
            for name, is_own in zip(self.opinion.errors, own, strict=True)
        ]


@lru_cache(_REMEMBERED)
def opinion_of(machine: Machine, evidence: Evidence, channels: bool) -> Opinion | None:
    """None if nothing explains the evidence, or only another winding than the one described."""
    posterior, blocks = estimate(machine, evidence, channels), [candidates(machine, evidence)]
    described, weight = len(blocks[0].paths), posterior.weight
    is_wrong = any(suspect.key.startswith("winding.") for suspect in posterior.review.suspects)
    if is_wrong or not posterior.review.explained:
        return None
    odds = [path.probability for path in posterior.paths]
    if len(odds) > described:  # that the description is wrong is one chance for all the records
        blocks.append(candidates(machine, evidence, any_winding=True))
        wrong = next(one.odds for one in hypotheses(machine, evidence) if one.any_winding)
        odds[described:] = [wrong * chance for chance in odds[described:]]
    cell = _cells(posterior)
    highest = np.zeros(cell.max() + 1)
    np.maximum.at(highest, cell, weight)
    kept = np.flatnonzero(weight > _LEAST_FIT * highest[cell])
    kept = kept[np.argsort(cell[kept], kind="stable")]
    priors, cells = np.array(posterior.priors, float), np.unique(cell[kept])
    varied = np.flatnonzero(priors[posterior.row[kept], :, 1].any(axis=0))
    free = [int(n) for n in varied if n not in _OF_ONE_RECORD]
    terms = []
    for part in np.split(kept, np.searchsorted(cell[kept], cells[_AT_ONCE::_AT_ONCE])):
        by_fit = _errors_at(posterior, blocks, priors, free, cell[part], posterior.row[part])
        terms.append(_terms(*_by_point(cell[part], weight[part], *by_fit)))
    constant, pull, stiffness = map(np.concatenate, zip(*terms, strict=True))
    log_prior = np.log(odds)[cells // len(POSITIONS)]
    constant += np.log(np.bincount(cell, weight)[cells]) - log_prior
    names = [Parameters._fields[n] for n in free]
    names += [f"winding_{Parameters._fields[n]}" for n in _VOLTAGES]
    return Opinion(posterior, described, cells, tuple(names), log_prior, constant, pull, stiffness)


def _terms(mean: Floats, covariance: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """Those of ln[N(u; μ, C) / N(u; 0, I)], for the part of each error that is shared."""
    identity = np.eye(mean.shape[1])
    mean, covariance = math.sqrt(_SHARED) * mean, _SHARED * covariance + (1 - _SHARED) * identity
    precision = np.linalg.inv(covariance)
    pull = (precision @ mean[..., None])[..., 0]
    constant = -(np.linalg.slogdet(covariance)[1] + (pull * mean).sum(axis=1)) / 2
    return constant, pull, (precision - identity).astype(np.float32)


def _by_point(
    cell: np.ndarray, weight: Floats, mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """One normal density for all the fits that explain a point. `cell` rises."""
    _, starts, owner = np.unique(cell, return_index=True, return_inverse=True)
    share = weight / np.add.reduceat(weight, starts)[owner]
    middle = np.add.reduceat(share[:, None] * mean, starts)
    off = mean - middle[owner]
    spread = share[:, None, None] * (covariance + off[:, None] * off[..., None])
    variances, axes = np.linalg.eigh(np.add.reduceat(spread, starts))
    # Fits that disagree tell nothing, which is no less than the prior does.
    return middle, axes * np.minimum(variances, 1)[:, None] @ axes.mT


def _errors_at(
    posterior: Posterior,
    blocks: Sequence[Candidates],
    priors: Floats,
    free: list[int],
    cells: np.ndarray,
    row: np.ndarray,
) -> tuple[Floats, Floats]:
    """The fit in `row`, on the condition that the fault has each point's voltages.

    The errors are the `free` parameters, and then the four of the winding's voltages.
    """
    fits = posterior.fits
    prior_mean, sigma = priors[:, free, 0], priors[:, free, 1]
    scale = np.divide(1, sigma, out=0 * sigma, where=sigma > 0)
    mean = (fits.values[:, free] - prior_mean) * scale
    own = fits.covariance[:, free][:, :, free] * scale[:, None] * scale[..., None]
    own += (sigma == 0)[:, None] * np.eye(len(free))  # this fit has nothing to say of those
    across = fits.covariance[:, free][:, :, _VOLTAGES] * scale[..., None]

    winding = np.zeros((len(cells), len(_VOLTAGES), len(_VOLTAGES)))
    for m, n in blocks[0].covariance:
        values = np.concatenate([block.covariance[m, n] for block in blocks])
        winding[:, m, n] = winding[:, n, m] = values.take(cells)
    variances, axes = np.linalg.eigh(winding)
    root = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ axes.mT
    first, third = (
        posterior.voltages.take(cells),
        np.concatenate([b.third for b in blocks]).take(cells),
    )
    gap = np.column_stack([first.real, first.imag, third.real, third.imag])
    gap -= fits.values[:, _VOLTAGES][row]
    spread = fits.covariance[:, _VOLTAGES][:, :, _VOLTAGES][row] + winding
    for relative in posterior.evidence.relative_errors:
        parts = np.column_stack([(relative * first).real, (relative * first).imag])
        spread[:, :2, :2] += parts[:, :, None] * parts[:, None]
    if posterior.evidence.fault and posterior.evidence.fault.third_ratio is not None:
        spread[:, 2:, 2:] += np.eye(2)  # RMS values fix the third harmonic to no point

    across = np.concatenate([across[row], -root], axis=1)
    gain = across @ np.linalg.inv(spread)
    covariance = np.tile(np.eye(across.shape[1]), (len(cells), 1, 1))
    covariance[:, : len(free), : len(free)] = own[row]
    mean = np.pad(mean[row], ((0, 0), (0, len(_VOLTAGES)))) + (gain @ gap[..., None])[..., 0]
    return mean, covariance - gain @ across.mT


def pooled(votes: Sequence[Vote]) -> Floats | None:
    """By path and position of the first vote; None if the votes have no point in common."""
    first = votes[0].opinion
    found = [_matching(first, vote.opinion) for vote in votes]
    shared = np.logical_and.reduce([index >= 0 for index in found])
    if not shared.any():
        return None
    columns = {key: n for n, key in enumerate(dict.fromkeys(e for v in votes for e in v.errors))}
    log_weight = first.log_prior[shared]
    pull = np.zeros((len(log_weight), len(columns)))
    stiffness = np.tile(np.eye(len(columns)), (len(log_weight), 1, 1))
    for vote, index in zip(votes, found, strict=True):
        own, at = np.array([columns[error] for error in vote.errors]), index[shared]
        log_weight = log_weight + vote.exponent * vote.opinion.constant[at]
        pull[:, own] += vote.exponent * vote.opinion.pull[at]
        stiffness[:, own[:, None], own] += vote.exponent * vote.opinion.stiffness[at]
    moved = np.linalg.solve(stiffness, pull[..., None])[..., 0]
    log_weight += ((pull * moved).sum(axis=1) - np.linalg.slogdet(stiffness)[1]) / 2
    chances = np.zeros(first.posterior.voltages.shape)
    chances.flat[first.cells[shared]] = np.exp(log_weight - log_weight.max())
    return chances / chances.sum()


def _matching(first: Opinion, other: Opinion) -> np.ndarray:
    """For each of the first's points, its index among the other's, or −1."""
    path, position = np.divmod(first.cells, len(POSITIONS))
    if first.posterior.evidence.has_angles and not other.posterior.evidence.has_angles:
        # The other has one phase's paths, which stand for those of all three.
        keys = [(n >= first.described, one.phase) for n, one in enumerate(first.posterior.paths)]
        own = [n - keys.index(key) + key[0] * other.described for n, key in enumerate(keys)]
        path = np.array(own)[path]
    wanted = path * len(POSITIONS) + position
    index = np.minimum(np.searchsorted(other.cells, wanted), len(other.cells) - 1)
    return np.where(other.cells[index] == wanted, index, -1)


def reweighted(posterior: Posterior, chances: Floats) -> Posterior:
    """One record's posterior with these chances of each point. Its resistance stays its own."""
    cell = _cells(posterior)
    own = np.bincount(cell, posterior.weight)[cell]
    wanted = np.append(chances, 0)[np.minimum(cell, chances.size)]
    weight = wanted * np.divide(posterior.weight, own, out=0 * own, where=own > 0)
    return replace(posterior, weight=weight / weight.sum())


def overlap(opinions: Sequence[Opinion]) -> float:
    """How far they can be of one point: the most that any point has of every record's peak."""
    first, least = opinions[0], np.inf
    for opinion in opinions:
        index, cell = _matching(first, opinion), _cells(opinion.posterior)
        own = np.bincount(cell, opinion.posterior.weight)[opinion.cells]
        least = np.minimum(least, np.where(index >= 0, own[index] / own.max(), 0))
    return float(np.max(least))


def _cells(posterior: Posterior) -> np.ndarray:
    return posterior.path * len(POSITIONS) + posterior.position
