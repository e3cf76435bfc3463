"""A commented plant file to start from."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

from ...analytics.records.channel_guess import Guess
from ...analytics.records.dsp.waveforms import LINE_VOLTAGES, VOLTAGES
from ...connectors.recording import Recording
from ..plant.recorder import ROLES
from .record_facts import RecordFacts, facts_of

_ROLES = ROLES[: ROLES.index("time")]
_USUAL = {"va": "VA", "vb": "VB", "vc": "VC", "vn": "VN"}
_TO_FILL_IN = '"CHECK"'
_FACTOR_NOTES = {"i_injection": "1, or 1 / the transformer's ratio if measured on its secondary"}


def quoted(text: str) -> str:
    """A JSON string is a TOML one too, but for this control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_key(name: str) -> str:
    return name if name.isascii() and name.replace("_", "").isalnum() else quoted(name)


def starter_plant(unit: str, recording: Recording | None) -> str:
    facts = facts_of(recording, unit) if recording else RecordFacts(Guess(_USUAL))
    guess, rated_kv = facts.guess, (facts.rated_v or 0) / 1e3
    names = [channel.name for channel in recording.analog] if recording else []
    template = Template(
        Path(__file__).with_name("starter-plant.toml.in").read_text(encoding="utf-8")
    )
    resistor = guess.includes_grounding_resistor
    return template.substitute(
        unit=as_key(unit),
        quoted_unit=quoted(unit),
        rated_kv=f"{rated_kv:.4g}" if 0.1 < rated_kv < 100 else _TO_FILL_IN,
        frequency_hz=f"{guess.frequency_hz or 50:g}",
        not_to_ground="# " * (guess.terminal_voltages == "phase_to_ground"),
        terminal_voltages=guess.terminal_voltages.replace("ground", "phase"),
        has_rotation="" if guess.rotation else "# ",
        rotation=guess.rotation or "ABC",
        injection="" if guess.injection_hz else "# ",
        injection_hz=f"{guess.injection_hz or 20:g}",
        includes_resistor=_TO_FILL_IN if resistor is None else json.dumps(resistor),
        channels="\n".join(channel_lines(facts, names)),
        neutral_ratio=f"{facts.neutral_vt_ratio or 50:g}",
        phase_ratio=f"{facts.phase_vt_ratio or 175:g}",
    )


def channel_lines(facts: RecordFacts, names: Sequence[str]) -> Iterator[str]:
    guess = facts.guess
    for note in guess.notes:
        yield "# CHECK: " + "".join(c if c.isprintable() else " " for c in note)
    unwanted = VOLTAGES if guess.terminal_voltages == "phase_to_phase" else LINE_VOLTAGES
    has_voltage = guess.channels.keys() & {*_USUAL, *LINE_VOLTAGES}
    for role in (
        role for role in dict.fromkeys((*_ROLES, *guess.channels)) if role not in unwanted
    ):
        name, factor = guess.channels.get(role), facts.factors.get(role, 1)
        if name is None and role in _USUAL and not has_voltage:
            yield f'{role} = "{_USUAL[role]}"  # CHECK: no such channel was recognised'
        elif name is None:
            yield f'# {role} = ""'
        elif factor == 1 and names.count(name) < 2:
            yield f"{role} = {quoted(name)}"
        else:
            keys = [f"name = {quoted(name)}", *["occurrence = 1"] * (names.count(name) > 1)]
            if factor != 1:
                keys.append(f"factor = {_TO_FILL_IN if factor is None else format(factor, '.5g')}")
            note = _FACTOR_NOTES.get(role, "the factor takes it to primary volts or amperes")
            yield f"{role} = {{ {', '.join(keys)} }}" + f"  # {note}" * (factor not in (1, -1))
    if unused := [name for name in names if name not in guess.channels.values()]:
        yield f"# The record also has: {', '.join(map(quoted, unused[:30]))}"
