"""How much of the winding each element covers, and through how high a fault resistance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..generator.grounding import DELTA, LOW_IMPEDANCE
from ..protection.elements import Element, Floats
from .circuit import StudyCircuit

_FINE_LOCATIONS = (np.arange(100_000) + 0.5) / 100_000
CHART_LOCATIONS = np.linspace(0, 1, 201)
# Past the top of this range the insulation is healthy.
_LOWEST_OHM, _HIGHEST_OHM = 1e-3, 1e9
_RESISTANCES_OHM = np.geomspace(_LOWEST_OHM, _HIGHEST_OHM, 97)


def element_reach(circuit: StudyCircuit, elements: Sequence[Element]) -> dict[str, Any]:
    """`elements`, the stretches that none of them covers, and the chart's curves."""
    rows, curves, covered = {}, {}, np.zeros(len(_FINE_LOCATIONS), bool)
    for element in elements:
        note = _cannot_tell(circuit, element)
        relay_coverage = highest_ohm = None
        if note is None:
            solid = _operates(circuit, element, _FINE_LOCATIONS, np.zeros(1))
            relay_coverage, note = 100 * float(solid.mean()), _remark(element)
            covered |= solid & (not _is_for_start_up(element))
            if circuit.machine.capacitance_f or circuit.machine.method in LOW_IMPEDANCE:
                curves[element.name] = _highest_ohm(circuit, element).tolist()
                highest_ohm = max(curves[element.name])
        unit = {"c": "ohm", "v": "V", "i": "A"}[element.inputs[0][0]]
        rows[element.name] = {
            "title": element.kind.title,
            "primary_pickup": 1 / element.pickup if unit == "ohm" else element.pickup,
            "pickup_unit": unit,
            "schemes": element.schemes,
            "action": element.action,
            "coverage_pct": relay_coverage,
            "max_fault_resistance_ohm": highest_ohm,
            "note": note,
        }
    running = [curves[e.name] for e in elements if e.name in curves and not _is_for_start_up(e)]
    known = any(row["coverage_pct"] is not None for row in rows.values())
    edges = np.flatnonzero(np.diff(covered, prepend=True, append=True)) / len(covered)
    return {
        "elements": rows,
        "coverage_pct": 100 * float(covered.mean()) if known else None,
        "blind_spots_pct": (100 * edges).reshape(-1, 2).tolist() if known else None,
        "chart": {
            "location_pct": (100 * CHART_LOCATIONS).tolist(),
            "max_fault_resistance_ohm": curves,
            "in_service_ohm": np.max([0 * CHART_LOCATIONS, *running], axis=0).tolist(),
        },
    }


def _cannot_tell(circuit: StudyCircuit, element: Element) -> str | None:
    machine, inputs = circuit.machine, set(element.inputs)
    if machine.connection in DELTA:
        return "A delta winding has no neutral, so its relay coverage cannot be given."
    if "i_secondary" in inputs and not machine.secondary_ratio:
        return "Give grounding.transformer_ratio."
    if inputs & {"vn3", "vt3"}:
        if not machine.splits_third_harmonic:
            return (
                "With this grounding method, there is no third harmonic at the neutral to measure."
            )
        if not (circuit.data.third_harmonic_pu and machine.capacitance_f):
            return (
                "To calculate the relay coverage, give capacitance_uf and study.third_harmonic_pct "
                "in the plant file."
            )
    healthy = _multiples(circuit, element, np.zeros(1), np.full(1, 1e15))
    if any(multiple[0] >= 1 for multiple in healthy):
        return (
            "With this setting, the element operates on a healthy machine whenever it is not "
            "blocked."
        )
    return None


def _is_for_start_up(element: Element) -> bool:
    return "breaker" in element.inputs


def _remark(element: Element) -> str | None:
    if element.name == "50X":
        return "This element is meant for a neutral that has been grounded solidly by accident."
    if _is_for_start_up(element):
        return "This element is in service only while the breaker is open."
    return (
        "The relay coverage applies only outside the load bands in which the element is blocked."
        if element.blocked_power_w
        else None
    )


def _multiples(
    circuit: StudyCircuit, element: Element, location: Floats, ohm: Floats
) -> list[Floats]:
    """One for each magnitude of third harmonic that the machine may have."""
    unblocked = replace(element, blocked_power_w=())
    magnitudes = circuit.data.third_harmonic_pu if {"vn3", "vt3"} & set(element.inputs) else (0.0,)
    return [
        unblocked.multiple(circuit.machine, circuit.signals(location, ohm, s)) for s in magnitudes
    ]


def _operates(
    circuit: StudyCircuit, element: Element, location: Floats, ohm: Floats
) -> NDArray[np.bool_]:
    return np.min(_multiples(circuit, element, location, ohm), axis=0) >= 1


def _highest_ohm(circuit: StudyCircuit, element: Element) -> Floats:
    """At each location, the highest fault resistance detected; 0 where a solid fault is not."""
    seen = _operates(circuit, element, CHART_LOCATIONS[:, None], _RESISTANCES_OHM)
    first_missed = np.where(seen.all(axis=1), len(_RESISTANCES_OHM) - 1, seen.argmin(axis=1))
    low, high = (_RESISTANCES_OHM[np.maximum(first_missed - back, 0)] for back in (1, 0))
    for _ in range(20):
        middle = np.sqrt(low * high)
        operates = _operates(circuit, element, CHART_LOCATIONS, middle)
        low, high = np.where(operates, middle, low), np.where(operates, high, middle)
    return np.where(first_missed == 0, 0.0, low)
