"""A first guess at which channel is which, from names, units and the waveforms themselves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .waveforms import CURRENTS, VOLTAGES, Floats

_NEUTRAL = re.compile(r"(?i)neutr|ground|earth|(^|[^a-z])[vui][ _-]?(n|e|g|0|en|ng)($|[^a-z0-9])")
_STATUS = {"breaker": r"(?i)52|breaker|\bg?cb\b|\bbkr", "trip": r"(?i)trip|\b86|ausl"}
# Injection equipment works between these frequencies.
_INJECTION_HZ = (10.0, 30.0)
# Most recorders keep at least this much from before the trigger.
_WINDOW_S = 0.2


@dataclass
class Guess:
    channels: dict[str, str] = field(default_factory=dict)
    """By role."""
    line_voltage_v: float | None = None
    injection_hz: float | None = None


def guess_channels(
    time_s: Floats,
    frequency_hz: float,
    volts: Mapping[str, Floats],
    amperes: Mapping[str, Floats],
    statuses: Sequence[str],
) -> Guess:
    """From the record's start, which is most often sound. Values are primary."""
    start = time_s <= _WINDOW_S
    window = np.hanning(int(start.sum()) + 2)[1:-1]

    def phasors(values: Floats, tones_hz: Floats) -> np.ndarray:
        signal = np.nan_to_num(values[start])
        signal = (signal - signal @ window / window.sum()) * window
        return (
            np.exp(-2j * np.pi * np.outer(tones_hz, time_s[start])) @ signal * 2**0.5 / window.sum()
        )

    guess, tones_hz = Guess(), np.arange(*_INJECTION_HZ, 0.5)
    for roles, signals, neutral, injected in (
        (VOLTAGES, volts, "vn", "v_injection"),
        (CURRENTS, amperes, "i_neutral", "i_injection"),
    ):
        main = {
            name: complex(phasors(v, np.array([frequency_hz]))[0]) for name, v in signals.items()
        }
        balanced = _three_phases(main)
        trio = balanced or _named_phases(list(signals))
        guess.channels |= zip(roles, trio, strict=False)
        if balanced and neutral == "vn":
            guess.line_voltage_v = abs(main[trio[0]] - main[trio[1]])
        others = [name for name in signals if name not in trio]
        carriers = []
        for name in others:
            spectrum, rms = (
                np.abs(phasors(signals[name], tones_hz)),
                np.nan_to_num(signals[name][start]).std(),
            )
            if 0 < spectrum.argmax() < len(tones_hz) - 1 and spectrum.max() > 0.2 * rms > 0:
                carriers.append(name)
                guess.injection_hz = float(tones_hz[spectrum.argmax()])
        named = [name for name in others if _NEUTRAL.search(name)]
        # Among many currents, one called neutral is as likely a transformer's.
        if named and (neutral == "vn" or (named[0] not in carriers and len(others) <= 2)):
            guess.channels[neutral] = named[0]
        if carriers:  # a channel of its own is better than the neutral's
            guess.channels[injected] = min(carriers, key=lambda name: name in named)
    if not {"v_injection", "i_injection"} <= guess.channels.keys():
        guess.channels = {r: name for r, name in guess.channels.items() if "injection" not in r}
        guess.injection_hz = None
    for role, pattern in _STATUS.items():
        if matches := [name for name in statuses if re.search(pattern, name)]:
            guess.channels[role] = matches[0]
    return guess


def _three_phases(phasors: Mapping[str, complex]) -> tuple[str, ...]:
    """The first three, in the record's order, that are alike in size and add up to nothing."""
    names = list(phasors)[:48]
    for trio in sorted(combinations(range(len(names)), 3), key=lambda at: (at[2] - at[0], at)):
        values = [phasors[names[index]] for index in trio]
        sizes = [abs(value) for value in values]
        if min(sizes) > 0.8 * max(sizes) and abs(sum(values)) < 0.2 * max(sizes):
            return tuple(names[index] for index in trio)
    return ()


def _named_phases(names: Sequence[str]) -> tuple[str, ...]:
    """For a record that starts in a fault, or with no voltage."""
    for marks in ("abc", "123", "rst", "авс"):
        for name in names:
            at = name.lower().rfind(marks[0])
            others = [f"{name[:at]}{mark}{name[at + 1 :]}".lower() for mark in marks[1:]]
            found = [other for wanted in others for other in names if other.lower() == wanted]
            if at >= 0 and len(found) == 2:
                return (name, *found)
    return ()
