"""The estimator: from evidence to a probability along the winding. See docs/engineer/methods.md.

The circuit is fitted once for each hypothesis about the plant file and each range of fault
resistance. Every fit is then matched with every point of every winding that the machine may have.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..finding import SuspectSetting
from ..generator.machine import Machine
from ..generator.winding import POSITIONS
from .candidates import Complexes, Floats, Path, candidates
from .evidence import Evidence
from .likelihood import AT_FAULT_SIGMA, Matches, match
from .priors import AT_FAULT, Normal, Priors, circuit_priors
from .setting_errors import RESISTOR_OPEN, THIRD_UNRELIABLE, Hypothesis, hypotheses
from .solver import Fits, fit

# Every decade of fault resistance is as likely as the next, up to where a fault no longer moves
# the neutral. These bell curves overlap into that flat prior.
_RESISTANCES_OHM, _RESISTANCE_SIGMA = np.geomspace(4, 40e3, 24), 0.27
# A puncture soon burns through to metal, and then only the core and the frame are in the path.
_SOLID, _SOLID_CHANCE = Normal(1.0, 1.0), 0.4
# An arc pulls the neutral over in a sample or two, which a higher resistance could not.
_MOST_ARC_RESISTANCE = 0.04
# A slip has odds of 1 in 100, so it cannot matter while the chi-square is under 2·ln(100).
_NO_SLIP_BELOW = 2 * math.log(100)
# Beyond twice the number of measurements and this, no hypothesis explains them.
_UNEXPLAINED = 20.0
# A false accusation costs trust too, so the plant file is named only at 99 to 1 against it.
REFUTED_BELOW, _NAMED_ABOVE = 0.01, 0.05
# Less will do for a value that `check-config` warns of anyway.
_IMPLAUSIBLE_NAMED_ABOVE = 0.9
# A refuted file leaves the slips and a bad third harmonic. Where both fit, the crew hears of both.
_SLIPS_NAMED_ABOVE = 1 / 3
_NEGLIGIBLE_LOG_ODDS = 25.0


@dataclass(frozen=True)
class Review:
    """What the measurements say of the plant file."""

    suspects: tuple[SuspectSetting, ...]
    explained: bool
    """False if no hypothesis fits."""
    third_unreliable: bool
    resistor_open: bool
    figures: dict[str, float]
    """Of the circuit, under the likeliest hypothesis."""
    sigmas: dict[str, float]


@dataclass(frozen=True)
class Posterior:
    """Weighted points. The arrays have an element for each, and the weights add up to 1."""

    machine: Machine
    evidence: Evidence
    review: Review
    paths: Sequence[Path]
    voltages: Complexes
    """The fundamental, by path and position."""
    weight: Floats
    path: np.ndarray
    position: np.ndarray
    """An index into `POSITIONS`."""
    fault_ohm: Floats
    fault_variance: Floats
    misfit: Floats
    """The chi-square of the best circuit for the point, with the odds of its winding and slip."""

    def density(self, chosen: np.ndarray) -> Floats:
        summed = np.bincount(self.position[chosen], self.weight[chosen], len(POSITIONS))
        return np.asarray(summed, float)

    def of_path(self, values: Sequence[float]) -> np.ndarray:
        """For each point, its path's value."""
        return np.array(values)[self.path]


def review_healthy(machine: Machine, evidence: Evidence) -> Review:
    """Test the plant file against a state with no fault."""
    base, tried = circuit_priors(machine, evidence), hypotheses(machine, evidence)
    # With no capacitance given, a very large one would hide the resistor just as well.
    tried += [RESISTOR_OPEN] * bool(machine.is_high_resistance_grounded and machine.capacitance_f)
    for trial in (_likely(tried), tried):
        fits = fit(machine, evidence, [base | one.priors for one in trial])
        if fits.chi_square[0] < _NO_SLIP_BELOW:
            break
    log_weight = fits.log_evidence + np.log([one.odds for one in trial])
    return _review(trial, fits, np.arange(len(trial)), log_weight, fits.chi_square)


def resistor_has_opened(machine: Machine, evidence: Evidence) -> bool:
    """Whether the second state is the first without its grounding resistor."""
    base = circuit_priors(machine, evidence)
    fits = fit(machine, evidence, [base, base | {"resistor_kept": Normal(0)}])
    odds = RESISTOR_OPEN.odds * math.exp(min(fits.log_evidence[1] - fits.log_evidence[0], 50))
    return odds > 1 / REFUTED_BELOW and _is_explained(fits, fits.chi_square[1])


def _is_explained(fits: Fits, chi_square: float) -> bool:
    return bool(chi_square < 2 * fits.measurement_count + _UNEXPLAINED)


def estimate(machine: Machine, evidence: Evidence, channels: bool = True) -> Posterior:
    """`channels` is false where the values do not come through the unit's record channels."""
    tried = hypotheses(machine, evidence, channels)
    posterior, chi_square = _estimate(machine, evidence, _likely(tried))
    return posterior if chi_square < _NO_SLIP_BELOW else _estimate(machine, evidence, tried)[0]


def _likely(tried: Sequence[Hypothesis]) -> list[Hypothesis]:
    """Those that can matter even when the plant file as written fits well."""
    return [one for one in tried if one.odds > 0.02 and one is not THIRD_UNRELIABLE]


def _estimate(
    machine: Machine, evidence: Evidence, tried: Sequence[Hypothesis]
) -> tuple[Posterior, float]:
    """Also the chi-square of the plant file as written."""
    base = circuit_priors(machine, evidence) | dict.fromkeys(AT_FAULT, Normal(0, AT_FAULT_SIGMA))
    rows, owners, odds = [], [], []
    for number, one in enumerate(tried):
        for resistance, weight in _resistance_priors(machine, evidence, base | one.priors):
            rows.append(base | one.priors | {"fault_ohm": resistance})
            owners.append(number)
            odds.append(weight * one.odds)
    fits = fit(machine, evidence, rows)
    fits = replace(fits, log_evidence=fits.log_evidence + np.log(odds))
    any_winding = np.array([tried[owner].any_winding for owner in owners])
    paths, voltages, found = _match_all(machine, evidence, fits, any_winding)
    owner = np.array(owners)[found.row]
    review = _review(tried, fits, owner, found.log_weight, found.chi_square, found.row)
    weight = np.exp(found.log_weight - found.log_weight.max(initial=-np.inf))
    # A slip that is too unlikely to be named would only add locations that cannot be explained.
    chances = np.bincount(owner, weight, len(tried))
    weight *= chances[owner] > _NAMED_ABOVE * chances.sum()
    resistances = np.array([row["fault_ohm"] for row in rows])[found.row]
    prior = np.array([one.odds for one in tried])[owner]
    prior *= np.array([path.probability for path in paths])[found.path]
    posterior = Posterior(
        machine,
        evidence,
        review,
        paths,
        voltages,
        weight / weight.sum(),
        found.path,
        found.position,
        found.fault_ohm,
        found.fault_variance,
        misfit=_with_free_resistance(found, *resistances.T) - 2 * np.log(prior),
    )
    return posterior, float(found.chi_square[owner == 0].min(initial=np.inf))


def _with_free_resistance(found: Matches, middle_ohm: Floats, sigma_ohm: Floats) -> Floats:
    """The chi-square without the pull of each bell, which would ripple along the winding."""
    off = (found.fault_ohm - middle_ohm) ** 2
    pull = off / np.maximum(sigma_ohm**2 - found.fault_variance, 0.3 * sigma_ohm**2)
    # Beyond its own bell, a point is left to the neighbouring one.
    freed = np.where(off < sigma_ohm**2, found.chi_square - pull, np.inf)
    return np.where(middle_ohm == _SOLID.mean, found.chi_square, freed)


def _resistance_priors(
    machine: Machine, evidence: Evidence, priors: Priors
) -> list[tuple[Normal, float]]:
    """Each with its probability."""
    charging_s = 2 * math.pi * machine.frequency_hz * math.exp(priors["ln_capacitance"].mean)
    most_ohm = _MOST_ARC_RESISTANCE / charging_s if evidence.arcing else math.inf
    chance = (1 - _SOLID_CHANCE) / len(_RESISTANCES_OHM)
    middles_ohm = [ohm for ohm in _RESISTANCES_OHM if ohm < most_ohm]
    bells = [(Normal(ohm, _RESISTANCE_SIGMA * ohm), chance) for ohm in middles_ohm]
    return [(_SOLID, _SOLID_CHANCE), *bells]


def _match_all(
    machine: Machine, evidence: Evidence, fits: Fits, any_winding: np.ndarray
) -> tuple[list[Path], Complexes, Matches]:
    worth = fits.log_evidence > fits.log_evidence.max() - _NEGLIGIBLE_LOG_ODDS
    paths: list[Path] = []
    voltages, parts = [], []
    for loose in (False, True):
        if len(rows := np.flatnonzero(worth & (any_winding == loose))):
            points = candidates(machine, evidence, loose)
            found = match(machine, evidence, fits, rows, points)
            parts.append(replace(found, path=found.path + len(paths)))
            paths += points.paths
            voltages.append(points.fundamental)
    joined = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Matches))
    return paths, np.concatenate(voltages), Matches(*joined)


def _review(
    tried: Sequence[Hypothesis],
    fits: Fits,
    owner: np.ndarray,
    log_weight: Floats,
    chi_square: Floats,
    row: np.ndarray | None = None,
) -> Review:
    """The arrays have an element for each weighted point; `owner` is its hypothesis."""
    if not len(owner):
        return Review((), False, False, False, {}, {})
    row = owner if row is None else row
    weight = np.exp(log_weight - log_weight.max())
    chances = np.bincount(owner, weight, len(tried)) / weight.sum()

    def best_row(number: int) -> int:
        return int(np.bincount(row, weight * (owner == number)).argmax())

    def figures(number: int) -> dict[str, float]:
        return {name: float(value) for name, value in fits.figures(best_row(number)).items()}

    as_written = chances[[one.is_as_written for one in tried]].sum()
    implausible = chances[[one.key is not None and one.odds >= 1 for one in tried]].sum()
    refuted = as_written < REFUTED_BELOW or implausible > _IMPLAUSIBLE_NAMED_ABOVE
    keyed = [one.key is not None and "third_unreliable" not in one.priors for one in tried]
    ranked = [int(n) for n in np.argsort(-chances) if chances[n] > _NAMED_ABOVE and refuted]
    likeliest = ranked[0] if ranked else int(chances.argmax())
    explained = _is_explained(fits, chi_square[owner == likeliest].min())
    suspects = {}
    if explained and (tried[likeliest].key or chances[keyed].sum() > _SLIPS_NAMED_ABOVE):
        for number in (number for number in ranked if tried[number].key):
            suspects.setdefault(tried[number].key, tried[number].suspect(figures(number)))
    sigmas = np.sqrt(np.abs(np.diag(fits.covariance[best_row(likeliest)])))
    return Review(
        tuple(suspects.values()),
        explained,
        third_unreliable=bool(refuted) and tried[likeliest] is THIRD_UNRELIABLE,
        resistor_open=bool(refuted and explained) and tried[likeliest] is RESISTOR_OPEN,
        figures=figures(likeliest),
        sigmas=dict(zip(fits.free, map(float, sigmas), strict=True)),
    )
