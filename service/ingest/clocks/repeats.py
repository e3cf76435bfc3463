"""Values that change while their timestamp does not."""

from dataclasses import dataclass, field

import numpy as np

from ....analytics.monitor.data.block import Block, PointValues
from ....analytics.stored import stored_as

# Stamps in whole seconds are coarse, but not wrong. One that lasts longer than this has stopped.
_STOPPED_S = 2.0
# No SCADA value changes so often in a second.
_MOST_CHANGES = 10
_STEP_S = 0.001
# A gateway gathers live scans for no longer than this before it sends them.
_HISTORY_S = 900.0


@stored_as("stamp_s value arrived_s placed_s changes stopped")
@dataclass(slots=True)
class Latest:
    stamp_s: float
    value: float | None
    arrived_s: float
    """When the stamp was first seen."""
    placed_s: float
    changes: int = 0
    stopped: bool = False


@dataclass
class RepeatedStamps:
    latest: dict[str, Latest] = field(default_factory=dict)
    """By quantity."""

    def spread(self, block: Block, now_s: float, due_s: float) -> tuple[Block, bool]:
        """Give each change a time of its own, and say whether the clock has stopped.

        The monitor has passed `due_s`.
        """
        first_s, last_s = block.time_s.item(0), block.time_s.item(-1)
        is_new = first_s > max([one.stamp_s for one in self.latest.values()], default=0.0)
        # In a history that moves on, a second value for a time is a correction.
        is_history = first_s < last_s < now_s - _HISTORY_S
        if is_history or (is_new and (len(block) == 1 or np.diff(block.time_s).min() > 0)):
            for stamp_s, points in block.last_reports().rows():
                self._note(stamp_s, points, now_s)
            return block, False
        times_s, stopped = [], False
        for stamp_s, points in block.rows():
            times_s.append(self._time_s(stamp_s, points, now_s, due_s))
            stopped |= any(self.latest[quantity].stopped for quantity in points)
        return block.at(np.array(times_s)), stopped

    def _note(self, stamp_s: float, points: PointValues, now_s: float) -> None:
        for quantity, value in points.items():
            known = self.latest.get(quantity)
            if known is None or known.stamp_s != stamp_s:
                self.latest[quantity] = Latest(stamp_s, value, now_s, stamp_s)

    def _time_s(self, stamp_s: float, points: PointValues, now_s: float, due_s: float) -> float:
        self._note(stamp_s, points, now_s)
        row = {quantity: self.latest[quantity] for quantity in points}
        # Once the clock is known to have stopped, a value that is sent again is a new report.
        if all(one.value == points[q] and not one.stopped for q, one in row.items()):
            return max((one.placed_s for one in row.values()), default=stamp_s)
        waited_s = now_s - min(one.arrived_s for one in row.values())
        changes = 1 + max(one.changes for one in row.values())
        # One change alone may be the sender's correction, unless the unit has moved on since.
        lasting = waited_s >= _STOPPED_S and (changes > 1 or stamp_s + waited_s < due_s)
        time_s = now_s if lasting else stamp_s + waited_s
        last_s = max(one.placed_s for one in row.values())
        if last_s < time_s + _STOPPED_S:
            time_s = max(time_s, last_s + _STEP_S)
        for quantity, one in row.items():
            one.value, one.placed_s, one.changes = points[quantity], round(time_s, 6), changes
            one.stopped |= lasting or changes >= _MOST_CHANGES
        return round(time_s, 6)
