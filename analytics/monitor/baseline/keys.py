"""The key of a learned value: its name, with its breaker position and its load cell or level."""

import numpy as np

from ..data.columns import Bools, Floats, Values
from ..quality.validity import WEAKEST_SIGNAL_PU
from .statistics import Keys, Statistics

ACTIVE_STEP_PU, REACTIVE_STEP_PU = 0.025, 0.05
LEVELS = 12

# The stored names, each with its number of indexes.
NAMES = {
    "vn": 1, "conductance": 1, "susceptance": 1, "v_injection": 0, "stator_temperature": 0,
    "share": 2, "season": 1, "watched": 1, "load_vn3": 3, "load_vt3": 3, "load_share": 3,
}  # fmt: skip
_ORDER = list(NAMES)
BITS, MIDDLE = 10, 512
_PLACES = (1 << 2 * BITS, 1 << BITS, 1)


def key_of(name: str, *indexes: Values) -> Keys:
    key = (_ORDER.index(name) << 3 * BITS) + MIDDLE * sum(_PLACES)
    for index, place in zip(indexes, _PLACES, strict=False):
        key = key + index * place
    return np.asarray(key, np.int64)


def cell_of(closed: Bools, active: Floats, reactive: Floats) -> tuple[Values, Values, Values]:
    """A load that is not known gets a cell of its own, which is never learned."""
    indexes = (np.rint(active / ACTIVE_STEP_PU), np.rint(reactive / REACTIVE_STEP_PU))
    first, second = (np.fmin(index, MIDDLE / 2).astype(np.int64) for index in indexes)
    return closed, first, second


def level_of(total: Floats) -> Keys:
    """Each level has twice the third harmonic of the one before."""
    doublings = np.log2(np.fmax(total / WEAKEST_SIGNAL_PU, 1))
    return np.minimum(doublings, LEVELS - 1).astype(np.int64)


def named(table: Statistics, name: str) -> tuple[Keys, Floats]:
    own = table.keys >> 3 * BITS == _ORDER.index(name)
    return table.keys[own], table.moments[:, own]


def entry_of(key: int) -> str:
    name = _ORDER[key >> 3 * BITS]
    indexes = ((key >> shift * BITS) % (1 << BITS) - MIDDLE for shift in (2, 1, 0))
    return "/".join([name, *map(str, indexes)][: 1 + NAMES[name]])
