"""What one record tells of a unit, by its waveforms and by the relay's settings in it."""

import re
from dataclasses import dataclass, field

from ...analytics.records.channel_guess import Guess, guess_channels
from ...analytics.records.dsp.excerpts import MOST_SAMPLES
from ...analytics.records.dsp.waveforms import LINE_VOLTAGES, VOLTAGES, Floats
from ...connectors.recording import AnalogChannel, Recording, unit_multiple
from ...connectors.records.cev import settings as sel

_UNIT_IN_NAME = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_NO_WAVEFORM = re.compile(r"(?i)(?<![a-z])[vui]_?dc|mem|rms|\bmag|\bang")
# A machine runs within 5 % of its rated voltage, and a relay's setting is often rounded.
_NEAR_NOMINAL = 0.15


@dataclass
class RecordFacts:
    guess: Guess
    factors: dict[str, float | None] = field(default_factory=dict)
    """By role, for the channels that need one. None if only the user can give it."""
    rated_v: float | None = None
    phase_vt_ratio: float | None = None
    neutral_vt_ratio: float | None = None


def facts_of(recording: Recording, unit: str) -> RecordFacts:
    channels = {channel.name: channel for channel in reversed(recording.analog)}
    guess, settings = _guess(recording, unit), recording.settings
    by_role = {role: channels[name] for role, name in guess.channels.items() if name in channels}
    facts = RecordFacts(guess, {role: _factor_of_name(one) for role, one in by_role.items()})
    facts.phase_vt_ratio = sel.phase_vt_ratio(settings) or _ratio(by_role.get("va"))
    facts.neutral_vt_ratio = sel.neutral_vt_ratio(settings) or _ratio(by_role.get("vn"))
    _add_rated_voltage(facts, by_role, sel.nominal_line_voltage_v(settings))
    if "i_injection" in by_role:
        ratio = _ratio(by_role["v_injection"]) or facts.neutral_vt_ratio
        factor = _factor_of_name(by_role["i_injection"])
        if guess.injection_on_secondary is None:
            facts.factors["i_injection"] = None
        elif guess.injection_on_secondary:
            facts.factors["i_injection"] = ratio and factor / ratio
    for role in guess.reversed_roles:
        facts.factors[role] = -(facts.factors.get(role) or 1)
    if set_rotation := sel.rotation(settings):
        if guess.rotation not in (None, set_rotation):
            guess.notes.append(
                f"The relay is set to {set_rotation}, but the voltages turn {guess.rotation}. "
                "Two of them may be swapped."
            )
        guess.rotation = set_rotation
    if recording.filtered:
        guess.notes.append(
            "A filtered report cannot show an injection. If there is one, use CEV R."
        )
    return facts


def _guess(recording: Recording, unit: str) -> Guess:
    volts: dict[str, Floats] = {}
    amperes: dict[str, Floats] = {}
    start = slice(MOST_SAMPLES)
    for channel in recording.analog:
        if _NO_WAVEFORM.search(channel.name):
            continue
        # The unit's last letter tells which, or with no unit, the name's first.
        written = re.sub(
            r"olts?$|mp(ere)?s?$", "", (channel.unit or _unit_in_name(channel)).lower()
        )
        letter = written[-1:] or re.sub(r"^[\W\d_]+", "", channel.name)[:1].lower()
        if letter and letter in "vuвaiа":
            (volts if letter in "vuв" else amperes).setdefault(
                channel.name, channel.primary(start) * _factor_of_name(channel)
            )
    return guess_channels(
        recording.time_s[start],
        volts,
        amperes,
        [channel.name for channel in recording.digital],
        unit,
        recording.frequency_hz if recording.frequency_hz in (50, 60) else None,
        sel.has_delta_vts(recording.settings),
        recording.filtered,
    )


def _unit_in_name(channel: AnalogChannel) -> str:
    """A table's column has no unit of its own."""
    found = None if channel.unit else _UNIT_IN_NAME.search(channel.name[-40:])
    return found[1] if found else ""


def _factor_of_name(channel: AnalogChannel) -> float:
    return unit_multiple(_unit_in_name(channel))


def _ratio(channel: AnalogChannel | None) -> float | None:
    return channel.primary_ratio if channel and channel.primary_ratio > 1 else None


def _add_rated_voltage(
    facts: RecordFacts, by_role: dict[str, AnalogChannel], nominal_v: float | None
) -> None:
    measured_v = facts.guess.line_voltage_v
    facts.rated_v = nominal_v or measured_v
    if not (nominal_v and measured_v) or abs(measured_v / nominal_v - 1) < _NEAR_NOMINAL:
        return
    unitless = [r for r in (*VOLTAGES, *LINE_VOLTAGES) if r in by_role and not by_role[r].unit]
    if unitless and abs(1e3 * measured_v / nominal_v - 1) < _NEAR_NOMINAL:
        facts.factors |= dict.fromkeys(unitless, 1e3)
        if "vn" in by_role and not by_role["vn"].unit:  # it may be in volts all the same
            facts.factors["vn"] = None
    else:
        facts.guess.notes.append(
            f"The relay is set for {nominal_v / 1e3:.4g} kV, but the record shows "
            f"{measured_v / 1e3:.4g} kV."
        )
