"""The published methods side by side, on one set of readings."""

from collections.abc import Callable
from dataclasses import replace

from ..assumptions import judgement
from ..finding import MethodResult
from ..generator.machine import Injection, Machine
from ..generator.uncertainty import SERIES_RESISTANCE_SIGMA
from . import equations

_UNDER_SERIES = judgement(3, "σ")
"""A solid fault may read this far under the injection's series resistance."""


def compensated_ohm(injection: Injection, r20_ohm: float) -> float:
    """R20c of equation (15)."""
    series_ohm = injection.series_impedance_ohm.real
    r20c_ohm = r20_ohm - series_ohm
    return (
        0.0 if -_UNDER_SERIES * SERIES_RESISTANCE_SIGMA * series_ohm <= r20c_ohm < 0 else r20c_ohm
    )


def compensated_impedance_ohm(injection: Injection, r20_ohm: float, x20_ohm: float) -> complex:
    series_ohm = injection.series_impedance_ohm
    z20c_ohm = complex(compensated_ohm(injection, r20_ohm), x20_ohm - series_ohm.imag)
    # With no resistance left, the reactance that remains is the series setting's error.
    return z20c_ohm if z20c_ohm.real != 0 or abs(z20c_ohm) > abs(series_ohm) else 0j


def third_harmonic_method(ratio: float | None) -> MethodResult:
    """A solid fault divides the third harmonic as it divides the turns (Stien and Linders)."""
    if ratio is None:
        return MethodResult(note="needs the third harmonic at both ends of the winding")
    return MethodResult(100 * ratio, note="assumes a solid fault and a uniform winding")


def published_methods(
    machine: Machine,
    neutral_v: float,
    phase_v: float,
    frequency_hz: float,
    r20_ohm: float | None = None,
    x20_ohm: float | None = None,
) -> dict[str, MethodResult]:
    """Each method exactly as published, with the plant file's capacitance."""
    solid = MethodResult(100 * equations.method_a(neutral_v, phase_v), note="assumes a solid fault")
    injection, capacitance_f = machine.injection, machine.capacitance_f
    if injection is None or r20_ohm is None:
        missing = MethodResult(note="needs an injection reading")
        return {"a": solid, "b": missing, "general": missing}
    grounding_ohm = machine.grounding_resistance_ohm
    inside = injection.includes_grounding_resistor
    r20c_ohm = compensated_ohm(injection, r20_ohm)

    def placed(fault_ohm: float) -> MethodResult:
        if capacitance_f is None:
            return MethodResult(None, fault_ohm, "needs the capacitance")
        location = equations.general_method(
            neutral_v, phase_v, fault_ohm, grounding_ohm, capacitance_f, frequency_hz
        )
        return MethodResult(100 * location, fault_ohm)

    def simplified() -> MethodResult:
        return MethodResult(
            100 * equations.method_b(neutral_v, phase_v, r20c_ohm, grounding_ohm, inside),
            equations.simplified_resistance_ohm(r20c_ohm, grounding_ohm, inside),
            "neglects the capacitance",
        )

    def general() -> MethodResult:
        roots_ohm = equations.resistance_roots_ohm(
            r20c_ohm, grounding_ohm, capacitance_f or 0.0, injection.frequency_hz, inside
        )
        result = placed(roots_ohm[0])
        return result if capacitance_f else replace(result, fault_resistance_ohm=None)

    methods = {"a": solid, "b": _attempt(simplified), "general": _attempt(general)}
    if x20_ohm is not None:
        z20c_ohm = compensated_impedance_ohm(injection, r20_ohm, x20_ohm)
        methods["admittance"] = _attempt(
            lambda: placed(equations.resistance_from_impedance_ohm(z20c_ohm, grounding_ohm, inside))
        )
    return methods


def _attempt(method: Callable[[], MethodResult]) -> MethodResult:
    try:
        return method()
    except equations.NoSolutionError as reason:
        return MethodResult(note=f"no solution: {reason}")
