"""Settings that no generator of this kind has, judged from the plant file alone."""

import math

from ..assumptions import judgement
from .grounding import Method
from .machine import MEDIUM_VOLTAGE_V, MOST_FAULT_CURRENT_A, Machine

RESISTOR_KEY, REACTOR_KEY = "grounding.resistance_ohm", "grounding.reactance_ohm"
CAPACITANCE_KEY, TRANSFORMER_KEY = "capacitance_uf", "grounding.transformer_impedance_pct"
SERIES_KEY = "injection.series_resistance_ohm"
_CAPACITANCE_F = judgement((0.03e-6, 20e-6), "F")
"""The largest hydro generators have about 10 µF, and 10 MVA machines about 0.1 µF."""
_RESISTOR_PER_REACTANCE = judgement((0.1, 2.0), "ratio")
"""A resistor is chosen at or under the capacitive reactance."""
_NEUTRALIZER_PER_REACTANCE = judgement((0.5, 2.0), "ratio")
"""A neutralizer is tuned near it."""
_FAULT_CURRENT_A = judgement((0.5, 2 * MOST_FAULT_CURRENT_A), "A")
"""Some plants accept twice the guide's limit."""
_MOST_SERIES_PER_RESISTOR = judgement(0.5, "ratio")
"""The transformer is sized so that nearly all the neutral's voltage reaches the resistor."""


def implausible_settings(machine: Machine) -> dict[str, str]:
    """By plant-file key, why its value cannot be right."""
    if machine.rated_voltage_v < MEDIUM_VOLTAGE_V:
        return {}
    found = _capacitance(machine) | _resistor(machine)
    return found or _proportions(machine)


def _capacitance(machine: Machine) -> dict[str, str]:
    capacitance_f = machine.capacitance_f
    if capacitance_f is None or _CAPACITANCE_F[0] <= capacitance_f <= _CAPACITANCE_F[1]:
        return {}
    return {
        CAPACITANCE_KEY: f"{capacitance_f * 1e6:.3g} µF is far from the 0.1 to 10 µF that "
        "generators have. Give microfarads, for all three phases together."
    }


def _resistor(machine: Machine) -> dict[str, str]:
    current_a = machine.terminal_fault_current_a
    plausible = _FAULT_CURRENT_A[0] <= current_a <= _FAULT_CURRENT_A[1]
    if plausible or not machine.is_high_resistance_grounded:
        return {}
    cure = (
        "If this is the resistor's own value, give it as secondary_resistance_ohm, with "
        "transformer_ratio."
        if current_a > MOST_FAULT_CURRENT_A
        else "Check that it was not referred to the primary twice."
    )
    return {
        RESISTOR_KEY: f"{machine.grounding_resistance_ohm:.4g} Ω at the neutral would pass "
        f"{current_a:.3g} A, but high-resistance grounding passes 3 to 25 A. {cure}"
    }


def _proportions(machine: Machine) -> dict[str, str]:
    """Where two settings disagree, either may be the wrong one."""
    found: dict[str, str] = {}
    resistor_ohm = machine.grounding_resistance_ohm
    tuned = machine.method == Method.RESONANT
    if machine.capacitance_f and (tuned or machine.is_high_resistance_grounded):
        reactance_ohm = 1 / (2 * math.pi * machine.frequency_hz * machine.capacitance_f)
        own_ohm = machine.grounding_reactance_ohm or resistor_ohm
        least, most = _NEUTRALIZER_PER_REACTANCE if tuned else _RESISTOR_PER_REACTANCE
        if not least <= own_ohm / reactance_ohm <= most:
            found[CAPACITANCE_KEY] = found[REACTOR_KEY if tuned else RESISTOR_KEY] = (
                f"The {'neutralizer' if tuned else 'resistor'} is {own_ohm:.4g} Ω and the "
                f"capacitive reactance is {reactance_ohm:.4g} Ω, but the two are designed to be "
                "about equal. The capacitance is that of all three phases together."
            )
    series = {TRANSFORMER_KEY: machine.transformer_impedance_ohm or 0}
    series[SERIES_KEY] = abs(machine.injection.series_impedance_ohm) if machine.injection else 0
    for key, series_ohm in series.items():
        if series_ohm > _MOST_SERIES_PER_RESISTOR * resistor_ohm:
            found[key] = (
                f"It gives {series_ohm:.4g} Ω in series with a resistor of {resistor_ohm:.4g} Ω, "
                "but a grounding transformer has a fifth of the resistor at most."
            )
    return found
