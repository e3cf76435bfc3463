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
from ..dsp.sliding import Complexes
from ..dsp.waveforms import Floats
from ..measurement.arc_windows import ArcWindows

Each = TypeVar("Each")
_RINGS_S = judgement(1e-3, "s")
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


def recorded(
    windows: ArcWindows, shared: Shared[Floats], own: Own[Floats], behind_transformer: bool
) -> Floats:
    """The samples, by trial, strike and sample. The parameters are by trial, strike and 1."""
    spectrum = np.fft.rfft(_neutral(windows, shared, own)) * _response(shared, behind_transformer)
    # Twice the points, so that straight lines between them follow a filtered step.
    fine = 2 * np.fft.irfft(spectrum, 2 * _POINTS)
    cell, part = np.divmod(2 * (windows.angle_rad - _FIRST_RAD) / _CELL_RAD, 1)
    strike, cell = np.arange(len(cell))[:, None], cell.astype(np.intp)
    samples = fine[:, strike, cell] * (1 - part) + fine[:, strike, cell + 1] * part
    turn = np.exp(3j * (windows.edge_rad[:, None] + windows.angle_rad))
    healthy = shared.healthy_third_re * turn.real - shared.healthy_third_im * turn.imag
    return samples + healthy + shared.offset_pu


def _neutral(windows: ArcWindows, shared: Shared[Floats], own: Own[Floats]) -> Floats:
    r, x, g = np.exp([shared.ln_resistance, shared.ln_reactance, shared.ln_conductance])
    middle = -(r / x + g) / 2
    apart = np.sqrt(middle**2 - (1 + r * g) / x + 1e-9j)
    slow, fast = middle + apart, middle - apart
    edge = np.exp(1j * windows.edge_rad[:, None])
    first = (shared.first_re + 1j * shared.first_im) * edge
    third = (shared.third_re + 1j * shared.third_im) * edge**3

    def wave(at_rad: Floats, first: Complexes = first, third: Complexes = third) -> Floats:
        turn = np.exp(1j * at_rad)
        return (first * turn + third * turn**3).real

    def settled_current(at_rad: Floats) -> Floats:
        return wave(at_rad, first / (r + 1j * x), third / (r + 3j * x))

    burn_rad = np.exp(own.ln_burn_rad)
    out_rad, before = own.struck_rad + burn_rad, own.before_re + 1j * own.before_im
    rings_rad = 2 * math.pi * windows.state.frequency_hz * _RINGS_S
    past = (
        shared.overshoot * (wave(own.struck_rad) - before.real) / (1 + (burn_rad / rings_rad) ** 4)
    )
    offset = past - windows.sign[:, None] * shared.arc_pu
    unsettled = -((slow + g) * before).real - settled_current(own.struck_rad)
    out_v = wave(out_rad) + offset
    out_i = settled_current(out_rad) + unsettled * np.exp(-r / x * burn_rad)
    in_slow = (-out_i - (g + fast) * out_v) / (slow - fast)
    since_rad = np.maximum(_GRID_RAD - out_rad, 0)
    free = (in_slow * np.exp(slow * since_rad) + (out_v - in_slow) * np.exp(fast * since_rad)).real
    after = np.where(since_rad > 0, free, wave(_GRID_RAD) + offset)
    decay = np.exp(slow * np.clip(_GRID_RAD, _TRACED_BACK_RAD, 1))
    earlier = (before * np.exp(-slow * own.struck_rad) * decay).real
    # A step that is spread over two cells moves smoothly with the moment of the strike.
    ramp = np.clip((_GRID_RAD - own.struck_rad) / _CELL_RAD, -1, 1)
    return earlier + (after - earlier) * (1 / 2 + ramp - ramp * np.abs(ramp) / 2)


def _response(shared: Shared[Floats], behind_transformer: bool) -> Complexes:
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
    if behind_transformer:  # the resistor shows the current, which lags
        loss = loss * (1 + _HARMONICS * np.exp(shared.ln_reactance - shared.ln_resistance))
    at_first = loss[..., 1:2]
    return np.abs(at_first) * np.exp(_HARMONICS * np.angle(at_first)) / loss
