"""The monitor of one unit: samples in, changes of condition out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from ..finding import plain
from ..machine import Machine
from .align import Aligner, AlignState, Scan
from .baseline import Baseline
from .block import Block
from .conditions import Conditions, Proof, Sign
from .coverage import coverage
from .diagnosis import Diagnosis, History
from .events import DATA_KINDS, MACHINE_KINDS, Change, Kind
from .fault import FaultWatch
from .health import shown_health
from .injection_sign import Injected, InjectionReader, InjectionSign
from .learning import Learner, remember
from .operating import operating_point
from .settings import MonitorSettings
from .trend import Trends
from .validity import Validator, ValidityState, View
from .voltage_signs import Third, ThirdReader, neutral_sign

_DATA_MESSAGES = {
    Kind.STALE: "No recent value for",
    Kind.BAD_QUALITY: "Bad quality on",
    Kind.OUT_OF_RANGE: "Impossible values on",
    Kind.ZERO_FILLED: "Filled with zeros:",
    Kind.FROZEN: "Frozen values on",
}
_GOOD_DATA = Proof((), 10, 10.0)


@dataclass
class State:
    align: AlignState = field(default_factory=AlignState)
    validity: ValidityState = field(default_factory=ValidityState)
    conditions: Conditions = field(default_factory=Conditions)
    history: History = field(default_factory=History)
    fault: FaultWatch = field(default_factory=FaultWatch)
    trends: Trends = field(default_factory=Trends)
    learner: Learner = field(default_factory=Learner)
    scanned_s: float | None = None
    coverage: tuple[float, str] = (0.0, "nothing")
    values: dict[str, float] = field(default_factory=dict)


_STATE = TypeAdapter(State)


class UnitMonitor:
    """Works in event time. `state` and the baseline are all there is to carry over a restart."""

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        state: str | None = None,
        baseline: Baseline | None = None,
        observer: Callable[[Diagnosis, bool], None] | None = None,
    ) -> None:
        """`observer` is shown each scan, and whether the machine was sound in it."""
        self._observer = observer
        self.machine, self.settings = machine, settings
        self.baseline = baseline or Baseline()
        self._state = _STATE.validate_json(state) if state else State()
        self._aligner = Aligner(settings, self._state.align)
        self._validator = Validator(machine, settings, self._state.validity)
        self._injection = InjectionReader(machine, settings)
        self._third = ThirdReader(machine, settings)

    @property
    def state(self) -> str:
        return _STATE.dump_json(self._state).decode()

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

    def is_clearing(self, kind: str) -> bool:
        standing = self._state.conditions.standing.get(kind)
        return standing is not None and standing.clearing is not None

    def feed(self, block: Block) -> list[Change]:
        changes = []
        for time_s, points in block.rows():
            for scan in self._aligner.add(time_s, points):
                changes += self._scan(scan)
        return changes

    def flush(self) -> list[Change]:
        """Judge the samples that were waiting for late ones."""
        return [change for scan in self._aligner.flush() for change in self._scan(scan)]

    def silence(self, time_s: float) -> list[Change]:
        """Say that nothing at all has come for the hold time, which ran out at `time_s`."""
        polled = set(self.settings.quantities) - self.settings.on_change
        if not polled:
            return []
        self._state.values, self._state.coverage = {}, (0.0, "nothing")
        if standing := self._state.conditions.standing.get(Kind.STALE):
            standing.clearing = None
            return []
        message = f"No values for {self.settings.hold_s / 60:g} min"
        sign = Sign(_GOOD_DATA, message, ("Nothing can be raised or cleared until they return.",))
        return [self._state.conditions.raise_now(Kind.STALE, sign, time_s)]

    def withdraw(self, kind: Kind) -> None:
        """Take back a condition that was not reported. It is raised again if it goes on."""
        self._state.conditions.standing.pop(kind, None)

    def rewind(self) -> None:
        """Forget the clock, after samples that were stamped in the future."""
        state = self._state
        state.align, state.validity, state.scanned_s = AlignState(), ValidityState(), None
        state.conditions.pending.clear()
        for standing in state.conditions.standing.values():
            standing.clearing = None
        self._aligner = Aligner(self.settings, state.align)
        self._validator = Validator(self.machine, self.settings, state.validity)

    def reset_baseline(self, time_s: float) -> list[Change]:
        """Forget what is normal, and with it the conditions: those that are real come back."""
        state, self.baseline = self._state, Baseline()
        state.trends, state.history = Trends(), History()
        state.conditions.pending.clear()
        standing = [kind for kind in MACHINE_KINDS if kind in state.conditions.standing]
        return [state.conditions.clear(kind, time_s) for kind in standing]

    def status(self) -> dict[str, Any]:
        point = operating_point(self.machine, self.settings, self.values)
        band = self.baseline.band("vn3", point) if point.excited else None
        phase_v = self.machine.phase_voltage_v * (point.voltage or 0)
        injected = self._injection.read(self.values, point, self.baseline)
        measured = injected.complete and injected.state != Injected.OPEN and injected.added_s > 0
        expected = band and {
            "mean_v": band.mean * phase_v,
            "low_v": max(band.mean - band.spread, 0.0) * phase_v,
            "high_v": (band.mean + band.spread) * phase_v,
        }
        return plain(
            {
                "state": point.name,
                "values": self.values,
                "coverage_pct": self._state.coverage[0],
                "covered_by": self._state.coverage[1],
                "expected_vn3": expected,
                "experience": ("learned" if band else "none_here") if point.excited else None,
                "learned_hours": self.baseline.learned_s / 3600,
                "insulation_ohm": 1 / injected.added_s if measured else None,
            }
        )

    def _scan(self, scan: Scan) -> list[Change]:
        state, hold_s, changes = self._state, self.settings.hold_s, []
        conditions, history = state.conditions, state.history
        if state.scanned_s is not None and scan.time_s - state.scanned_s > hold_s:
            changes += self.silence(state.scanned_s + hold_s)
            history.ratio_samples = 0
            if changes and history.stopped_since_sound is False:
                history.stopped_since_sound = None
        view = self._validator.view(scan)
        state.scanned_s, state.values = scan.time_s, view.values
        diagnosis = self._diagnose(view)
        signs, state.coverage = diagnosis.signs(), coverage(diagnosis)
        changes += state.trends.follow(diagnosis)
        if signs or view.problems or conditions.pending or conditions.standing:
            changes += self._judge(diagnosis, signs | _data_signs(view))
        remember(diagnosis)
        sound = not signs and not conditions.any_of(MACHINE_KINDS)
        if self._observer:
            self._observer(diagnosis, sound)
        if sound:
            state.learner.learn(
                self.baseline, diagnosis, self._third.per_unit(view, diagnosis.point)
            )
        return changes

    def _diagnose(self, view: View) -> Diagnosis:
        machine, state, baseline = self.machine, self._state, self.baseline
        point = operating_point(machine, self.settings, view.values)
        injected = self._injection.read(view.values, point, baseline)
        neutral = neutral_sign(machine, view, point, baseline)
        third = self._third.read(view, point, baseline, neutral)
        gained = None
        if third.state == Third.LOST:
            gained = self._third.terminal_gained(view, point, baseline)
        diagnosis = Diagnosis(
            machine, self.settings, state.conditions, state.history,
            view, point, injected, neutral, third, gained,
        )  # fmt: skip
        # Run up or down with the field on, the machine passes through the injection frequency.
        if point.voltage and not (point.stopped or point.excited or diagnosis.overvoltage):
            diagnosis.injected = InjectionSign(Injected.UNKNOWN)
        return diagnosis

    def _judge(self, diagnosis: Diagnosis, signs: dict[Kind, Sign]) -> list[Change]:
        conditions, view, fault = self._state.conditions, diagnosis.view, self._state.fault
        conditions.forget_old(view.time_s - self.settings.hold_s)
        changes = fault.follow(diagnosis, Kind.STATOR_GROUND_FAULT in signs)
        if Kind.STATOR_GROUND_FAULT not in signs and fault.confirmed_by_trip(diagnosis):
            evidence = "The neutral voltage passed the 59N setting, and the unit then tripped."
            sign = Sign(_GOOD_DATA, "", (evidence,))
            changes += self._raise(Kind.STATOR_GROUND_FAULT, sign, diagnosis)
        for kind, sign in signs.items():
            if conditions.confirm(kind, sign, view):
                changes += self._raise(kind, sign, diagnosis)
        health = dict.fromkeys(DATA_KINDS, _GOOD_DATA) | shown_health(diagnosis)
        for kind, proof in health.items():
            if kind not in signs:
                changes += conditions.show_health(kind, proof, view)
        if diagnosis.point.voltage and not diagnosis.point.stopped:
            changes += conditions.energise(view.time_s)
        return changes

    def _raise(self, kind: Kind, sign: Sign, diagnosis: Diagnosis) -> list[Change]:
        conditions, time_s = self._state.conditions, diagnosis.view.time_s
        if kind == Kind.STATOR_GROUND_FAULT:
            finding = self._state.fault.finding(self.machine, sign.evidence)
            details = {"finding": finding.as_json()}
            sign = Sign(sign.proof, finding.summary, finding.evidence, details, sign.certain)
        elif kind == Kind.INSULATION_DEGRADING:
            trend = self._state.trends.describe(diagnosis)
            sign = Sign(
                sign.proof, sign.message, (*sign.evidence, trend["summary"]), {"trend": trend}
            )
        # A fault that tripped the unit may be confirmed only once it has stopped.
        at_rest = diagnosis.point.stopped and bool(diagnosis.history.stopped_since_sound)
        at_rest &= kind in MACHINE_KINDS
        changes: list[Change] = [conditions.raise_now(kind, sign, time_s, at_rest)]
        if kind == Kind.NEUTRAL_OPEN:  # it settles an earlier "grounded, or open"
            for twin in (Kind.NEUTRAL_GROUNDED, Kind.STATOR_GROUND_FAULT):
                if twin in conditions.standing and not conditions.standing[twin].certain:
                    changes.append(conditions.clear(twin, time_s))
        return changes


def _data_signs(view: View) -> dict[Kind, Sign]:
    signs = {}
    for kind, quantities in view.problems.items():
        message = f"{_DATA_MESSAGES[kind]} {', '.join(quantities)}"
        # Stale and frozen values have had their wait already.
        proof = Proof((), 1, 0.0) if kind in (Kind.STALE, Kind.FROZEN) else Proof((), 3, 2.0)
        signs[kind] = Sign(proof, message, ("These values raise and clear nothing meanwhile.",))
    return signs
