"""The grounding circuit's steady phasors, for any state of health."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ..generator.machine import Machine
from ..generator.winding import POSITIONS, UNIFORM, Branch, table_branches
from ..generator.winding_families import common_families, nameplate_families

# Half the winding's capacitance and all of the bus's act at the terminals.
_TERMINAL_CAPACITANCE_FRACTION = 0.75
_CAPACITANCE_UNBALANCE = cmath.rect(0.002, 1.0)
# A source of about 25 V behind a band-pass filter some ten times the grounding resistor.
_SOURCE_PU, _FILTER_PER_RESISTOR = 0.1, 10.0
_HEALTHY_INSULATION_OHM = 5e6
_SOLID_OHM = 0.01


@dataclass(frozen=True)
class Ground:
    """A path from the winding to ground. At position 0 it is on the neutral."""

    phase: str = "A"
    position: float = 0.0
    resistance_ohm: float = 0.0
    branch: int = 1


@dataclass(frozen=True)
class CircuitState:
    ground: Ground | None = None
    neutral_open: bool = False
    resistor_open: bool = False
    injection_on: bool = True
    capacitance_left: float = 1.0
    """What is left of the capacitance, with the breaker open for instance."""
    coupled_pu: complex = 0j
    """The voltage that a system ground fault would put on an ungrounded neutral."""


@dataclass(frozen=True)
class Tone:
    """One frequency's phasors: per unit of the machine's voltage, or in volts for injection."""

    winding: complex
    """The neutral itself against ground."""
    vn: complex
    v_injection: complex
    i_injection: complex


def capacitance_f(machine: Machine, circuit: CircuitState) -> float:
    """With no value given, that which the resistor was presumably sized for."""
    matched_f = 0.9 / (2 * math.pi * machine.frequency_hz * machine.grounding_resistance_ohm)
    return (machine.capacitance_f or matched_f) * circuit.capacitance_left


def time_constant_s(machine: Machine, circuit: CircuitState) -> float:
    resistor_s = 0 if circuit.neutral_open else _resistor_s(machine, circuit)
    return capacitance_f(machine, circuit) / (_stator_s(machine, circuit, 0).real + resistor_s)


def phase_voltage(machine: Machine, phase: str) -> complex:
    return cmath.rect(1, -2 * math.pi / 3 * (machine.rotation or "ABC").index(phase))


def machine_tone(machine: Machine, circuit: CircuitState, frequency_hz: float, order: int) -> Tone:
    """The fundamental (order 1) or third harmonic (3), per unit of what phase A generates."""
    tone_hz = order * frequency_hz
    susceptance_s = 2j * math.pi * tone_hz * capacitance_f(machine, circuit)
    drive = -susceptance_s * _TERMINAL_CAPACITANCE_FRACTION
    if order == 1:
        drive = susceptance_s * (_CAPACITANCE_UNBALANCE + circuit.coupled_pu)
    if circuit.ground:
        drive -= _at_ground(machine, circuit.ground, order) * _ground_s(circuit)
    stator_s = _stator_s(machine, circuit, tone_hz)
    if circuit.neutral_open:
        return Tone(drive / stator_s, 0j, 0j, 0j)
    resistor_s = 0 if circuit.resistor_open else 1 / machine.grounding_ohm(tone_hz)
    series_ohm = machine.neutral_impedance_ohm(tone_hz) - machine.grounding_ohm(tone_hz)
    divider = 1 / (1 + series_ohm * resistor_s)
    winding = drive / (stator_s + resistor_s * divider)
    inside = machine.injection is None or machine.injection.includes_grounding_resistor
    measured = winding * divider
    return Tone(winding, measured, measured, 0j if inside else -measured * resistor_s)


def injection_tone(machine: Machine, circuit: CircuitState) -> Tone:
    source = machine.injection
    if source is None or not circuit.injection_on:
        return Tone(0j, 0j, 0j, 0j)
    resistor_s, inside = _resistor_s(machine, circuit), source.includes_grounding_resistor
    stator_s = 0j if circuit.neutral_open else _stator_s(machine, circuit, source.frequency_hz)
    beyond_s = stator_s + resistor_s * inside
    measured_s = beyond_s / (1 + beyond_s * source.series_impedance_ohm)
    filter_ohm = _FILTER_PER_RESISTOR * machine.grounding_resistance_ohm
    load_s = measured_s + resistor_s * (not inside)
    voltage_v = _SOURCE_PU * machine.phase_voltage_v / (1 + filter_ohm * load_s)
    current_a = voltage_v * measured_s
    beyond_v = voltage_v - current_a * source.series_impedance_ohm
    winding_v = 0j if circuit.neutral_open else beyond_v
    return Tone(winding_v, beyond_v if inside else voltage_v, voltage_v, current_a)


def _resistor_s(machine: Machine, circuit: CircuitState) -> float:
    return 0.0 if circuit.resistor_open else 1 / machine.grounding_resistance_ohm


def _ground_s(circuit: CircuitState) -> float:
    return 1 / max(circuit.ground.resistance_ohm, _SOLID_OHM) if circuit.ground else 0.0


def _stator_s(machine: Machine, circuit: CircuitState, frequency_hz: float) -> complex:
    susceptance_s = 2 * math.pi * frequency_hz * capacitance_f(machine, circuit)
    return complex(1 / _HEALTHY_INSULATION_OHM + _ground_s(circuit), susceptance_s)


def _branch(machine: Machine, ground: Ground) -> Branch:
    """With no coil table, a lap winding whose branches cross their belts in opposite directions."""
    winding = machine.winding
    if winding and winding.coils:
        branches = table_branches(winding, machine.rotation != "ACB")
        own = [b for b in branches if b.coils[0].phase == ground.phase]
        return next((b for b in own if b.coils[0].branch == ground.branch), own[0])
    if winding and winding.is_uniform:
        return UNIFORM
    families = nameplate_families(winding) if winding else common_families()[1:]
    return families[(ground.branch - 1) % 2][1]


def _at_ground(machine: Machine, ground: Ground, order: int) -> complex:
    path = _branch(machine, ground)
    if order == 1:
        along = np.interp(ground.position, POSITIONS, path.fundamental)
        return complex(along) * phase_voltage(machine, ground.phase)
    return 0j if path.third is None else complex(np.interp(ground.position, POSITIONS, path.third))
