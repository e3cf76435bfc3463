"""A record's measurements, in the form that the estimator takes."""

import math

from ...assumptions import judgement
from ...generator.machine import CERTAIN_DISPLACEMENT_PU, Machine
from ...generator.uncertainty import OPERATING_VOLTAGE_SIGMA
from ...location.evidence import Evidence, Snapshot
from .state import LOADED_PU, Measurement

_MOST_LOAD_PU = judgement(2.0, "pu")
"""No machine carries more for long, so such a current has the wrong ratio."""
_THIRD_PER_CHANGE = judgement(2.0, "ratio")
"""The third harmonic may double from no load to full load, and rises faster than the voltage."""
LEAST_THIRD_DRIFT = judgement(0.02, "ratio")
"""It drifts by this much even at an unchanged load."""
_MOST_THIRD_DRIFT = judgement(0.3, "ratio")
"""If it may have drifted further, its prefault value is of no use."""
_SYSTEM_FREQUENCY_RANGE = judgement(0.05, "pu")
"""No power system runs further from its rated frequency."""
HEALTHY_DISPLACEMENT_PU = judgement(0.01, "pu")
"""A healthy neutral's own voltage is under this."""


def healthy_evidence(machine: Machine, prefault: Measurement) -> Evidence:
    return Evidence(
        _snapshot(machine, prefault, is_first=True),
        None,
        has_angles=prefault.terminals is not None,
        forward=prefault.terminals is None or prefault.terminals.forward,
    )


def fault_evidence(machine: Machine, prefault: Measurement | None, fault: Measurement) -> Evidence:
    terminals = fault.terminals
    # Off speed, a volts-per-hertz limiter takes the unmeasured voltage with it.
    assumed = math.hypot(OPERATING_VOLTAGE_SIGMA, fault.frequency_hz / machine.frequency_hz - 1)
    scatter = unsteadiness(prefault, fault)
    if fault.is_wideband:
        # An arc would have shown. A resistance that wanders errs otherwise in each cycle.
        scatter /= math.sqrt((fault.end_s - fault.start_s) * fault.frequency_hz)
    return Evidence(
        prefault and _snapshot(machine, prefault, is_first=True),
        _snapshot(machine, fault, is_first=prefault is None),
        has_angles=terminals is not None,
        forward=terminals is None or terminals.forward,
        negative_sequence=terminals.negative if terminals else 0j,
        load_pu=load_pu(machine, fault),
        third_drift=prefault and _third_drift(machine, prefault, fault),
        voltage_sigma=0.0 if terminals else assumed,
        relative_errors=(scatter, 1j * scatter),
    )


def load_pu(machine: Machine, state: Measurement) -> complex | None:
    """The positive-sequence current; None if it is not known."""
    if state.currents_a is None:
        return 0j if state.breaker_closed is False else None
    current_pu = state.currents_a[0] / machine.rated_current_a
    return current_pu if abs(current_pu) < _MOST_LOAD_PU else None


def _snapshot(machine: Machine, state: Measurement, is_first: bool) -> Snapshot:
    neutral, terminals, injected = state.neutral, state.terminals, state.injected
    if not (injected and injected.has_current):
        injected = None
    current_a, resistor_ohm = state.neutral_current_a, None
    # The current is read well only once the neutral has a fault's voltage.
    if neutral and current_a and abs(neutral.fundamental) > CERTAIN_DISPLACEMENT_PU:
        resistor_ohm = abs(neutral.fundamental) * state.voltage_v / current_a.value
    load = load_pu(machine, state)
    loaded = abs(load or 0) > LOADED_PU  # power that flows outranks the breaker's contact
    # A converter loads the machine too, but at a voltage that is as low as the speed.
    synchronised = abs(state.frequency_hz / machine.frequency_hz - 1) < _SYSTEM_FREQUENCY_RANGE
    rated_applies = is_first and terminals and loaded and synchronised
    unloaded = load is not None and state.breaker_closed is None
    return Snapshot(
        state.frequency_hz,
        neutral=neutral and neutral.fundamental,
        zero_sequence=terminals.zero if terminals and not machine.open_delta else None,
        noise_pu=max((part.sigma for part in (neutral, terminals) if part), default=0.0),
        neutral_third=neutral and neutral.third,
        terminal_third=terminals and terminals.third,
        injection_ohm=injected and injected.impedance_ohm,
        injection_noise_ohm=injected.noise_ohm if injected else 0.0,
        resistor_ohm=resistor_ohm,
        resistor_noise=current_a.sigma / current_a.value if current_a else 0.0,
        voltage_pu=state.voltage_v / machine.phase_voltage_v if rated_applies else None,
        off_line=not loaded and (unloaded or state.breaker_closed is False),
    )


def _third_drift(machine: Machine, prefault: Measurement, fault: Measurement) -> float | None:
    before, during = load_pu(machine, prefault), load_pu(machine, fault)
    if before is None or during is None:
        return None
    change = abs(during - before) + abs(fault.voltage_v / prefault.voltage_v - 1)
    drift = LEAST_THIRD_DRIFT + _THIRD_PER_CHANGE * change
    return drift if drift < _MOST_THIRD_DRIFT else None


def unsteadiness(prefault: Measurement | None, fault: Measurement) -> float:
    """What the fault adds to the scatter about the fitted waves, over the displacement.

    Noise averages out, but a resistance that wanders or an arc that restrikes does not.
    """

    def scatter(state: Measurement) -> float:
        part = state.neutral or state.terminals
        return part.sigma * math.sqrt(state.span.stop - state.span.start) if part else 0.0

    added = scatter(fault) ** 2 - (scatter(prefault) ** 2 if prefault else 0)
    return math.sqrt(max(added, 0)) / max(abs(fault.displacement), HEALTHY_DISPLACEMENT_PU)
