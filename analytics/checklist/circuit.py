"""The checks of the grounding circuit and the injection, where no setting error has been named."""

from ..generator.uncertainty import Measured
from ..records.diagnosis.remarks import injection_warnings
from ..records.dsp.segmentation import LEAST_SEPARATION_HZ, injection_separation_hz
from ..records.dsp.waveforms import INJECTED
from ..records.measurement.polarity import Polarity
from .inspection import Answer, Inspection, confirmed, contradicted, untold
from .result import Status
from .trials import (
    with_capacitance_times,
    with_grounding_times,
    with_series_times,
)

_NO_SIGNAL = untold("It can be tested once the record shows the injection.")
# In fewer of its own cycles, a weak source cannot be told from the machine's voltages.
_LEAST_INJECTION_CYCLES = 4


def grounding(seen: Inspection) -> Answer:
    return seen.of_value(with_grounding_times)


def capacitance(seen: Inspection) -> Answer:
    stated_f, measured = seen.machine.capacitance_f, _measured_capacitance_f(seen)
    if stated_f is None:
        return untold(f"The plant file gives none. {_capacitance_in_words(seen, measured)}".strip())
    status, reason = seen.of_value(with_capacitance_times)
    stated = f"The plant file gives {stated_f * 1e6:.3g} µF."
    return Answer(
        status, " ".join(filter(None, (stated, _capacitance_in_words(seen, measured), reason)))
    )


def _measured_capacitance_f(seen: Inspection) -> Measured | None:
    if seen.doubt:
        return None
    if baseline := seen.calibration.injection_baseline:
        return baseline[1]
    return seen.trials.capacitance_f() if seen.generated_third_pu else None


def _capacitance_in_words(seen: Inspection, measured: Measured | None) -> str:
    if measured is None:
        return ""
    value_uf, stated_f = measured.value * 1e6, seen.machine.capacitance_f
    if not seen.calibration.injection_baseline:
        spread = 1 + 2 * measured.sigma / measured.value
        return (
            f"The third harmonic puts it at {value_uf / spread:.2g} to {value_uf * spread:.2g} µF."
        )
    off = (
        f", which differs by {abs(100 * measured.value / stated_f - 100):.0f} %" if stated_f else ""
    )
    return f"The injection measures {value_uf:.3g} µF{off}."


def third_harmonic(seen: Inspection) -> Answer:
    if why := seen.why_no_third_harmonic:
        return untold(f"It cannot be compared with the circuit, because {why}.")
    shown = seen.state.summary()
    read = f"The neutral has {shown['vn3_v']:.3g} V and the terminals have {shown['vt3_v']:.3g} V."
    if seen.review.third_unreliable and not seen.review.suspects:
        return contradicted(
            f"{read} That does not fit the circuit. Check the VTs for distortion, and the neutral "
            "voltage's channel."
        )
    if seen.doubt:
        return untold(f"{read} {seen.doubt}")
    if not seen.trials.third_harmonic_fits():
        return untold(f"{read} That fits the circuit poorly, but does not contradict it.")
    return confirmed(f"{read} It divides as a healthy, grounded neutral makes it.")


def injection_signal(seen: Inspection) -> Answer:
    record, state, machine = seen.timeline.measured, seen.state, seen.machine
    assert machine.injection
    frequency_hz = machine.injection.frequency_hz
    if record.filtered:
        return untold("The record is filtered, which removes the injection.")
    if state.injected and seen.calibration.injection_baseline:
        return confirmed(
            f"At {frequency_hz:g} Hz, {abs(state.injected.voltage_v):.3g} V drives "
            f"{1e3 * abs(state.injected.current_a):.3g} mA through the winding's capacitance."
        )
    readable = (
        record.roles >= set(INJECTED)
        and injection_separation_hz(machine, state.frequency_hz) >= LEAST_SEPARATION_HZ
        and (state.end_s - state.start_s) * frequency_hz >= _LEAST_INJECTION_CYCLES
    )
    if not readable:
        warnings = injection_warnings(record, state, machine)
        return untold(warnings[0] if warnings else "The steady part is too short to read it.")
    if state.injected and state.injected.has_current and state.injected.has_voltage:
        return untold(
            seen.doubt or "There is a signal, but it does not show the capacitance clearly."
        )
    return contradicted(
        f"At {frequency_hz:g} Hz, the record shows no current that charges the winding. Check "
        "that the source is on, and check its frequency and its two channels."
    )


def injection_ratio(seen: Inspection) -> Answer:
    if not seen.calibration.injection_baseline:
        return _NO_SIGNAL
    return seen.of_ratio("channels.i_injection")


def injection_polarity(seen: Inspection) -> Answer:
    if not seen.calibration.injection_baseline:
        return _NO_SIGNAL
    if Polarity.of([Polarity(False, True).corrected(seen.state)], seen.machine).injection_reversed:
        return confirmed("The current leads the voltage, as it does in a capacitance.")
    return untold("The signal is too weak for a reversed channel to have shown.")


def injection_series(seen: Inspection) -> Answer:
    assert seen.machine.injection
    if not seen.calibration.injection_baseline:
        return _NO_SIGNAL
    answer = seen.of_value(with_series_times)
    if seen.doubt or answer.status != Status.CANNOT_BE_TOLD:
        return answer
    return untold(
        "It is small beside a healthy winding's impedance. Measure it with the neutral grounded."
    )


def injection_resistor(seen: Inspection) -> Answer:
    assert seen.machine.injection
    if not seen.calibration.injection_baseline:
        return _NO_SIGNAL
    if seen.doubt:
        return untold(seen.doubt)
    if not seen.trials.rules_out_choices("injection.includes_grounding_resistor"):
        return untold("The record fits the resistor on either side of the current's measurement.")
    inside = seen.machine.injection.includes_grounding_resistor
    return confirmed(
        f"The measured current {'includes' if inside else 'leaves out'} the resistor's."
    )
