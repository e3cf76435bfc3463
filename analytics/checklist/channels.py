"""The checks of the voltage and current channels, for which no setting error has been named."""

from ..generator.machine import THIRD_HARMONIC_GONE, Machine
from ..generator.winding import PHASES
from ..records.diagnosis.calibration import Calibration
from ..records.diagnosis.case import RESIDUAL_UNBALANCE, Case
from ..records.dsp.frequency_tracking import TURN
from ..records.measurement.evidence import load_pu
from ..records.measurement.polarity import Polarity
from ..records.measurement.state import LOADED_PU, Measurement
from .inspection import Answer, Inspection, confirmed, contradicted, untold
from .result import Status

_NO_TERMINALS = untold("The record has no terminal voltages, or the field is off.")
_NO_NEUTRAL = untold("The record has no neutral voltage.")
_NO_CURRENTS = untold("The record does not have all three phase currents.")
_NO_LOAD = untold("The unit carries no load. Take a record while it is generating.")
# One reversed CT leaves twice as much negative as positive sequence; a real load has a tenth.
_REVERSED_CURRENT = 1.0
# The current of another phase lies 120° off, so no load within 60° of unity would pass for this.
_LEAST_POWER_FACTOR = 0.5


def terminal_ratio(seen: Inspection) -> Answer:
    if seen.state.terminals is None:
        return _NO_TERMINALS
    voltage_pu = seen.state.voltage_v / seen.machine.phase_voltage_v
    line_kv = voltage_pu * seen.machine.rated_voltage_v / 1e3
    read = f"The terminals read {line_kv:.4g} kV, which is {100 * voltage_pu:.0f} % of rated."
    if not (seen.evidence.prefault and seen.evidence.prefault.voltage_pu):
        return untold(f"{read} Only a unit whose currents show a load must be near rated voltage.")
    keys = ("channels.va", "channels.vab", "rated_kv")
    status, reason = seen.of_ratio(*keys)
    return Answer(status, f"{read} {reason}")


def neutral_ratio(seen: Inspection) -> Answer:
    if seen.state.neutral is None:
        return _NO_NEUTRAL
    return seen.of_ratio("channels.vn")


def weak_neutral(state: Measurement, machine: Machine) -> Answer | None:
    ratio, least = state.third_harmonic_ratio(machine), machine.least_third_harmonic_ratio()
    if ratio is None or least is None or abs(ratio) > THIRD_HARMONIC_GONE * least:
        return None
    return untold(
        f"The neutral has only {100 * abs(ratio):.1f} % of the third harmonic, where about half is "
        "usual. Either the neutral is grounded or open, or the channel holds secondary volts and "
        "needs the grounding transformer's ratio as its factor."
    )


def current_ratio(seen: Inspection) -> Answer:
    currents_a, machine = seen.state.currents_a, seen.machine
    if currents_a is None:
        return _NO_CURRENTS
    current_a = max(map(abs, currents_a))
    percent = 100 * current_a / machine.rated_current_a
    read = f"They read {current_a:,.0f} A, or {percent:.0f} % of rated."
    if load_pu(machine, seen.state) is None:
        return contradicted(f"{read} No machine carries that, so check rated_mva and the factors.")
    return untold(f"{read} A record does not say what the load was, so compare that with a meter.")


def vt_connection(seen: Inspection) -> Answer:
    if seen.state.terminals is None:
        return _NO_TERMINALS
    if seen.doubt:
        return untold(seen.doubt)
    if seen.trials.rules_out_choices("terminal_voltages"):
        to = "ground" if seen.machine.terminals_to_ground else "neutral"
        return confirmed(f"The third harmonic fits VTs that measure from phase to {to}.")
    return untold(seen.blindness)


def terminal_polarity(seen: Inspection) -> Answer:
    if seen.state.terminals is None:
        return _NO_TERMINALS
    if Case(seen.state, Calibration(seen.machine)).is_unbalanced:
        return untold("The terminal voltages are not balanced.")
    return confirmed("The voltages form a balanced set, so none is reversed against the others.")


def reversed_terminal(state: Measurement, machine: Machine) -> Answer | None:
    """One channel the wrong way round leaves a record with no state that looks healthy."""
    if state.terminals is None:
        return None
    a, b, c = phases = state.terminals.phases
    if machine.open_delta:
        trials = {
            f"one of the two voltages at phase {name}": (first, -second, second - first)
            for name, first, second in zip(
                "BCA", (a - b, b - c, c - a), (b - c, c - a, a - b), strict=True
            )
        }
    else:
        trials = {
            f"the voltage of phase {name}": tuple(
                -phase if n == index else phase for n, phase in enumerate(phases)
            )
            for index, name in enumerate(PHASES)
        }
    for which, (a, b, c) in trials.items():
        *others, main = sorted(abs(a + b * TURN**n + c * TURN ** (2 * n)) for n in range(3))
        if max(others) < RESIDUAL_UNBALANCE * main and abs(a + b + c) < main / 2:
            return contradicted(
                f"The voltages form a balanced set only if {which} is turned round. Give that "
                "channel a negative factor, or correct its wiring."
            )
    return None


def neutral_polarity(seen: Inspection) -> Answer:
    if seen.state.neutral is None:
        return _NO_NEUTRAL
    if seen.state.terminals is None:
        return _NO_TERMINALS
    if Polarity.of([Polarity(True, False).corrected(seen.state)], seen.machine).neutral_reversed:
        return confirmed("The terminals rise and fall with the neutral, as they must.")
    if seen.doubt:
        return untold(seen.doubt)
    if seen.trials.rules_out_choices("channels.vn"):
        return confirmed("The neutral's third harmonic has the right sign against the terminals'.")
    return untold(seen.blindness)


def current_polarity(seen: Inspection) -> Answer:
    if seen.state.currents_a is None:
        return _NO_CURRENTS
    if seen.state.terminals is None:
        return _NO_TERMINALS
    positive, negative = (
        current / seen.machine.rated_current_a for current in seen.state.currents_a
    )
    if abs(negative) > max(_REVERSED_CURRENT * abs(positive), LOADED_PU):
        return contradicted(
            "The currents are mostly negative sequence, though the voltages are balanced. One "
            "current is reversed, or two phases are swapped."
        )
    if abs(positive.real) < LOADED_PU:
        return _NO_LOAD
    if positive.real < 0:
        return untold(
            "Power flows into the machine. Unless it was pumping or motoring, the currents are "
            "reversed or belong to other phases."
        )
    if positive.real < _LEAST_POWER_FACTOR * abs(positive):
        return untold("The power factor is so low that the currents could belong to other phases.")
    return confirmed(
        "The currents turn with the voltages, and power flows out, as it does in generation."
    )


def rotation(seen: Inspection) -> Answer:
    if seen.state.terminals is None:
        return _NO_TERMINALS
    found = "ABC" if seen.timeline.measured.forward else "ACB"
    if seen.machine.rotation is None:
        return untold(
            f"The record shows {found}. Set rotation from the drawings, so that two swapped "
            "channels would show."
        )
    status = Status.CONFIRMED if found == seen.machine.rotation else Status.CONTRADICTED
    return Answer(status, f"The record shows {found}.")
