"""From a plant's tags to its units' quantities, in primary SI."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

import numpy as np

from ...analytics.monitor.data.block import Block, PointValues, RowBlock, SampleRow
from ...analytics.monitor.data.quantities import si_unit
from ...connectors.protocols.payload import MOST_CACHED_TAGS, Message
from ...connectors.tables.numbers import parse_number
from ...connectors.tables.states import contact_state
from ...connectors.tables.table import folded
from ..plant import Plant, Watched

# Gateways mark "no value" with the largest float. Summed, those would overflow a roll-up.
_LARGEST = 1e30


def to_primary(unit: Watched, block: Block) -> Block:
    factors, offsets = np.reshape([_scaling(unit, q) for q in block.quantities], (-1, 2)).T
    with np.errstate(over="ignore"):
        values = block.values * factors + offsets
    values = np.where(np.abs(values) < _LARGEST, values, np.nan)
    return Block(block.time_s, block.quantities, values, block.sent)


def _scaling(unit: Watched, quantity: str) -> tuple[float, float]:
    """The factor and the offset."""
    factor = unit.tag_factors[quantity]
    # A negative factor marks a contact that is made in the opposite state, as a 52b is.
    return float(factor), float(not si_unit(quantity) and factor < 0)


@dataclass(frozen=True)
class Routed:
    blocks: dict[str, Block]
    """By unit, in time order."""
    unknown_tags: list[str]
    has_good_value: bool


class TagMap:
    def __init__(self, plant: Plant) -> None:
        self._quantities = {n: u.monitor_settings.quantities for n, u in plant.watched.items()}
        targets: dict[str, list[tuple[str, str, float, float]]] = defaultdict(list)
        for name, unit in plant.watched.items():
            for quantity, tag in unit.points.items():
                targets[folded(tag.tag)].append((name, quantity, *_scaling(unit, quantity)))
        self._targets = lru_cache(MOST_CACHED_TAGS)(lambda tag: targets.get(folded(tag), ()))

    def route(self, messages: Sequence[Message]) -> Routed:
        rows: dict[str, list[SampleRow]] = defaultdict(list)
        unknown, has_good_value = set[str](), False
        for message in sorted(messages, key=attrgetter("time_s")):
            points: dict[str, PointValues] = defaultdict(dict)
            for tag, sent in message.values.items():
                if not (targets := self._targets(tag)):
                    unknown.add(tag)
                for name, quantity, factor, offset in targets:
                    raw = _from_text(sent, quantity) if isinstance(sent, str) else sent
                    if raw is not None and abs(value := float(raw) * factor + offset) < _LARGEST:
                        points[name][quantity], has_good_value = value, True
                    else:
                        points[name][quantity] = None
            for name, values in points.items():
                rows[name].append((float(message.time_s), values))
        blocks: dict[str, Block] = {n: RowBlock(self._quantities[n], rows[n]) for n in rows}
        return Routed(blocks, sorted(unknown), has_good_value)


def _from_text(text: str, quantity: str) -> float | None:
    """Any other word is a state, such as Comm Fail. A comma could mean two things."""
    number = math.nan if "," in text else parse_number(text, ".")
    if math.isnan(number):
        return contact_state(quantity, text)
    return number
