"""The measurements that a fault on a healthy unit would give, by the estimator's own circuit."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..generator.machine import Machine
from ..generator.uncertainty import OPERATING_VOLTAGE_SIGMA
from ..generator.winding import POSITIONS
from ..location.candidates import Candidates, WindingPath, candidates
from ..location.evidence import Evidence, Snapshot
from ..location.model import State
from ..location.parameters import Parameters
from ..location.priors import circuit_priors
from ..records.measurement.evidence import LEAST_THIRD_DRIFT

# Faults are tried at three quarters of rated power and a power factor of 0.95.
_LOAD_PU = 0.75 - 0.25j


@dataclass(frozen=True)
class Setup:
    """A unit, and what its records hold."""

    machine: Machine
    fitted: Parameters[float]
    """To its healthy record."""
    noise_pu: float
    generated_third_pu: complex
    """0 where the records cannot hold it."""
    injection_noise_ohm: float | None
    """None where the records have no injection."""
    has_neutral: bool
    has_terminals: bool
    has_currents: bool
    forward: bool

    @cached_property
    def _blank(self) -> Evidence:
        return Evidence(
            None,
            None,
            has_angles=self.has_terminals,
            forward=self.forward,
            load_pu=_LOAD_PU if self.has_currents else None,
            third_drift=LEAST_THIRD_DRIFT if self.has_currents else None,
            voltage_sigma=0.0 if self.has_terminals else OPERATING_VOLTAGE_SIGMA,
        )

    @cached_property
    def _values(self) -> Parameters[float]:
        """The circuit's are as fitted. The instruments are as the plant file says."""
        fitted, priors = self.fitted, circuit_priors(self.machine, self._blank)
        return priors.map(lambda prior: prior.mean) | Parameters(
            ln_resistor_ohm=fitted.ln_resistor_ohm,
            ln_reactor_ohm=fitted.ln_reactor_ohm,
            ln_capacitance_f=fitted.ln_capacitance_f,
            terminal_capacitance_logit=fitted.terminal_capacitance_logit,
            skew=fitted.skew,
            skew_limit=fitted.skew_limit,
            transformer_along=fitted.transformer_along,
            transformer_across=fitted.transformer_across,
            unbalance_re=fitted.unbalance_re,
            unbalance_im=fitted.unbalance_im,
        )

    @cached_property
    def points(self) -> Candidates:
        return candidates(self.machine, replace(self._blank, has_angles=True, load_pu=_LOAD_PU))

    def windings(self) -> list[tuple[int, WindingPath]]:
        """Those of phase A that the plant file allows, with their index in `points`."""
        paths = enumerate(self.points.paths)
        return [(n, p) for n, p in paths if p.phase == 0 and not p.in_transformer][:-1]

    def evidence(self, path: int, location: float, fault_ohm: float) -> Evidence:
        position = round(location * (len(POSITIONS) - 1))
        first, third = self.points.fundamental[path, position], self.points.third[path, position]
        first = first if self.has_terminals else abs(first)
        values = self._values | Parameters(
            first.real, first.imag, third.real, third.imag, fault_ohm
        )
        prefault, fault = (self._snapshot(values, faulted) for faulted in (False, True))
        return replace(self._blank, prefault=prefault, fault=fault)

    def _snapshot(self, values: Parameters[float], faulted: bool) -> Snapshot:
        machine = self.machine
        blank = Snapshot(machine.frequency_hz, noise_pu=self.noise_pu)
        state = State(machine, values, blank, faulted)
        neutral, zero = map(complex, state.fundamental(self.has_terminals))
        neutral3, terminal3 = (complex(v * self.generated_third_pu) for v in state.third_harmonic())
        has_zero = self.has_terminals and not machine.open_delta
        return replace(
            blank,
            neutral=neutral if self.has_neutral else None,
            zero_sequence=zero if has_zero else None,
            neutral_third=neutral3 if self.has_neutral and self.generated_third_pu else None,
            terminal_third=terminal3 if has_zero and self.generated_third_pu else None,
            injection_ohm=None
            if self.injection_noise_ohm is None
            else complex(state.injection_ohm()),
            injection_noise_ohm=self.injection_noise_ohm or 0.0,
            voltage_pu=1.0 if self.has_terminals and self.has_currents and not faulted else None,
        )
