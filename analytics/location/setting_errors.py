"""The ways in which a plant file can be wrong, each as another prior for the same circuit.

Every one is fitted like the plant file as written, and the measurements decide between them.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from ..assumptions import judgement
from ..finding import SuspectSetting
from ..generator import plausibility
from ..generator.machine import Machine
from .evidence import USABLE_THIRD_HARMONIC_PU, Evidence
from .parameters import Normal, Parameters, Priors
from .priors import (
    ANY_SKEW,
    KNOWN_SKEW,
    RESISTOR_PER_REACTANCE,
    USUAL_TRANSFORMER,
    sized_capacitance_f,
)

SETTING_ERROR_ODDS = judgement(0.01, "odds")
"""About one setting in a hundred is wrong."""
IMPLAUSIBLE_ODDS = judgement(1.0, "odds")
"""A setting that no machine has is wrong as often as not."""
_NOT_UNIFORM_ODDS = judgement(0.03, "odds")
"""Few real windings are uniform, whatever the plant file says."""
_THIRD_UNRELIABLE_ODDS = judgement(0.03, "odds")
"""A distorted VT or the system may spoil the third harmonic, with the plant file right."""
_MIRRORED_CHANCE = judgement(0.5, "probability")
"""Parallel branches often cross their belts in opposite directions, which cancels the skew."""
_NEIGHBOUR_OFF_ODDS = judgement(0.2, "odds")
"""Generators on one transformer mostly run together, and trip together."""
_VALUE_SIGMA = judgement(1.0, "ln")
"""A wrong resistor or capacitance is usually off by √3, 2 or 3."""
_RATIO_SIGMA = judgement(2.0, "ln")
"""A wrong channel is sometimes off by a whole transformer ratio."""
_USUAL_CAPACITANCE_F = judgement(1e-6, "F")
"""A wrong resistor is sized on this if the plant file gives no capacitance."""
_WRONG_TRANSFORMER_SIGMAS = judgement((0.15, 0.05), "of the resistor")
"""A wrongly stated transformer may have any usual impedance, along and across its angle."""
_ROOT_3, _LINE_LEAD_RAD = math.sqrt(3), math.pi / 6
# This and the ranges below only choose the words for a factor that has been fitted.
_NEAR = 1.15

Causes = Mapping[tuple[float, float], str]
"""By the range of the value that fits over the value given, the mistake that does that."""


def _near(factor: float) -> tuple[float, float]:
    return factor / _NEAR, factor * _NEAR


_RATIO_CAUSES: Causes = {
    _near(_ROOT_3): "A line voltage was taken for a phase voltage, or the reverse: a factor of √3.",
    _near(1 / _ROOT_3): "A phase voltage was taken for a line voltage, or the reverse: a factor "
    "of √3.",
    (8, math.inf): "The channel holds secondary values, and the ratio was left out.",
    (0, 1 / 8): "The transformer's ratio was left out of the factor, or applied twice.",
}
_OHM_CAUSES: Causes = {
    (100, math.inf): "The secondary's ohms were given for the primary's.",
    (0, 0.01): "The primary's ohms were referred to the primary again.",
    _near(3): "A third of the value was given, as for one phase.",
    _near(1 / 3): "The zero-sequence value, which is three times as large, was given.",
    (0, 0.8): "The value is too high, or something at the neutral is in parallel with it.",
}
_CAPACITANCE_CAUSES: Causes = {
    (2.4, 3.7): "The capacitance of one phase was given for that of all three.",
    (1 / 3.7, 1 / 2.4): "The capacitance of all three phases was multiplied by three again.",
    (1, 2.4): "The surge capacitors, the bus or a transformer may have been left out.",
}


@dataclass(frozen=True)
class Hypothesis:
    """With no key, the plant file is right."""

    priors: Priors = Priors()
    odds: float = SETTING_ERROR_ODDS
    """Against the plant file as written."""
    key: str | None = None
    given: float | str | None = None
    fits: float | str | Callable[[Parameters[float]], float] | None = None
    """The other choice, or how the setting follows from the fitted parameters."""
    causes: Causes | str = ""
    any_winding: bool = False
    is_as_written: bool = False

    def suspect(self, values: Parameters[float]) -> SuspectSetting:
        assert self.key
        if not callable(self.fits):
            return SuspectSetting(self.key, self.given, self.fits, str(self.causes))
        fits = self.fits(values)
        cause = self.causes
        if not isinstance(cause, str):
            factor = fits / float(self.given or 1)
            matches = (words for (low, high), words in cause.items() if low < factor <= high)
            cause = next(matches, "The value may be mistyped, or that of another machine.")
        return SuspectSetting(self.key, self.given, float(f"{fits:.3g}"), cause)


THIRD_UNRELIABLE = Hypothesis(Priors(third_unreliable=Normal(1)), _THIRD_UNRELIABLE_ODDS)
RESISTOR_OPEN = Hypothesis(Priors(resistor_connected=Normal(0)))


def hypotheses(machine: Machine, evidence: Evidence, channels: bool = True) -> list[Hypothesis]:
    """The plant file as written comes first. `channels` is false for readings and tags."""
    implausible = plausibility.implausible_settings(machine)
    errors = [*_circuit(machine), *_winding(machine)]
    if not (evidence.has_angles or _has_injection(evidence)):
        # A tag that reads a few percent off would pass for a wrong setting, and is commoner.
        errors = [error for error in errors if error.key in implausible or error.any_winding]
    if channels:
        errors += [*_voltage_channels(machine, evidence), *_injection(machine, evidence)]
        errors += [_NEUTRAL_CURRENT_RATIO] * bool(evidence.fault and evidence.fault.resistor_ohm)
    errors = [replace(s, odds=IMPLAUSIBLE_ODDS) if s.key in implausible else s for s in errors]
    as_written = [
        replace(one, odds=one.odds * chance, priors=one.priors | priors)
        for priors, chance in _neighbours(machine, evidence)
        for one in _as_written(machine)
    ]
    return [*as_written, THIRD_UNRELIABLE, *errors]


def _as_written(machine: Machine) -> list[Hypothesis]:
    winding, as_written = machine.winding, Hypothesis(odds=1.0, is_as_written=True)
    if winding and (winding.coils or winding.is_uniform):
        return [as_written]
    return [
        replace(as_written, odds=1 - _MIRRORED_CHANCE),
        replace(as_written, odds=_MIRRORED_CHANCE, priors=Priors(skew_limit=Normal(KNOWN_SKEW))),
    ]


def _neighbours(machine: Machine, evidence: Evidence) -> Iterator[tuple[Priors, float]]:
    """One machine's record does not show its neighbours' breakers, nor whose the fault is."""
    yield Priors(), 1.0
    if not machine.neighbours:
        return
    if any(other.generator_breaker for other in machine.neighbours):
        yield Priors(neighbours_connected=Normal(0)), _NEIGHBOUR_OFF_ODDS
        if evidence.prefault and evidence.fault:
            yield Priors(neighbours_stay_connected=Normal(0)), _NEIGHBOUR_OFF_ODDS
    if evidence.fault and not evidence.in_own_machine:
        yield Priors(fault_in_neighbour=Normal(1)), len(machine.neighbours)


def _about(value: float) -> Normal:
    return Normal(math.log(value), _VALUE_SIGMA)


def _circuit(machine: Machine) -> Iterator[Hypothesis]:
    """A wrong value tells nothing, so the other one and the rule for sizing take its place."""
    omega, reactor_ohm = 2 * math.pi * machine.frequency_hz, machine.grounding_reactance_ohm
    given_ohm = usual_ohm = reactor_ohm or machine.grounding_resistance_ohm
    usual_f = machine.capacitance_f
    if reactor_ohm or machine.is_high_resistance_grounded:
        usual_ohm = RESISTOR_PER_REACTANCE / (omega * (usual_f or _USUAL_CAPACITANCE_F))
        usual_f = sized_capacitance_f(machine)
    priors = Priors(ln_resistor_ohm=_about(usual_ohm))
    if reactor_ohm:  # its losses were worked out from the wrong value too
        loss_ohm = machine.grounding_resistance_ohm * usual_ohm / given_ohm
        priors = Priors(ln_reactor_ohm=_about(usual_ohm), ln_resistor_ohm=_about(loss_ohm))
    yield Hypothesis(
        priors,
        key=plausibility.REACTOR_KEY if reactor_ohm else plausibility.RESISTOR_KEY,
        given=given_ohm,
        fits=lambda fit: math.exp(fit.ln_reactor_ohm if reactor_ohm else fit.ln_resistor_ohm),
        causes=_OHM_CAUSES,
    )
    if machine.capacitance_f and usual_f:
        yield Hypothesis(
            Priors(ln_capacitance_f=_about(usual_f)),
            key=plausibility.CAPACITANCE_KEY,
            given=machine.capacitance_f * 1e6,
            fits=lambda fit: math.exp(fit.ln_capacitance_f) * 1e6,
            causes=_CAPACITANCE_CAUSES,
        )
    if (stated_ohm := machine.transformer_impedance_ohm) and not machine.injection:
        along, across = map(Normal, (USUAL_TRANSFORMER.mean, 0), _WRONG_TRANSFORMER_SIGMAS)
        yield Hypothesis(
            Priors(transformer_along=along, transformer_across=across),
            key=plausibility.TRANSFORMER_KEY,
            given=1.0,
            fits=lambda fit: fit.transformer_along * given_ohm / stated_ohm,
            causes="Check the transformer's impedance, kVA and secondary voltage.",
        )


def _winding(machine: Machine) -> Iterator[Hypothesis]:
    if winding := machine.winding:
        key = "uniform" if winding.is_uniform else "coils" if winding.coils else "branches"
        yield Hypothesis(
            Priors(skew_limit=Normal(ANY_SKEW), mean_third_im=Normal(0)),
            _NOT_UNIFORM_ODDS if winding.is_uniform else SETTING_ERROR_ODDS,
            key=f"winding.{key}",
            causes="The voltages fit another winding than the one described. Check the winding's "
            "figures, the order of its coils, and that phases B and C are not swapped.",
            any_winding=True,
        )


_ANY_GAIN = Normal(0, _RATIO_SIGMA)


def _factor(key: str, priors: Priors, ln_fits: Callable[[Parameters[float]], float]) -> Hypothesis:
    """The value given is 1, as the channel's factor has been applied already."""
    return Hypothesis(
        priors, key=key, given=1.0, fits=lambda fit: math.exp(ln_fits(fit)), causes=_RATIO_CAUSES
    )


_NEUTRAL_RATIO = _factor(
    "channels.vn", Priors(ln_neutral_gain=_ANY_GAIN), lambda fit: -fit.ln_neutral_gain
)
_NEUTRAL_CURRENT_RATIO = _factor(
    "channels.i_neutral", Priors(ln_current_gain=_ANY_GAIN), lambda fit: -fit.ln_current_gain
)


def _voltage_channels(machine: Machine, evidence: Evidence) -> Iterator[Hypothesis]:
    if not evidence.has_angles:
        return
    yield _NEUTRAL_RATIO
    yield Hypothesis(
        Priors(neutral_polarity=Normal(-1)),
        key="channels.vn",
        given=1.0,
        fits=-1.0,
        causes="The channel is wired the other way round.",
    )
    key = "channels.vab" if machine.open_delta else "channels.va"
    yield _factor(key, Priors(ln_terminal_gain=_ANY_GAIN), lambda fit: -fit.ln_terminal_gain)
    rated_kv = machine.rated_voltage_v / 1e3
    yield Hypothesis(
        Priors(ln_rated_voltage=_ANY_GAIN),
        key="rated_kv",
        given=rated_kv,
        fits=lambda fit: rated_kv * math.exp(fit.ln_rated_voltage),
        causes=_RATIO_CAUSES,
    )
    if machine.open_delta:
        return
    kinds = ("phase_to_neutral", "phase_to_ground")
    given = kinds[machine.terminals_to_ground]
    yield Hypothesis(
        Priors(passes_zero_sequence=Normal(not machine.terminals_to_ground)),
        key="terminal_voltages",
        given=given,
        fits=kinds[not machine.terminals_to_ground],
        causes="The VTs are connected otherwise than the plant file says.",
    )
    thirds = [seen.terminal_third for seen in (evidence.prefault, evidence.fault) if seen]
    if any(abs(third or 0) > USABLE_THIRD_HARMONIC_PU for third in thirds):
        return  # the three line voltages add up to nothing
    for magnitude in (_ROOT_3, 1):  # some relays scale line voltages to phase values
        yield Hypothesis(
            THIRD_UNRELIABLE.priors
            | Priors(
                passes_zero_sequence=Normal(0),
                ln_terminal_gain=Normal(math.log(magnitude)),
                terminal_angle_rad=Normal(_LINE_LEAD_RAD * (1 if evidence.forward else -1)),
            ),
            key="terminal_voltages",
            given=given,
            fits="phase_to_phase",
            causes="The channels hold line voltages. Map them as vab, vbc and vca.",
        )


def _has_injection(evidence: Evidence) -> bool:
    states = (evidence.prefault, evidence.fault)
    return any(seen and seen.injection_ohm is not None for seen in states)


def _injection(machine: Machine, evidence: Evidence) -> Iterator[Hypothesis]:
    source = machine.injection
    if source is None or not _has_injection(evidence):
        return
    any_gain = Priors(ln_injection_gain=_ANY_GAIN)
    yield _factor("channels.i_injection", any_gain, lambda fit: fit.ln_injection_gain)
    if evidence.has_angles:  # one transformer often feeds both voltage channels
        shared = _NEUTRAL_RATIO.priors | Priors(shares_neutral_gain=Normal(1))
        yield replace(_NEUTRAL_RATIO, priors=shared)
    series = Normal(0, USUAL_TRANSFORMER.mean * machine.grounding_resistance_ohm)
    yield Hypothesis(
        Priors(series_r_ohm=series, series_x_ohm=series),
        key=plausibility.SERIES_KEY,
        given=source.series_impedance_ohm.real,
        fits=lambda fit: fit.series_r_ohm,
        causes="The series impedance is wrong or left out. Measure it, and series_reactance_ohm "
        "too, with the neutral grounded.",
    )
    inside = source.includes_grounding_resistor
    yield Hypothesis(
        Priors(resistor_inside=Normal(not inside)),
        key="injection.includes_grounding_resistor",
        given=str(inside).lower(),
        fits=str(not inside).lower(),
        causes="The injection's current is measured on the other side of the resistor.",
    )
