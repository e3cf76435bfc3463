"""The normal band of the third harmonic over a stored period, to draw behind its trend."""

from sqlite3 import Connection

import numpy as np

from ...analytics.monitor.baseline.normals import Learned
from ...analytics.monitor.data.columns import Floats
from ...analytics.monitor.derived import OPERATING_QUANTITIES, expected_vn3_v
from ..plant import Unit
from ..store.timeseries.samples import SpanUs
from ..store.timeseries.trends import trend

MOST_BUCKETS = 10_000


def expected_trend(
    connection: Connection, name: str, unit: Unit, learned: Learned, span_us: SpanUs, step_s: float
) -> list[tuple[int, float, float, float]]:
    """The time, mean, lowest and highest of each bucket of `vn3` that has a band."""
    settings = unit.monitor_settings
    hold_us = round(max(settings.hold_s, step_s) * 1e6)

    def buckets(quantity: str, span: SpanUs) -> Floats:
        found = trend(connection, name, quantity, span, step_s, 2 * MOST_BUCKETS)[0]
        return np.array([point[:4] for point in found], float).reshape(-1, 4)

    time_us = buckets("vn3", span_us)[:MOST_BUCKETS, 0]
    if not len(time_us):
        return []
    # A value that is sent only when it changes still holds, as it does for the monitor.
    reach_us = int(time_us[0]) - hold_us, span_us[1]
    held = {q: _held(buckets(q, reach_us), time_us, hold_us) for q in OPERATING_QUANTITIES}
    # The load moves within a bucket, so the band takes in its least and its greatest.
    means, lows, highs = np.stack(
        [
            expected_vn3_v(unit.machine, settings, learned, {q: held[q][:, i] for q in held})
            for i in range(3)
        ],
        axis=1,
    )
    table = np.column_stack([time_us, means[0], lows.min(axis=0), highs.max(axis=0)])
    whole = table[np.isfinite(table).all(axis=1)].tolist()
    return [(int(at_us), mean, low, high) for at_us, mean, low, high in whole]


def _held(buckets: Floats, time_us: Floats, hold_us: int) -> Floats:
    """The mean, minimum and maximum that apply at each time."""
    buckets = np.vstack([[-np.inf, np.nan, np.nan, np.nan], buckets])
    last = buckets[np.searchsorted(buckets[:, 0], time_us, side="right") - 1]
    return np.where((time_us - last[:, 0] <= hold_us)[:, None], last[:, 1:], np.nan)
