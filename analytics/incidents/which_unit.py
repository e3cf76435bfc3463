"""Which of the generators on one transformer winding has the fault."""

from collections.abc import Sequence

import numpy as np

from ..finding import Side
from .sighting import Sighting


def unit_probabilities(sightings: Sequence[Sighting]) -> dict[str, float]:
    """A breaker or a core-balance CT outranks the third harmonic.

    Every record's third harmonic rests on the same model of the windings, so their odds are
    averaged and never multiplied. Tests that contradict each other tell nothing.
    """
    names = sorted(sightings[0].zone)
    faulted = {one.unit for one in sightings if one.finding.side == Side.OWN}
    cleared = {one.unit for one in sightings if one.finding.side == Side.BEYOND}
    possible = sorted((faulted or set(names)) - cleared) or names
    odds = [
        [chances[name] for name in possible]
        for one in sightings
        if (chances := one.finding.unit_probabilities)
        and one.is_record
        and not (faulted or one.finding.side)
        and chances.keys() >= set(possible)
    ]
    mean = np.exp(np.log(odds).mean(axis=0)) if odds else np.ones(len(possible))
    found = dict(zip(possible, (mean / mean.sum()).round(3).tolist(), strict=True))
    return {name: found.get(name, 0.0) for name in names}
