"""Locating a fault from RMS readings alone: typed off a relay, or taken from SCADA."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from .assumptions import judgement
from .errors import InputError
from .finding import Finding, Verdict, ohms
from .generator import injection
from .generator.grounding import ON_GROUNDED_SYSTEM
from .generator.machine import THIRD_HARMONIC_LOST, Machine
from .generator.uncertainty import OPERATING_VOLTAGE_SIGMA, assumed_capacitance_f
from .location import equations
from .location.estimator import estimate
from .location.evidence import Evidence, Snapshot
from .location.published import (
    compensated_impedance_ohm,
    compensated_ohm,
    published_methods,
    third_harmonic_method,
)
from .location.result import with_location

_BEYOND_TERMINAL = judgement(1.15, "of the winding")
"""Past this, a fault would lie beyond the terminal by more than any instrument's error."""
_READING_NOISE_OHM = judgement(0.05, "Ω")
"""Relays show the injection's impedance to a tenth of an ohm."""
_HEALTHY_DISPLACEMENT = judgement(0.2, "of the certain displacement")
"""A healthy neutral has this much, which is no part of the fault's."""
_PERFECT_INSULATION_OHM = 1e9
# No plant quantity comes near this.
_LARGEST_READING = 1e12
_NO_FAULT_FITS = (
    "Cannot locate: these readings put the fault beyond the terminal. Check that they are primary "
    "values, taken at the same moment."
)


@dataclass(frozen=True)
class Readings:
    """Primary RMS values during the fault."""

    vn_v: float
    terminal_voltage_v: float | None = None
    """Line to line; the rated voltage is assumed without it."""
    r_injection_ohm: float | None = None
    """As measured, series impedance included."""
    x_injection_ohm: float | None = None
    vn3_v: float | None = None
    vt3_v: float | None = None
    sound_share: float | None = None
    """The third-harmonic ratio, vn3 / (vn3 + vt3), before the fault."""


class Unit(Protocol):
    """A generator of the plant file."""

    @cached_property
    def machine(self) -> Machine: ...

    def as_written(self, finding: Finding) -> Finding: ...


def locate(machine: Unit | Machine, readings: Readings, fault_is_known: bool = False) -> Finding:
    """Judge and locate on a unit. With `fault_is_known`, a small neutral voltage is located too.

    Raises `InputError` for a reading that no instrument gives.
    """
    if not isinstance(machine, Machine):
        return machine.as_written(locate(machine.machine, readings, fault_is_known))
    _check(readings)
    phase_v = (readings.terminal_voltage_v or machine.rated_voltage_v) / math.sqrt(3)
    displacement_pu = readings.vn_v / phase_v
    least_pu, ratio = machine.certain_displacement_pu, _third_ratio(machine, readings)
    if ratio is not None and ratio < THIRD_HARMONIC_LOST * (readings.sound_share or 0):
        least_pu *= _HEALTHY_DISPLACEMENT
    certain = fault_is_known or displacement_pu >= least_pu
    why = _why_third_is_unused(machine, readings)
    finding = Finding(
        Verdict.STATOR_GROUND_FAULT,
        evidence=(f"The neutral is at {100 * displacement_pu:.1f} % of phase voltage.",),
        warnings=(f"The third harmonic was not used, because {why}.",) if why else (),
    )
    if limit := machine.location_limit:
        inside = fault_is_known or (certain and machine.connection not in ON_GROUNDED_SYSTEM)
        return finding.with_evidence(limit) if inside else _undecided(finding, limit)
    finding = _with_published(machine, readings, phase_v, finding)
    try:
        roots_ohm = _injection_roots_ohm(machine, readings)
    except equations.NoSolutionError as reason:
        warning = f"The injection reading gives no fault resistance: {reason}."
        finding, roots_ohm = replace(finding, warnings=(*finding.warnings, warning)), []
    possible_ohm = [ohm for ohm in roots_ohm if _is_on_winding(machine, displacement_pu, ohm)]
    if displacement_pu > _BEYOND_TERMINAL or (roots_ohm and not possible_ohm):
        return _undecided(finding, _NO_FAULT_FITS)
    if not certain and max(possible_ohm, default=math.inf) > injection.FAULT_BELOW_OHM:
        return _too_small(machine, readings, finding, possible_ohm)
    return _estimated(machine, readings, finding, displacement_pu, possible_ohm)


def _check(readings: Readings) -> None:
    for name, value in vars(readings).items():
        if value is None:
            continue
        if not abs(value) < _LARGEST_READING:
            raise InputError(f"{name} is {value}, which is no reading of an instrument")
        if value < 0 and name != "x_injection_ohm":
            raise InputError(f"{name} is {value:g}, but it cannot be negative")
    if (readings.sound_share or 0) > 1:
        raise InputError(f"sound_share is {readings.sound_share:g}, but it is a fraction of 1")


def _third_ratio(machine: Machine, readings: Readings) -> float | None:
    if readings.vn3_v is None or not readings.vt3_v or not machine.splits_third_harmonic:
        return None
    return readings.vn3_v / (readings.vn3_v + readings.vt3_v)


def _with_published(
    machine: Machine, readings: Readings, phase_v: float, finding: Finding
) -> Finding:
    methods = published_methods(
        machine,
        readings.vn_v,
        phase_v,
        machine.frequency_hz,
        readings.r_injection_ohm,
        readings.x_injection_ohm,
    )
    if (ratio := _third_ratio(machine, readings)) is not None:
        methods["third_harmonic"] = third_harmonic_method(ratio)
    return replace(finding, methods=methods)


def _capacitance_f(machine: Machine) -> float:
    omega, resistor_ohm = 2 * math.pi * machine.frequency_hz, machine.grounding_resistance_ohm
    return assumed_capacitance_f(machine.capacitance_f, resistor_ohm, omega).value


def _injection_roots_ohm(machine: Machine, readings: Readings) -> list[float]:
    """Every fault resistance that gives the injection reading, lowest first."""
    source, r20_ohm, x20_ohm = machine.injection, readings.r_injection_ohm, readings.x_injection_ohm
    if source is None or r20_ohm is None:
        return []
    resistor_ohm, inside = machine.grounding_resistance_ohm, source.includes_grounding_resistor
    if x20_ohm is not None:
        own_ohm = compensated_impedance_ohm(source, r20_ohm, x20_ohm)
        return [equations.resistance_from_impedance_ohm(own_ohm, resistor_ohm, inside)]
    own_ohm = compensated_ohm(source, r20_ohm)
    roots_ohm = equations.resistance_roots_ohm(
        own_ohm, resistor_ohm, _capacitance_f(machine), source.frequency_hz, inside
    )
    # With the resistor outside, no real part at all is also what perfect insulation gives.
    return [*roots_ohm, *[_PERFECT_INSULATION_OHM] * (not inside and len(roots_ohm) == 1)]


def _is_on_winding(machine: Machine, displacement_pu: float, fault_ohm: float) -> bool:
    admittance_s = machine.ground_admittance_s(machine.frequency_hz, _capacitance_f(machine))
    own_pu = max(displacement_pu - machine.certain_displacement_pu * _HEALTHY_DISPLACEMENT, 0)
    return own_pu * abs(1 + fault_ohm * admittance_s) <= _BEYOND_TERMINAL


def _estimated(
    machine: Machine,
    readings: Readings,
    finding: Finding,
    displacement_pu: float,
    roots_ohm: list[float],
) -> Finding:
    # A terminal signal can be checked only against the ratio that it gave on the healthy machine.
    before = None if readings.sound_share is None else _third_ratio(machine, readings)
    reading_ohm = complex(readings.r_injection_ohm or 0, readings.x_injection_ohm or 0)
    evidence = Evidence(
        None
        if before is None
        else Snapshot(machine.frequency_hz, third_ratio=readings.sound_share),
        Snapshot(
            machine.frequency_hz,
            displacement_pu,
            third_ratio=before,
            injection_ohm=reading_ohm if roots_ohm else None,
            injection_has_reactance=readings.x_injection_ohm is not None,
            injection_noise_ohm=_READING_NOISE_OHM,
        ),
        has_angles=False,
        voltage_sigma=0.0 if readings.terminal_voltage_v else OPERATING_VOLTAGE_SIGMA,
    )
    posterior = estimate(machine, evidence, channels=False)
    if not posterior.review.explained:
        return _undecided(finding, _NO_FAULT_FITS)
    by_third = before is not None and not posterior.review.third_unreliable
    method = "readings" if roots_ohm else "third_harmonic_share" if by_third else "solid_fault"
    finding = with_location(finding, posterior, method)
    return _with_measured_resistance(finding, roots_ohm) if roots_ohm else finding


def _why_third_is_unused(machine: Machine, readings: Readings) -> str | None:
    if readings.vn3_v is None and readings.vt3_v is None and readings.sound_share is None:
        return None
    if not machine.splits_third_harmonic:
        return "with this grounding it says nothing of the location"
    if _third_ratio(machine, readings) is None:
        return "it is needed at both the neutral and the terminals"
    if readings.sound_share is None:
        return "its healthy values are not known, and only they can check the two instruments"
    return None


def _with_measured_resistance(finding: Finding, roots_ohm: list[float]) -> Finding:
    """The injection measures it, so give the value that an engineer gets from the same reading."""
    fitted_ohm = finding.fault_resistance_ohm or 0
    measured_ohm = min(roots_ohm, key=lambda ohm: abs(ohm - fitted_ohm))
    methods = dict(finding.methods)
    if finding.method:
        methods[finding.method] = replace(
            methods[finding.method], fault_resistance_ohm=measured_ohm
        )
    ends_ohm = (measured_ohm, *(finding.fault_resistance_interval_ohm or ()))
    finding = replace(
        finding,
        fault_resistance_ohm=measured_ohm,
        fault_resistance_interval_ohm=(min(ends_ohm), max(ends_ohm)) if finding.method else None,
        methods=methods,
    )
    return finding.with_evidence(f"The injection sees {ohms(measured_ohm)} to ground.")


def _too_small(
    machine: Machine, readings: Readings, finding: Finding, roots_ohm: list[float]
) -> Finding:
    if len(roots_ohm) > 1:
        return _undecided(
            finding,
            f"The injection resistance fits both {ohms(roots_ohm[0])} and {ohms(roots_ohm[1])}. "
            "The injection reactance would settle which.",
        )
    if machine.injection and readings.x_injection_ohm is not None:
        finding = finding.with_evidence("The injection sees no fault resistance to ground.")
        return replace(finding, verdict=Verdict.HEALTHY, warnings=())
    return _undecided(
        finding, "So small a neutral voltage could be a fault near the neutral, or no fault at all."
    )


def _undecided(finding: Finding, reason: str) -> Finding:
    return replace(finding, verdict=Verdict.INCONCLUSIVE).with_evidence(reason)
