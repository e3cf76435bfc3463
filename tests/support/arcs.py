"""Arcs and sparks on the stators of `stator.py`, as recorders of many kinds see them.

None of the product's code takes part. The fault's path has the winding's inductance, a resistance
and the arc's own voltage, so a strike rings, and goes out only at a zero of its current.
"""

from dataclasses import dataclass

import numpy as np

from statorwatch.analytics.records.dsp.waveforms import Waveforms
from tests.support.plants import watched
from tests.support.stator import CAPACITANCE_F, HZ, PHASE_V, PLANT, RATED_A, Stator

_STEPS_A_CYCLE, _CREST_V, _OMEGA = 1920, 2**0.5 * PHASE_V, 2 * np.pi * HZ
_STEP_S = 1 / HZ / _STEPS_A_CYCLE
NEUTRALIZER_OHM = 1 / (_OMEGA * CAPACITANCE_F)
FILTERS = ("butterworth", "rc", "fir")


def tuned_machine(*more):
    grounding = f'grounding = {{ method = "V", reactance_ohm = {NEUTRALIZER_OHM} }}'
    return watched(PLANT.split("grounding")[0], grounding, *more).machine


@dataclass(frozen=True)
class Recorder:
    samples_a_cycle: int = 32
    kind: str = "butterworth"
    order: int = 2
    cutoff: float = 0.35
    """Of the sampling rate."""

    def sample(self, values, random):
        harmonic = np.fft.rfftfreq(len(values), 1 / _STEPS_A_CYCLE)
        s = 1j * harmonic / (self.cutoff * self.samples_a_cycle)
        turns = (2 * np.arange(self.order) + self.order + 1) / (2 * self.order)
        gain = {
            "butterworth": 1 / np.prod(s[:, None] - np.exp(1j * np.pi * turns), axis=1),
            "rc": (1 + s * (2 ** (1 / self.order) - 1) ** 0.5) ** -self.order,
            "fir": np.exp(-3 * s) / (1 + np.abs(s) ** (2 * self.order)),
        }[self.kind]
        gain = gain / abs(np.interp(1, harmonic, gain)) * random.uniform(0.997, 1.003)
        gain = gain * np.exp(1j * harmonic * np.radians(random.uniform(-0.2, 0.2)))
        filtered = np.fft.irfft(np.fft.rfft(values) * gain, len(values))
        edge = 2 * _STEPS_A_CYCLE
        kept = filtered[edge : -edge : _STEPS_A_CYCLE // self.samples_a_cycle]
        return kept + random.normal(random.normal(0, 3), 3, len(kept))


@dataclass(frozen=True)
class Arc:
    phase: int
    position: float
    strikes_at: float = 0.7
    """Of the crest of the voltage at the fault. Each strike differs by up to 15 %."""
    holds_s: tuple[float, ...] = (np.inf,)
    """Each strike burns through the zeros of its ringing for one of these times."""
    arc_v: float = 50.0
    path_ohm: float = 12.0
    winding_h: float = 3e-4
    from_s: float = 0.15


def arc_record(stator: Stator, arc: Arc, recorder: Recorder, tuned=False, cycles=20):
    random = stator.random
    time_s = np.arange(-2 * _STEPS_A_CYCLE, (cycles + 2) * _STEPS_A_CYCLE) * _STEP_S
    turn = np.exp(1j * (_OMEGA * random.uniform(0.998, 1.002) * time_s + random.uniform(0, 7)))
    third = stator.third_pu * turn**3
    first_pu, third_pu = stator.on_winding(arc.phase, arc.position, random.integers(2))
    fault_v = _CREST_V * (first_pu * turn + third_pu * third).real
    mean = 1 - (1 - stator.terminal_part) * (1 - stator.mean_voltages()[1])
    driven_a = stator.capacitance_f * _CREST_V * (3j * _OMEGA * mean * third).real
    neutral_v, grounding_v = _integrate(stator, arc, tuned, time_s, fault_v, driven_a)
    analog = {"vn": grounding_v}
    for index, name in enumerate("abc"):
        own = turn * np.exp(-2j * np.pi / 3 * index)
        analog[f"v{name}"] = _CREST_V * (own + third).real + neutral_v
        analog[f"i{name}"] = 2**0.5 * RATED_A * (own * stator.load_pu).real
    analog = {role: recorder.sample(values, random) for role, values in analog.items()}
    return Waveforms(np.arange(len(analog["vn"])) / (HZ * recorder.samples_a_cycle), analog)


def _integrate(stator, arc, tuned, time_s, fault_v, driven_a):
    """Leapfrog steps: the currents from the neutral's voltage, then the voltage from them."""
    random, own_ohm = stator.random, complex(stator.resistor_ohm)
    if tuned:
        own_ohm = NEUTRALIZER_OHM * complex(0.04, random.uniform(0.9, 1.1))
    series_ohm = own_ohm + complex(stator.transformer_ohm) * (0.3 if tuned else 1)
    series_h, path_h = series_ohm.imag / _OMEGA, arc.winding_h * (0.2 + arc.position)
    crest_v, by_c = fault_v.max(), _STEP_S / stator.capacitance_f
    v = ground_a = fault_a = sign = until_s = 0.0
    gap_holds_v, ready_s, found = arc.strikes_at * crest_v, arc.from_s, []
    for at_s, e, driven in zip(time_s.tolist(), fault_v.tolist(), driven_a.tolist(), strict=True):
        if not sign and at_s > ready_s and abs(v + e) > gap_holds_v:
            sign, until_s = np.sign(v + e).item(), at_s + float(random.choice(arc.holds_s))
            struck_s = at_s
        if sign:
            drop_v = arc.path_ohm * fault_a / 2 + sign * arc.arc_v
            fault_a += (v + e - drop_v) / (path_h / _STEP_S + arc.path_ohm / 2)
            # An arc that outlives its ringing goes out at a zero of the power frequency's current.
            if at_s > min(until_s, struck_s + 1.5e-3) and (
                fault_a * sign < 0 or at_s > until_s > struck_s
            ):
                sign, fault_a, ready_s = 0.0, 0.0, at_s + 2e-3
                gap_holds_v = arc.strikes_at * crest_v * random.uniform(0.85, 1.15)
        slope = (v - series_ohm.real * ground_a) / series_h
        ground_a += slope * _STEP_S
        found.append((v, own_ohm.real * ground_a + own_ohm.imag / _OMEGA * slope))
        v -= by_c * (ground_a + fault_a + driven)
    return np.array(found).T
