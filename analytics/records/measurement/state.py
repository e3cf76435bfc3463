"""The machine's state in one span."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...assumptions import judgement
from ...generator.machine import Machine
from ...generator.uncertainty import Measured
from ...location.evidence import generated_third
from ..dsp.frequency_tracking import TURN, Reference, TrackedRecord
from ..dsp.phasor_fit import Phasors, SpanFit
from ..dsp.waveforms import CURRENTS, VOLTAGES, Floats

CLEAR_OF_NOISE = judgement(8, "σ")
"""A phasor, or a change in one, counts only beyond this, as noise is seldom white."""
LOADED_PU = judgement(0.05, "pu")
"""A smaller current is the CTs' noise or a transformer's magnetising current."""
LIVE_PU = judgement(0.2, "pu")
"""A machine with less voltage is not running."""


@dataclass(frozen=True)
class Terminals:
    """Per unit of the positive-sequence voltage."""

    phases: tuple[complex, ...]
    zero: complex
    negative: complex
    third: complex | None
    injected_v: complex | None
    sigma: float
    forward: bool

    def direction(self, index: int) -> complex:
        """Of a phase's voltage in a balanced set."""
        return complex(TURN ** (-index if self.forward else index))


@dataclass(frozen=True)
class Neutral:
    """Per unit of the positive-sequence voltage."""

    fundamental: complex
    third: complex | None
    injected_v: complex | None
    sigma: float


@dataclass(frozen=True)
class Injected:
    voltage_v: complex
    current_a: complex
    voltage_sigma_v: float
    current_sigma_a: float
    flicker_v: float
    """A resistance that flickers spreads the fundamental over the injection's frequency."""

    @property
    def has_voltage(self) -> bool:
        return abs(self.voltage_v) > CLEAR_OF_NOISE * self.voltage_sigma_v

    @property
    def has_current(self) -> bool:
        return abs(self.current_a) > CLEAR_OF_NOISE * self.current_sigma_a

    @property
    def impedance_ohm(self) -> complex:
        return self.voltage_v / self.current_a

    def with_current_times(self, factor: float) -> "Injected":
        sigma_a = abs(factor) * self.current_sigma_a
        return replace(self, current_a=factor * self.current_a, current_sigma_a=sigma_a)

    @property
    def noise_ohm(self) -> float:
        noise_v = math.hypot(self.voltage_sigma_v, abs(self.impedance_ohm) * self.current_sigma_a)
        return max(noise_v, self.flicker_v) / abs(self.current_a)


@dataclass(frozen=True)
class Measurement:
    span: slice
    start_s: float
    end_s: float
    steady: bool
    frequency_hz: float
    is_wideband: bool
    """Whether the samples can hold the third harmonic, and so the steps of an arc."""
    voltage_v: float
    """Positive sequence, phase to neutral; the rated value if there are no `terminals`."""
    terminals: Terminals | None
    neutral: Neutral | None
    injected: Injected | None
    currents_a: tuple[complex, complex] | None
    """Positive and negative sequence."""
    neutral_current_a: Measured | None
    breaker_closed: bool | None
    silent: frozenset[str]
    """The roles of the neutral's and the currents' channels that hold only noise."""

    def covers_any(self, times_s: Floats) -> bool:
        return bool(((times_s > self.start_s) & (times_s < self.end_s)).any())

    @property
    def displacement(self) -> complex:
        """By the neutral's channel or, without one, by the terminals."""
        if self.neutral:
            return self.neutral.fundamental
        return self.terminals.zero if self.terminals else 0j

    def third_harmonic_ratio(self, machine: Machine) -> complex | None:
        """The neutral's part of the generated third harmonic, if both ends can be read."""
        neutral = self.neutral and self.neutral.third
        generated = generated_third(machine, neutral, self.terminals and self.terminals.third)
        return None if neutral is None or generated is None else -neutral / generated

    def summary(self) -> dict[str, float | None]:
        """Primary RMS values, as a relay would show them."""

        def volts(per_unit: complex | None) -> float | None:
            return None if per_unit is None else abs(per_unit) * self.voltage_v

        neutral, terminals, injected = self.neutral, self.terminals, self.injected
        impedance_ohm = injected.impedance_ohm if injected and injected.has_current else None
        return {
            "frequency_hz": self.frequency_hz if terminals else None,
            "phase_voltage_v": self.voltage_v if terminals else None,
            "current_a": abs(self.currents_a[0]) if self.currents_a else None,
            "vn_v": neutral and volts(neutral.fundamental),
            "vn3_v": neutral and volts(neutral.third),
            "vt3_v": terminals and volts(terminals.third),
            "v_injection_v": injected and abs(injected.voltage_v),
            "i_injection_a": injected and abs(injected.current_a),
            "r_injection_ohm": None if impedance_ohm is None else impedance_ohm.real,
            "x_injection_ohm": None if impedance_ohm is None else impedance_ohm.imag,
        }


def measure(record: TrackedRecord, span: slice, steady: bool = False) -> Measurement | None:
    """Just as the channels read it. None if the span lacks the samples to measure its voltages."""
    if span.stop - span.start < 4:
        return None
    fit, reference = SpanFit(record, span), record.reference
    terminals, positive = None, 1 + 0j
    if reference.measured:
        phases = [found for role in VOLTAGES if (found := fit.phasors(role))]
        if len(phases) < 3:
            return None
        positive = complex(reference.sequences(np.array([p.fundamental for p in phases]))[1])
        if abs(positive) < 1 / 2:  # the reference here is only its floor: the voltage is gone
            return None
        terminals = _terminals(phases, positive, reference)
        if record.machine.open_delta:
            terminals = replace(terminals, third=None, injected_v=None)
    base_v = float(reference.voltage_v[span].mean())
    neutral = None
    read = {role: one for role in ("vn", "i_neutral", *CURRENTS) if (one := fit.phasors(role))}
    silent = frozenset(role for role, one in read.items() if _is_noise(one))
    if vn := read.get("vn"):
        fundamental = vn.fundamental / positive
        third = vn.third and vn.third / positive
        if not reference.measured:
            fundamental = complex(abs(fundamental))
        neutral = Neutral(fundamental, third, vn.injected, vn.fundamental_sigma)
    currents = [read[role].fundamental for role in CURRENTS if role in read]
    currents_a = None
    if len(currents) == 3:
        _, forward, backward = reference.sequences(base_v * np.array(currents, np.complex128))
        forward, backward = np.array([forward, backward]) * abs(positive) / positive
        currents_a = (complex(forward), complex(backward))
    i_neutral = None if "i_neutral" in silent else read.get("i_neutral")
    breaker = record.waveforms.digital.get("breaker")
    return Measurement(
        span=span,
        start_s=float(record.time_s[span.start]),
        end_s=float(record.time_s[span.stop - 1]),
        steady=steady,
        frequency_hz=fit.frequency_hz,
        is_wideband=record.has_third_harmonic(fit.frequency_hz),
        voltage_v=base_v * abs(positive),
        terminals=terminals,
        neutral=neutral,
        injected=_injected(fit.phasors("v_injection"), fit.phasors("i_injection")),
        currents_a=currents_a,
        neutral_current_a=i_neutral
        and Measured(abs(i_neutral.fundamental) * base_v, i_neutral.fundamental_sigma * base_v),
        breaker_closed=None if breaker is None else bool(breaker[span.start]),
        silent=silent,
    )


def _is_noise(read: Phasors) -> bool:
    return (
        max(abs(read.fundamental), abs(read.third or 0)) <= CLEAR_OF_NOISE * read.fundamental_sigma
    )


def _terminals(phases: Sequence[Phasors], positive: complex, reference: Reference) -> Terminals:
    abc = np.array([phase.fundamental for phase in phases]) / positive
    zero, _, negative = reference.sequences(abc)
    thirds = [phase.third for phase in phases if phase.third is not None]
    injected = [phase.injected for phase in phases if phase.injected is not None]
    return Terminals(
        phases=tuple(map(complex, abc)),
        zero=complex(zero),
        negative=complex(negative),
        third=sum(thirds) / 3 / positive if thirds else None,
        injected_v=sum(injected) / 3 if injected else None,
        sigma=math.hypot(*(phase.fundamental_sigma for phase in phases)) / 3,
        forward=reference.forward,
    )


def _injected(voltage: Phasors | None, current: Phasors | None) -> Injected | None:
    if not (voltage and current) or voltage.injected is None or current.injected is None:
        return None
    # A source that is a little off its frequency leaves the same in both, and that cancels.
    impedance_ohm = voltage.injected / current.injected if current.injected else 0
    left_v = voltage.beside_injected - impedance_ohm * current.beside_injected
    sigmas = voltage.injected_sigma, current.injected_sigma
    flicker_v = math.sqrt(np.mean(np.abs(left_v) ** 2) / 2)
    injected = Injected(voltage.injected, current.injected, *sigmas, flicker_v)
    return injected if injected.has_voltage or injected.has_current else None
