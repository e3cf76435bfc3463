"""Arcs and sparks on the stators of `stator.py`, as recorders of many kinds see them.

None of the product's code takes part. The fault's path has the winding's inductance, a resistance
and the arc's own voltage, so a strike rings, and a spark overshoots.
"""

from dataclasses import dataclass

import numpy as np

from statorwatch.analytics.records.dsp.waveforms import Waveforms
from tests.support.plants import watched
from tests.support.stator import (
    CAPACITANCE_F,
    HZ,
    NAMEPLATE,
    OPEN_DELTA,
    PHASE_V,
    PLANT,
    RATED_A,
    Stator,
    as_open_delta,
    machine,
)

_STEPS_A_CYCLE, _CREST_V, _OMEGA = 1920, 2**0.5 * PHASE_V, 2 * np.pi * HZ
_STEP_S = 1 / HZ / _STEPS_A_CYCLE
_RINGS_S = 1.5e-3
NEUTRALIZER_OHM = 1 / (_OMEGA * CAPACITANCE_F)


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
    """Each strike ends within one of these, a brief one at the first zero of its ringing."""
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
    v = ground_a = fault_a = sign = struck_s = holds_s = 0.0
    gap_holds_v, ready_s, found = arc.strikes_at * crest_v, arc.from_s, []
    for at_s, e, driven in zip(time_s.tolist(), fault_v.tolist(), driven_a.tolist(), strict=True):
        if not sign and at_s > ready_s and abs(v + e) > gap_holds_v:
            sign, struck_s, holds_s = np.sign(v + e).item(), at_s, float(random.choice(arc.holds_s))
        if sign:
            drop_v = arc.path_ohm * fault_a + sign * arc.arc_v
            fault_a += (v + e - drop_v) / (path_h / _STEP_S + arc.path_ohm / 2)
            may_end = holds_s < _RINGS_S or at_s > struck_s + _RINGS_S
            if (may_end and fault_a * sign < 0) or at_s > struck_s + holds_s:
                sign, fault_a, ready_s = 0.0, 0.0, at_s + 2e-3
                gap_holds_v = arc.strikes_at * crest_v * random.uniform(0.85, 1.15)
        slope = (v - series_ohm.real * ground_a) / series_h
        ground_a += slope * _STEP_S
        found.append((v, own_ohm.real * ground_a + own_ohm.imag / _OMEGA * slope))
        v -= by_c * (ground_a + fault_a + driven)
    return np.array(found).T


def random_case(seed, sparks=False):
    """A machine, an arc, its record and the kind of its instruments, all drawn from the seed."""
    random = np.random.default_rng([seed, 7])
    holds_s = (random.uniform(2e-4, 1e-3) if sparks else np.inf,)
    position, strikes_at = random.uniform([0.15, 0.45], [0.98, 0.88])
    path = random.uniform([15, 5, 1e-4], [130, 25, 6e-4])
    arc = Arc(int(random.integers(3)), position, strikes_at, holds_s, *path)
    recorder = Recorder(
        int(random.choice([16, 20, 24, 32, 32, 48, 64, 96, 128])),
        str(random.choice(["butterworth", "butterworth", "rc", "fir"])),
        int(random.integers(1, 6)),
        random.uniform(0.2, 0.48),
    )
    tuned, open_delta, nameplate = random.random(3) < [0.15, 0.35, 0.7]
    record, more = arc_record(Stator(seed), arc, recorder, tuned), [NAMEPLATE] * int(nameplate)
    if open_delta:
        record = as_open_delta(record)
        more.append('terminal_voltages = "phase_to_phase"' if tuned else OPEN_DELTA)
    kind = "neutralizer" if tuned else "open delta" if open_delta else "VTs to ground"
    return (tuned_machine if tuned else machine)(*more), arc, record, kind
