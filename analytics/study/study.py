"""A whole study of a generator or a bus, as plain JSON values."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..finding import plain
from ..generator.grounding import CONNECTION_TITLES, LOW_IMPEDANCE, METHOD_TITLES, Method
from ..protection.elements import Element
from ..protection.high_impedance import SAFETY_MARGIN, junction_voltage_v
from ..protection.schemes import SCHEMES, strongest
from . import sizing
from .circuit import StudyCircuit
from .reach import element_reach

# The ratings in Table 2 of C62.92.3, for a bus whose feeders give none.
_USUAL_RATINGS_A = {"200 A equipment": 200.0, "800 A equipment": 800.0, "2000 A equipment": 2000.0}
# Methods I and II pass about 3 to 25 A (C37.101, clause 5.1).
_MOST_HIGH_RESISTANCE_A = 25.0


def study_generator(
    circuit: StudyCircuit, elements: Sequence[Element], listed: Sequence[str]
) -> dict[str, Any]:
    machine, result = circuit.machine, _grounding(circuit, elements)
    schemes = {
        name: {
            "title": scheme.title,
            "elements": list(scheme.elements),
            "action": strongest(scheme.elements.values()),
            "suits": scheme.suits(machine.method, machine.connection),
            "listed": name in listed,
        }
        for name, scheme in SCHEMES.items()
    }
    result["warnings"] += [
        f"Clause 6 of IEEE C37.101 does not describe scheme {name} for this grounding method and "
        "connection."
        for name in listed
        if not schemes[name]["suits"]
    ]
    coupled_v = _coupled_v(circuit)
    result["warnings"] += [
        f"A ground fault on the system makes {element.name} pick up. Its delay must be longer "
        "than the time to clear such a fault."
        for element in elements
        if element.kind.inputs == ("vn",) and (coupled_v or 0) >= element.pickup
    ]
    _check_high_impedance(circuit, result)
    _add_neighbours(circuit, result)
    more = {
        "connection": machine.connection,
        "connection_title": CONNECTION_TITLES[machine.connection],
        "three_phase_fault_current_a": circuit.three_phase_fault_a,
        "third_harmonic": _third_harmonic(circuit),
        "coupled_voltage_v": coupled_v,
        "schemes": schemes,
        "location": machine.location_limit or "The location methods apply.",
    }
    return plain({"type": "generator"} | more | result)


def study_bus(
    circuit: StudyCircuit, elements: Sequence[Element], ratings_a: Mapping[str, float]
) -> dict[str, Any]:
    result = _grounding(circuit, elements)
    fault_a = result["fault_current_a"]
    damage = {
        name: {
            "rated_a": rated_a,
            "allowed_time_s": (time_s := sizing.allowed_arc_time_s(fault_a, rated_a)),
            "allowed_ampere_seconds": time_s * fault_a,
        }
        for name, rated_a in (ratings_a or _USUAL_RATINGS_A).items()
        if fault_a
    }
    return plain({"type": "bus"} | result | {"damage": damage})


def _grounding(circuit: StudyCircuit, elements: Sequence[Element]) -> dict[str, Any]:
    machine, installed = circuit.machine, sizing.equipment(circuit)
    fault_a = complex(circuit.fault_current_a(1.0, 0.0))
    known = bool(machine.capacitance_f) or machine.method in LOW_IMPEDANCE
    displacement_v = abs(fault_a / circuit.admittance_s)
    result = {
        "method": machine.method,
        "method_title": METHOD_TITLES[machine.method],
        "phase_voltage_v": machine.phase_voltage_v,
        "fault_current_a": abs(fault_a) if known else None,
        "fault_current_angle_deg": math.degrees(cmath.phase(fault_a)) if known else None,
        "capacitive_current_a": displacement_v * circuit.zone_susceptance_s or None,
        **installed,
        "resistor_range": sizing.resistor_range(circuit, installed["neutral_current_a"]),
        "damping": sizing.damping(circuit),
        "recommended": sizing.recommended(circuit),
        **element_reach(circuit, elements),
    }
    return result | {"warnings": _warnings(circuit, result)}


def _warnings(circuit: StudyCircuit, result: Mapping[str, Any]) -> list[str]:
    machine, data, warnings = circuit.machine, circuit.data, []
    if result["fault_current_a"] is None:
        warnings.append(
            "Give capacitance_uf in the plant file. It is needed to calculate the fault current "
            "and the fault resistances that can be detected."
        )
    if result["damping"]["damped"] is False:
        warnings.append(f"Transient overvoltages are not damped. {result['damping']['summary']}")
    high = machine.method not in (*LOW_IMPEDANCE, Method.RESONANT)
    if high and result["neutral_current_a"] > _MOST_HIGH_RESISTANCE_A:
        warnings.append(
            "The current is too high for high-resistance grounding. Check grounding.method in "
            "the plant file."
        )
    primary_v = (machine.transformer_ratio or 0) * (data.transformer_secondary_v or 0)
    if 0 < primary_v < 0.99 * sizing.least_transformer_v(machine):  # ratings are rounded
        warnings.append(f"The transformer is rated {primary_v:.0f} V, so a fault saturates it.")
    if data.transformer_va and (by_duty := result["transformer_kva_by_duty_s"]):
        duties_s = [
            int(duty_s) for duty_s, kva in by_duty.items() if kva * 1e3 <= data.transformer_va
        ]
        lasts_s = max(duties_s, default=0)
        if result["transformer_kva"] * 1e3 > data.transformer_va and lasts_s < (
            data.rating_s or math.inf
        ):
            limit = f"{lasts_s} s" if lasts_s else "under 10 s"
            warnings.append(f"The transformer can carry a solid fault for only {limit}.")
    return warnings


def _add_neighbours(circuit: StudyCircuit, result: dict[str, Any]) -> None:
    if not (names := [other.name for other in circuit.machine.neighbours]):
        return
    alone = replace(circuit, machine=replace(circuit.machine, neighbours=()))
    alone_a = abs(complex(alone.fault_current_a(1.0, 0.0)))
    result |= {"paralleled_with": names, "fault_current_alone_a": alone_a}
    result["warnings"].append(
        f"These figures are with {' and '.join(names)} on line, and a voltage relay then cannot "
        f"tell which machine has the fault. Alone, the fault current is {alone_a:.3g} A."
    )


def _third_harmonic(circuit: StudyCircuit) -> dict[str, Any] | None:
    """How a healthy machine's third harmonic divides. The two parts add as phasors."""
    if not (circuit.machine.capacitance_f and circuit.machine.splits_third_harmonic):
        return None
    neutral = complex(circuit.neutral_third_harmonic(0.0, 0.0))
    return {
        "neutral_share": abs(neutral),
        "terminal_share": abs(1 - neutral),
        "winding_capacitance_assumed": circuit.data.winding_capacitance_f is None,
    }


def _coupled_v(circuit: StudyCircuit) -> float | None:
    """On the neutral, for a ground fault on the high side (C37.101, clause 6.1)."""
    if circuit.data.coupling is None:
        return None
    zero_v, capacitance_f = circuit.data.coupling
    between_s = 2j * math.pi * circuit.machine.frequency_hz * capacitance_f
    return abs(zero_v * between_s / (circuit.admittance_s + between_s))


def _check_high_impedance(circuit: StudyCircuit, result: dict[str, Any]) -> None:
    """Whether each such relay holds when a CT saturates on a fault outside its zone."""
    three_phase_a, ground_a = circuit.three_phase_fault_a, result["fault_current_a"] or 0
    for name, (ratio, ct_ohm, lead_ohm, pickup_v) in circuit.data.high_impedance.items():
        if three_phase_a is None:
            result["warnings"].append(
                f"Give study.subtransient_pu in the plant file to check {name}'s setting."
            )
            continue
        junction_v = max(
            junction_voltage_v(three_phase_a, ratio, ct_ohm, lead_ohm),
            junction_voltage_v(ground_a, ratio, ct_ohm, 2 * lead_ohm),
        )
        secure_v = SAFETY_MARGIN * junction_v
        result["elements"][name] |= {"junction_voltage_v": junction_v, "secure_pickup_v": secure_v}
        if pickup_v < secure_v:
            result["warnings"].append(
                f"{name} may operate for a fault outside its zone. Set it to {secure_v:.0f} V."
            )
