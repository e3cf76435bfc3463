"""Phasors of one steady span, by least squares.

Every tone in the signal has its own term. That is what lets an injection signal be read beside a
fundamental a thousand times larger, in a window that holds no whole number of cycles of either.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...generator.machine import Machine
from .frequency_tracking import TrackedRecord
from .segmentation import LEAST_SEPARATION_HZ, injection_separation_hz
from .sliding import Complexes
from .waveforms import Floats

# Nearer to half the sampling rate, a tone cannot be told from its alias.
HIGHEST_TONE_OF_RATE = 0.45


@dataclass(frozen=True)
class Phasors:
    fundamental: complex
    """Per unit of the reference."""
    third: complex | None
    injected: complex | None
    """RMS, in the channel's own unit."""
    fundamental_sigma: float
    injected_sigma: float
    beside_injected: Complexes
    """What the fit leaves at the frequencies next to the injection's."""


class SpanFit:
    def __init__(self, record: TrackedRecord, span: slice) -> None:
        self._record, self._reference, self._span = record, record.reference, span
        time_s = record.time_s[span]
        self.frequency_hz = record.reference.frequency_hz(record.time_s, span)
        self._middle_s, self._length_s = time_s.mean(), time_s[-1] - time_s[0]
        harmonics = () if record.waveforms.filtered else (3, 5, 7, 9)
        self._highest_hz = HIGHEST_TONE_OF_RATE * record.rate_hz
        self._orders = [1, *(n for n in harmonics if n * self.frequency_hz < self._highest_hz)]
        self._injected_hz = self._injected_tones(record.machine)
        self._basis = self._terms(span)

    def _injected_tones(self, machine: Machine) -> list[float]:
        separation_hz = injection_separation_hz(machine, self.frequency_hz)
        if machine.injection is None or separation_hz < LEAST_SEPARATION_HZ:
            return []
        base_hz = machine.injection.frequency_hz
        if min(base_hz, separation_hz) * self._length_s < 0.8:
            return []
        # The source is a filtered square wave. An overtone that falls on one of the machine's
        # own tones cannot be told from it, and is small beside it.
        machine_hz = np.array(self._orders) * self.frequency_hz
        overtones_hz = [
            tone_hz
            for tone_hz in (3 * base_hz, 5 * base_hz)
            if np.abs(machine_hz - tone_hz).min() * self._length_s > 1
            and tone_hz < self._highest_hz
        ]
        return [base_hz, *overtones_hz]

    def _terms(self, part: slice) -> Floats:
        time_s = self._record.time_s[part]
        drift = np.clip((time_s - self._middle_s) / self._length_s, -0.5, 0.5)
        size = np.sqrt(2) * self._reference.voltage_v[part]
        turn = np.exp(1j * self._reference.angle_rad[part])
        carriers, twice = [size * turn], turn * turn
        for _ in self._orders[1:]:  # the odd ones, in order
            carriers.append(carriers[-1] * twice)
        carriers += [np.sqrt(2) * np.exp(2j * np.pi * hz * time_s) for hz in self._injected_hz]
        # The third harmonic moves with the load, and a fault's resistance as it heats.
        if self._length_s * self.frequency_hz >= 4:
            carriers += [drift * carrier for carrier in carriers[: min(2, len(self._orders))]]
        parts = [part for carrier in carriers for part in (carrier.real, -carrier.imag)]
        return np.array([*parts, np.ones(len(time_s)), drift]).T

    def _solve(
        self, values: Floats, crests_lost: bool = False
    ) -> tuple[Floats, Floats, float] | None:
        """Coefficients, their standard errors if the noise is white, and the noise."""
        known = np.isfinite(values)
        if known.all() and not crests_lost:
            basis, scale, gram, plain = self._whole
        else:
            terms, values = self._basis[known], values[known]
            if crests_lost:
                # Without the crests, the small high harmonics could stand in for the fundamental.
                injected = 2 * len(self._orders)
                terms[:, 4:injected] = 0
                terms[:, injected + 2 : injected + 2 * len(self._injected_hz)] = 0
            basis, scale, gram, plain = _normal_equations(terms)
        spare = len(values) - basis.shape[1]
        if spare < 2:
            return None
        moments = values @ basis
        # A second pass discounts spikes (Huber's weights). Few samples lose any, so take those out.
        size = np.abs(values - basis @ (plain @ moments))
        usual = 3 * np.partition(size, len(size) // 2)[len(size) // 2] + 1e-30
        weights = usual / np.maximum(size, usual)
        spikes = np.flatnonzero(weights < 1)
        lost = basis[spikes].T * (1 - weights[spikes])
        covariance = np.linalg.inv(gram - lost @ basis[spikes])
        coefficients = covariance @ (moments - lost @ values[spikes])
        residual = (values - basis @ coefficients) * weights
        noise = float(np.sqrt(residual @ residual / spare))
        return coefficients / scale, noise * np.sqrt(np.abs(np.diag(covariance))) / scale, noise

    @cached_property
    def _whole(self) -> tuple[Floats, Floats, Floats, Floats]:
        return _normal_equations(self._basis)

    def phasors(self, role: str) -> Phasors | None:
        """None if the channel is not mapped or has too few samples in the span."""
        if not self._record.has(role):
            return None
        clipped = self._record.clipped.get(role)
        crests_lost = clipped is not None and bool(clipped[self._span].any())
        solved = self._solve(self._record.unclipped(role)[self._span], crests_lost)
        if not solved:
            return None
        coefficients, errors, _ = solved
        skew_s = self._record.waveforms.skew_s.get(role, 0.0)

        def phasor(index: int, frequency_hz: float) -> complex:
            late = np.exp(-2j * np.pi * frequency_hz * skew_s)
            return complex(complex(*coefficients[2 * index : 2 * index + 2]) * late)

        at = len(self._orders)
        # What a filter leaves of the injection is fitted, to keep it out of the rest, but not used.
        has_injection = self._injected_hz and not self._record.waveforms.filtered
        return Phasors(
            fundamental=phasor(0, self.frequency_hz),
            third=phasor(1, 3 * self.frequency_hz) if 3 in self._orders else None,
            injected=phasor(at, self._injected_hz[0]) if has_injection else None,
            fundamental_sigma=float(errors[:2].max()),
            injected_sigma=float(errors[2 * at : 2 * at + 2].max()),
            beside_injected=self._beside_injection(role, coefficients),
        )

    def _beside_injection(self, role: str, coefficients: Floats) -> Complexes:
        if not (self._injected_hz and role.endswith("_injection")):
            return np.zeros(1, np.complex128)
        left = np.nan_to_num(self._record.unclipped(role)[self._span] - self._basis @ coefficients)
        tones_hz = self._injected_hz[0] + np.array([-1.5, -1, 1, 1.5]) / self._length_s
        turns = np.exp(-2j * np.pi * np.outer(tones_hz, self._record.time_s[self._span]))
        return np.sqrt(2) * turns @ left / len(left)

    def departure(self, values: Floats, part: slice) -> tuple[Floats, float] | None:
        """How `values` in `part` differ from this span's state carried on, and the span's noise."""
        solved = self._solve(values[self._span])
        return solved and (values[part] - self._terms(part) @ solved[0], solved[2])


def _normal_equations(terms: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The terms at unit length, their lengths, their products, and the inverse of those."""
    scale = np.sqrt(np.einsum("ij,ij->j", terms, terms)) + 1e-30
    basis = terms / scale
    gram = basis.T @ basis + 1e-9 * np.eye(len(scale))
    return basis, scale, gram, np.linalg.inv(gram)
