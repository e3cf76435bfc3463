"""Adding the relay's elements to a record's finding, and letting them say whose fault it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...finding import Finding, Verdict
from ...generator.grounding import LOW_IMPEDANCE, ON_GROUNDED_SYSTEM
from ...generator.machine import Machine
from ...protection.elements import KINDS, Element
from ...protection.outcome import Protection
from ...protection.recorded import run_elements
from ..dsp.frequency_tracking import Reference
from ..dsp.relay_signals import relay_signals
from ..dsp.waveforms import Prepared

_UNCLEAR = (
    "There is a ground fault, but on this grounding the voltages cannot tell whether it is in the "
    "machine or on the system. A ground differential or a window CT can."
)


def protection_in(
    record: Prepared, reference: Reference | None, machine: Machine, elements: Sequence[Element]
) -> Protection | None:
    if not elements or not record.waveforms.analog.keys() - {"v_injection", "i_injection"}:
        return None
    if reference is None:  # only currents are mapped
        rated_v = np.full(len(record.time_s), machine.phase_voltage_v)
        reference = Reference(
            2 * np.pi * machine.frequency_hz * record.time_s, rated_v, True, False
        )
    time_s, signals = relay_signals(record, reference, machine)
    if len(time_s) == 0:
        return None
    trip = record.waveforms.digital.get("trip")
    trip_s = float(record.time_s[trip.argmax()]) if trip is not None and trip.any() else None
    return run_elements(machine, elements, time_s, signals, (trip is not None, trip_s))


def settle_zone(machine: Machine, finding: Finding) -> Finding:
    """Unless the machine is isolated and high-impedance grounded, only currents show the zone."""
    shared = machine.connection in ON_GROUNDED_SYSTEM
    if not (shared or machine.method in LOW_IMPEDANCE) or finding.verdict == Verdict.HEALTHY:
        return finding
    results = finding.protection.elements if finding.protection else ()
    # One that is up from the first cycle may be a reversed CT.
    inside = [r.name for r in results if KINDS[r.name].selective and (r.operate_s or 0) > 0.05]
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
