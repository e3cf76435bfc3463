"""Simulated SCADA values of a cycling unit whose third harmonic dips at mid load."""

from dataclasses import dataclass, replace

import numpy as np

from ..generator.machine import Machine
from ..records.dsp.waveforms import Floats
from .circuit import CircuitState, Ground, injection_tone, machine_tone
from .record import troubled_circuit
from .scenario import Scenario

DAY_S = 86400.0
_TOO_BRIEF = (Scenario.ARCING, Scenario.EXTERNAL_FAULT, Scenario.VT_FUSE, Scenario.LOAD_REJECTION)
SCENARIOS = tuple(scenario for scenario in Scenario if scenario not in _TOO_BRIEF)
_BREAKER_OPEN_CAPACITANCE = 0.9
_DEGRADING_FROM_OHM, _DEGRADING_TENFOLD_S = 2e6, 2 * DAY_S
_NOISE_PU, _RATIO_NOISE = 5e-5, 0.003


@dataclass(frozen=True)
class HistoryPlan:
    scenario: Scenario = Scenario.HEALTHY
    onset_s: float = np.inf
    """On the same clock as the samples."""
    ground: Ground = Ground("A", 0.5, 100.0)
    stops: bool = True
    """Whether the unit stands still from 01:00 to 04:00 UTC every other day."""
    trip_after_s: float = np.inf
    seed: int = 0


def operating_point(time_s: Floats, stops: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Active and reactive power, voltage and breaker, per unit; a function of the time alone."""
    days = time_s / DAY_S
    hour = (days % 2) * 24
    stopped = stops & (hour >= 1) & (hour < 4)
    closed = ~(stops & (hour >= 0.9) & (hour < 4.2))
    daily = np.sin(2 * np.pi * (days - 0.35)) + 0.15 * np.sin(2 * np.pi * days * 5.3)
    ramp = np.clip(np.abs(hour - 2.55) - 1.65, 0, 1) if stops else 1
    active = (0.55 + 0.3 * daily) * ramp * closed
    reactive = (0.12 + 0.12 * np.sin(2 * np.pi * days * 1.7)) * closed
    return active, reactive, (1 + 0.08 * reactive) * ~stopped, closed.astype(np.float64)


def simulate_history(machine: Machine, time_s: Floats, plan: HistoryPlan) -> dict[str, Floats]:
    """Primary values by quantity, at the given times."""
    random = np.random.default_rng([plan.seed, abs(round(float(time_s[0]) * 1000))])
    running = time_s < plan.onset_s + plan.trip_after_s
    active, reactive, voltage, breaker = np.array(operating_point(time_s, plan.stops)) * running
    phase_v = machine.phase_voltage_v * voltage
    third_v = phase_v * np.abs(0.025 - 0.052 * active + 1j * (0.001 + 0.006 * reactive))
    # The circuit is solved once for each breaker position and each ten minutes of a slow decay.
    troubled = np.where(time_s >= plan.onset_s, 1, 0)
    if plan.scenario == Scenario.DEGRADING:
        troubled = np.ceil(np.maximum(time_s - plan.onset_s, 0) / 600)
    keys, index = np.unique(np.column_stack([troubled, breaker]), axis=0, return_inverse=True)
    tones = np.array([_tones(machine, _circuit(plan, *key)) for key in keys])[index.ravel()].T
    vn, vn3, vt3, v_injection, i_injection = tones

    def read(phasor: np.ndarray, noise: float) -> np.ndarray:
        parts = random.normal(0, noise, (2, len(time_s)))
        return phasor * random.normal(1, _RATIO_NOISE, len(time_s)) + parts[0] + 1j * parts[1]

    noise_v = _NOISE_PU * machine.phase_voltage_v
    values = {
        "active_power": active * machine.rated_power_va,
        "reactive_power": reactive * machine.rated_power_va,
        "terminal_voltage": np.abs(read(voltage * machine.rated_voltage_v, 0)),
        "breaker": breaker,
        "vn": np.abs(read(vn * phase_v, noise_v)),
        "vn3": np.abs(read(vn3 * third_v, noise_v)),
        "vt3": np.abs(read(vt3 * third_v, noise_v)),
    }
    values["v_residual"] = 3 * values["vn"]
    values["frequency"] = machine.frequency_hz * (voltage > 0)
    values["i_neutral"] = values["vn"] / abs(machine.grounding_ohm(machine.frequency_hz))
    values["i_secondary"] = values["i_neutral"] * (machine.secondary_ratio or 1)
    if machine.injection:
        voltage_v = read(v_injection, noise_v / 50)
        current_a = read(i_injection, noise_v / 50 / machine.grounding_resistance_ohm)
        impedance_ohm = np.where(v_injection == 0, 0, voltage_v / current_a)
        values |= {
            "r_injection": np.real(impedance_ohm),
            "x_injection": np.imag(impedance_ohm),
            "v_injection": np.abs(voltage_v),
            "i_injection": np.abs(current_a),
        }
    return values


def _circuit(plan: HistoryPlan, troubled: float, breaker: float) -> CircuitState:
    ground = plan.ground
    if plan.scenario == Scenario.DEGRADING:
        left = 10 ** (-min(troubled * 600 / _DEGRADING_TENFOLD_S, 9))
        ground = replace(
            ground, resistance_ohm=max(_DEGRADING_FROM_OHM * left, ground.resistance_ohm)
        )
    circuit = troubled_circuit(plan.scenario, ground) if troubled else CircuitState()
    return replace(circuit, capacitance_left=1.0 if breaker else _BREAKER_OPEN_CAPACITANCE)


def _tones(machine: Machine, circuit: CircuitState) -> list[complex]:
    first, third = (machine_tone(machine, circuit, machine.frequency_hz, n) for n in (1, 3))
    injected = injection_tone(machine, circuit)
    terminal = 1 + third.winding * machine.terminals_to_ground
    return [first.vn, third.vn, terminal, injected.v_injection, injected.i_injection]
