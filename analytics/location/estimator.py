"""The estimator: from evidence to a probability along the winding. See docs/engineer/methods.md.

The circuit is fitted once for each hypothesis about the plant file and each range of fault
resistance. Every fit is then matched with every point of every winding that the machine may have.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..assumptions import judgement
from ..finding import SuspectSetting
from ..generator.machine import CERTAIN_DISPLACEMENT_PU, Machine
from ..generator.winding import POSITIONS
from .candidates import Complexes, Floats, WindingPath, candidates
from .evidence import Evidence
from .likelihood import AT_FAULT_SIGMA, Matches, match
from .parameters import Normal, Parameters, Priors
from .priors import circuit_priors
from .setting_errors import (
    IMPLAUSIBLE_ODDS,
    RESISTOR_OPEN,
    SETTING_ERROR_ODDS,
    THIRD_UNRELIABLE,
    Hypothesis,
    hypotheses,
)
from .solver import Fits, fit

_SOLID = judgement(Normal(1.0, 1.0), "Ω")
"""A solid fault has only the core and the frame in its path."""
_SOLID_CHANCE = judgement(0.4, "probability")
"""A puncture soon burns through to metal."""
_RESISTANCE_RANGE_OHM = judgement((4, 40e3), "Ω")
"""Otherwise each decade is as likely as the next, up to where a fault hardly moves the neutral."""
_MOST_ARC_RESISTANCE = judgement(0.04, "of the capacitive reactance")
"""An arc pulls the neutral over in a sample or two, which a higher resistance could not."""
_LEAST_VOLTAGE = judgement(0.9, "of the displacement")
"""Unless a channel's ratio is named as wrong, the fault has at least this voltage."""
_UNEXPLAINED = judgement(20.0, "χ²")
"""A fit explains nothing if it is this far beyond twice the number of measurements."""
REFUTED_BELOW = judgement(0.01, "probability")
"""A false accusation costs trust, so the plant file is doubted only when it is this unlikely."""
_IMPLAUSIBLE_NAMED_ABOVE = judgement(0.9, "probability")
"""Less will do for a value that `check-config` warns of anyway."""
_NAMED_ABOVE = judgement(0.05, "probability")
"""A setting error that is less likely is neither named nor used."""
_ERRORS_NAMED_ABOVE = judgement(1 / 3, "probability")
"""Where setting errors this likely fit beside a bad third harmonic, the crew hears of both."""
# Bell curves that overlap into the flat prior of the resistance.
_RESISTANCES_OHM, _RESISTANCE_SIGMA = np.geomspace(*_RESISTANCE_RANGE_OHM, 24), 0.27
# At their odds, setting errors cannot matter while the chi-square is under this.
_NO_ERROR_BELOW = -2 * math.log(SETTING_ERROR_ODDS)
_NEGLIGIBLE_LOG_ODDS = 25.0


@dataclass(frozen=True)
class Review:
    """What the measurements say of the plant file."""

    suspects: tuple[SuspectSetting, ...]
    explained: bool
    """False if no hypothesis fits."""
    third_unreliable: bool
    resistor_open: bool
    parameters: Parameters[float]
    """Of the circuit, under the likeliest hypothesis."""
    sigmas: Parameters[float]
    own_chance: float | None = None
    """That the fault is not in a neighbour, if the plant file as written explains it."""


@dataclass(frozen=True)
class Posterior:
    """Weighted points. The arrays have an element for each, and the weights add up to 1."""

    machine: Machine
    evidence: Evidence
    review: Review
    paths: Sequence[WindingPath]
    voltages: Complexes
    """The fundamental, by path and position."""
    weight: Floats
    path: np.ndarray
    position: np.ndarray
    """An index into `POSITIONS`."""
    fault_ohm: Floats
    fault_variance: Floats
    row: np.ndarray
    """An index into `fits` and `priors`."""
    fits: Fits
    priors: Sequence[Priors]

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
        if fits.chi_square[0] < _NO_ERROR_BELOW:
            break
    log_weight = fits.log_evidence + np.log([one.odds for one in trial])
    return _review(trial, fits, np.arange(len(trial)), log_weight, fits.chi_square)


def resistor_has_opened(machine: Machine, evidence: Evidence) -> bool:
    """Whether the second state is the first without its grounding resistor."""
    base = circuit_priors(machine, evidence)
    fits = fit(machine, evidence, [base, base | Priors(resistor_stays_connected=Normal(0))])
    log_odds = math.log(RESISTOR_OPEN.odds) + fits.log_evidence[1] - fits.log_evidence[0]
    return log_odds > -math.log(REFUTED_BELOW) and _is_explained(fits, fits.chi_square[1])


def _is_explained(fits: Fits, chi_square: float) -> bool:
    return bool(chi_square < 2 * fits.measurement_count + _UNEXPLAINED)


def estimate(machine: Machine, evidence: Evidence, channels: bool = True) -> Posterior:
    """`channels` is false where the values do not come through the unit's record channels."""
    tried = hypotheses(machine, evidence, channels)
    posterior, chi_square = _estimate(machine, evidence, _likely(tried))
    return posterior if chi_square < _NO_ERROR_BELOW else _estimate(machine, evidence, tried)[0]


def _likely(tried: Sequence[Hypothesis]) -> list[Hypothesis]:
    """Those that can matter even when the plant file as written fits well."""
    return [one for one in tried if one.odds > SETTING_ERROR_ODDS and one is not THIRD_UNRELIABLE]


def _estimate(
    machine: Machine, evidence: Evidence, tried: Sequence[Hypothesis]
) -> tuple[Posterior, float]:
    """Also the chi-square of the plant file as written."""
    free = Normal(0, AT_FAULT_SIGMA)
    base = circuit_priors(machine, evidence)
    base |= Priors(e1_re=free, e1_im=free, e3_re=free, e3_im=free)
    rows, owners, odds = [], [], []
    for number, one in enumerate(tried):
        priors = base | one.priors
        for resistance, weight in _resistance_priors(machine, evidence, priors):
            rows.append(priors._replace(fault_ohm=resistance))
            owners.append(number)
            odds.append(weight * one.odds)
    fits = fit(machine, evidence, rows, beyond_best=2 * _NEGLIGIBLE_LOG_ODDS)
    fits = replace(fits, log_evidence=fits.log_evidence + np.log(odds))
    any_winding = np.array([tried[owner].any_winding for owner in owners])
    paths, voltages, found = _match_all(machine, evidence, fits, any_winding)
    owner = np.array(owners)[found.row]
    review = _review(tried, fits, owner, found.log_weight, found.chi_square, found.row)
    weight = np.exp(found.log_weight - found.log_weight.max(initial=-np.inf))
    # An error that is too unlikely to be named would only add locations that cannot be explained.
    chances = np.bincount(owner, weight, len(tried))
    is_kept = chances > _NAMED_ABOVE * chances.sum()
    if machine.neighbours and not review.suspects:  # their many states are each unlikely alone
        is_kept |= [one.is_as_written for one in tried]
    weight *= is_kept[owner]
    if not (review.suspects or evidence.arcing):
        # No passive circuit moves the neutral by more than the voltage at the fault.
        at_fault = np.abs(voltages[found.path, found.position])
        weight *= at_fault >= _LEAST_VOLTAGE * evidence.displacement_pu - CERTAIN_DISPLACEMENT_PU
        review = replace(review, explained=review.explained and bool(weight.any()))
    posterior = Posterior(
        machine,
        evidence,
        review,
        paths,
        voltages,
        weight / (weight.sum() or 1),
        found.path,
        found.position,
        found.fault_ohm,
        found.fault_variance,
        found.row,
        fits,
        rows,
    )
    return posterior, float(found.chi_square[owner == 0].min(initial=np.inf))


def _resistance_priors(
    machine: Machine, evidence: Evidence, priors: Priors
) -> list[tuple[Normal, float]]:
    """Each with its probability."""
    most_ohm = _most_resistance_ohm(machine, evidence, priors)
    chance = (1 - _SOLID_CHANCE) / len(_RESISTANCES_OHM)
    middles_ohm = [ohm for ohm in _RESISTANCES_OHM if ohm < most_ohm]
    bells = [(Normal(ohm, _RESISTANCE_SIGMA * ohm), chance) for ohm in middles_ohm]
    return [(_SOLID, _SOLID_CHANCE), *bells]


def _most_resistance_ohm(machine: Machine, evidence: Evidence, priors: Priors) -> float:
    """|E| ≥ R_F·|Y|·|VN|, so a higher resistance would put the fault beyond the terminal."""
    resistor, capacitance = priors.ln_resistor_ohm, priors.ln_capacitance_f
    charging_s = 2 * math.pi * machine.frequency_hz * math.exp(capacitance.mean)
    if evidence.arcing:
        return _MOST_ARC_RESISTANCE / charging_s
    # A neutralizer may cancel all of the capacitance.
    least_s = math.hypot(
        math.exp(-resistor.mean), charging_s * (not machine.grounding_reactance_ohm)
    )
    doubts = (resistor, capacitance, priors.ln_neutral_gain, priors.ln_terminal_gain)
    margin = math.exp(3 * math.hypot(_RESISTANCE_SIGMA, *(prior.sigma for prior in doubts)))
    return margin / (least_s * evidence.displacement_pu + 1e-12)


def _match_all(
    machine: Machine, evidence: Evidence, fits: Fits, any_winding: np.ndarray
) -> tuple[list[WindingPath], Complexes, Matches]:
    worth = fits.log_evidence > fits.log_evidence.max() - _NEGLIGIBLE_LOG_ODDS
    paths: list[WindingPath] = []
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
        return Review((), False, False, False, Parameters(), Parameters())
    row = owner if row is None else row
    weight = np.exp(log_weight - log_weight.max())
    chances = np.bincount(owner, weight, len(tried)) / weight.sum()

    def best_row(number: int) -> int:
        return int(np.bincount(row, weight * (owner == number)).argmax())

    def fitted(number: int) -> Parameters[float]:
        return fits.parameters(best_row(number)).map(float)

    as_written = chances[[one.is_as_written for one in tried]].sum()
    elsewhere = chances[[bool(one.priors.fault_in_neighbour) for one in tried]].sum()
    implausible = chances[
        [one.key is not None and one.odds >= IMPLAUSIBLE_ODDS for one in tried]
    ].sum()
    refuted = as_written < REFUTED_BELOW or implausible > _IMPLAUSIBLE_NAMED_ABOVE
    keyed = [one.key is not None and not one.priors.third_unreliable for one in tried]
    ranked = [int(n) for n in np.argsort(-chances) if chances[n] > _NAMED_ABOVE and refuted]
    likeliest = ranked[0] if ranked else int(chances.argmax())
    explained = _is_explained(fits, chi_square[owner == likeliest].min())
    suspects = {}
    if explained and (tried[likeliest].key or chances[keyed].sum() > _ERRORS_NAMED_ABOVE):
        for number in (number for number in ranked if tried[number].key):
            suspects.setdefault(tried[number].key, tried[number].suspect(fitted(number)))
    return Review(
        tuple(suspects.values()),
        explained,
        third_unreliable=bool(refuted) and tried[likeliest] is THIRD_UNRELIABLE,
        resistor_open=bool(refuted and explained) and tried[likeliest] is RESISTOR_OPEN,
        parameters=fitted(likeliest),
        sigmas=fits.sigmas(best_row(likeliest)),
        own_chance=float(1 - elsewhere / as_written) if tried[likeliest].is_as_written else None,
    )
