"""Faults drawn from the estimator's own priors, so that the true chances are known."""

import numpy as np
import pytest

from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.analytics.generator.machine import Machine
from statorwatch.analytics.generator.winding import POSITIONS, Winding
from statorwatch.analytics.incidents.incident import join
from statorwatch.analytics.incidents.pooling import Vote, opinion_of, pooled
from statorwatch.analytics.incidents.sighting import Sighting
from statorwatch.analytics.location.evidence import Evidence, Snapshot
from statorwatch.analytics.location.model import State
from statorwatch.analytics.location.parameters import Parameters
from statorwatch.analytics.location.peaks import interval_pct
from statorwatch.analytics.location.priors import circuit_priors
from statorwatch.analytics.location.result import with_location

MACHINE = Machine(13.8e3, 60e6, 60, 1700, 1.2e-6, winding=Winding(), terminals_to_ground=False)
HEALTHY = Snapshot(60)


def opinions(seed, location, resistances_ohm):
    """One circuit and one set of instruments for them all."""
    random, priors = np.random.default_rng(seed), circuit_priors(MACHINE, Evidence(None, None))
    drawn = priors.map(lambda prior: prior.mean + prior.sigma * random.normal())
    for fault_ohm in resistances_ohm:
        values = drawn | Parameters(e1_re=location, fault_ohm=fault_ohm)
        states = (State(MACHINE, values, HEALTHY, faulted) for faulted in (False, True))
        before, during = (Snapshot(60, complex(one.fundamental(True)[0])) for one in states)
        yield opinion_of(MACHINE, Evidence(before, during, load_pu=0j), True)


def density(some):
    return pooled([Vote(one, "relay", 1.0) for one in some]).sum(axis=0)


def width(along):
    low, high = interval_pct(along)
    return high - low


def test_one_record_is_left_as_the_estimator_gave_it():
    (one,) = opinions(0, 0.5, [900])
    own = one.posterior.density(one.posterior.weight > 0)
    assert density([one]) == pytest.approx(own, abs=1e-5)


def test_copies_of_one_state_add_nothing():
    (one,) = opinions(0, 0.5, [900])
    found = with_location(Finding(Verdict.STATOR_GROUND_FAULT), one.posterior, "neutral_phasor")
    copies = [Sighting(str(n), "G1", 60.0 * n, found, MACHINE) for n in range(20)]
    assert join(copies).finding.width_pct == pytest.approx(found.width_pct, abs=0.5)


def test_two_resistances_narrow_the_interval_and_it_still_holds():
    held, widths = [], []
    for seed, location in enumerate(POSITIONS[100:420:16]):
        some = list(opinions(seed, location, [3000, 1500, 700]))
        low, high = interval_pct(density(some))
        held.append(low <= 100 * location <= high)
        widths.append((high - low) / min(width(density([one])) for one in some))
    assert np.mean(held) >= 0.9
    assert np.median(widths) < 0.9
