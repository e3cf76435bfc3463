"""Simulated waveforms: steady phasors for each state, joined by the neutral's own transient."""

from dataclasses import dataclass

import numpy as np

from ..generator.machine import Machine
from ..generator.winding import PHASES
from ..records.dsp.waveforms import CURRENTS, LINE_VOLTAGES, VOLTAGES, Floats, Waveforms
from .circuit import (
    CircuitState,
    Ground,
    injection_tone,
    machine_tone,
    phase_voltage,
    time_constant_s,
)
from .scenario import Scenario

# After a trip the field decays with some 2 s, and the speed rises by 4 % before the valves close.
_FIELD_DECAY_S, _OVERSPEED, _OVERSPEED_S = 2.0, 0.04, 1.0
_SYSTEM_FAULT_S, _ARC_S = 0.12, 0.001
_NEUTRAL_ROLES = ("winding", "vn", "v_injection", "i_injection")


def troubled_circuit(scenario: Scenario, ground: Ground) -> CircuitState:
    """The circuit once the scenario's trouble has begun."""
    return {
        Scenario.FAULT: CircuitState(ground),
        Scenario.ARCING: CircuitState(ground),
        Scenario.DEGRADING: CircuitState(ground),
        Scenario.NEUTRAL_GROUNDED: CircuitState(Ground()),
        Scenario.NEUTRAL_OPEN: CircuitState(neutral_open=True),
        Scenario.RESISTOR_OPEN: CircuitState(resistor_open=True),
        Scenario.INJECTION_LOST: CircuitState(injection_on=False),
        Scenario.EXTERNAL_FAULT: CircuitState(coupled_pu=0.05),
        Scenario.LOAD_REJECTION: CircuitState(capacitance_left=0.9),
    }.get(scenario, CircuitState())


@dataclass(frozen=True)
class RecordPlan:
    scenario: Scenario = Scenario.FAULT
    ground: Ground = Ground("A", 0.5, 100.0)
    onset_s: float = 0.5
    """0 or less for trouble that is there from the start."""
    trip_after_s: float | None = None
    duration_s: float = 1.3
    samples_per_cycle: float = 32
    speed_pu: float = 1.0
    voltage_pu: float = 1.0
    third_pu: float = 0.02
    noise_pu: float = 1e-4
    seed: int = 0


def simulate_record(machine: Machine, plan: RecordPlan) -> Waveforms:
    random = np.random.default_rng(plan.seed)
    time_s = np.arange(0, plan.duration_s, 1 / (plan.samples_per_cycle * machine.frequency_hz))
    trip_s = np.inf if plan.trip_after_s is None else plan.onset_s + plan.trip_after_s
    rotor = _Rotor(machine, plan, trip_s, random.uniform(0, 2 * np.pi))
    analog = _neutral(machine, plan, rotor, time_s, random)
    winding_v = analog.pop("winding")
    after_onset = time_s >= plan.onset_s
    rejected = after_onset & (plan.scenario == Scenario.LOAD_REJECTION)
    closed = (time_s < trip_s) & ~rejected
    system_fault = after_onset & (time_s < plan.onset_s + _SYSTEM_FAULT_S)
    negative = 0.15 * (system_fault & (plan.scenario == Scenario.EXTERNAL_FAULT))
    fundamental, third = rotor.carriers(time_s)
    amperes_per_volt = machine.rated_current_a / machine.phase_voltage_v
    for phase, voltage, current in zip(PHASES, VOLTAGES, CURRENTS, strict=True):
        turn = phase_voltage(machine, phase)
        own_v = np.real(fundamental * ((1 - negative) * turn - negative / turn) + third)
        analog[voltage] = winding_v * machine.terminals_to_ground + own_v
        load = (0.7 - 0.2j) * turn - 4j * negative * (turn + 1 / turn)
        analog[current] = np.where(closed, np.real(fundamental * load) * amperes_per_volt, 0)
        if plan.scenario == Scenario.VT_FUSE and phase == plan.ground.phase:
            analog[voltage] *= np.where(after_onset, 0.3, 1)
    if machine.open_delta:
        terminals_v = np.array([analog.pop(role) for role in VOLTAGES])
        analog.update(zip(LINE_VOLTAGES, terminals_v - np.roll(terminals_v, -1, 0), strict=True))
    if machine.injection is None:
        del analog["v_injection"], analog["i_injection"]
    resistor_a = machine.phase_voltage_v / machine.grounding_resistance_ohm
    for role, values in analog.items():
        scale = {"i_injection": resistor_a / 10} | dict.fromkeys(CURRENTS, machine.rated_current_a)
        noise = plan.noise_pu * scale.get(role, machine.phase_voltage_v)
        values += random.normal(0, noise, len(time_s))
    return Waveforms(time_s, analog, {"breaker": closed, "trip": time_s >= trip_s})


@dataclass(frozen=True)
class _Rotor:
    machine: Machine
    plan: RecordPlan
    trip_s: float
    start_rad: float

    @property
    def frequency_hz(self) -> float:
        return self.machine.frequency_hz * self.plan.speed_pu

    def carriers(self, time_s: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Phase A's fundamental and third harmonic as complex waveforms, in volts."""
        since_s = np.maximum(time_s - self.trip_s, 0)
        gained_s = _OVERSPEED * (since_s + _OVERSPEED_S * np.expm1(-since_s / _OVERSPEED_S))
        angle_rad = self.start_rad + 2 * np.pi * self.frequency_hz * (time_s + gained_s)
        crest_v = np.sqrt(2) * self.machine.phase_voltage_v * self.plan.voltage_pu
        magnitude_v = crest_v * np.exp(-since_s / _FIELD_DECAY_S)
        third_v = self.plan.third_pu * magnitude_v
        return magnitude_v * np.exp(1j * angle_rad), third_v * np.exp(3j * angle_rad)


def _states(
    plan: RecordPlan, rotor: _Rotor, random: np.random.Generator
) -> list[tuple[float, CircuitState]]:
    """When the circuit changes, and to what."""
    healthy, troubled = CircuitState(), troubled_circuit(plan.scenario, plan.ground)
    from_onset = [(-1.0, healthy), (plan.onset_s, troubled)]
    if plan.scenario == Scenario.EXTERNAL_FAULT:
        return [*from_onset, (plan.onset_s + _SYSTEM_FAULT_S, healthy)]
    if plan.scenario != Scenario.ARCING:
        return from_onset if plan.onset_s > 0 else [(-1.0, troubled)]
    half_cycle_s = 0.5 / rotor.frequency_hz
    lead_rad = rotor.start_rad + np.angle(phase_voltage(rotor.machine, plan.ground.phase))
    crests_s = (np.arange(plan.duration_s / half_cycle_s) - lead_rad / np.pi) * half_cycle_s
    crests_s = crests_s[(crests_s > plan.onset_s) & (crests_s < rotor.trip_s)]
    states = [(-1.0, healthy)]
    for crest_s in crests_s[random.random(len(crests_s)) < 0.3]:
        states += [(crest_s - _ARC_S / 2, troubled), (crest_s + _ARC_S / 2, healthy)]
    return states


def _neutral(
    machine: Machine, plan: RecordPlan, rotor: _Rotor, time_s: Floats, random: np.random.Generator
) -> dict[str, Floats]:
    def steady(circuit: CircuitState, at_s: Floats) -> Floats:
        tones = [machine_tone(machine, circuit, rotor.frequency_hz, order) for order in (1, 3)]
        omega = machine.injection.omega if machine.injection else 0.0
        carriers = [*rotor.carriers(at_s), np.sqrt(2) * np.exp(1j * omega * at_s)]
        tones.append(injection_tone(machine, circuit))
        phasors = np.array([[getattr(tone, role) for tone in tones] for role in _NEUTRAL_ROLES])
        return np.real(phasors @ np.array(carriers))

    outside = machine.injection and not machine.injection.includes_grounding_resistor
    states = _states(plan, rotor, random)
    ends_s = [start_s for start_s, _ in states[1:]] + [np.inf]
    values, charge_v = np.zeros((len(_NEUTRAL_ROLES), len(time_s))), None
    for (start_s, circuit), end_s in zip(states, ends_s, strict=True):
        inside = (time_s >= start_s) & (time_s < end_s)
        at_s = np.array([start_s, *time_s[inside], min(end_s, plan.duration_s)]).clip(start_s)
        part = steady(circuit, at_s)
        if charge_v is not None:  # the capacitance keeps its voltage across a change
            decay = np.exp((start_s - at_s) / time_constant_s(machine, circuit))
            current = -1 / machine.grounding_resistance_ohm if outside else 0
            reach = np.array([1, 1, 1, current]) if not circuit.neutral_open else np.eye(4)[0]
            part += np.outer(reach, (charge_v - part[0, 0]) * decay)
        values[:, inside], charge_v = part[:, 1:-1], part[0, -1]
    return dict(zip(_NEUTRAL_ROLES, values, strict=True))
