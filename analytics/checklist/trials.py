"""Whether a healthy state would have shown a setting error: the circuit is fitted with it made.

An error is ruled out if the state is a hundred times likelier without it. So if the error had been
made, a state like this would come once in a hundred times at most. Each error is tried alone.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..generator.machine import Machine
from ..generator.uncertainty import Measured
from ..location.estimator import REFUTED_BELOW
from ..location.evidence import Evidence
from ..location.parameters import Normal, Priors
from ..location.priors import circuit_priors
from ..location.setting_errors import THIRD_UNRELIABLE, hypotheses
from ..location.solver import fit

# A line voltage for a phase voltage is the least of the usual setting errors in a ratio.
RATIO_ERROR = math.sqrt(3)
# The wrong tap, or the surge capacitors left out. One phase for three is a factor of 3.
VALUE_ERROR = 2.0
_FACTORS = (1.1, 1.2, 1.35, 1.5, RATIO_ERROR, VALUE_ERROR, 3.0, 5.0, 10.0, 100.0)
# As a logarithm, so it allows a factor of 7 either way.
_ANY_CAPACITANCE_SIGMA = 1.0


class Reach(NamedTuple):
    """The least factors that are ruled out, with all beyond them. Infinity if none is."""

    down: float
    up: float


class Trials:
    def __init__(self, machine: Machine, evidence: Evidence) -> None:
        self._machine, self._evidence = machine, evidence
        self._base, self._known = circuit_priors(machine, evidence), hypotheses(machine, evidence)
        self._as_written = [one for one in self._known if one.is_as_written]
        self._log_evidence = self._log_evidences([self._base])[0]

    def _log_evidences(self, rows: Sequence[Priors]) -> np.ndarray:
        every = [row | one.priors for row in rows for one in self._as_written]
        found = fit(self._machine, self._evidence, every).log_evidence.reshape(len(rows), -1)
        return np.logaddexp.reduce(found + np.log([one.odds for one in self._as_written]), axis=1)

    def _log_odds(self, rows: Sequence[Priors]) -> np.ndarray:
        """Of each setting error, against the plant file as written."""
        return self._log_evidences(rows) - self._log_evidence

    def rules_out_choices(self, key: str) -> bool:
        """For a setting that is one of a few, or a polarity."""
        rows = [self._base | h.priors for h in self._known if h.key == key and not callable(h.fits)]
        return bool(rows) and bool(self._log_odds(rows).max() < math.log(REFUTED_BELOW))

    def third_harmonic_fits(self) -> bool:
        """Whether the circuit explains it better than a distortion of any size would."""
        return bool(self._log_odds([self._base | THIRD_UNRELIABLE.priors])[0] < 0)

    def capacitance_f(self) -> Measured:
        """What the state alone says of it, with the rest of the plant file taken as right."""
        free = Normal(self._base.ln_capacitance_f.mean, _ANY_CAPACITANCE_SIGMA)
        fits = fit(self._machine, self._evidence, [self._base | Priors(ln_capacitance_f=free)])
        value_f = math.exp(fits.parameters(0).ln_capacitance_f)
        return Measured(value_f, value_f * fits.sigmas(0).ln_capacitance_f)

    def of_ratio(self, *keys: str) -> Reach:
        """Of a channel's factor or the rated voltage, in each way that the estimator knows."""

        def mistaken(factor: float) -> Iterator[Priors]:
            for one in self._known:
                if one.key in keys and callable(one.fits):
                    # The gain that the hypothesis sets free is held at the factor instead.
                    held = (
                        Normal(base.mean + math.log(factor), base.sigma)
                        if own and own.sigma
                        else own
                        for base, own in zip(self._base, one.priors, strict=True)
                    )
                    yield self._base | Priors(*held)

        return self._reach(mistaken)

    def of_value(self, scaled: Callable[[Machine, float], Machine]) -> Reach:
        """Of a setting that other beliefs rest on, so that they move with it."""
        return self._reach(
            lambda factor: [circuit_priors(scaled(self._machine, factor), self._evidence)]
        )

    def _reach(self, mistaken: Callable[[float], Iterable[Priors]]) -> Reach:
        rows = [row for way in (-1, 1) for factor in _FACTORS for row in mistaken(factor**way)]
        if not rows:
            return Reach(math.inf, math.inf)
        log_odds = self._log_odds(rows).reshape(2, len(_FACTORS), -1).max(axis=2)
        down, up = (
            next((factor for n, factor in enumerate(_FACTORS) if ruled_out[n:].all()), math.inf)
            for ruled_out in log_odds < math.log(REFUTED_BELOW)
        )
        return Reach(down, up)


def with_grounding_times(machine: Machine, factor: float) -> Machine:
    """A neutralizer's losses are worked out from its reactance."""
    reactance_ohm = machine.grounding_reactance_ohm
    return replace(
        machine,
        grounding_resistance_ohm=factor * machine.grounding_resistance_ohm,
        grounding_reactance_ohm=reactance_ohm and factor * reactance_ohm,
    )


def with_capacitance_times(machine: Machine, factor: float) -> Machine:
    return replace(machine, capacitance_f=machine.capacitance_f and factor * machine.capacitance_f)


def with_series_times(machine: Machine, factor: float) -> Machine:
    assert machine.injection
    series_ohm = factor * machine.injection.series_impedance_ohm
    return replace(machine, injection=replace(machine.injection, series_impedance_ohm=series_ohm))
