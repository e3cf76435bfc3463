"""One measured state beside the healthy one: what every verdict is drawn from."""

from dataclasses import dataclass
from functools import cached_property

from ...assumptions import judgement
from ...finding import Verdict
from ...generator.uncertainty import Measured
from ..dsp.segmentation import LEAST_SEPARATION_HZ, injection_separation_hz
from ..measurement.evidence import unsteadiness
from ..measurement.state import Measurement
from .calibration import Calibration
from .change import Change, compare

CORROBORATED_DISPLACEMENT_PU = judgement(0.01, "pu")
"""This step of the neutral is a fault if the third harmonic says the same."""
RESIDUAL_UNBALANCE = judgement(0.05, "pu")
"""Negative sequence stays under 2 % on a healthy system, and VT mismatch under 3 %."""
STEP_UNBALANCE = judgement(0.01, "pu")
"""Against a prefault state those cancel, and this change in it is an event."""
LEAST_THIRD_RATIO = judgement(0.1, "ratio")
"""A neutral with less of the third harmonic has too little for its loss to show."""
_STARTED = judgement(0.9, "of rated speed")
"""A starting converter hands over to the turbine by this."""
_DISTORTED = judgement(0.005, "of the displacement")
"""A machine has less of the high harmonics that a restriking arc makes."""
_SAME_LOAD = judgement(0.1, "ratio")
"""A smaller change in the current hardly moves the third harmonic."""
_CLEAR_INJECTION = judgement(0.02, "of the impedance")
"""Only an injection with less noise can show that there is no ground."""


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """A state beside the record's healthy one, if it has one."""

    as_read: Measurement
    calibration: Calibration

    @property
    def steady(self) -> bool:
        return self.as_read.steady

    @cached_property
    def state(self) -> Measurement:
        return self.calibration.corrected(self.as_read)

    @property
    def prefault(self) -> Measurement | None:
        return self.calibration.prefault

    @property
    def is_sinusoidal(self) -> bool:
        return self.steady and unsteadiness(self.calibration.as_read, self.as_read) < _DISTORTED

    @property
    def is_slow(self) -> bool:
        """Whether the machine is far below its speed, as it is when a converter starts it."""
        rated_hz = self.calibration.machine.frequency_hz
        return self.state.terminals is not None and self.state.frequency_hz < _STARTED * rated_hz

    @cached_property
    def change(self) -> Change:
        return compare(self.state, self.prefault, self.calibration.machine)

    @property
    def may_be_switched(self) -> bool:
        """A neighbour on the same transformer comes and goes unseen by this machine's record."""
        return self.change.switched or bool(self.calibration.machine.neighbours)

    @cached_property
    def resistance_ohm(self) -> Measured | None:
        return self.calibration.fault_resistance_ohm(self.state) if self.steady else None

    @property
    def beats(self) -> bool:
        """Whether the injection and its overtones pass for the machine's own voltages."""
        machine = self.calibration.machine
        separation_hz = injection_separation_hz(machine, self.state.frequency_hz)
        return machine.injection is not None and separation_hz < LEAST_SEPARATION_HZ

    @cached_property
    def third_left(self) -> float | None:
        """The third-harmonic ratio, over what a healthy neutral would have."""
        machine = self.calibration.machine
        ratio = self.state.third_harmonic_ratio(machine)
        if self.prefault is None:
            expected = machine.least_third_harmonic_ratio()
        else:
            expected = self.prefault.third_harmonic_ratio(machine)
        if not self.steady or self.beats or expected is None or abs(expected) < LEAST_THIRD_RATIO:
            return None
        if ratio is None and self.prefault and self.prefault.neutral and self.state.neutral:
            # The terminal signal is unusable; at an unchanged load the neutral's magnitude will do.
            before, now = self.prefault.neutral.third, self.state.neutral.third
            return abs(now / before) if before and now and self._has_same_load else None
        return None if ratio is None else abs(ratio / expected)

    @property
    def _has_same_load(self) -> bool:
        now, before = self.state.currents_a, self.prefault and self.prefault.currents_a
        return bool(now and before and abs(now[0] - before[0]) < _SAME_LOAD * abs(before[0]))

    @property
    def is_unbalanced(self) -> bool:
        return self.change.unbalance > (STEP_UNBALANCE if self.prefault else RESIDUAL_UNBALANCE)

    @property
    def injection_sees_nothing(self) -> bool:
        injected = self.state.injected
        if not (self.steady and injected and injected.has_voltage and injected.has_current):
            return False
        clear = injected.noise_ohm < _CLEAR_INJECTION * abs(injected.impedance_ohm)
        return clear and self.resistance_ohm is None
