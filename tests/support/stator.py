"""A generator that departs from the estimator's model, integrated step by step.

None of the product's code takes part. Each bar has its own capacitance, which is uneven. The
third harmonic has a part that lies at the neutral end. Coils have one turn or many, and every
figure of the plant file is off by its tolerance.
"""

from dataclasses import dataclass

import numpy as np

from statorwatch.analytics.records.dsp.waveforms import Waveforms
from tests.support.plants import watched

PHASE_V, RATED_A = 16e3 / 3**0.5, 200e6 / 16e3 / 3**0.5
HZ, RESISTOR_OHM, CAPACITANCE_F = 50, 1700, 1.6e-6
PLANT = """
[units.G1]
rated_kv = 16
rated_mva = 200
frequency_hz = 50
capacitance_uf = 1.6
grounding.secondary_resistance_ohm = 0.4722
grounding.transformer_ratio = 60
"""
NAMEPLATE = "winding = { slots = 48, poles = 2, branches = 2, pitch_slots = 20 }"
OPEN_DELTA = """
terminal_voltages = "phase_to_phase"
grounding.transformer_kva = 15
grounding.transformer_secondary_v = 240
grounding.transformer_impedance_pct = 1.5
"""
_COILS, _STEPS_A_SAMPLE, _SAMPLES_A_CYCLE = 8, 10, 32


def machine(*more):
    return watched(PLANT, *more).machine


@dataclass
class Stator:
    seed: int = 0
    departure: float = 1.0
    """0 for a machine that is just as the estimator's model has it."""
    load_pu: complex = 0.75 - 0.25j

    def __post_init__(self):
        random = self.random = np.random.default_rng(self.seed)
        self.resistor_ohm = RESISTOR_OHM * random.uniform(0.95, 1.05)
        self.capacitance_f = CAPACITANCE_F * random.uniform(0.87, 1.13)
        self.transformer_ohm = (
            0.122 * RESISTOR_OHM * np.exp(1j * np.radians(random.uniform(50, 76)))
        )
        self.leakage_pu, self.terminal_part = random.uniform(0.05, 0.18), random.uniform(0.3, 0.65)
        self.one_turn = self.departure and random.random() < 0.5
        self.directions = (1, -1) if random.random() < 0.6 else (random.choice([1, -1]),) * 2
        self.uneven = 1 + self.departure * random.uniform(-0.3, 0.3, (3, 2, 1)) * np.linspace(
            -1, 1, 17
        )
        self.stray = self.departure * 0.3 * np.exp(2j * np.pi * random.random())
        self.third_pu = random.uniform(0.012, 0.035) * np.exp(2j * np.pi * random.random())

    def voltages(self, branch):
        """At the end of each bar: the fundamental and the third harmonic, per unit of the whole."""
        go = np.exp(1j * np.radians(7.5) * np.arange(_COILS)[:: self.directions[branch]])
        position, curves = np.linspace(0, 1, 2 * _COILS + 1), []
        for order in (1, 3):
            bars = np.column_stack([go**order, -((go * np.exp(1j * np.radians(150))) ** order)])
            bars = bars if self.one_turn else np.repeat(bars.mean(axis=1), 2)
            curves.append(np.append(0, np.cumsum(bars)) / bars.sum())
        first = curves[0] + (curves[0] - position) * 1j * self.leakage_pu * self.load_pu
        return first, (curves[1] + self.stray * position**0.5) / (1 + self.stray)

    def on_winding(self, phase, position, branch=0):
        grid = np.linspace(0, 1, 2 * _COILS + 1)
        first, third = (np.interp(position, grid, curve) for curve in self.voltages(branch))
        return first * _turn(phase), third

    def record(
        self, at_fault, conductance_s, duration_s=0.6, opens_s=np.inf, resistor_opens_s=np.inf
    ):
        """`conductance_s` is given the time, the gap's voltage per unit and the last conductance.

        At `opens_s` a generator breaker takes the load and a third of the capacitance away.
        """
        step_s = 1 / (HZ * _SAMPLES_A_CYCLE * _STEPS_A_SAMPLE)
        time_s = np.arange(-0.06, duration_s, step_s)
        turn = 2**0.5 * PHASE_V * np.exp(1j * (2 * np.pi * HZ * time_s + self.random.uniform(0, 6)))
        third = self.third_pu * turn**3 / np.abs(turn) ** 2
        fault_v = (at_fault[0] * turn + at_fault[1] * third).real
        means = self.mean_voltages()
        closed = time_s < opens_s
        winding_f = self.capacitance_f * (1 - self.terminal_part)
        total_f = self.capacitance_f - ~closed * self.capacitance_f * self.terminal_part * 0.7
        in_winding = (means[0] / 5 * turn + means[1] * third).real
        driven_a = winding_f * np.gradient(in_winding, step_s)
        driven_a += (total_f - winding_f) * np.gradient(third.real, step_s)
        resistor_ohm = np.where(time_s < resistor_opens_s, self.resistor_ohm, 1e9)
        steps = zip(time_s, fault_v, driven_a, total_f, resistor_ohm, strict=True)
        neutral_v, current_a = self._integrate(step_s, steps, conductance_s)
        analog = {"vn": current_a * resistor_ohm}
        for index, name in enumerate("abc"):
            analog[f"v{name}"] = (_turn(index) * turn + third).real + neutral_v
            analog[f"i{name}"] = (
                (_turn(index) * turn * self.load_pu).real * RATED_A / PHASE_V * closed
            )
        kept = slice(np.searchsorted(time_s, 0), -20, _STEPS_A_SAMPLE)
        analog = {role: self._instrument(values)[kept] for role, values in analog.items()}
        return Waveforms(time_s[kept] - time_s[kept][0], analog, {"breaker": closed[kept]})

    def mean_voltages(self):
        """Of the fundamental and the third harmonic, weighed by each bar's capacitance."""
        means = np.zeros(2, complex)
        for phase, branch in np.ndindex(3, 2):
            own = np.average(self.voltages(branch), axis=1, weights=self.uneven[phase, branch])
            means += own * [_turn(phase), 1] / 6
        return means

    def _integrate(self, step_s, steps, conductance_s):
        """The second-order backward difference rule, which stays stable through a strike."""
        by_l = self.transformer_ohm.imag / (2 * np.pi * HZ) / step_s
        v = i = last_v = last_i = fault_s = 0.0
        found = []
        for at_s, fault_v, driven_a, capacitance_f, resistor_ohm in steps:
            fault_s = conductance_s(at_s, (v + fault_v) / (2**0.5 * PHASE_V), fault_s)
            by_c, past_v, past_i = capacitance_f / step_s, 2 * v - last_v / 2, 2 * i - last_i / 2
            series_ohm = resistor_ohm + self.transformer_ohm.real + 1.5 * by_l
            known_a = by_c * past_v - driven_a - fault_s * fault_v - by_l * past_i / series_ohm
            last_v, last_i = v, i
            v = known_a / (1.5 * by_c + fault_s + 1 / series_ohm)
            i = (v + by_l * past_i) / series_ohm
            found.append((v, i))
        return np.array(found).T

    def _instrument(self, values):
        """A ratio error, a delay, an anti-alias filter and noise."""
        window = np.hanning(19)
        values = np.convolve(values, window / window.sum(), "same") * self.random.uniform(
            0.997, 1.003
        )
        values = values + self.random.uniform(-0.15, 0.15) * np.gradient(values)
        return values + self.random.normal(0, 1.0, len(values))


def _turn(phase):
    return np.exp(-2j * np.pi / 3 * phase)


def steady(fault_ohm, from_s=0.25, until_s=np.inf):
    return lambda at_s, *_: 1 / max(fault_ohm, 0.5) if from_s <= at_s < until_s else 0.0


def carbonising(last_ohm):
    return lambda at_s, *_: (
        1 / (last_ohm + 2e4 * np.exp((0.2 - at_s) / 0.08)) if at_s > 0.2 else 0.0
    )


def arcing(strikes_pu, burns_s=np.inf):
    """It strikes at this voltage, and burns to a current zero or for `burns_s`."""
    struck = {}

    def conductance_s(at_s, gap_pu, last_s):
        if last_s:
            goes_out = gap_pu * struck["sign"] < 0 or at_s - struck["at_s"] > burns_s
            return 0.0 if goes_out else last_s
        struck.update(at_s=at_s, sign=np.sign(gap_pu))
        return 1 / 15 if at_s > 0.25 and abs(gap_pu) > strikes_pu else 0.0

    return conductance_s


def as_open_delta(waveforms):
    analog = dict(waveforms.analog)
    va, vb, vc = (analog.pop(role) for role in ("va", "vb", "vc"))
    return Waveforms(waveforms.time_s, analog | {"vab": va - vb, "vbc": vb - vc}, waveforms.digital)
