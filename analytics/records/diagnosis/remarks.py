"""What a reader should know about a record, whatever the verdict."""

from collections.abc import Sequence

from ...finding import Finding, ohms
from ...generator.machine import Machine
from ..dsp.frequency_tracking import Reference
from ..dsp.segmentation import LEAST_SEPARATION_HZ, injection_separation_hz
from ..dsp.transients import onset_s
from ..dsp.waveforms import VOLTAGES, Prepared
from .calibration import LOW_INSULATION_OHM
from .measurement import Measurement
from .rules import JudgedCase
from .timeline import Timeline


def describe(timeline: Timeline, chosen: JudgedCase) -> Finding:
    """The finding of one state, with no location yet."""
    cases, calibration, judgement = timeline.cases, timeline.calibration, chosen.judgement
    first = next(case for case in cases if case.judgement.verdict == judgement.verdict)
    earlier = [case.state for case in cases[: cases.index(first)] if case.steady]
    began_s = None
    if earlier:
        began_s = onset_s(timeline.record, calibration.machine, earlier[-1], first.state)
    return Finding(
        judgement.verdict,
        onset_s=began_s,
        window_s=(chosen.state.start_s, chosen.state.end_s),
        prefault=calibration.summary(),
        during=chosen.as_read.summary(),
        evidence=judgement.evidence,
        warnings=(
            *judgement.warnings,
            *calibration.warnings,
            *_setup_warnings(timeline.record, timeline.reference, chosen),
        ),
    )


def _setup_warnings(record: Prepared, reference: Reference, case: JudgedCase) -> list[str]:
    """Signs that the plant file and the record do not belong together."""
    machine, state = case.calibration.machine, case.state
    warnings = []
    if not reference.measured:
        cause = "under 5 % of rated" if record.has(*VOLTAGES) else "not all mapped"
        warnings.append(
            f"The terminal voltages are {cause}, so no phase can be named and rated voltage is "
            "assumed. If the machine was excited, check the channels and their ratios."
        )
    elif state.voltage_v > 1.3 * machine.phase_voltage_v:
        warnings.append(
            f"The terminal voltage is {state.voltage_v / machine.phase_voltage_v:.2f} times rated; "
            "check rated_kv and the channels' ratios."
        )
    if machine.injection and not record.waveforms.filtered:
        warnings += injection_warnings(record, state, machine)
    return warnings


def injection_warnings(record: Prepared, state: Measurement, machine: Machine) -> list[str]:
    if state.injected:
        return []
    if not record.has("v_injection", "i_injection"):
        return ["The injection channels are not mapped, so the injection was not used."]
    if injection_separation_hz(machine, state.frequency_hz) < LEAST_SEPARATION_HZ:
        return [
            f"At {state.frequency_hz:.1f} Hz the machine is too near the injection frequency, "
            "so the injection was not trusted."
        ]
    return ["No injection signal could be read: the source is off, or the span is too short."]


def healthy_remarks(
    cases: Sequence[JudgedCase], prefault: Measurement
) -> tuple[list[str], list[str]]:
    """The evidence for a healthy machine, and what limits it."""
    calibration = cases[0].calibration
    machine, evidence, warnings = calibration.machine, [], []
    shown = (calibration.as_read or prefault).summary()
    if prefault.terminals:
        moved = max(abs(case.change.displacement) for case in cases)
        evidence.append(f"The neutral moves by no more than {100 * moved:.1f} % of phase voltage.")
    if calibration.injection_baseline:
        evidence.append("The injection sees the winding's capacitance and no fault resistance.")
    ratio = prefault.third_harmonic_ratio(machine)
    if ratio is not None and abs(ratio) > 0.1:
        evidence.append(f"The neutral carries {shown['vn3_v']:.3g} V of third harmonic.")
    elif not calibration.injection_baseline:
        warnings.append(
            "With neither injection nor third harmonic to go by, the neutral and the last 5 % of "
            "the winding are not checked."
        )
    if any(case.change.switched for case in cases):
        evidence.append("The load or the breaker changed, with no sign of a ground.")
    if prefault.neutral and prefault.terminals and abs(prefault.neutral.fundamental) > 0.01:
        warnings.append(
            f"The neutral channel is at {100 * abs(prefault.neutral.fundamental):.1f} % of phase "
            "voltage throughout: unequal capacitances, crosstalk or a weak fault."
        )
    resistances = [case.resistance_ohm.value for case in cases if case.resistance_ohm]
    if resistances and min(resistances) < LOW_INSULATION_OHM:
        warnings.append(f"The insulation resistance falls to {ohms(min(resistances))}.")
    return evidence, warnings
