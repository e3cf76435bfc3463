"""Running statistics under many keys at once."""

import numpy as np
from numpy.typing import NDArray

from ..data.columns import Floats

Keys = NDArray[np.int64]
COUNT, SECONDS, MEAN, SQUARES, LOW, HIGH = range(6)
"""The moments of one key, with its time and its extremes, in the order of the store."""


class Statistics:
    """`moments` has a row for each of those and a column for each key."""

    def __init__(self, keys: Keys | None = None, moments: Floats | None = None) -> None:
        # The keys are kept in order. The last one stands for all that are missing.
        self.keys: Keys = np.array([np.iinfo(np.int64).max])
        self.moments: Floats = np.zeros((6, 1))
        if keys is not None and moments is not None:
            self.merge(keys, moments)

    def __len__(self) -> int:
        return len(self.keys) - 1

    def find(self, keys: Keys) -> Floats:
        """All zero for a key that has no samples."""
        at = self.keys.searchsorted(keys)
        return self.moments.take(np.where(self.keys[at] == keys, at, -1), axis=1)

    def add(self, keys: Keys, values: Floats, seconds: Floats) -> None:
        ones = np.ones(len(keys))
        self.merge(keys, np.array([ones, seconds, values, 0 * ones, values, values]))

    def merge(self, keys: Keys, moments: Floats) -> None:
        """Pool these groups of samples with our own. A key may be given many times."""
        if not len(keys):
            return
        keys = np.concatenate((self.keys[:-1], keys))
        order = keys.argsort(kind="stable")
        keys, moments = keys[order], np.hstack((self.moments[:, :-1], moments))[:, order]
        is_first = np.concatenate(((True,), keys[1:] != keys[:-1]))
        firsts, weighted = is_first.nonzero()[0], moments[COUNT] * moments[MEAN]
        pooled = np.zeros((6, len(firsts) + 1))
        own = pooled[:, :-1]
        own[:MEAN] = np.add.reduceat(moments[:MEAN], firsts, axis=1)
        own[MEAN] = np.add.reduceat(weighted, firsts) / own[COUNT]
        apart = moments[MEAN] - own[MEAN][is_first.cumsum() - 1]
        own[SQUARES] = np.add.reduceat(moments[SQUARES] + moments[COUNT] * apart**2, firsts)
        own[LOW] = np.minimum.reduceat(moments[LOW], firsts)
        own[HIGH] = np.maximum.reduceat(moments[HIGH], firsts)
        self.keys, self.moments = np.append(keys[firsts], self.keys[-1]), pooled


def sigma_of(moments: Floats) -> Floats:
    """The scatter, widened while there are few samples, as Student's t is."""
    count = np.maximum(moments[COUNT], 2)
    return np.sqrt(moments[SQUARES] / (count - 1)) * (1 + 10 / count)
