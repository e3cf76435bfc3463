"""What a location rests on, kept with the finding so that an engineer can check it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..finding import Basis, FaultVoltage, ProbabilityCurve, WindingCurve
from ..generator.description import settings_in_words
from ..generator.winding import PHASES, POSITIONS
from .candidates import Complexes, Floats, WindingPath
from .estimator import Posterior
from .evidence import evidence_as_json
from .model import State
from .peaks import Peak

# Less than this would not show in a drawing, and would only make the finding longer.
_LEAST_DRAWN = 0.002
# A winding's curve is smooth at this scale: a point for every 4 % of it.
_CURVE_STRIDE = 20
_MOST_CURVES = 4


def basis_of(posterior: Posterior, peaks: Sequence[Peak] = ()) -> Basis:
    """With no peaks, the fault is in a transformer."""
    settings = settings_in_words(posterior.machine)
    measurements = evidence_as_json(posterior.evidence)
    along = _along_winding(posterior) if peaks else ()
    if not posterior.evidence.has_angles:
        return Basis(settings, along, measurements=measurements)
    chances = np.bincount(posterior.path, posterior.weight, len(posterior.paths))
    ranked = [int(n) for n in np.argsort(-chances) if chances[n] > _LEAST_DRAWN]
    # Each peak's own winding comes first, so that every location is drawn on a curve.
    drawn = list(dict.fromkeys([*(peak.path for peak in peaks), *ranked]))
    drawn = drawn[: max(_MOST_CURVES, len(peaks))]
    reference = posterior.voltages[drawn[0], 0 if posterior.paths[drawn[0]].in_transformer else -1]
    curves = (
        _curve(posterior.paths[n], posterior.voltages[n] / reference, chances[n]) for n in drawn
    )
    resistances_ohm = [peak.fitted_ohm for peak in peaks]
    resistances_ohm = resistances_ohm or [float(posterior.fault_ohm @ posterior.weight)]
    voltages = _fault_voltages(posterior, [0.0, *resistances_ohm], reference)
    return Basis(settings, along, tuple(curves), voltages, measurements)


def _branch_number(path: WindingPath) -> int | None:
    return path.branch.coils[0].branch if path.branch.coils else None


def _along_winding(posterior: Posterior) -> tuple[ProbabilityCurve, ...]:
    densities: dict[tuple[str | None, int | None], Floats] = defaultdict(lambda: 0 * POSITIONS)
    for index in np.unique(posterior.path):
        if not (path := posterior.paths[index]).in_transformer:
            named = posterior.evidence.has_angles
            key = (PHASES[path.phase], _branch_number(path)) if named else (None, None)
            densities[key] += posterior.density(posterior.path == index)
    total = sum(density.sum() for density in densities.values())
    curves = []
    for (phase, branch), density in densities.items():
        if density.sum() > _LEAST_DRAWN * total:
            first, last = np.flatnonzero(density > _LEAST_DRAWN * density.max())[[0, -1]]
            values = tuple(float(f"{p / total:.3g}") for p in density[first : last + 1].round(7))
            start_pct, step_pct = (100 * float(POSITIONS[n]) for n in (first, 1))
            curves.append(ProbabilityCurve(phase, branch, start_pct, step_pct, values))
    return tuple(curves)


def _curve(path: WindingPath, voltages: Complexes, chance: float) -> WindingCurve:
    points = voltages[::_CURVE_STRIDE].round(3)
    return WindingCurve(
        PHASES[path.phase],
        _branch_number(path),
        path.in_transformer,
        round(float(chance), 2),
        tuple(points.real.tolist()),
        tuple(points.imag.tolist()),
    )


def _fault_voltages(
    posterior: Posterior, resistances_ohm: Sequence[float], reference: complex
) -> tuple[FaultVoltage, ...]:
    assert posterior.evidence.fault
    state = State(posterior.machine, posterior.review.parameters, posterior.evidence.fault, True)
    voltages = (complex(state.voltage_at_fault(ohm) / reference) for ohm in resistances_ohm)
    return tuple(
        FaultVoltage(ohm, round(voltage.real, 4), round(voltage.imag, 4))
        for ohm, voltage in zip(resistances_ohm, voltages, strict=True)
    )
