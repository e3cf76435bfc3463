"""What a reader should know about a record, whatever the verdict."""

from collections.abc import Sequence

from ...assumptions import judgement
from ...finding import Finding, Verdict, ohms
from ...generator.machine import Machine
from ..dsp.segmentation import LEAST_SEPARATION_HZ, injection_separation_hz
from ..dsp.waveforms import INJECTED, VOLTAGES
from ..measurement.evidence import HEALTHY_DISPLACEMENT_PU
from ..measurement.record import MeasuredRecord
from ..measurement.state import Measurement
from .calibration import LOW_INSULATION_OHM
from .case import LEAST_THIRD_RATIO, Judgement
from .rules import JudgedCase
from .timeline import Timeline

_MOST_VOLTAGE_PU = judgement(1.3, "pu")
"""Even a load rejection leaves the terminals under this, so more is a wrong ratio."""


def describe(timeline: Timeline, chosen: JudgedCase) -> Finding:
    """The finding of one state, with no location yet."""
    cases, calibration, judgement = timeline.cases, timeline.calibration, chosen.judgement
    first = next(case for case in cases if case.judgement.verdict == judgement.verdict)
    earlier = [case.state for case in cases[: cases.index(first)] if case.steady]
    return Finding(
        judgement.verdict,
        onset_s=timeline.transients.onset_s(earlier[-1], first.state) if earlier else None,
        window_s=(chosen.state.start_s, chosen.state.end_s),
        prefault=calibration.summary(),
        during=chosen.as_read.summary(),
        evidence=judgement.evidence,
        warnings=(
            *judgement.warnings,
            *calibration.warnings,
            *_setup_warnings(timeline.measured, chosen),
        ),
    )


def _setup_warnings(record: MeasuredRecord, case: JudgedCase) -> list[str]:
    """Signs that the plant file and the record do not belong together."""
    machine, state = case.calibration.machine, case.state
    warnings = []
    if not record.has_terminal_voltage:
        cause = "under 5 % of rated" if record.roles >= set(VOLTAGES) else "not all mapped"
        warnings.append(
            f"The terminal voltages are {cause}, so no phase can be named and rated voltage is "
            "assumed. If the machine was excited, check the channels and their ratios."
        )
    elif state.voltage_v > _MOST_VOLTAGE_PU * machine.phase_voltage_v:
        warnings.append(
            f"The terminal voltage is {state.voltage_v / machine.phase_voltage_v:.2f} times rated; "
            "check rated_kv and the channels' ratios."
        )
    if machine.injection and not record.filtered:
        warnings += injection_warnings(record, state, machine)
    return warnings


def injection_warnings(record: MeasuredRecord, state: Measurement, machine: Machine) -> list[str]:
    if state.injected:
        return []
    if not record.roles >= set(INJECTED):
        return ["The injection channels are not mapped, so the injection was not used."]
    if injection_separation_hz(machine, state.frequency_hz) < LEAST_SEPARATION_HZ:
        return [
            f"At {state.frequency_hz:.1f} Hz the machine is too near the injection frequency, "
            "so the injection was not trusted."
        ]
    return ["No injection signal could be read: the source is off, or the span is too short."]


def passing_event(timeline: Timeline, prefault: Measurement) -> Judgement | None:
    """Something that a record with only healthy steady states should not pass over."""
    if fall := timeline.transients.voltage_fall(prefault):
        when = f"at {fall.at_s:.2f} s"
        if fall.current_carries_on:
            evidence = f"The voltages fall {when} while the current carries on unchanged."
            return Judgement(Verdict.VT_FUSE_FAILURE, (evidence,))
        evidence = f"The terminal voltage falls abruptly {when}."
        return Judgement(Verdict.OTHER_DISTURBANCE, (evidence,))
    if surge := timeline.transients.neutral_surge(prefault):
        evidence = (
            f"The neutral reaches {100 * surge.peak_pu:.0f} % of phase voltage at "
            f"{surge.at_s:.3f} s, too briefly to tell a flashover from a surge."
        )
        return Judgement(Verdict.INCONCLUSIVE, (evidence,))
    return None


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
    if ratio is not None and abs(ratio) > LEAST_THIRD_RATIO:
        evidence.append(f"The neutral carries {shown['vn3_v']:.3g} V of third harmonic.")
    elif not calibration.injection_baseline:
        warnings.append(
            "With neither injection nor third harmonic to go by, the neutral and the last 5 % of "
            "the winding are not checked."
        )
    if any(case.change.switched for case in cases):
        evidence.append("The load or the breaker changed, with no sign of a ground.")
    standing_pu = abs(prefault.neutral.fundamental) if prefault.neutral else 0
    if prefault.terminals and standing_pu > HEALTHY_DISPLACEMENT_PU:
        warnings.append(
            f"The neutral channel is at {100 * standing_pu:.1f} % of phase "
            "voltage throughout: unequal capacitances, crosstalk or a weak fault."
        )
    resistances = [case.resistance_ohm.value for case in cases if case.resistance_ohm]
    if resistances and min(resistances) < LOW_INSULATION_OHM:
        warnings.append(f"The insulation resistance falls to {ohms(min(resistances))}.")
    return evidence, warnings
