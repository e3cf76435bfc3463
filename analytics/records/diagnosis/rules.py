"""The verdict on one steady state."""

from collections.abc import Callable
from functools import cached_property

from ...assumptions import judgement
from ...finding import Verdict, ohms
from ...generator import injection
from ...generator.machine import THIRD_HARMONIC_GONE, THIRD_HARMONIC_LOST
from ...location.estimator import resistor_has_opened
from ..measurement.evidence import fault_evidence
from ..measurement.polarity import STEP_DISPLACEMENT_PU
from ..measurement.state import CLEAR_OF_NOISE
from ..measurement.strikes import LARGEST_COUPLED_DISPLACEMENT_PU
from .calibration import injection_admittance_s
from .case import (
    CORROBORATED_DISPLACEMENT_PU,
    STEP_UNBALANCE,
    Case,
    Judgement,
)
from .change import UNBALANCE_PER_DISPLACEMENT
from .unbalance import unbalance, vt_circuit_fault

_ABOVE_TOLERANCE = judgement(5, "σ")
"""A fault must add this much conductance, or a resistor below its nameplate would pass for one."""
_LOW_FAULT_OHM = judgement(1000, "Ω")
"""The injection's reading of a lower resistance is a fault, however uncertain it is."""
_HIGH_FAULT_SIGMA = judgement(0.2, "ratio")
"""A higher one must be known this well."""
_INJECTION_BEAT = judgement(0.06, "pu")
"""A source puts at most 3 % on the neutral, and a beat with the machine's voltage doubles it."""
_THIRD_MOVED = judgement(0.8, "of normal")
"""Load moves the third-harmonic ratio by a tenth at most, so this little supports a fault."""
_THIRD_HALVED = judgement(0.5, "of normal")
"""With no prefault state, or after switching, it must fall to this."""
_THIRD_GAINED = judgement(1.2, "of normal")
"""A ground near the neutral raises the terminals' third harmonic beyond this."""
_SYSTEM_UNBALANCE_PU = judgement(0.02, "pu")
"""With no prefault state to subtract, the system's own negative sequence is allowed for."""
_MOST_UNBALANCE_BEYOND_COUPLING = judgement(2, "of the displacement")
"""A displacement that no coupling explains is a fault, even beside this much negative sequence."""
_ENDS_CONFIRM = judgement(0.5, "of the displacement")
"""The terminals confirm the neutral if they differ from it by less."""
_CAPACITANCE_LOST = judgement(0.1, "of normal")
"""The grounding transformer and its cable alone have less of the capacitance."""
_RESISTOR_LOST = judgement(0.25, "of normal")
"""An injection that sees less of the resistor's conductance sees only the insulation's."""
_MOST_CAPACITANCE = judgement(3, "of normal")
"""More than this is a wrong channel, and no sign of an open resistor."""
_RESISTOR_CHANGE = judgement(0.05, "ratio")
"""Losing the resistor moves the neutral's third harmonic by twice this, or more."""


class JudgedCase(Case):
    @cached_property
    def judgement(self) -> Judgement:
        for rule in _RULES:
            if found := rule(self):
                return found
        return Judgement(Verdict.HEALTHY)


def _static_start(case: Case) -> Judgement | None:
    """The neutral disconnect is open while a converter starts the unit, so nothing is learned."""
    if not case.is_slow or not (_open_by_injection(case) or _third_harmonic_lost(case)):
        return None
    speed = f"The machine turns at only {case.state.frequency_hz:.1f} Hz"
    if case.calibration.machine.static_start:
        warning = (
            f"{speed}. In a static start the neutral disconnect is open, so this record cannot "
            "show a ground near the neutral."
        )
        return Judgement(Verdict.HEALTHY, warnings=(warning,))
    return Judgement(
        Verdict.INCONCLUSIVE,
        (
            f"{speed}, and the neutral seems to be disconnected. That is normal in a static start. "
            "If this unit is started so, set static_start = true in the plant file.",
        ),
    )


def _resistor_open(case: Case) -> Judgement | None:
    calibration, state, before = case.calibration, case.as_read, case.calibration.as_read
    if before is None:
        opened = bool(calibration.review and calibration.review.resistor_open)
    else:
        earlier, later = (one.neutral and one.neutral.third for one in (before, state))
        moved = earlier and later and abs(later / earlier - 1) > _RESISTOR_CHANGE
        machine = calibration.machine
        opened = (
            moved
            and case.steady
            and machine.is_high_resistance_grounded
            and not (case.may_be_switched or case.is_unbalanced)
            and resistor_has_opened(machine, fault_evidence(machine, before, state))
        )
    evidence = (
        "The third harmonic divides between the neutral and the terminals as it does over "
        "capacitances alone, with no resistor beside them."
    )
    return Judgement(Verdict.RESISTOR_OPEN, (evidence,)) if opened else None


def _ground_by_injection(case: Case) -> Judgement | None:
    resistance, machine = case.resistance_ohm, case.calibration.machine
    if resistance is None or resistance.value > injection.FAULT_BELOW_OHM:
        return None
    if 1 / max(resistance.value, 1e-9) < _ABOVE_TOLERANCE * case.calibration.conductance_s.sigma:
        return None
    if (
        resistance.value > _LOW_FAULT_OHM
        and resistance.sigma > _HIGH_FAULT_SIGMA * resistance.value
    ):
        return None
    seen = f"The injection sees {ohms(resistance.value)} from the winding to ground."
    solid = resistance.value < injection.SOLID_BELOW * machine.grounding_resistance_ohm
    if (
        case.prefault is None
        and solid
        and abs(case.change.displacement) < CORROBORATED_DISPLACEMENT_PU
    ):
        return Judgement(
            Verdict.NEUTRAL_GROUNDED,
            (seen, "It is there from the record's start, and the neutral carries no voltage."),
            (
                "A maintenance ground and a solid fault at the neutral look the same."
                if case.state.terminals
                else "With no voltage on the machine, this ground could be anywhere in it.",
            ),
        )
    return Judgement(Verdict.STATOR_GROUND_FAULT, (seen, *_voltage_evidence(case)))


def _ground_by_voltage(case: Case) -> Judgement | None:
    change, magnitude = case.change, abs(case.change.displacement)
    least = case.calibration.machine.certain_displacement_pu
    if case.steady and case.state.terminals:
        third_moved = case.third_left is not None and case.third_left < (
            _THIRD_MOVED if case.prefault else _THIRD_HALVED
        )
        if case.prefault and not case.may_be_switched:
            least = CORROBORATED_DISPLACEMENT_PU if third_moved else STEP_DISPLACEMENT_PU
        elif (
            third_moved and case.third_left and case.third_left < _THIRD_HALVED and _confirmed(case)
        ):
            least = CORROBORATED_DISPLACEMENT_PU
    if case.beats:
        rated_v = case.calibration.machine.phase_voltage_v
        least = max(least, _INJECTION_BEAT * rated_v / case.state.voltage_v)
    if magnitude < max(least, CLEAR_OF_NOISE * change.sigma):
        return None
    negative = change.unbalance
    if not case.calibration.machine.terminals_to_ground and case.prefault:
        negative = max(negative, change.across_winding)
    own = 0 if case.prefault else _SYSTEM_UNBALANCE_PU
    balanced = negative < UNBALANCE_PER_DISPLACEMENT * magnitude + own
    coupled = LARGEST_COUPLED_DISPLACEMENT_PU * case.calibration.machine.residual_gain
    beyond_coupling = magnitude > coupled and not change.from_terminals
    beyond_coupling &= negative < _MOST_UNBALANCE_BEYOND_COUPLING * magnitude
    if not (balanced or (beyond_coupling and not change.unconfirmed)):
        return None
    if magnitude < LARGEST_COUPLED_DISPLACEMENT_PU and case.injection_sees_nothing:
        return None
    verdict = Verdict.INCONCLUSIVE if change.unconfirmed else Verdict.STATOR_GROUND_FAULT
    return Judgement(verdict, _voltage_evidence(case), change.warnings * change.unconfirmed)


def _confirmed(case: Case) -> bool:
    return case.change.across_winding < _ENDS_CONFIRM * abs(case.change.displacement)


def _voltage_evidence(case: Case) -> tuple[str, ...]:
    moved = "moved by" if case.prefault else "is at"
    evidence = [
        f"The neutral {moved} {100 * abs(case.change.displacement):.1f} % of phase voltage."
    ]
    if case.state.terminals and case.change.unbalance < STEP_UNBALANCE:
        evidence.append("The line voltages stayed balanced, as they do in a ground fault.")
    if case.third_left is not None and case.third_left < _THIRD_MOVED:
        evidence.append(
            f"The third-harmonic ratio is {100 * case.third_left:.0f} % of a healthy machine's."
        )
    return tuple(evidence)


def _open_by_injection(case: Case) -> Judgement | None:
    machine = case.calibration.machine
    admittance_s = injection_admittance_s(case.state, machine)
    if admittance_s is None or machine.injection is None or not case.steady:
        return None
    expected_s = machine.injection.omega * case.calibration.capacitance_f.value
    resistor_s = injection.resistor_conductance_s(machine)
    stray_s = _CAPACITANCE_LOST * expected_s
    if abs(admittance_s.imag) < stray_s and admittance_s.real < 2 * resistor_s + stray_s:
        if case.third_left is not None and case.third_left > _THIRD_HALVED:
            warning = "No injection current reaches the machine, though the neutral is connected."
            return Judgement(Verdict.HEALTHY, warnings=(warning,))
        evidence = "The injection no longer sees the winding's capacitance to ground."
        return Judgement(Verdict.NEUTRAL_OPEN, (evidence,))
    if (
        resistor_s
        and abs(admittance_s.real) < _RESISTOR_LOST * resistor_s
        and admittance_s.imag < _MOST_CAPACITANCE * expected_s
    ):
        evidence = "The injection sees the winding's capacitance but not the grounding resistor."
        return Judgement(Verdict.RESISTOR_OPEN, (evidence,))
    return None


def _third_harmonic_lost(case: Case) -> Judgement | None:
    # Switching may take much capacitance away, and a nameplate may be wrong, so then it must go.
    limit = (
        THIRD_HARMONIC_LOST if case.prefault and not case.may_be_switched else THIRD_HARMONIC_GONE
    )
    if case.third_left is None or case.third_left >= limit or case.is_unbalanced:
        return None
    lost = f"The neutral has only {100 * case.third_left:.0f} % of its usual third harmonic."
    if case.injection_sees_nothing:
        return Judgement(Verdict.HEALTHY, warnings=(f"{lost} The injection shows no ground.",))
    before = case.prefault and case.prefault.terminals and case.prefault.terminals.third
    now = case.state.terminals and case.state.terminals.third
    calibration, gained = case.calibration, None
    if (
        before
        and now
        and calibration.third_harmonic_ratio
        and calibration.machine.terminals_to_ground
    ):
        gained = abs(now / before) > _THIRD_GAINED
    # A ground puts the third harmonic on the terminals; an open neutral takes some off them.
    if gained:
        evidence = (lost, "It moved to the terminals during the record: a ground appeared.")
        return Judgement(Verdict.STATOR_GROUND_FAULT, evidence)
    if case.third_left >= THIRD_HARMONIC_GONE:
        return Judgement(Verdict.INCONCLUSIVE, (lost,))
    if gained is not None:
        return Judgement(
            Verdict.NEUTRAL_OPEN,
            (lost, "The terminals did not gain it, so the neutral is not grounded."),
            ("A lost neutral voltage channel looks the same.",),
        )
    return Judgement(
        Verdict.NEUTRAL_GROUNDED,
        (lost,),
        (
            "Without injection, one record cannot tell a grounded neutral from an open one or a "
            "dead neutral channel. Check for all three.",
        ),
    )


_RULES: tuple[Callable[[Case], Judgement | None], ...] = (
    vt_circuit_fault,
    _ground_by_injection,
    _ground_by_voltage,
    _static_start,
    _open_by_injection,
    _third_harmonic_lost,
    _resistor_open,
    unbalance,
)
