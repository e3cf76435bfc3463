"""Giving a record's channels their roles for one unit."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...generator.machine import CERTAIN_DISPLACEMENT_PU
from ...location.evidence import USABLE_THIRD_HARMONIC_PU
from ..dsp.waveforms import CURRENTS, LINE_VOLTAGES, VOLTAGES, Floats
from .names import MEANS_OPEN, NEUTRAL, RESIDUAL, contacts, marks_of, names_a_phase, numbers_in
from .phase_sets import PhaseSet, phase_sets
from .tones import Tones

# No generator is built for more, so a higher voltage is the switchyard's.
_HIGHEST_GENERATOR_V = 33e3
# At the injection's frequency a stator and its resistor are more than this. Seen from the
# secondary of a grounding transformer, the current is tens of times larger.
_LEAST_PRIMARY_OHM = 400

Ranking = Callable[[Iterable[str]], list[str]]


@dataclass
class Guess:
    channels: dict[str, str] = field(default_factory=dict)
    """By role."""
    reversed_roles: set[str] = field(default_factory=set)
    terminal_voltages: str = "phase_to_ground"
    rotation: str | None = None
    line_voltage_v: float | None = None
    """Only if the machine runs steadily at its speed."""
    frequency_hz: float | None = None
    """The nominal one."""
    injection_hz: float | None = None
    injection_on_secondary: bool | None = None
    includes_grounding_resistor: bool | None = None
    notes: list[str] = field(default_factory=list)


def guess_channels(
    time_s: Floats,
    volts: Mapping[str, Floats],
    amperes: Mapping[str, Floats],
    statuses: Sequence[str],
    unit: str,
    declared_hz: float | None,
    open_delta: bool = False,
    filtered: bool = False,
) -> Guess:
    """Values are primary. `open_delta` is for when the relay's settings say so."""
    tones = Tones(time_s, {**volts, **amperes}, declared_hz or 50, filtered)
    guess = Guess(frequency_hz=_nominal_hz(tones.frequency_hz, declared_hz))
    voltage_sets = phase_sets(list(volts), tones, are_voltages=True)
    current_sets = phase_sets(list(amperes), tones, are_voltages=False)
    terminals = _of_unit(voltage_sets, unit, guess.notes)
    if voltage_sets and terminals is None:
        return guess
    own = terminals.marks if terminals else marks_of(unit)
    rivals = [one.marks for one in voltage_sets + current_sets if one is not terminals]
    ranked = _ranking(own, rivals)
    in_sets = {name for one in voltage_sets + current_sets for name in one.names}
    spare_volts, spare_amperes = (
        ranked(n for n in of if n not in in_sets) for of in (volts, amperes)
    )
    _add_neutral(guess, tones, terminals, spare_volts)
    if terminals:
        _add_terminals(guess, tones, terminals, open_delta)
    if currents := _currents(current_sets, terminals, own, ranked):
        guess.channels |= zip(CURRENTS, currents.names, strict=True)
    # A converter takes the machine itself through the injection's frequencies.
    if not (filtered or (terminals and terminals.is_balanced and tones.frequency_hz < 35)):
        _add_injection(guess, tones, terminals, spare_volts, spare_amperes)
    named = [n for n in spare_amperes if NEUTRAL.search(n) and not RESIDUAL.search(n)]
    if named and named[0] not in guess.channels.values():
        guess.channels["i_neutral"] = named[0]
    for role in ("breaker", "trip"):
        if found := ranked(contacts(role, statuses)):
            guess.channels[role] = found[0]
    if MEANS_OPEN.search(guess.channels.get("breaker", "")):
        guess.reversed_roles.add("breaker")
    return guess


def _nominal_hz(measured_hz: float, declared_hz: float | None) -> float:
    """A grid keeps within 1 %, and then its word is better than the file's."""
    nearest_hz = 60 if measured_hz > 55 else 50
    on_grid = abs(measured_hz / nearest_hz - 1) < 0.01
    return nearest_hz if on_grid or declared_hz not in (50, 60) else declared_hz


def _of_unit(sets: Sequence[PhaseSet], unit: str, notes: list[str]) -> PhaseSet | None:
    """None if the record's machines are numbered and this unit's number is not among them."""
    wanted = marks_of(unit)

    def merit(one: PhaseSet) -> tuple[object, ...]:
        return (
            bool(numbers_in(wanted & one.marks)),
            bool(np.median(np.abs(one.phasors)) < _HIGHEST_GENERATOR_V),
            len(wanted & one.marks),
            one.is_balanced,
            not one.line_roles,
        )

    best = max(sets, key=merit, default=None)
    if best is None or len(sets) == 1:
        return best
    listed = "; ".join(", ".join(one.names) for one in sets[:8])
    numbers = [numbers_in(one.marks) for one in sets]
    if numbers_in(wanted) and all(numbers) and len(set(numbers)) > 1 and not merit(best)[0]:
        notes.append(f"None of the record's sets of voltages is named after {unit}: {listed}.")
        return None
    if sum(merit(one) == merit(best) for one in sets) > 1:
        notes.append(
            f"Several sets of voltages may be {unit}'s, and the first was taken: {listed}."
        )
    return best


def _ranking(own: frozenset[str], rivals: Sequence[frozenset[str]]) -> Ranking:
    """Puts first the names that are marked like the unit's, and drops those of other machines."""
    own_numbers = numbers_in(own)
    # Where the unit has no number, another set's number is as likely a terminal's as a machine's.
    foreign = frozenset().union(*map(numbers_in, rivals)) - own if own_numbers else frozenset()

    def ranked(names: Iterable[str]) -> list[str]:
        marks = {name: marks_of(name) for name in names}
        kept = [n for n in marks if marks[n] & own_numbers or not marks[n] & foreign]
        if not own_numbers:
            return kept
        return sorted(kept, key=lambda name: -len(marks[name] & own))

    return ranked


def _currents(
    sets: Sequence[PhaseSet], terminals: PhaseSet | None, own: frozenset[str], ranked: Ranking
) -> PhaseSet | None:
    def merit(one: PhaseSet) -> tuple[int, bool, bool]:
        # The CTs at the neutral end often face the other way.
        exports = terminals is not None and np.vdot(one.phasors, terminals.phasors).real > 0
        return len(one.marks & own), one.is_balanced, bool(exports)

    usable = [one for one in sets if len(ranked(one.names)) == len(one.names)]
    return max(usable, key=merit, default=None)


def _add_neutral(
    guess: Guess, tones: Tones, terminals: PhaseSet | None, spare: Sequence[str]
) -> None:
    """By its name, or else as the channel whose third harmonic is above its fundamental."""
    residual = [name for name in spare if RESIDUAL.search(name)]
    found = [name for name in spare if NEUTRAL.search(name) and name not in residual]
    found = found or [
        n for n in spare if n not in residual and _is_healthy_neutral(tones, terminals, n)
    ]
    guess.channels |= zip(("vn",), found, strict=False)
    guess.channels |= zip(("v_residual",), residual, strict=False)


def _add_terminals(guess: Guess, tones: Tones, terminals: PhaseSet, open_delta: bool) -> None:
    if open_delta or terminals.line_roles:
        guess.terminal_voltages = "phase_to_phase"
    elif neutral := guess.channels.get("vn"):
        guess.terminal_voltages = _connection(tones, terminals, neutral, guess.notes)
    are_lines = guess.terminal_voltages == "phase_to_phase"
    roles = terminals.line_roles or [(r, 1) for r in (LINE_VOLTAGES if are_lines else VOLTAGES)]
    guess.channels |= {role: name for (role, _), name in zip(roles, terminals.names, strict=True)}
    guess.reversed_roles |= {role for role, sign in roles if sign < 0}
    if terminals.is_named:
        guess.rotation = terminals.rotation
    else:
        guess.notes.append("The names do not give the phases, so the record's order was taken.")
    # A ground fault leaves the line voltages alone, and a field that is building up does not.
    lines = terminals.phasors - (0 if are_lines else np.roll(terminals.phasors, 1, axis=0))
    lines_v = np.median(np.abs(lines), axis=0)
    at_speed = abs(tones.frequency_hz / (guess.frequency_hz or 50) - 1) < 0.03
    is_level = np.ptp(lines_v[:3]) < 0.02 * lines_v[0]
    if at_speed and lines_v[0] > (0.5 if is_level else 0.8) * lines_v.max():
        guess.line_voltage_v = float(f"{lines_v[0]:.3g}")


def _connection(tones: Tones, terminals: PhaseSet, neutral: str, notes: list[str]) -> str:
    """Voltages to ground move with the neutral. Line voltages also share no third harmonic."""
    phase_v = np.abs(terminals.phasors).mean(axis=0).max()
    neutral_v = np.abs(tones.fundamental[neutral])
    at = neutral_v.argmax()
    displaced = neutral_v[at] > CERTAIN_DISPLACEMENT_PU * phase_v
    if displaced and abs(terminals.phasors[:, at].mean()) > 0.3 * neutral_v[at]:
        return "phase_to_ground"
    if tones.third and _is_healthy_neutral(tones, terminals, neutral):
        shared_v = abs(np.mean([tones.third[name][0] for name in terminals.names]))
        # Even surge capacitors leave the terminals a good part of the neutral's third harmonic.
        if shared_v < 0.1 * abs(tones.third[neutral][0]):
            # VTs whose star point floats show none either, so a phase's name is believed.
            if not (terminals.is_named and names_a_phase(terminals.names[0])):
                notes.append(
                    "The voltages share no third harmonic, so they pass for line voltages."
                )
                return "phase_to_phase"
            notes.append("The voltages share no third harmonic. Are they measured to ground?")
    return "phase_to_neutral" if displaced and terminals.balanced[at] else "phase_to_ground"


def _is_healthy_neutral(tones: Tones, terminals: PhaseSet | None, name: str) -> bool:
    """Whether the channel starts with more third harmonic than fundamental."""
    if not (tones.third and terminals and terminals.balanced[0]):
        return False
    least_v = USABLE_THIRD_HARMONIC_PU * np.abs(terminals.phasors[:, 0]).mean()
    return bool(abs(tones.third[name][0]) > max(abs(tones.fundamental[name][0]), least_v))


def _add_injection(
    guess: Guess,
    tones: Tones,
    terminals: PhaseSet | None,
    volts: Sequence[str],
    amperes: Sequence[str],
) -> None:
    voltages = {name: hz for name in volts if (hz := tones.injection_hz(name))}
    if not voltages:
        return
    # A channel of its own is better than the neutral's.
    voltage = min(voltages, key=lambda name: name in guess.channels.values())
    tone_hz, neutral = round(2 * voltages[voltage]) / 2, guess.channels.get("vn")
    currents = [name for name in amperes if abs((tones.injection_hz(name) or 0) - tone_hz) <= 1]
    if not currents and neutral not in voltages:
        return
    if not currents and len(amperes) != 1:  # an open neutral takes no current
        guess.notes.append(f"{voltage} holds an injection of {tone_hz:g} Hz, but no current does.")
        return
    guess.injection_hz = tone_hz
    guess.channels |= {"v_injection": voltage, "i_injection": (currents or amperes)[0]}
    if not currents:
        return
    admittance_s = tones.admittance_s(voltage, currents[0], tone_hz)
    guess.injection_on_secondary = abs(admittance_s) > 1 / _LEAST_PRIMARY_OHM
    if neutral and _is_healthy_neutral(tones, terminals, neutral):
        # The capacitance alone leads by nearly 90°. The resistor is sized to equal it at the
        # power frequency, so with it the lead is about 20°. The CT may face either way.
        lead_deg = math.degrees(math.atan2(abs(admittance_s.imag), abs(admittance_s.real)))
        guess.includes_grounding_resistor = None if 35 < lead_deg < 65 else lead_deg <= 35
