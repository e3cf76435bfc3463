"""What a recorder shows of one strike. Time is the machine's angle θ, and voltages are per unit.

While the arc burns, the neutral is held at v = Re(V₁·e^(jθ) + V₃·e^(3jθ)) ∓ the arc's voltage.
Before and after, its charge drains through the grounding branch:

    dv/dθ = −i − g·v        l·di/dθ = v − r·i

r and l are that branch's resistance and reactance, and g is the conductance beside it, all per
unit of the capacitance's reactance. So one model serves a resistor and a neutralizer.
"""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...assumptions import judgement
from ...generator.circuit import Value
from ..dsp.sliding import Complexes
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows

Each = TypeVar("Each")
_RINGS_S = judgement(5e-4, "s")
"""The winding rings for about this long after a strike. An arc that outlasts it has settled."""
# The model is drawn on one cycle around each strike, which leaves the filter room to settle.
_POINTS, _FIRST_RAD = 128, -2.4
_CELL_RAD = 2 * math.pi / _POINTS
_GRID_RAD = _FIRST_RAD + _CELL_RAD * np.arange(_POINTS)
_HARMONICS = 1j * np.arange(_POINTS // 2 + 1)
# Further back, the free decay would be traced to voltages that the neutral never had.
_TRACED_BACK_RAD = -1.2


class Shared(NamedTuple, Generic[Each]):
    """The parameters that all strikes have in common. `ln_` is a natural logarithm."""

    first_re: Each  # V₁
    first_im: Each
    third_re: Each  # V₃
    third_im: Each
    healthy_third_re: Each  # what is left of the healthy neutral's
    healthy_third_im: Each
    offset_pu: Each  # and of the channel's offset
    arc_pu: Each
    overshoot: Each  # how far a spark carries the neutral past its mark, over the step
    ln_resistance: Each  # r
    ln_reactance: Each  # l
    ln_conductance: Each  # g
    ln_cutoff: Each  # the recorder's filter is two sections; a cutoff is an order of harmonic
    ln_damping: Each
    ln_second_cutoff: Each
    ln_second_damping: Each


class Own(NamedTuple, Generic[Each]):
    """Those that each strike has for itself."""

    struck_rad: Each  # from the window's edge
    ln_burn_rad: Each
    before_re: Each  # the free decay that the strike interrupts, as a phasor of its slower mode
    before_im: Each
    ln_pause_rad: Each  # in a train of sparks, until the second strikes
    ln_second_pause_rad: Each  # and from then until the third


def recorded(
    windows: ArcWindows, shared: Shared[Floats], own: Own[Floats], is_train: bool
) -> Floats:
    """The samples, by trial, strike and sample. The parameters are by trial, strike and 1."""
    spectrum = np.fft.rfft(_neutral(windows, shared, own, is_train)) * _response(
        shared, windows.lags
    )
    # Twice the points, so that straight lines between them follow a filtered step.
    fine = 2 * np.fft.irfft(spectrum, 2 * _POINTS)
    cell, part = np.divmod(2 * (windows.angle_rad - _FIRST_RAD) / _CELL_RAD, 1)
    strike, cell = np.arange(len(cell))[:, None], cell.astype(np.intp)
    samples = fine[:, strike, cell] * (1 - part) + fine[:, strike, cell + 1] * part
    angle_rad = 3 * (windows.edge_rad[:, None] + windows.angle_rad)
    healthy = shared.healthy_third_re * np.cos(angle_rad) - shared.healthy_third_im * np.sin(
        angle_rad
    )
    return samples + healthy + shared.offset_pu


def current_left(shared: Shared[float], angle_rad: Floats) -> Floats:
    """The fundamental of the current that a burning arc feeds, over its crest."""
    r, x, g = np.exp([shared.ln_resistance, shared.ln_reactance, shared.ln_conductance])
    current = complex(shared.first_re, shared.first_im) * (1j + g + 1 / complex(r, x))
    return np.cos(angle_rad + np.angle(current))


class _Circuit:
    def __init__(self, windows: ArcWindows, shared: Shared[Floats]) -> None:
        self.r, self.x, self.g = np.exp(
            [shared.ln_resistance, shared.ln_reactance, shared.ln_conductance]
        )
        middle = -(self.r / self.x + self.g) / 2
        apart = np.sqrt(middle**2 - (1 + self.r * self.g) / self.x + 1e-9j)
        self.slow, self.fast = middle + apart, middle - apart
        edge = np.exp(1j * windows.edge_rad[:, None])
        self._first = (shared.first_re + 1j * shared.first_im) * edge
        self._third = (shared.third_re + 1j * shared.third_im) * edge**3

    def held(self, at_rad: Value) -> Floats:
        turn = np.exp(1j * at_rad)
        return (self._first * turn + self._third * turn**3).real

    def held_current(self, at_rad: Value) -> Floats:
        """Once it has settled."""
        turn, r, x = np.exp(1j * at_rad), self.r, self.x
        return (self._first * turn / (r + 1j * x) + self._third * turn**3 / (r + 3j * x)).real

    def modes(self, voltage: Floats, current: Floats, since_rad: Value) -> tuple[Value, Value]:
        """Of the free decay from this state. The voltage is their sum."""
        in_slow = (-current - (self.g + self.fast) * voltage) / (self.slow - self.fast)
        in_fast = voltage - in_slow
        return in_slow * np.exp(self.slow * since_rad), in_fast * np.exp(self.fast * since_rad)

    def state(self, in_slow: Value, in_fast: Value) -> tuple[Floats, Floats]:
        """The voltage and the current."""
        current = -(self.slow + self.g) * in_slow - (self.fast + self.g) * in_fast
        return (in_slow + in_fast).real, current.real


def _neutral(
    windows: ArcWindows, shared: Shared[Floats], own: Own[Floats], is_train: bool
) -> Floats:
    circuit, struck_rad, burn_rad = (
        _Circuit(windows, shared),
        own.struck_rad,
        np.exp(own.ln_burn_rad),
    )
    rings_rad = 2 * math.pi * windows.state.frequency_hz * _RINGS_S
    overshoot = shared.overshoot / (1 + (burn_rad / rings_rad) ** 4)
    before, held = own.before_re + 1j * own.before_im, circuit.held(_GRID_RAD)
    decay = np.exp(circuit.slow * np.clip(_GRID_RAD, _TRACED_BACK_RAD, 1))
    neutral = (before * np.exp(-circuit.slow * struck_rad) * decay).real
    voltage, current = circuit.state(before, 0)
    for pause_rad in np.exp([own.ln_pause_rad, own.ln_second_pause_rad, 0 * burn_rad])[
        : 3 if is_train else 1
    ]:
        out_rad = struck_rad + burn_rad
        offset = overshoot * (circuit.held(struck_rad) - voltage)
        offset -= windows.sign[:, None] * shared.arc_pu
        unsettled = (current - circuit.held_current(struck_rad)) * np.exp(
            -circuit.r / circuit.x * burn_rad
        )
        out = circuit.held(out_rad) + offset, circuit.held_current(out_rad) + unsettled
        since_rad = np.maximum(_GRID_RAD - out_rad, 0)
        after = np.where(since_rad > 0, np.add(*circuit.modes(*out, since_rad)).real, held + offset)
        # A step that is spread over two cells moves smoothly with the moment of the strike.
        ramp = np.clip((_GRID_RAD - struck_rad) / _CELL_RAD, -1, 1)
        neutral += (after - neutral) * (1 / 2 + ramp - ramp * np.abs(ramp) / 2)
        voltage, current = circuit.state(*circuit.modes(*out, pause_rad))
        struck_rad = out_rad + pause_rad
    return neutral


def _response(shared: Shared[Floats], lags: bool) -> Complexes:
    """At each harmonic, against the fundamental: the reference has passed the same filter."""
    sections = np.exp(
        [(shared.ln_cutoff, shared.ln_damping), (shared.ln_second_cutoff, shared.ln_second_damping)]
    )
    loss = np.prod(
        [
            1 + 2 * damping * _HARMONICS / cutoff + (_HARMONICS / cutoff) ** 2
            for cutoff, damping in sections
        ],
        axis=0,
    )
    if lags:  # the resistor shows the current, which lags
        loss = loss * (1 + _HARMONICS * np.exp(shared.ln_reactance - shared.ln_resistance))
    at_first = loss[..., 1:2]
    return np.abs(at_first) * np.exp(_HARMONICS * np.angle(at_first)) / loss
