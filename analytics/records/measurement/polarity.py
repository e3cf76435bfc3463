"""Finding channels that are wired the other way round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...assumptions import judgement
from ...finding import SuspectSetting
from ...generator.machine import Machine
from .evidence import HEALTHY_DISPLACEMENT_PU
from .state import CLEAR_OF_NOISE, Measurement, Neutral

STEP_DISPLACEMENT_PU = judgement(0.02, "pu")
"""A step of the neutral this large is more than any change in a healthy one's own voltage."""
VT_MISMATCH_PU = judgement(0.03, "pu")
"""Real sets of VTs, with their burdens, show up to this zero sequence on a healthy machine."""
_INJECTION_SHOWS_PU = judgement(0.002, "pu")
"""A weaker injection is lost in the noise of the terminal voltages."""


@dataclass(frozen=True)
class Polarity:
    neutral_reversed: bool
    injection_reversed: bool

    @classmethod
    def of(cls, states: Sequence[Measurement], machine: Machine) -> "Polarity":
        neutral = machine.terminals_to_ground and _neutral_is_reversed(states, machine)
        return cls(neutral, _injection_is_reversed(states, machine))

    def corrected(self, state: Measurement) -> Measurement:
        if self.neutral_reversed:
            state = replace(state, neutral=_negated(state.neutral))
        if self.injection_reversed and state.injected:
            state = replace(state, injected=state.injected.with_current_times(-1))
        return state

    @property
    def suspects(self) -> list[SuspectSetting]:
        causes = {}
        if self.neutral_reversed:
            causes["channels.vn"] = (
                "The neutral voltage is opposite to the terminals' zero sequence, so its channel "
                "is reversed."
            )
        if self.injection_reversed:
            causes["channels.i_injection"] = (
                "The injection impedance is not that of a passive circuit, so its voltage or "
                "current channel is reversed."
            )
        return [SuspectSetting(key, 1.0, -1.0, cause) for key, cause in causes.items()]


def _negated(neutral: Neutral | None) -> Neutral | None:
    return neutral and Neutral(
        -neutral.fundamental,
        neutral.third and -neutral.third,
        neutral.injected_v and -neutral.injected_v,
        neutral.sigma,
    )


def _neutral_is_reversed(states: Sequence[Measurement], machine: Machine) -> bool:
    """The whole winding rises and falls with the neutral, so the two ends must agree in sign."""
    both = [(s.neutral, s.terminals) for s in states if s.neutral and s.terminals]
    if not both:
        return False
    (first_n, first_t), least_v = both[0], _INJECTION_SHOWS_PU * machine.phase_voltage_v
    pairs = [(n.fundamental - first_n.fundamental, t.zero - first_t.zero) for n, t in both]
    pairs = [pair for pair in pairs if abs(pair[0]) > HEALTHY_DISPLACEMENT_PU]
    pairs += [(n.fundamental, t.zero) for n, t in both if abs(n.fundamental) > VT_MISMATCH_PU]
    pairs += [
        (n.injected_v, t.injected_v)
        for n, t in both
        if n.injected_v and t.injected_v and abs(n.injected_v) > least_v
    ]
    ratios = [terminal / neutral for neutral, terminal in pairs]
    return sum(abs(r + 1) < 1 / 2 for r in ratios) > sum(abs(r - 1) < 1 / 2 for r in ratios)


def _injection_is_reversed(states: Sequence[Measurement], machine: Machine) -> bool:
    """Resistance and capacitance put the impedance in the fourth quadrant."""
    if machine.injection is None:
        return False
    series = machine.injection.series_impedance_ohm
    # A fault that changes spreads its voltage over the injection's frequency, with any sign.
    quiet = [s for s in states if s.injected and abs(s.displacement) < STEP_DISPLACEMENT_PU]
    votes = 0.0
    for state in quiet or states:
        injected = state.injected
        if not (injected and injected.has_current and injected.has_voltage):
            continue
        if abs(measured := injected.impedance_ohm) > CLEAR_OF_NOISE * injected.noise_ohm:
            for sign in (1, -1):
                own = sign * measured - series
                votes += sign * math.hypot(min(own.real, 0), max(own.imag, 0)) / abs(measured)
    return votes > 1 / 2
