"""Which of a historian's tags holds which quantity.

A name proposes a quantity, and the values must bear it out. Where names say nothing, the values
alone show the terminal voltage, the power and the breaker. They cannot tell the voltages at the
neutral from each other, so those are never guessed without a name.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..monitor.data.columns import Bools, Floats
from ..monitor.data.quantities import QUANTITIES, si_unit
from .tag_names import quantity_named, says_nothing

# Generators are built for about 3 to 30 kV, and VTs for 100 to 120 V between phases.
_KILOVOLTS, _SECONDARY_VOLTS = (2.5, 32.0), (90.0, 135.0)
# A voltage regulator holds ±5 %, and a grid's frequency is far steadier than that.
_REGULATED = 0.07
_LARGEST_MW = 2000.0
# A voltage at a relay's neutral input is a few volts, so a smaller value need not be a power.
_SMALLEST_UNNAMED_MW = 10.0
# Noise and motoring stay below this part of the full load.
_LOADED = 0.05
# Starts, and means over an interval, leave some rows that fit no state.
_NEARLY_ALL = 0.9
_FEWEST_ROWS = 10


@dataclass(frozen=True)
class Series:
    words: str
    values: Floats
    """At times that all tags share, each held until the next; NaN where it is not known."""

    @property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def level(self) -> float:
        """Its magnitude on a running unit, even one that seldom runs; spikes are left out."""
        return float(np.quantile(np.abs(self.known), 0.99)) if len(self.known) else 0.0

    @property
    def is_contact(self) -> bool:
        """A mean over an interval lies between the two positions."""
        known = self.known
        return _mostly(np.isin(known, (0, 1))) and bool(np.all((known >= 0) & (known <= 1)))

    @property
    def is_regulated(self) -> bool:
        upper = self.known[self.known > self.level / 2]
        if not len(upper):
            return False
        # The quartiles, because run-ups and run-downs lie among the rest.
        quartiles = np.quantile(upper, (0.25, 0.75)) / np.median(upper)
        return bool(np.all(np.abs(quartiles - 1) < _REGULATED))

    def above(self, part: float) -> Bools:
        return np.abs(self.values) > part * self.level


@dataclass(frozen=True)
class Choice:
    tag: str
    unit: str | None = None
    factor: float | None = 1.0
    """None for a transformer's ratio, which the values cannot give."""
    doubt: str = ""


@dataclass
class TagGuess:
    chosen: dict[str, Choice] = field(default_factory=dict)
    """By quantity."""
    remarks: list[str] = field(default_factory=list)


def guess_tags(series: Mapping[str, Series]) -> TagGuess:
    guess = TagGuess()
    named = {tag: quantity_named(one.words) for tag, one in series.items()}
    unnamed = {tag: one for tag, one in series.items() if says_nothing(one.words)}
    # Each is judged by those before it.
    for quantity in dict.fromkeys(("terminal_voltage", "active_power", *QUANTITIES)):
        found = {q: series[choice.tag] for q, choice in guess.chosen.items()}
        proposed = [tag for tag in series if named[tag] == quantity]
        fitting = [tag for tag in proposed if _can_be(quantity, series[tag], found)]
        guess.remarks += [
            f"{tag!r} is named like {quantity}, but its values do not fit."
            for tag in proposed
            if tag not in fitting
        ]
        doubt = ""
        if not fitting:
            fitting, doubt = _by_values(quantity, unnamed, found), "chosen by its values alone"
        if len(fitting) == 1:
            guess.chosen[quantity] = _choice(quantity, fitting[0], series[fitting[0]], found, doubt)
            unnamed.pop(fitting[0], None)
        elif fitting:
            guess.remarks.append(f"{quantity} could be {' or '.join(map(repr, fitting[:8]))}.")
    return guess


def _mostly(holds: Bools) -> bool:
    return len(holds) > 0 and float(np.mean(holds)) >= _NEARLY_ALL


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def _can_be(quantity: str, one: Series, found: Mapping[str, Series]) -> bool:
    if not len(one.known):
        return False
    if not si_unit(quantity):
        return one.is_contact and (quantity != "breaker" or _breaker_sense(one, found) != 0)
    if one.is_contact and one.level == 1:
        return False
    if quantity == "terminal_voltage":
        return one.is_regulated and _voltage_unit(one) is not None
    if quantity == "frequency":
        return one.is_regulated and _within(one.level, (45, 65))
    if quantity in ("active_power", "reactive_power", "vn3", "vt3"):
        return _vanishes_at_rest(one, found) is not False
    return True


def _vanishes_at_rest(one: Series, found: Mapping[str, Series]) -> bool | None:
    """None if the export does not show the unit at rest."""
    if (voltage := found.get("terminal_voltage")) is None:
        return None
    at_rest = (np.abs(voltage.values) < _LOADED * voltage.level) & np.isfinite(one.values)
    if at_rest.sum() < _FEWEST_ROWS:
        return None
    return bool(np.median(np.abs(one.values[at_rest])) <= 2 * _LOADED * one.level)


def _breaker_sense(one: Series, found: Mapping[str, Series]) -> int | None:
    """1 if it is made under load, -1 if it is then open, 0 if neither; None if there is no load."""
    power = found.get("active_power")
    under_load = one.values[power.above(_LOADED) & np.isfinite(one.values)] if power else ()
    if len(under_load) < _FEWEST_ROWS:
        return None
    made = np.asarray(under_load) > 0.5
    return 1 if _mostly(made) else -1 if _mostly(~made) else 0


def _voltage_unit(one: Series) -> tuple[str, float | None] | None:
    if _within(one.level, _KILOVOLTS):
        return "kV", 1.0
    if _within(one.level / 1e3, _KILOVOLTS):
        return "V", 1.0
    return ("V", None) if _within(one.level, _SECONDARY_VOLTS) else None


def _by_values(
    quantity: str, unnamed: Mapping[str, Series], found: Mapping[str, Series]
) -> list[str]:
    fitting = {tag: one for tag, one in unnamed.items() if _can_be(quantity, one, found)}
    if quantity == "terminal_voltage":
        # Many things are steady. Only a voltage is also zero at rest, and it has few other values.
        return [
            tag
            for tag, one in fitting.items()
            if _voltage_unit(one) == ("kV", 1.0)
            and _mostly((one.above(0.8) | ~one.above(_LOADED))[np.isfinite(one.values)])
            and np.count_nonzero(np.abs(one.values) < _LOADED * one.level) >= _FEWEST_ROWS
        ]
    if quantity == "breaker":
        # Of the contacts that are made under load, it is open at rest.
        return [
            tag
            for tag, one in fitting.items()
            if _breaker_sense(one, found) == 1 and _vanishes_at_rest(one, found)
        ]
    if quantity not in ("active_power", "reactive_power"):
        return []
    power = found.get("active_power")
    largest = power.level if power else _LARGEST_MW
    powers = [
        tag
        for tag, one in fitting.items()
        if _vanishes_at_rest(one, found) and _within(one.level, (_SMALLEST_UNNAMED_MW, largest))
    ]
    if quantity == "reactive_power":  # unlike any current, it flows both ways
        return [
            t for t in powers if power and np.min(fitting[t].known) < -_LOADED * fitting[t].level
        ]
    # Of a pair, the power factor makes the active power the larger.
    return [max(powers, key=lambda tag: fitting[tag].level)] if len(powers) == 2 else powers


def _choice(
    quantity: str, tag: str, one: Series, found: Mapping[str, Series], doubt: str
) -> Choice:
    doubts, unit, factor = [doubt], None, 1.0
    if quantity == "terminal_voltage":
        unit, factor = _voltage_unit(one) or ("kV", 1.0)
    elif quantity in ("active_power", "reactive_power"):
        # The reactive power may stay small, so its multiple is taken to be the active power's.
        sized = found.get("active_power", one)
        written = re.search(r"\b([mk]?)(?:w|va ?rs?)\b", one.words)
        by_size = (
            "m" if sized.level < _LARGEST_MW else "k" if sized.level < 1e3 * _LARGEST_MW else ""
        )
        unit = (written[1] if written and written[1] else by_size).replace("m", "M")
        if unit == "M" and one.level > _LARGEST_MW:
            unit, written = by_size.replace("m", "M"), None
        unit += si_unit(quantity)
        doubts.append("" if written else "the unit is judged by the size of the values")
        if quantity == "active_power" and _mostly(one.values[one.above(_LOADED)] < 0):
            factor = -1.0
            doubts.append("generation seems to be counted as negative")
    elif quantity == "breaker" and _breaker_sense(one, found) == -1:
        factor = -1.0
        doubts.append("it is 0 under load, as a 52b contact is")
    elif si_unit(quantity) in ("V", "A", "ohm"):
        multiples = re.search(r"\b(kv|ma|kohms?)\b", one.words)
        prefix = multiples[1][0] if multiples and si_unit(quantity).lower() in multiples[1] else ""
        unit, factor = prefix + si_unit(quantity), None
    elif quantity == "stator_temperature":
        doubts.append("it must be in °C")
    return Choice(tag, unit, factor, "; ".join(filter(None, doubts)))
