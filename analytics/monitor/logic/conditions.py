"""Raising a condition once it is confirmed, and clearing it once health is."""

from dataclasses import dataclass, field
from typing import Any

from ...stored import stored_as
from ..data.scans import View
from ..events import Cleared, ConditionChange, Energised, Raised


@dataclass(slots=True)
class Delay:
    """How much it takes: so many reports of `inputs`, over so long."""

    inputs: tuple[str, ...]
    samples: int
    seconds: float
    witnesses: tuple[str, ...] = ()
    """Must be reported once after the first indication, so that no held value misleads."""

    def on(self, *inputs: str) -> "Delay":
        return Delay(inputs, self.samples, self.seconds, self.witnesses)

    def lasting(self, seconds: float) -> "Delay":
        return Delay(self.inputs, self.samples, seconds, self.witnesses)


@dataclass(slots=True)
class Indication:
    """One scan's evidence for a condition."""

    delay: Delay
    message: str
    evidence: tuple[str, ...]
    details: dict[str, Any] = field(default_factory=dict)
    certain: bool = True
    """False when the data cannot tell this condition from its twin."""


@stored_as("first_s last_s samples reported witnessed")
@dataclass
class Count:
    first_s: float
    last_s: float
    samples: int = 0
    reported: list[str] = field(default_factory=list)
    """The inputs seen since the last whole sample."""
    witnessed: list[str] = field(default_factory=list)

    def add(self, view: View, delay: Delay) -> bool:
        """Take in a scan; true when the delay has run out."""
        if view.time_s > self.first_s:
            self.witnessed = sorted(view.fresh.union(self.witnessed))
        reported = view.fresh.union(self.reported)
        # With no inputs named, every scan counts.
        if reported.issuperset(delay.inputs):
            self.samples, self.reported = self.samples + 1, []
        else:
            self.reported = sorted(reported)
        self.last_s = view.time_s
        return (
            self.samples >= delay.samples
            and view.time_s - self.first_s >= delay.seconds
            and all(q in self.witnessed for q in delay.witnesses if q in view.values)
        )


@stored_as("since_s certain clearing", carried="at_rest")
@dataclass
class ActiveCondition:
    since_s: float
    certain: bool
    clearing: Count | None = None
    carried: bool = False
    """Over a stop: it has yet to show again with the field on."""


@stored_as("pending", active="standing")
@dataclass
class Conditions:
    pending: dict[str, Count] = field(default_factory=dict)
    active: dict[str, ActiveCondition] = field(default_factory=dict)

    def any_of(self, kinds: tuple[str, ...]) -> bool:
        """Whether one of these is active or is being confirmed."""
        return not (self.active.keys().isdisjoint(kinds) and self.pending.keys().isdisjoint(kinds))

    def certainties(self) -> dict[str, bool]:
        return {kind: active.certain for kind, active in self.active.items()}

    def carried(self) -> set[str]:
        return {kind for kind, active in self.active.items() if active.carried}

    def confirm(self, kind: str, indication: Indication, view: View, is_test: bool = False) -> bool:
        """Count an indication of trouble; true when it is time to raise the condition.

        In a fresh test, one that was carried over a stop is confirmed as if it were new.
        """
        if active := self.active.get(kind):
            active.clearing = None
            active.certain |= indication.certain
            if not (active.carried and is_test):
                self.pending.pop(kind, None)
                return False
            active.certain = indication.certain  # work in the stop may have left its twin
        count = self.pending.setdefault(kind, Count(view.time_s, view.time_s))
        return count.add(view, indication.delay)

    def raise_now(
        self, kind: str, indication: Indication, time_s: float, at_rest: bool = False
    ) -> Raised:
        self.pending.pop(kind, None)
        self.active[kind] = ActiveCondition(time_s, indication.certain, carried=at_rest)
        return Raised(
            kind, time_s, indication.message, indication.evidence, indication.details, at_rest
        )

    def energise(self, kind: str, time_s: float, start_was_seen: bool = True) -> Energised:
        self.pending.pop(kind, None)
        self.active[kind].carried = False
        return Energised(kind, time_s, start_was_seen)

    def show_health(self, kind: str, delay: Delay, view: View) -> list[ConditionChange]:
        self.pending.pop(kind, None)
        active = self.active.get(kind)
        if active is None:
            return []
        active.clearing = active.clearing or Count(view.time_s, view.time_s)
        return [self.clear(kind, view.time_s)] if active.clearing.add(view, delay) else []

    def clear(self, kind: str, time_s: float) -> Cleared:
        del self.active[kind]
        self.pending.pop(kind, None)
        return Cleared(kind, time_s)

    def forget_old(self, before_s: float) -> None:
        for kind in [kind for kind, count in self.pending.items() if count.last_s < before_s]:
            del self.pending[kind]
