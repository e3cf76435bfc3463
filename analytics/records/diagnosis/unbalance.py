"""The verdicts on unbalanced terminal voltages: trouble in the VTs, or a fault elsewhere."""

import cmath
import math

from ...assumptions import judgement
from ...finding import Verdict
from ...generator.winding import PHASES
from ..measurement.polarity import STEP_DISPLACEMENT_PU
from ..measurement.state import LOADED_PU, Measurement
from .case import STEP_UNBALANCE, Case, Judgement
from .change import TRANSFORMER_DROP

_LOW = judgement(0.97, "of normal")
"""A blown fuse leaves no more of its voltage."""
_RISEN = judgement(1.05, "of normal")
"""The other voltages stay under this."""
_FUSE_ZERO_PER_NEGATIVE = judgement((0.7, 1.4), "ratio")
"""A fuse takes as much from the zero as from the negative sequence. A real fault does not."""
_LEAST_CURRENT_PER_UNBALANCE = judgement(0.5, "pu per pu")
"""Real unbalance drives several times this through the machine's reactance."""
_COLLAPSED = judgement(0.5, "of normal")
"""A shorted VT shows less of its voltage."""
_RESTORED = judgement(1 / 15, "of the missing voltage")
"""With that voltage put back, the terminals agree with the neutral within this."""
_PULLED_ASIDE = judgement(0.3, "of the displacement")
"""A load on a terminal pulls the neutral away from that phase, or a little past a right angle."""
_INSIDE_PER_UNBALANCE = judgement(0.25, "ratio")
"""The step-up transformer passes no zero sequence, so more across the winding is a fault in it."""
_COUPLED_PER_UNBALANCE = judgement(0.02, "ratio")
"""The VTs' errors alone turn no more of the negative sequence into a displacement."""
_LEAST_COUPLED_PU = judgement(0.002, "pu")
"""A healthy neutral moves this much with the load."""
_COUPLING_SHOWS = judgement(5, "σ")
"""A coupled displacement must also stand this far above the noise."""
_IMPEDANCE_ANGLE_DEG = judgement(70, "°")
"""The negative-sequence impedances of a machine and of a system have about this angle."""


def vt_circuit_fault(case: Case) -> Judgement | None:
    """A shorted VT loads its phase to ground, which moves the neutral, and its output collapses."""
    terminals, neutral = case.state.terminals, case.state.neutral
    if not (terminals and neutral and case.calibration.machine.terminals_to_ground):
        return None
    displacement = neutral.fundamental
    if abs(case.change.displacement) < STEP_DISPLACEMENT_PU or not case.is_unbalanced:
        return None
    index = min(range(3), key=lambda index: abs(terminals.phases[index]))
    measured, direction = terminals.phases[index], terminals.direction(index)
    # If the machine is balanced, all the negative sequence is what this one VT fails to show.
    missing = -3 * terminals.negative / direction
    gap = abs(terminals.zero + missing / 3 - displacement)
    restored = gap < TRANSFORMER_DROP * abs(displacement) + _RESTORED * abs(missing)
    restored &= gap < abs(terminals.zero - displacement)
    collapsed = abs(measured) < _COLLAPSED * abs(measured + missing)
    moved = displacement - (case.prefault.displacement if case.prefault else 0)
    away = (-moved / direction).real > -_PULLED_ASIDE * abs(moved)
    pulled = abs(moved) > STEP_DISPLACEMENT_PU and away
    if not (restored and collapsed and pulled) or _currents_follow(case):
        return None
    return Judgement(
        Verdict.VT_CIRCUIT_FAULT,
        (
            f"The measured voltage of phase {PHASES[index]} has collapsed, and the neutral has "
            "moved only a part of the way that a ground on that terminal would move it.",
            "The other two phases and the neutral show that the machine itself is balanced.",
        ),
    )


def unbalance(case: Case) -> Judgement | None:
    if not case.is_unbalanced:
        return None
    change = case.change
    seen = f"The terminals show {100 * change.unbalance:.1f} % of negative-sequence voltage."
    if low := _voltages_with_blown_fuse(case):
        return Judgement(
            Verdict.VT_FUSE_FAILURE,
            (
                f"Only the voltage of phase {' and '.join(low)} is low.",
                "Neither the neutral nor the currents follow it, so the machine did not change.",
            ),
        )
    if change.across_winding > max(_INSIDE_PER_UNBALANCE * change.unbalance, STEP_UNBALANCE) + (
        TRANSFORMER_DROP * abs(change.displacement) * case.calibration.machine.terminals_to_ground
    ):
        inside = "The phases' voltages no longer add up across the winding: a turn or phase fault."
        return Judgement(Verdict.OTHER_DISTURBANCE, (seen, inside))
    least_pu = max(_COUPLED_PER_UNBALANCE * change.unbalance, _LEAST_COUPLED_PU)
    moved = abs(change.displacement) > max(least_pu, _COUPLING_SHOWS * change.sigma)
    from_system = _negative_sequence_from_system(case)
    if from_system is False:
        inside = "The negative sequence comes from the machine's side: a turn or phase fault."
        return Judgement(Verdict.OTHER_DISTURBANCE, (seen, inside))
    if moved and from_system is None:
        unknown = (
            "The neutral moved too. The currents do not show whether this is a system fault or a "
            "phase fault in the machine."
        )
        return Judgement(Verdict.OTHER_DISTURBANCE, (seen, unknown))
    if moved:
        coupled = (
            f"The neutral moved by {100 * abs(change.displacement):.1f} %, as a system ground "
            "fault couples through the step-up transformer."
        )
        insulation = ("The injection shows no ground.",) * case.injection_sees_nothing
        return Judgement(Verdict.EXTERNAL_FAULT, (seen, coupled, *insulation))
    return Judgement(Verdict.OTHER_DISTURBANCE, (seen, "The neutral did not move."))


def _negative_sequence_from_system(case: Case) -> bool | None:
    """With its source outside, V2 = −Z·I2 across the machine. Inside, +Z·I2 across the system."""
    state, before = case.state, case.prefault
    if not (state.terminals and state.currents_a and _currents_follow(case)):
        return None
    voltage, current_a = state.terminals.negative, state.currents_a[1]
    if before and before.terminals and before.currents_a:
        if before.currents_a[0].real < -LOADED_PU * case.calibration.machine.rated_current_a:
            return None  # a pump, or CTs that are wired the other way round
        voltage, current_a = voltage - before.terminals.negative, current_a - before.currents_a[1]
    return (voltage / current_a / cmath.rect(1, math.radians(_IMPEDANCE_ANGLE_DEG))).real < 0


def _measured_v(state: Measurement, open_delta: bool) -> dict[str, float]:
    assert state.terminals
    a, b, c = (phase * state.voltage_v for phase in state.terminals.phases)
    if open_delta:
        return {"A to B": abs(a - b), "B to C": abs(b - c), "C to A": abs(c - a)}
    return dict(zip(PHASES, map(abs, (a, b, c)), strict=True))


def _voltages_with_blown_fuse(case: Case) -> list[str]:
    state, prefault, machine = case.state, case.prefault, case.calibration.machine
    if state.terminals is None or _currents_follow(case):
        return []
    now_v = _measured_v(state, machine.open_delta)
    before_v = dict.fromkeys(now_v, max(now_v.values()))
    if prefault and prefault.terminals:
        before_v = _measured_v(prefault, machine.open_delta)
    low = [name for name in now_v if now_v[name] < _LOW * before_v[name]]
    if not 1 <= len(low) <= 2 or any(now_v[name] > _RISEN * before_v[name] for name in now_v):
        return []
    if machine.open_delta:  # with no zero sequence to go by, only a load current can vouch for it
        load_a = abs(state.currents_a[0]) if state.currents_a else 0
        return low if load_a > LOADED_PU * machine.rated_current_a else []
    zero = max(case.change.across_winding, 0 if state.neutral else abs(case.change.displacement))
    least, most = _FUSE_ZERO_PER_NEGATIVE
    return low if least < zero / case.change.unbalance < most else []


def _currents_follow(case: Case) -> bool:
    now_a, before_a = case.state.currents_a, case.prefault and case.prefault.currents_a
    if now_a is None:
        return False
    added_a = abs(abs(now_a[1]) - (abs(before_a[1]) if before_a else 0))
    added_pu = added_a / case.calibration.machine.rated_current_a
    return added_pu > _LEAST_CURRENT_PER_UNBALANCE * case.change.unbalance
