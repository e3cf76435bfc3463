"""The parameters of the estimator's circuit. `model.py` gives the equations that use them."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

Each = TypeVar("Each")
Other = TypeVar("Other")
_UNSET: Any = None


class Normal(NamedTuple):
    mean: float
    sigma: float = 0.0
    """0 for a parameter that is fixed."""


class Parameters(NamedTuple, Generic[Each]):
    """A prior, a value or an array of values for each. `ln_` is a natural logarithm.

    Voltages are per unit of the phase's own at that harmonic. A choice is 1 or 0.
    """

    e1_re: Each = _UNSET  # E, the winding's voltage at the fault, at the fundamental
    e1_im: Each = _UNSET
    e3_re: Each = _UNSET  # and at the third harmonic
    e3_im: Each = _UNSET
    fault_ohm: Each = _UNSET
    ln_resistor_ohm: Each = _UNSET
    ln_reactor_ohm: Each = _UNSET
    resistor_connected: Each = _UNSET
    resistor_stays_connected: Each = _UNSET  # in the second state
    ln_capacitance_f: Each = _UNSET
    insulation_s: Each = _UNSET
    transformer_along: Each = _UNSET  # its impedance over the resistor's, along its usual angle
    transformer_across: Each = _UNSET
    series_r_ohm: Each = _UNSET  # of the injection
    series_x_ohm: Each = _UNSET
    resistor_inside: Each = _UNSET  # whether the injection's measured current feeds it
    ln_injection_gain: Each = _UNSET
    injection_angle_rad: Each = _UNSET
    shares_neutral_gain: Each = _UNSET  # whether the injection's voltage has the neutral's ratio
    terminal_capacitance_logit: Each = _UNSET  # ln of the terminals' over the winding's
    mean_third_re: Each = _UNSET  # the third harmonic's mean over the winding's capacitance
    mean_third_im: Each = _UNSET
    skew_limit: Each = _UNSET  # the mean may lie up to this much further across
    skew: Each = _UNSET
    ln_kept_off_line: Each = _UNSET  # the part of the capacitance that an open breaker leaves
    third_unreliable: Each = _UNSET
    ln_neutral_gain: Each = _UNSET  # each gain is what a channel reads over the true value
    neutral_angle_rad: Each = _UNSET
    neutral_polarity: Each = _UNSET
    ln_terminal_gain: Each = _UNSET
    terminal_angle_rad: Each = _UNSET
    ln_rated_voltage: Each = _UNSET  # the true rating over the plant file's
    ln_current_gain: Each = _UNSET
    passes_zero_sequence: Each = _UNSET  # whether the VTs do
    third_gain_re: Each = _UNSET  # the neutral's further gain at the third harmonic
    third_gain_im: Each = _UNSET
    unbalance_re: Each = _UNSET  # of the phases' capacitances
    unbalance_im: Each = _UNSET
    crosstalk_re: Each = _UNSET  # into the neutral's channel
    crosstalk_im: Each = _UNSET
    vt_mismatch_re: Each = _UNSET  # the zero sequence that the VTs show of their own
    vt_mismatch_im: Each = _UNSET
    neighbours_connected: Each = _UNSET  # the other generators on the transformer's winding
    neighbours_stay_connected: Each = _UNSET  # in the second state
    fault_in_neighbour: Each = _UNSET
    ln_neighbour_grounding: Each = _UNSET  # their admittances over the plant file's
    ln_neighbour_capacitance: Each = _UNSET
    neighbour_third_re: Each = _UNSET  # the third harmonic that they generate, over this one's
    neighbour_third_im: Each = _UNSET

    def __or__(self, other: "Parameters[Each]") -> "Parameters[Each]":
        """With those that `other` sets in place of its own."""
        pairs = zip(self, other, strict=True)
        return self._make([own if new is None else new for own, new in pairs])

    def map(self, convert: Callable[[Each], Other]) -> "Parameters[Other]":
        return Parameters(*map(convert, self))


Priors = Parameters[Normal]
COLUMN = Parameters(*range(len(Parameters._fields)))
"""Where each lies in an array of all of them."""
