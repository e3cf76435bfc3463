"""The unit's life: running, tripped, stopped, worked on, started.

A stop divides it. What was found before a stop explains nothing after it, unless it shows again.
"""

from collections.abc import Container

import numpy as np

from ..data.columns import Bools, Memory
from ..events import Kind
from .injection import Injection
from .neutral import Neutral
from .operating import Operating

# With no voltage to burn it, a fault's resistance does not fall to a fifth. A clamp has been added.
_CLAMPED = 5
# The injection needs some of its slow cycles, so its first report of a ground may be partial.
_SETTLING_REPORTS = 2
KEPT_BY_LIFE = ("field", "unproven", "stop_seen", "stopped", "displaced", "worked_on")
"""The running values that stay true when a tag's scale is corrected."""


class Life:
    def __init__(
        self,
        point: Operating,
        neutral: Neutral,
        injection: Injection,
        neutral_is_healthy: Bools,
        memory: Memory,
        active: Container[str],
    ) -> None:
        idle, self.after_gap = point.idle, ~np.isnan(point.scans.gap_s)
        self.field_on = ~idle & ((point.voltage > 0) | neutral.overvoltage)
        self.starts = self.field_on & (
            memory.before("field", idle | self.field_on, self.field_on) == 0
        )
        running = point.excited & neutral_is_healthy
        displaced = neutral.overvoltage | neutral.stepped
        self.unproven = memory.last("unproven", idle | running, idle) == 1
        """From a stop until the neutral is shown healthy with the field on."""
        self.stop_was_seen = memory.last("stop_seen", idle | self.after_gap, idle) == 1
        """Whether the last break in the run was a stop, and not a gap that may hide one."""

        # A trip is no outage: the fault was there before it.
        ground = injection.grounded | neutral.overvoltage
        faulted = (self.field_on & neutral.overvoltage) | (point.excited & ground)
        tripped = memory.last("tripped", point.excited | faulted | injection.insulated, faulted) > 0
        tripped |= memory.last("rested", point.excited | (idle & ~ground), idle) == 0
        worked_on = self._follow_work(point, injection, memory, tripped, running)
        self.tripped = idle & tripped & ~worked_on
        """At rest, with the fault that stopped it, as far as can be seen."""

        # A fault that displaced the neutral would do so again. A ground that does not is another.
        was_displaced = memory.last("displaced", displaced | running, displaced) != 0
        is_other = was_displaced | (Kind.NEUTRAL_GROUNDED in active)
        is_other |= Kind.STATOR_GROUND_FAULT not in active
        left_on = worked_on | (self.unproven & point.excited & ~displaced & is_other)
        self.fault_remains = ~left_on & (Kind.STATOR_GROUND_FAULT in active)
        """Where a solid ground can be put down to the fault that is active."""

        resting = ((idle & ~self.tripped) | left_on) & ~running
        stopped = memory.last("stopped", resting | running, resting)
        unseen = memory.last("gap", resting | running | self.after_gap, ~(resting | running)) > 0
        self.stopped_since_healthy = np.where(unseen & (stopped == 0), np.nan, stopped)
        """1 or 0, or NaN if it is not known."""

    @staticmethod
    def _follow_work(
        point: Operating, injection: Injection, memory: Memory, tripped: Bools, running: Bools
    ) -> Bools:
        """Where the injection has shown at rest that a solid ground would be a new one."""
        if not injection.inputs:
            return np.zeros(len(running), bool)
        grounded, ohm = point.idle & injection.grounded, 1 / injection.added_s
        reported = grounded & point.scans.is_sent("r_injection")
        reports = memory.total("ground_reports", reported, point.excited | injection.insulated)
        first = grounded & (reports <= _SETTLING_REPORTS)
        first_ohm = memory.last("first_ground_ohm", first, ohm)
        was_fault = memory.last("first_ground_fault", first, tripped | ~injection.solid) == 1
        fell = injection.solid & (first_ohm > _CLAMPED * np.maximum(ohm, injection.resolution_ohm))
        worked_on = point.idle & (injection.insulated | fell | ~was_fault)
        measured = grounded | (point.idle & injection.insulated)
        return memory.last("worked_on", measured | running, worked_on) == 1
