"""Whose ground fault it is, the machine's or the system's, where one state cannot say."""

from collections.abc import Sequence
from dataclasses import replace

from ...assumptions import judgement
from ...finding import Finding, Verdict
from ...generator.grounding import LOW_IMPEDANCE, ON_GROUNDED_SYSTEM
from ...generator.injection import FAULT_BELOW_OHM
from ...generator.machine import Machine
from ...protection.elements import KINDS
from ..measurement.strikes import LARGEST_COUPLED_DISPLACEMENT_PU
from .case import Case
from .timeline import Timeline

_FROM_THE_START_S = judgement(0.05, "s")
"""An element that is up this soon after the record begins may have a reversed CT."""
_SYSTEM_CLEARS_S = judgement(1.0, "s")
"""Even backup protection clears a fault on the transmission system within this."""
_UNCLEAR = (
    "There is a ground fault, but on this grounding the voltages cannot tell whether it is in the "
    "machine or on the system. A ground differential or a window CT can."
)


def could_be_coupled(timeline: Timeline, faults: Sequence[Case]) -> bool:
    """Without terminal voltages, only its size, its length or the injection shows the zone."""
    most_pu = LARGEST_COUPLED_DISPLACEMENT_PU * timeline.calibration.machine.residual_gain
    return not (
        timeline.measured.has_terminal_voltage
        or sum(case.state.end_s - case.state.start_s for case in faults) > _SYSTEM_CLEARS_S
        or any(abs(case.change.displacement) > most_pu for case in faults)
        or any(
            case.resistance_ohm and case.resistance_ohm.value < FAULT_BELOW_OHM for case in faults
        )
    )


def settle_zone(machine: Machine, finding: Finding) -> Finding:
    """Unless the machine is isolated and high-impedance grounded, only currents show the zone."""
    shared = machine.connection in ON_GROUNDED_SYSTEM
    if not (shared or machine.method in LOW_IMPEDANCE) or finding.verdict == Verdict.HEALTHY:
        return finding
    results = finding.protection.elements if finding.protection else ()
    results = [result for result in results if (result.operate_s or 0) > _FROM_THE_START_S]
    inside = [r.name for r in results if KINDS[r.name].selective]
    if inside:
        evidence = (f"{', '.join(inside)} puts a ground fault inside the generator's zone.",)
        return replace(
            finding,
            verdict=Verdict.STATOR_GROUND_FAULT,
            evidence=(*evidence, machine.location_limit or ""),
        )
    fault = finding.verdict == Verdict.STATOR_GROUND_FAULT
    if finding.verdict == Verdict.EXTERNAL_FAULT or (fault and shared):
        return replace(finding, verdict=Verdict.INCONCLUSIVE, evidence=(_UNCLEAR,))
    return finding
