"""Simulated histories for the unit monitor."""

from dataclasses import replace

import numpy as np

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.data.quantities import QUANTITIES
from statorwatch.analytics.monitor.events import Cleared, Energised, Raised, Rested
from statorwatch.analytics.monitor.settings import MonitorSettings
from statorwatch.analytics.monitor.unit_monitor import UnitMonitor
from statorwatch.analytics.simulation.scada import HistoryPlan, simulate_history

DAY_S, HOUR_S, STEP_S = 86400.0, 3600.0, 120.0
WATCHED = QUANTITIES[: QUANTITIES.index("v_residual")]
# The simulated unit stands still from 01:00 to 04:00 on even days.
IN_OUTAGE_S, EXCITED_S, UNDER_LOAD_S = (2 * DAY_S + hours * HOUR_S for hours in (2, 4, 14))


def history(machine, end_s=3 * DAY_S, without=(), start_s=0.0, **plan):
    time_s = np.arange(start_s, end_s, STEP_S)
    values = simulate_history(machine, time_s, HistoryPlan(**plan))
    return Block.from_columns(
        time_s, {q: v for q, v in values.items() if q in set(WATCHED) - set(without)}
    )


def overwritten(block, quantities, start_s, end_s, value):
    """`value` may be "frozen", or "unsent"."""
    values, sent = block.values.copy(), block.sent.copy()
    rows = (block.time_s >= start_s) & (block.time_s < end_s)
    for column in (block.quantities.index(q) for q in quantities if q in block.quantities):
        if value == "unsent":
            sent[rows, column] = False
        else:
            values[rows, column] = values[rows, column][0] if value == "frozen" else value
    return replace(block, values=values, sent=sent)


def scaled(block, factors, start_s, end_s=np.inf):
    values, rows = block.values.copy(), (block.time_s >= start_s) & (block.time_s < end_s)
    for quantity, factor in factors.items():
        values[rows, block.quantities.index(quantity)] *= factor
    return replace(block, values=values)


def with_tag(block, quantity, values):
    columns = dict(zip(block.quantities, block.values.T, strict=True))
    return Block.from_columns(block.time_s, columns | {quantity: values + 0 * block.time_s})


def spliced(block, other, start_s, end_s):
    rows = ((block.time_s >= start_s) & (block.time_s < end_s))[:, None]
    return replace(block, values=np.where(rows, other.values, block.values))


def monitor_for(machine, block, **settings):
    return UnitMonitor(machine, MonitorSettings(block.quantities, **settings))


def changes(machine, *blocks, **settings):
    monitor = monitor_for(machine, blocks[0], **settings)
    found = [change for block in blocks for change in monitor.feed(block)] + monitor.flush()
    return [change for change in found if not isinstance(change, Rested | Energised)]


def raised(all_changes, data=False):
    return [c for c in all_changes if isinstance(c, Raised) and c.kind.startswith("data_") == data]


def cleared(all_changes):
    return [change for change in all_changes if isinstance(change, Cleared)]


def kinds(some_changes):
    return [change.kind for change in some_changes]
