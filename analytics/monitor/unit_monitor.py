"""The monitor of one generator: samples in, changes of condition out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..finding import plain
from ..generator.machine import Machine
from .baseline.learning import Baseline
from .data.columns import Bools, Memory
from .data.quantities import DEVICE
from .data.scans import Scans
from .derived import DERIVED_EVERY_S, derived_values
from .detectors import detectors
from .events import ConditionChange
from .monitoring_coverage import monitoring_coverage
from .scan_monitor import Monitor
from .settings import MonitorSettings
from .signals.combined import Signals
from .signals.injection import Injection
from .signals.life import KEPT_BY_LIFE
from .signals.operating import Operating
from .state import GeneratorState
from .state_format import StateFormat
from .timer_loop import TimerLoop
from .trackers.baseline_update import BaselineUpdate, forget_draft
from .trackers.insulation_trend import Trends
from .trackers.relay_elements import RelayWatch
from .trackers.strike_log import StrikeLog

# Scans beyond a change of condition or of the baseline are judged again, so few are tried at first.
_LEAST_AT_ONCE, _GROWTH = 512, 1.25


class UnitMonitor(Monitor[GeneratorState]):
    _format = StateFormat(GeneratorState)

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        state: str | None = None,
        baseline: Baseline | None = None,
        observer: Callable[[Signals, Bools], None] | None = None,
    ) -> None:
        """`observer` is shown the signals, and for each scan so far whether it was healthy."""
        super().__init__(machine, settings, state, baseline)
        self._observer, self._at_once, self._unbroken = observer, _LEAST_AT_ONCE, 0

    @property
    def strikes(self) -> StrikeLog:
        """The service adds those of the records to it."""
        return self._state.strikes

    def rewind(self) -> None:
        super().rewind()
        state = self._state
        state.relay = RelayWatch()
        state.memory = {name: x for name, x in state.memory.items() if not name.endswith("_s")}

    def remap(self, quantities: Mapping[str, str | None], rescaled: bool) -> None:
        super().remap(quantities, rescaled)
        state = self._state
        for names in state.devices.listed.values():
            names[:] = [(quantities.get(DEVICE + n) or n).removeprefix(DEVICE) for n in names]
        if rescaled:
            state.trends = Trends()
            state.memory = {name: x for name, x in state.memory.items() if name in KEPT_BY_LIFE}

    def reset_baseline(self, time_s: float) -> list[ConditionChange]:
        self._state.trends, self._state.memory = Trends(), {}
        return super().reset_baseline(time_s)

    def status(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            point = Operating(self.machine, self.settings, Scans.of(self.values))
            injection = Injection(point, self.baseline.learned)
            (derived,) = derived_values(point, injection, self.baseline.learned, [0])
        leak_s, band = derived.get("insulation_conductance", 0), "expected_vn3" in derived
        names = {
            "mean_v": "expected_vn3",
            "low_v": "expected_vn3_low",
            "high_v": "expected_vn3_high",
        }
        expected = {key: derived[name] for key, name in names.items()} if band else None
        return plain(
            {
                "type": "generator",
                "state": point.name(0),
                "values": self.values,
                "coverage_pct": self._state.coverage[0],
                "covered_by": self._state.coverage[1],
                "expected_vn3": expected,
                "experience": ("learned" if band else "none_here") if point.excited[0] else None,
                "learned_hours": self.baseline.learned_s / 3600,
                "insulation_ohm": 1 / leak_s if leak_s > 0 else None,
                "derived": derived,
            }
        )

    def _judge_scans(self, scans: Scans) -> list[ConditionChange]:
        changes, start = [], 0
        while start < len(scans):
            part = scans.part(start, start + self._at_once)
            count = self._judge_part(part, changes)
            self._unbroken += count
            if count < len(part) or count == self._at_once:
                self._at_once = max(round(_GROWTH * self._unbroken), _LEAST_AT_ONCE)
            self._unbroken *= count == len(part)
            start += count
        return changes

    def _judge_part(self, scans: Scans, changes: list[ConditionChange]) -> int:
        """Up to the first scan that changes what the signals depend on. Gives how many that is."""
        state, baseline = self._state, self.baseline
        memory, active = Memory(state.memory), state.conditions.certainties()
        carried = state.conditions.carried()
        signals = Signals(self.machine, self.settings, scans, baseline, memory, active, carried)
        loop = TimerLoop(signals, state)
        update = BaselineUpdate(signals, loop.healthy)
        last = loop.run(int(update.due.argmax()) if update.due.any() else len(scans) - 1)
        changes += loop.changes
        if self.derived is not None:
            self._derive(signals, last, self.derived)
        if self._observer:
            self._observer(signals, loop.healthy[: last + 1])
        state.coverage = monitoring_coverage(signals, last)
        memory.keep(last)
        update.apply(last, state.memory)
        for kind in sorted(active.keys() ^ state.conditions.active.keys()):
            detector, learned = detectors().get(kind), baseline.learned
            if detector and kind in active and detector.when_cleared:
                detector.when_cleared(signals)
            elif detector and kind not in active and detector.when_raised:
                detector.when_raised(signals)
            if baseline.learned is not learned:
                forget_draft(state.memory)
        return last + 1

    def _derive(
        self, signals: Signals, last: int, rows: list[tuple[float, dict[str, float]]]
    ) -> None:
        scans, state = signals.scans, self._state
        periods = scans.time_s[: last + 1] // DERIVED_EVERY_S
        earlier = np.nan if state.derived_period is None else state.derived_period
        due, state.derived_period = np.diff(periods, prepend=earlier), periods.item(-1)
        if chosen := np.flatnonzero(due != 0).tolist():
            found = derived_values(signals.point, signals.injection, self.baseline.learned, chosen)
            rows += zip(scans.time_s[chosen].tolist(), found, strict=True)
