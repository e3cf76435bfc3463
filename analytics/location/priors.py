"""What is believed of the circuit before the record is read: a normal prior for each parameter."""

import math

import numpy as np

from ..assumptions import cited, judgement
from ..generator import uncertainty
from ..generator.grounding import UNGROUNDED_OHM, Method
from ..generator.machine import MEDIUM_VOLTAGE_V, Machine
from ..generator.plausibility import RESISTOR_KEY, TRANSFORMER_KEY, implausible_settings
from ..generator.winding import table_branches
from .evidence import Evidence
from .parameters import COLUMN, Normal, Priors

RESISTOR_PER_REACTANCE = judgement(0.8, "ratio")
"""Grounding resistors are sized at 0.3 to 1.5 times the capacitive reactance."""
_SIZING_SIGMA = judgement(0.5, "ln")
"""A capacitance that is inferred from the resistor is that uncertain."""
_ANY_CAPACITANCE_F = judgement(0.5e-6, "F")
"""This capacitance is assumed where there is no resistor to go by."""
_ANY_CAPACITANCE_SIGMA = judgement(1.5, "ln")
"""Machines have from 0.02 to 10 µF."""
_REACTOR_SIGMA = judgement(0.03, "ln")
"""A neutralizer's taps are some percent apart."""
_LOSS_SIGMA = judgement(0.5, "ln")
"""A neutralizer's losses are seldom measured."""
_DISSIPATION_SIGMA = judgement(0.015, "ratio")
"""Insulation loses a percent or two of its charging current."""
_SLIGHT_LEAK_OHM = judgement(60e3, "Ω")
"""Injection also sees leaks of this size, which are not yet faults."""
USUAL_TRANSFORMER = judgement(Normal(0.1, 0.07), "of the resistor")
"""A grounding transformer has 2 to 4 % of impedance, and carries 2 to 5 times its rating."""
_UNNAMED_TRANSFORMER_CHANCE = judgement(1 / 3, "probability")
"""A resistor that is given at the primary may be behind a transformer all the same."""
_TRANSFORMER_SIGMA = cited(0.06, "ratio", "IEEE C57.12.00")
"""A transformer's stated impedance may be 7.5 to 10 % off."""
_SERIES_REACTANCE_SIGMA = judgement(0.02, "ratio")
"""The injection's series reactance does not change with temperature."""
_LEAST_SERIES_SIGMA = judgement(3e-4, "of the resistor")
"""The series impedance is measured through a ground clamp and its leads."""
_INJECTION_ANGLE_FACTOR = judgement(2, "ratio")
"""Instrument transformers are less exact in angle at the injection's frequency."""
_THIRD_RATIO_FACTOR = judgement(3, "ratio")
"""They are less exact in ratio at the third harmonic."""
ANY_SKEW = judgement(0.36, "pu")
"""The mean third harmonic of a 60° belt lies 1/π off the straight line, and of no winding more."""
KNOWN_SKEW = judgement(0.04, "pu")
"""Where the branches are known, only uneven capacitance moves that mean."""
_TERMINAL_CAPACITANCE = judgement(Normal(0, 1.2), "logit")
"""A tenth to nine tenths of the capacitance is in the bus and its equipment."""
_BEHIND_BREAKER = judgement(Normal(-0.35, 0.22), "ln")
"""An open generator breaker takes away a tenth to a half of the capacitance."""
_BEHIND_NO_BREAKER = judgement(Normal(-0.05, 0.12), "ln")
"""A plant file that names no generator breaker may only have left it out."""
_UNBALANCE = judgement(Normal(0, 0.007), "pu")
"""The phases' capacitances differ by a percent or two, and the system couples in a little."""
_VT_MISMATCH_SIGMA = judgement(0.01, "pu")
"""Three VTs of one class, with their burdens, show a zero sequence of their own."""
_LEAST_CROSSTALK_PU = judgement(0.0005, "pu")
"""Crosstalk into the neutral's channel is this, plus half of what it shows when healthy."""
_CURRENT_GAIN = judgement(Normal(0, 0.05), "ln")
"""The neutral's CT works at a small part of its rating."""
_NEIGHBOUR_THIRD_SIGMA = judgement(0.5, "ratio")
"""A neighbour at another load may generate none of this machine's third harmonic, or twice it."""

_NONE, _TRUE = Normal(0), Normal(1)
_NEIGHBOURS = Priors(
    neighbours_connected=_TRUE,
    neighbours_stay_connected=_TRUE,
    ln_neighbour_grounding=Normal(0, uncertainty.GROUNDING_RESISTOR_SIGMA),
    ln_neighbour_capacitance=Normal(0, uncertainty.NAMEPLATE_CAPACITANCE_SIGMA),
    neighbour_third_re=Normal(1, _NEIGHBOUR_THIRD_SIGMA),
    neighbour_third_im=Normal(0, _NEIGHBOUR_THIRD_SIGMA),
)


def circuit_priors(machine: Machine, evidence: Evidence) -> Priors:
    """With the plant file taken as right, and no fault. What is not set below is fixed at 0."""
    return (
        COLUMN.map(lambda _: _NONE)
        | Priors(fault_ohm=Normal(UNGROUNDED_OHM))
        | _grounding(machine)
        | _transformer(machine)
        | _injection(machine)
        | _third_harmonic(machine, evidence)
        | _instruments(machine, evidence)
        | (_NEIGHBOURS if machine.neighbours else Priors())
    )


def sized_capacitance_f(machine: Machine) -> float:
    """The capacitance that the resistor or neutralizer was presumably chosen for."""
    own_ohm = machine.grounding_reactance_ohm or machine.grounding_resistance_ohm
    return RESISTOR_PER_REACTANCE / (2 * math.pi * machine.frequency_hz * own_ohm)


def _grounding(machine: Machine) -> Priors:
    if stated_f := machine.capacitance_f:
        capacitance = Normal(math.log(stated_f), uncertainty.NAMEPLATE_CAPACITANCE_SIGMA)
    elif machine.is_high_resistance_grounded and RESISTOR_KEY not in implausible_settings(machine):
        capacitance = Normal(math.log(sized_capacitance_f(machine)), _SIZING_SIGMA)
    else:
        capacitance = Normal(math.log(_ANY_CAPACITANCE_F), _ANY_CAPACITANCE_SIGMA)
    reactor_ohm = machine.grounding_reactance_ohm
    reactor = Normal(math.log(reactor_ohm), _REACTOR_SIGMA) if reactor_ohm else Normal(math.inf)
    resistor_sigma = _LOSS_SIGMA if reactor_ohm else uncertainty.GROUNDING_RESISTOR_SIGMA
    loss_s = _DISSIPATION_SIGMA * 2 * math.pi * machine.frequency_hz * math.exp(capacitance.mean)
    return Priors(
        ln_resistor_ohm=Normal(math.log(machine.grounding_resistance_ohm), resistor_sigma),
        ln_reactor_ohm=reactor,
        resistor_connected=_TRUE,
        resistor_stays_connected=_TRUE,
        ln_capacitance_f=capacitance,
        insulation_s=Normal(0, max(loss_s, 1 / _SLIGHT_LEAK_OHM) if machine.injection else loss_s),
    )


def _transformer(machine: Machine) -> Priors:
    """With injection, the series impedance stands for it."""
    own_ohm = machine.grounding_reactance_ohm or machine.grounding_resistance_ohm
    stated = (machine.transformer_impedance_ohm or 0) / own_ohm
    if machine.injection or machine.method == Method.HIGH_RESISTANCE:
        along = _NONE
    elif stated and not implausible_settings(machine).keys() & {TRANSFORMER_KEY, RESISTOR_KEY}:
        along = Normal(stated, _TRANSFORMER_SIGMA * stated)
    elif machine.transformer_ratio:
        along = USUAL_TRANSFORMER
    elif machine.rated_voltage_v >= MEDIUM_VOLTAGE_V:
        along = Normal(
            USUAL_TRANSFORMER.mean * _UNNAMED_TRANSFORMER_CHANCE, USUAL_TRANSFORMER.sigma
        )
    else:
        along = _NONE
    across = math.hypot(*along) * math.radians(uncertainty.TRANSFORMER_ANGLE_SIGMA_DEG)
    return Priors(transformer_along=along, transformer_across=Normal(0, across))


def _injection(machine: Machine) -> Priors:
    source = machine.injection
    if source is None:
        return Priors()
    series_ohm = source.series_impedance_ohm
    least_ohm = _LEAST_SERIES_SIGMA * machine.grounding_resistance_ohm
    resistance_sigma = max(uncertainty.SERIES_RESISTANCE_SIGMA * series_ohm.real, least_ohm)
    reactance_sigma = max(_SERIES_REACTANCE_SIGMA * abs(series_ohm.imag), least_ohm)
    angle_sigma_rad = _INJECTION_ANGLE_FACTOR * math.sqrt(2) * machine.angle_sigma_rad
    return Priors(
        series_r_ohm=Normal(series_ohm.real, resistance_sigma),
        series_x_ohm=Normal(series_ohm.imag, reactance_sigma),
        resistor_inside=Normal(source.includes_grounding_resistor),
        ln_injection_gain=Normal(0, math.sqrt(2) * machine.ratio_sigma),
        injection_angle_rad=Normal(0, angle_sigma_rad),
    )


def _third_harmonic(machine: Machine, evidence: Evidence) -> Priors:
    """Where the capacitance lies, which sets J at the third harmonic."""
    winding, mean, skew = machine.winding, complex(1 / 2), ANY_SKEW
    if winding and winding.coils:
        paths = [b.third for b in table_branches(winding, evidence.forward) if b.third is not None]
        mean, skew = complex(np.mean(paths)) if paths else mean, KNOWN_SKEW
    elif winding and winding.is_uniform:
        skew = KNOWN_SKEW
    return Priors(
        terminal_capacitance_logit=_TERMINAL_CAPACITANCE,
        mean_third_re=Normal(mean.real, KNOWN_SKEW),
        mean_third_im=Normal(mean.imag),
        skew_limit=Normal(skew),
        skew=Normal(0, 1),
        ln_kept_off_line=_BEHIND_BREAKER if machine.generator_breaker else _BEHIND_NO_BREAKER,
    )


def _instruments(machine: Machine, evidence: Evidence) -> Priors:
    before = evidence.prefault
    healthy_pu = abs(before.neutral or 0) if before else 0.0
    crosstalk = Normal(0, (_LEAST_CROSSTALK_PU + healthy_pu / 2) * evidence.has_angles)
    mismatch = Normal(0, max(_VT_MISMATCH_SIGMA, abs(before.zero_sequence or 0) if before else 0))
    # The neutral's transformer is compared with the VTs, so both errors count.
    ratio_sigma = math.sqrt(2) * machine.ratio_sigma
    return Priors(
        ln_neutral_gain=Normal(0, math.hypot(ratio_sigma, evidence.voltage_sigma)),
        neutral_angle_rad=Normal(0, math.sqrt(2) * machine.angle_sigma_rad),
        neutral_polarity=_TRUE,
        ln_current_gain=_CURRENT_GAIN,
        passes_zero_sequence=Normal(machine.terminals_to_ground),
        third_gain_re=Normal(1, _THIRD_RATIO_FACTOR * ratio_sigma),
        third_gain_im=Normal(0, _THIRD_RATIO_FACTOR * ratio_sigma),
        unbalance_re=_UNBALANCE,
        unbalance_im=_UNBALANCE,
        crosstalk_re=crosstalk,
        crosstalk_im=crosstalk,
        vt_mismatch_re=mismatch,
        vt_mismatch_im=mismatch,
    )
