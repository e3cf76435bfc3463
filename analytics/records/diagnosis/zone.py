"""Letting the relay's elements say whose fault it is."""

from dataclasses import replace

from ...assumptions import judgement
from ...finding import Finding, Verdict
from ...generator.grounding import LOW_IMPEDANCE, ON_GROUNDED_SYSTEM
from ...generator.machine import Machine
from ...protection.elements import KINDS

_FROM_THE_START_S = judgement(0.05, "s")
"""An element that is up this soon after the record begins may have a reversed CT."""
_UNCLEAR = (
    "There is a ground fault, but on this grounding the voltages cannot tell whether it is in the "
    "machine or on the system. A ground differential or a window CT can."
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
