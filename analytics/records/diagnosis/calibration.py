"""The healthy circuit: the plant file, corrected where the prefault state contradicts it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...assumptions import judgement
from ...finding import ohms
from ...generator import injection
from ...generator.machine import Machine
from ...generator.uncertainty import NAMEPLATE_CAPACITANCE_SIGMA, Measured, assumed_capacitance_f
from ...location.estimator import Review
from ...location.model import neutral_gain
from ...location.parameters import Parameters
from ..measurement.state import Measurement, Neutral

LOW_INSULATION_OHM = judgement(100e3, "Ω")
"""Healthy stator insulation is far above this, and injection cannot resolve much more."""
USABLE_THIRD_RATIO = judgement(0.2, "ratio")
"""The terminals have half the capacitance or more, which gives a healthy neutral at least this."""
_CAPACITANCE_SHOWS = judgement(10, "σ")
"""The injection measures the capacitance only if that stands this far above its noise."""
_BETTER_THAN_NAMEPLATE = judgement(0.8, "of the nameplate's σ")
"""A capacitance that is known better than this is reported as measured."""


@dataclass(frozen=True)
class Calibration:
    """What the verdict rests on. The location is fitted to the values as written and as read."""

    as_written: Machine
    as_read: Measurement | None = None
    """The prefault state, if the record has one."""
    review: Review | None = None

    @cached_property
    def _corrections(self) -> Parameters[float] | None:
        return self.review.parameters if self.review and self.review.suspects else None

    @cached_property
    def machine(self) -> Machine:
        machine, fitted = self.as_written, self._corrections
        if fitted is None:
            return machine
        source = machine.injection and replace(
            machine.injection,
            series_impedance_ohm=complex(fitted.series_r_ohm, fitted.series_x_ohm),
            includes_grounding_resistor=bool(fitted.resistor_inside),
        )
        return replace(
            machine,
            rated_voltage_v=machine.rated_voltage_v * math.exp(fitted.ln_rated_voltage),
            grounding_resistance_ohm=math.exp(fitted.ln_resistor_ohm),
            capacitance_f=math.exp(fitted.ln_capacitance_f),
            injection=source,
            terminals_to_ground=bool(fitted.passes_zero_sequence),
        )

    @cached_property
    def prefault(self) -> Measurement | None:
        return self.as_read and self.corrected(self.as_read)

    def corrected(self, state: Measurement) -> Measurement:
        """With the neutral's own voltage, ahead of the grounding transformer, and right ratios."""
        fitted, frequency_hz = self._corrections, state.frequency_hz
        first, third = (self.machine.neutral_gain(order * frequency_hz) for order in (1, 3))
        if fitted:
            first, third = first / neutral_gain(fitted), third / neutral_gain(fitted, 3)
            gain = fitted.ln_injection_gain + fitted.shares_neutral_gain * fitted.ln_neutral_gain
            state = replace(
                state,
                voltage_v=state.voltage_v / math.exp(fitted.ln_terminal_gain),
                injected=state.injected and state.injected.with_current_times(math.exp(gain)),
            )
        if (own := state.neutral) is None:
            return state
        fundamental = own.fundamental * (first if state.terminals else abs(first))
        neutral = Neutral(fundamental, own.third and own.third * third, own.injected_v, own.sigma)
        return replace(state, neutral=neutral)

    @cached_property
    def injection_baseline(self) -> tuple[Measured, Measured] | None:
        """The conductance and capacitance that the injection sees before the event."""
        machine, injected = self.machine, self.prefault and self.prefault.injected
        admittance_s = self.prefault and injection_admittance_s(self.prefault, machine)
        if not (admittance_s and machine.injection and injected and injected.has_current):
            return None
        noise_s = injected.noise_ohm * abs(admittance_s) ** 2
        if admittance_s.imag < _CAPACITANCE_SHOWS * noise_s:
            return None
        sigma_s = math.hypot(noise_s, math.sqrt(2) * machine.ratio_sigma * abs(admittance_s))
        omega = machine.injection.omega
        capacitance_f = Measured(admittance_s.imag / omega, sigma_s / omega)
        return Measured(admittance_s.real, noise_s), capacitance_f

    @property
    def conductance_s(self) -> Measured:
        """All that the injection sees of the healthy circuit, the resistor too if it is inside."""
        resistor_s = injection.resistor_conductance_s(self.machine)
        nameplate = Measured(resistor_s, injection.RESISTOR_TOLERANCE / 3 * resistor_s)
        return self.injection_baseline[0] if self.injection_baseline else nameplate

    @property
    def capacitance_f(self) -> Measured:
        machine = self.machine
        if self.injection_baseline:
            return self.injection_baseline[1]
        if self.review and self.review.explained:
            fitted_f = math.exp(self.review.parameters.ln_capacitance_f)
            return Measured(fitted_f, fitted_f * self.review.sigmas.ln_capacitance_f)
        omega = 2 * math.pi * machine.frequency_hz
        return assumed_capacitance_f(machine.capacitance_f, machine.grounding_resistance_ohm, omega)

    @cached_property
    def third_harmonic_ratio(self) -> complex | None:
        """Before the event; None if the terminals' third harmonic cannot be used."""
        trusted = self.review and self.review.explained and not self.review.third_unreliable
        ratio = self.prefault and self.prefault.third_harmonic_ratio(self.machine)
        return ratio if trusted and ratio and abs(ratio) > USABLE_THIRD_RATIO else None

    def fault_resistance_ohm(self, state: Measurement) -> Measured | None:
        """What the injection sees in `state` beyond the healthy circuit."""
        source, injected = self.machine.injection, state.injected
        if source is None or injected is None or not injected.has_current:
            return None
        healthy_s = complex(self.conductance_s.value, source.omega * self.capacitance_f.value)
        return injection.fault_resistance_ohm(
            self.machine,
            injected.impedance_ohm,
            injected.noise_ohm,
            healthy_s,
            self.conductance_s.sigma,
        )

    @property
    def _insulation_s(self) -> float | None:
        resistor_s = injection.resistor_conductance_s(self.machine)
        return self.conductance_s.value - resistor_s if self.injection_baseline else None

    @property
    def warnings(self) -> tuple[str, ...]:
        leak_s = self._insulation_s or 0
        # With the resistor inside the measurement, its tolerance hides a leak of this size.
        if injection.resistor_conductance_s(self.machine) or leak_s < 1 / LOW_INSULATION_OHM:
            return ()
        return (f"The insulation resistance before the event is only {ohms(1 / leak_s)}.",)

    def summary(self) -> dict[str, float | None] | None:
        if self.as_read is None:
            return None
        capacitance_f = self.capacitance_f
        nameplate_sigma_f = NAMEPLATE_CAPACITANCE_SIGMA * capacitance_f.value
        measured = capacitance_f.sigma < _BETTER_THAN_NAMEPLATE * nameplate_sigma_f
        return self.as_read.summary() | {
            "capacitance_uf": capacitance_f.value * 1e6 if measured else None,
            "insulation_conductance_s": self._insulation_s,
        }


def injection_admittance_s(state: Measurement, machine: Machine) -> complex | None:
    """From the neutral to ground; None with no injection voltage to drive it."""
    source, injected = machine.injection, state.injected
    if source is None or injected is None or not injected.has_voltage:
        return None
    neutral_v = injected.voltage_v - injected.current_a * source.series_impedance_ohm
    return injected.current_a / neutral_v if neutral_v else None
