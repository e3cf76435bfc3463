"""The ways in which a plant file can be wrong, each as another prior for the same circuit.

Every one is fitted like the plant file as written, and the measurements decide between them.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..finding import SuspectSetting
from ..generator import plausibility
from ..generator.machine import Machine
from .evidence import Evidence
from .model import USABLE_THIRD_HARMONIC_PU
from .priors import (
    ANY_SKEW,
    KNOWN_SKEW,
    USUAL_RESISTOR_PER_REACTANCE,
    Normal,
    Priors,
    sized_capacitance_f,
)

# About one setting in a hundred is wrong, and one that no machine has is wrong as often as not.
_SLIP_ODDS, _IMPLAUSIBLE_ODDS = 0.01, 1.0
# Few real windings are uniform, whatever the plant file says.
_NOT_UNIFORM_ODDS = 0.03
# Slips are factors of √3, 2 or 3, and sometimes a whole transformer ratio.
_FACTOR_SIGMA, _RATIO_SIGMA = 1.0, 2.0
_ROOT_3 = math.sqrt(3)

Causes = Mapping[tuple[float, float], str]
"""By the range of the value that fits over the value given, the slip that does that."""


def _near(factor: float) -> tuple[float, float]:
    return factor / 1.15, factor * 1.15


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

    priors: Priors = field(default_factory=dict)
    odds: float = _SLIP_ODDS
    """Against the plant file as written."""
    key: str | None = None
    given: float | str | None = None
    fits: float | str | None = None
    """Where the slip is a choice. Otherwise the value that fits comes from `figure`."""
    figure: str | None = None
    scale: float = 1.0
    """The setting is this times the figure."""
    power: int = 1
    """-1 where a channel's factor undoes the figure."""
    causes: Causes | str = ""
    any_winding: bool = False
    is_as_written: bool = False

    def suspect(self, figures: Mapping[str, float]) -> SuspectSetting:
        assert self.key
        if self.figure is None:
            return SuspectSetting(self.key, self.given, self.fits, str(self.causes))
        value = float(figures[self.figure])
        fits = self.scale * (math.exp(self.power * value) if "ln_" in self.figure else value)
        cause = self.causes
        if not isinstance(cause, str):
            factor = fits / float(self.given or 1)
            matches = (words for (low, high), words in cause.items() if low < factor <= high)
            cause = next(matches, "The value may be mistyped, or that of another machine.")
        return SuspectSetting(self.key, self.given, float(f"{fits:.3g}"), cause)


THIRD_UNRELIABLE = Hypothesis({"third_unreliable": Normal(1)}, odds=0.03)
"""A distorted VT, or a third harmonic from the system, is no fault of the plant file."""
RESISTOR_OPEN = Hypothesis({"resistor_connected": Normal(0)})


def hypotheses(machine: Machine, evidence: Evidence, channels: bool = True) -> list[Hypothesis]:
    """The plant file as written comes first. `channels` is false for readings and tags."""
    implausible = plausibility.implausible_settings(machine)
    slips = [*_circuit(machine), *_winding(machine)]
    if not (evidence.has_angles or _has_injection(evidence)):
        # A tag that reads a few percent off would pass for a wrong setting, and is commoner.
        slips = [slip for slip in slips if slip.key in implausible or slip.any_winding]
    if channels:
        slips += [*_voltage_channels(machine, evidence), *_injection(machine, evidence)]
    slips = [replace(s, odds=_IMPLAUSIBLE_ODDS) if s.key in implausible else s for s in slips]
    return [*_as_written(machine), THIRD_UNRELIABLE, *slips]


def _as_written(machine: Machine) -> list[Hypothesis]:
    """Parallel branches often cross their belts in opposite directions, which cancels the skew."""
    winding, as_written = machine.winding, Hypothesis(odds=1.0, is_as_written=True)
    if winding and (winding.coils or winding.is_uniform):
        return [as_written]
    mirrored = {"skew_limit": Normal(KNOWN_SKEW)}
    return [replace(as_written, odds=0.5), replace(as_written, odds=0.5, priors=mirrored)]


def _circuit(machine: Machine) -> Iterator[Hypothesis]:
    """A wrong value tells nothing, so the other one and the rule for sizing take its place."""
    omega, reactor_ohm = 2 * math.pi * machine.frequency_hz, machine.grounding_reactance_ohm
    given_ohm = usual_ohm = reactor_ohm or machine.grounding_resistance_ohm
    usual_f = machine.capacitance_f
    if reactor_ohm or machine.is_high_resistance_grounded:
        usual_ohm = USUAL_RESISTOR_PER_REACTANCE / (omega * (machine.capacitance_f or 1e-6))
        usual_f = sized_capacitance_f(machine)
    figure = "ln_reactor" if reactor_ohm else "ln_resistor"
    priors = {figure: Normal(math.log(usual_ohm), _FACTOR_SIGMA)}
    if reactor_ohm:  # its losses were worked out from the wrong value too
        loss_ohm = machine.grounding_resistance_ohm * usual_ohm / given_ohm
        priors["ln_resistor"] = Normal(math.log(loss_ohm), _FACTOR_SIGMA)
    key = plausibility.REACTOR_KEY if reactor_ohm else plausibility.RESISTOR_KEY
    yield Hypothesis(priors, key=key, given=given_ohm, figure=figure, causes=_OHM_CAUSES)
    if machine.capacitance_f and usual_f:
        yield Hypothesis(
            {"ln_capacitance": Normal(math.log(usual_f), _FACTOR_SIGMA)},
            key=plausibility.CAPACITANCE_KEY,
            given=machine.capacitance_f * 1e6,
            figure="ln_capacitance",
            scale=1e6,
            causes=_CAPACITANCE_CAUSES,
        )
    if machine.transformer_impedance_ohm and not machine.injection:
        yield Hypothesis(
            {"transformer_along": Normal(0.1, 0.15), "transformer_across": Normal(0, 0.05)},
            key=plausibility.TRANSFORMER_KEY,
            given=1.0,
            figure="transformer_along",
            scale=given_ohm / machine.transformer_impedance_ohm,
            causes="Check the transformer's impedance, kVA and secondary voltage.",
        )


def _winding(machine: Machine) -> Iterator[Hypothesis]:
    if winding := machine.winding:
        key = "uniform" if winding.is_uniform else "coils" if winding.coils else "branches"
        yield Hypothesis(
            {"skew_limit": Normal(ANY_SKEW), "mean_third_im": Normal(0)},
            _NOT_UNIFORM_ODDS if winding.is_uniform else _SLIP_ODDS,
            key=f"winding.{key}",
            causes="The voltages fit another winding than the one described. Check the winding's "
            "figures, the order of its coils, and that phases B and C are not swapped.",
            any_winding=True,
        )


def _factor(key: str, figure: str, power: int = -1, **more: Normal) -> Hypothesis:
    """The value given is 1, as the channel's factor has been applied already."""
    priors = {figure: Normal(0, _RATIO_SIGMA), **more}
    return Hypothesis(priors, key=key, given=1.0, figure=figure, power=power, causes=_RATIO_CAUSES)


def _voltage_channels(machine: Machine, evidence: Evidence) -> Iterator[Hypothesis]:
    if not evidence.has_angles:
        return
    yield _factor("channels.vn", "ln_neutral_gain")
    yield Hypothesis(
        {"neutral_polarity": Normal(-1)},
        key="channels.vn",
        given=1.0,
        fits=-1.0,
        causes="The channel is wired the other way round.",
    )
    yield _factor("channels.vab" if machine.open_delta else "channels.va", "ln_terminal_gain")
    rated_kv = machine.rated_voltage_v / 1e3
    yield replace(_factor("rated_kv", "ln_rated_voltage", 1), given=rated_kv, scale=rated_kv)
    if machine.open_delta:
        return
    kinds = ("phase_to_neutral", "phase_to_ground")
    given = kinds[machine.terminals_to_ground]
    yield Hypothesis(
        {"passes_zero_sequence": Normal(not machine.terminals_to_ground)},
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
            | {
                "passes_zero_sequence": Normal(0),
                "ln_terminal_gain": Normal(math.log(magnitude)),
                "terminal_angle": Normal(math.pi / 6 * (1 if evidence.forward else -1)),
            },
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
    yield _factor("channels.i_injection", "ln_injection_gain", 1)
    if evidence.has_angles:  # one transformer often feeds both voltage channels
        yield _factor("channels.vn", "ln_neutral_gain", shares_neutral_gain=Normal(1))
    # A grounding transformer has up to a fifth of the resistor.
    series = Normal(0, 0.1 * machine.grounding_resistance_ohm)
    yield Hypothesis(
        {"series_r_ohm": series, "series_x_ohm": series},
        key=plausibility.SERIES_KEY,
        given=source.series_impedance_ohm.real,
        figure="series_r_ohm",
        causes="The series impedance is wrong or left out. Measure it, and series_reactance_ohm "
        "too, with the neutral grounded.",
    )
    inside = source.includes_grounding_resistor
    yield Hypothesis(
        {"resistor_inside": Normal(not inside)},
        key="injection.includes_grounding_resistor",
        given=str(inside).lower(),
        fits=str(not inside).lower(),
        causes="The injection's current is measured on the other side of the resistor.",
    )
