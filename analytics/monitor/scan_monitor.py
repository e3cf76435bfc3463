"""What the monitors of a generator and of a bus share: scans in event time, and data trouble."""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..generator.machine import Machine
from .baseline.learning import Baseline
from .data.block import Block, SampleRow
from .data.scans import Scans
from .events import ConditionChange
from .logic.data_trouble import DATA_HEALTH
from .quality.align import Aligner, AlignState
from .quality.validity import Validator
from .settings import MonitorSettings
from .state import CommonState
from .state_format import StateFormat

# Fewer rows than this are aligned faster one by one; more scans would only take memory.
FEW_ROWS, _MOST_SCANS = 8, 16384

MonitorState = TypeVar("MonitorState", bound=CommonState)


class Monitor(Generic[MonitorState]):
    """Works in event time. `state` and the baseline are all there is to carry over a restart."""

    _format: ClassVar[StateFormat[Any]]

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        state: str | None = None,
        baseline: Baseline | None = None,
    ) -> None:
        self.machine, self.settings = machine, settings
        self.baseline = baseline or Baseline()
        self.derived: list[tuple[float, dict[str, float]]] | None = None
        """Given a list, a generator's monitor adds its derived values to it."""
        self._state: MonitorState = self._format.read(state)
        self._aligner = Aligner(settings, self._state.align)
        self._validator = Validator(machine, settings, self._state.validity)

    @property
    def state(self) -> str:
        return self._format.write(self._state)

    @property
    def newest_s(self) -> float | None:
        return self._state.align.newest_s

    @property
    def values(self) -> dict[str, float]:
        """The believable values of the last scan."""
        return self._state.values

    @property
    def scanned_s(self) -> float | None:
        return self._state.scanned_s

    @property
    def unbroken_s(self) -> float:
        """The span of the scans that it has evaluated since its clock was last rewound."""
        first_s, last_s = self._state.validity.first_s, self._state.scanned_s
        return 0.0 if first_s is None or last_s is None else last_s - first_s

    @property
    def is_confirming(self) -> bool:
        """Whether a pickup delay is running."""
        return bool(self._state.conditions.pending)

    def is_clearing(self, kind: str) -> bool:
        active = self._state.conditions.active.get(kind)
        return active is not None and active.clearing is not None

    def goes_on(self, kind: str, since_s: float) -> bool:
        """Whether it has been evaluated since then, and is neither clearing nor being tested."""
        is_settled = not (self.is_clearing(kind) or kind in self._state.conditions.pending)
        return is_settled and (self.scanned_s or 0) > since_s

    @property
    def hold_s(self) -> float:
        """How long it may hear nothing: the setting, or more if its tags are slower than that."""
        return self._validator.hold_s

    def feed(self, block: Block) -> list[ConditionChange]:
        aligner, block = self._aligner, block.with_quantities(self.settings.quantities)
        due = aligner.due_rows(block.time_s) if len(block) > FEW_ROWS else 0
        parts, start = [], 0
        if due:
            self._state.deferred += aligner.release(block.time_s[0])
            while self._state.align.late and start < due:
                self._state.deferred += aligner.take(*next(block[start : start + 1].rows()))
                start += 1
            parts = [self._take_deferred()]
        if start < due:
            parts.append(aligner.take_block(block[start:due]))
        self.align(block[due:] if due else block)
        return self._judge_block(Block.joined([*parts, self._take_deferred()]))

    def align(self, block: Block) -> list[SampleRow]:
        """The first half of `feed`, row by row. Gives the scans that these samples complete."""
        rows = block.with_quantities(self.settings.quantities).rows()
        scans = [scan for row in rows for scan in self._aligner.add(*row)]
        self._state.deferred += scans
        return scans

    def judge(self) -> list[ConditionChange]:
        """The second half. When it is called changes neither the events nor their times."""
        return self._judge_block(self._take_deferred())

    def flush(self) -> list[ConditionChange]:
        """Judge the samples that were waiting for late ones, too."""
        self._state.deferred += self._aligner.flush()
        return self.judge()

    def _take_deferred(self) -> Block:
        rows, self._state.deferred = self._state.deferred, []
        return Block.from_rows(self.settings.quantities, rows)

    def _judge_block(self, block: Block) -> list[ConditionChange]:
        state, changes = self._state, []
        for start in range(0, len(block), _MOST_SCANS):
            # NaN stands for what is not known, and passes through every calculation.
            with np.errstate(all="ignore"):
                scans = self._validator.scans(block[start : start + _MOST_SCANS], state.scanned_s)
                changes += self._judge_scans(scans)
            last = scans.view(len(scans) - 1)
            state.scanned_s, state.values = last.time_s, last.values
        return changes

    def silence(self, time_s: float) -> list[ConditionChange]:
        """Say that nothing at all has come for the hold time, which ran out at `time_s`."""
        polled = set(self.settings.quantities) - self.settings.on_change
        return self._state.fall_silent(time_s, self.hold_s) if polled else []

    def take_missed(self) -> set[float]:
        """The times of the points that have come too late to be evaluated, since the last call."""
        missed_s, self._aligner.missed_s = self._aligner.missed_s, []
        return set(missed_s)

    def adopt(self, kind: str, other: "Monitor[Any]") -> bool:
        """Take over an active condition from another monitor, unless it is active here too."""
        conditions = self._state.conditions
        if kind in conditions.active:
            return False
        conditions.pending.pop(kind, None)
        conditions.active[kind] = other._state.conditions.active[kind]
        return True

    def withdraw(self, kind: str) -> None:
        """Take back a condition that was not reported. It is raised again if it goes on."""
        self._state.conditions.active.pop(kind, None)

    def rewind(self) -> None:
        """Forget the clock and the values, except those that will not be sent again."""
        state = self._state
        state.validity.arrange(sorted(self.settings.on_change))
        state.align, state.validity.first_s, state.scanned_s = AlignState(), None, None
        state.conditions.pending.clear()
        state.deferred.clear()
        for active in state.conditions.active.values():
            active.clearing = None
        self._aligner = Aligner(self.settings, state.align)

    def remap(self, quantities: Mapping[str, str | None], rescaled: bool) -> None:
        """After a change of the plant file: rename these quantities, or with None forget them."""
        state, align = self._state, self._state.align
        waiting = [points for _, points in (*align.waiting, *state.deferred)]
        held: list[dict[str, Any]] = [state.values, align.taken_s]
        held += [align.gathering, align.late, *waiting]
        for by_quantity in held:
            moved = {new: by_quantity.pop(q) for q, new in quantities.items() if q in by_quantity}
            by_quantity.update({new: value for new, value in moved.items() if new})
        known = state.validity.quantities
        state.validity.arrange([q for q in known if quantities.get(q, q)])
        state.validity.quantities = [quantities.get(q) or q for q in state.validity.quantities]
        state.validity.first_s = None  # a new tag has the whole hold time to come in
        if rescaled:
            state.conditions.pending.clear()

    def reset_baseline(self, time_s: float) -> list[ConditionChange]:
        """Forget what is normal, and with it the conditions: those that are real come back."""
        conditions, self.baseline = self._state.conditions, Baseline()
        conditions.pending.clear()
        active = [kind for kind in conditions.active if kind not in DATA_HEALTH]
        return [conditions.clear(kind, time_s) for kind in active]

    def status(self) -> dict[str, Any]:
        """Plain JSON values."""
        raise NotImplementedError

    def _judge_scans(self, scans: Scans) -> list[ConditionChange]:
        raise NotImplementedError
