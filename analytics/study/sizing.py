"""Sizing the grounding resistor, reactor and transformer (IEEE C37.101, C62.92.3 clause 6.2)."""

import math
from dataclasses import replace
from typing import Any

from ..generator.grounding import BY_REACTOR, LOW_IMPEDANCE, Method
from ..generator.machine import Machine
from .circuit import StudyCircuit

OVERLOAD_FACTORS = {10: 10.5, 60: 4.7, 600: 2.6, 1800: 1.9, 7200: 1.4}
"""By seconds of duty, what a distribution transformer carries of its rating (clause 6.2.2.2)."""
_TOLERANCE = 0.1
# How far a resistor has risen by the end of its rated time (clause 6.2.2.4).
_SHORT_RATING_S, _SHORT_RISE, _LONG_RISE = 60.0, 0.9, 0.15
# The guides size for equal currents, and print three digits.
_ROUNDING = 0.995


def equipment(circuit: StudyCircuit) -> dict[str, Any]:
    """What the grounding equipment must carry for a solid fault at the terminals."""
    machine, data = circuit.machine, circuit.data
    grounded = machine.method != Method.UNGROUNDED
    displacement_v = abs(circuit.fault_current_a(1.0, 0.0) / circuit.admittance_s)
    current_a = (
        float(displacement_v / abs(machine.neutral_impedance_ohm(machine.frequency_hz))) * grounded
    )
    voltage_v = current_a * abs(machine.grounding_ohm(machine.frequency_hz))
    reactance_ohm, ratio = machine.grounding_reactance_ohm, machine.secondary_ratio
    resistance_ohm = machine.grounding_resistance_ohm if grounded and not reactance_ohm else None
    count, rated_v = _transformers(machine, data.transformer_secondary_v)
    continuous_va = rated_v * current_a / count if count else None
    return {
        "grounding_resistance_ohm": resistance_ohm,
        "grounding_reactance_ohm": reactance_ohm,
        "neutral_current_a": current_a,
        "secondary_voltage_v": ratio and voltage_v / ratio,
        "secondary_current_a": ratio and current_a * ratio,
        "secondary_resistance_ohm": ratio and resistance_ohm and resistance_ohm / ratio**2,
        "secondary_reactance_ohm": ratio and reactance_ohm and reactance_ohm / ratio**2,
        "resistor_kw": resistance_ohm and voltage_v * current_a / 1e3,
        "reactor_kvar": reactance_ohm and voltage_v * current_a / 1e3,
        "transformer_count": count,
        "transformer_kva": continuous_va and continuous_va / 1e3,
        "transformer_kva_by_duty_s": continuous_va
        and {str(s): continuous_va / 1e3 / factor for s, factor in OVERLOAD_FACTORS.items()},
    }


def _transformers(machine: Machine, secondary_v: float | None) -> tuple[int, float]:
    """How many there are, and each one's rated primary voltage."""
    counts = {Method.DISTRIBUTION_TRANSFORMER: 1, Method.RESONANT: 1, Method.GROUNDING_BANK: 1}
    count = (counts | {Method.BROKEN_DELTA: 3}).get(machine.method, 0)
    stated_v = (machine.transformer_ratio or 0) * (secondary_v or 0)
    return count, stated_v or least_transformer_v(machine)


def least_transformer_v(machine: Machine) -> float:
    """A transformer from phase to ground has line voltage while another phase is grounded."""
    by_phase = machine.method == Method.BROKEN_DELTA
    return machine.rated_voltage_v if by_phase else machine.phase_voltage_v


def recommended(circuit: StudyCircuit) -> dict[str, Any] | None:
    """The equipment that the guides would choose for this method; None without the data."""
    machine, data, susceptance_s = circuit.machine, circuit.data, circuit.damped_susceptance_s
    if machine.method == Method.LOW_INDUCTANCE:
        first_ohm, zero_ohm = map(
            circuit.reactance_ohm, (data.subtransient_pu, data.zero_sequence_pu)
        )
        rule = (
            "The reactor has the lowest reactance that limits a ground fault to the three-phase "
            "fault current."
        )
        ohm = (first_ohm - zero_ohm) / 3
    elif machine.method in LOW_IMPEDANCE:
        rule = f"The equipment is sized for a fault current of {data.wanted_fault_a:g} A."
        ohm = machine.phase_voltage_v / data.wanted_fault_a
    elif machine.method == Method.UNGROUNDED or not susceptance_s:
        return None
    elif machine.method == Method.RESONANT:
        rule, ohm = "The reactor is tuned to the capacitance to ground.", 1 / susceptance_s
    else:
        rule = (
            "The resistor is sized for a resistive to capacitive current ratio of "
            f"{data.current_ratio:g}."
        )
        ohm = 1 / (data.current_ratio * susceptance_s)
    if ohm <= 0:
        return None
    key = "grounding_reactance_ohm" if machine.method in BY_REACTOR else "grounding_resistance_ohm"
    sized = replace(machine, injection=None, **{key: ohm})
    return {"rule": rule} | equipment(replace(circuit, machine=sized))


def damping(circuit: StudyCircuit) -> dict[str, Any]:
    """Whether a restriking arc's overvoltage stays within about 2.5 times the crest."""
    machine, susceptance_s = circuit.machine, circuit.damped_susceptance_s
    resistor_ohm, ratio, damped = machine.grounding_resistance_ohm, None, None
    if machine.method == Method.UNGROUNDED:
        damped, words = False, "Nothing drains the charge that a restriking arc leaves."
    elif machine.method == Method.RESONANT:
        detuning = 1 / (susceptance_s * (machine.grounding_reactance_ohm or math.inf)) - 1
        words = f"A neutralizer quenches the arc instead. It is {detuning:+.1%} off tune."
    elif machine.method in LOW_IMPEDANCE:
        damped, words = _low_impedance_damping(circuit)
    elif susceptance_s:
        ratio = 1 / (resistor_ohm * susceptance_s)
        damped = ratio >= _ROUNDING
        words = (
            f"The resistor carries {ratio:.2f} times the capacitive current. A ratio of 1 or more "
            "damps transient overvoltages."
        )
    else:
        words = "Give capacitance_uf."
    return {"damped": damped, "resistive_to_capacitive": ratio, "summary": words}


def _low_impedance_damping(circuit: StudyCircuit) -> tuple[bool | None, str]:
    """The classes of C62.92.3, clause 4.5: X0/X1 up to 10, and with a resistor R0/X0 from 2."""
    machine, data = circuit.machine, circuit.data
    first_ohm, zero_ohm = map(circuit.reactance_ohm, (data.subtransient_pu, data.zero_sequence_pu))
    if machine.grounding_reactance_ohm:
        ratio = (zero_ohm + 3 * machine.grounding_reactance_ohm) / first_ohm
        return (
            ratio <= 10,
            f"X0/X1 is {ratio:.3g}. A ratio of up to 10 keeps transient overvoltages low.",
        )
    if not zero_ohm:
        damps = circuit.susceptance_s * machine.grounding_resistance_ohm <= 1
        return (
            damps,
            "A low resistance damps transient overvoltages, as long as it is large compared with "
            "the source reactance.",
        )
    ratio = 3 * machine.grounding_resistance_ohm / zero_ohm
    return ratio >= 2, f"R0/X0 is {ratio:.3g}. A ratio of 2 or more damps transient overvoltages."


def resistor_range(circuit: StudyCircuit, current_a: float) -> dict[str, float] | None:
    """The resistor's current over its tolerance, and at the end of its rated time."""
    machine, rating_s = circuit.machine, circuit.data.rating_s
    if machine.method in (*BY_REACTOR, Method.UNGROUNDED):
        return None
    rise = _SHORT_RISE if rating_s and rating_s <= _SHORT_RATING_S else _LONG_RISE
    return {
        "most_current_a": current_a / (1 - _TOLERANCE),
        "least_current_a": current_a / (1 + _TOLERANCE),
        "hot_rise_pct": 100 * rise,
        "hot_current_a": current_a / (1 + _TOLERANCE) / (1 + rise),
    }


def allowed_arc_time_s(fault_a: float, rated_a: float) -> float:
    """Stanback's damage criterion, I^1.5 · t = 250 · the equipment's rating (clause 4.3)."""
    return 250 * rated_a / fault_a**1.5
