"""All that a block of scans shows, and how it came about in time."""

from collections.abc import Container, Mapping
from functools import cached_property

import numpy as np

from ...finding import ohms
from ...generator.machine import THIRD_HARMONIC_GONE, Machine
from ..baseline.learning import Baseline
from ..baseline.normals import STRONG_THIRD_HARMONIC_PU
from ..data.columns import Bools, Floats, Memory
from ..data.quantities import CONTACT_MADE
from ..data.scans import Scans
from ..events import GROUND_KINDS, Kind
from ..quality.validity import LOAD, WEAKEST_SIGNAL_PU
from ..settings import MonitorSettings
from .injection import Injected, Injection
from .life import Life
from .neutral import Neutral
from .operating import Operating
from .start import StaticStart, held_from_ramp
from .strikes import Strikes
from .third_harmonic import ThirdHarmonic

SLOW_S = 1800.0
"""What takes longer than this to develop is leakage, and not a fault."""
# A mean over an interval shows a part of a step in one sample.
_SLOW_SAMPLES = 3
# A relay that reads exactly zero in this part of its reports at rest suppresses small values.
_MOSTLY_ZERO = 0.8
# The load does not raise the residual voltage by this factor.
_BEYOND_LOAD_RISE = 1.15
_WHEN = {
    1: "The condition began during an outage, when maintenance grounds are applied and links are "
    "opened.",
    0: "The condition began while the unit was running, so maintenance work did not cause it.",
}
_WHEN_UNKNOWN = (
    "It is not known when the condition began. A maintenance ground and a solid fault at the "
    "neutral look the same."
)


class Signals:
    """Each column has a value for each scan.

    `active` holds for them all. It says of each active condition whether it is certain. Those
    that are `carried` over a stop have not yet shown again with the field on.
    """

    def __init__(
        self,
        machine: Machine,
        settings: MonitorSettings,
        scans: Scans,
        baseline: Baseline,
        memory: Memory,
        active: Mapping[str, bool],
        carried: Container[str],
    ) -> None:
        self.machine, self.settings, self.scans = machine, settings, scans
        self.baseline, self.memory, self.active, self.carried = baseline, memory, active, carried
        learned, self.never = baseline.learned, np.zeros(len(scans), bool)
        self.point = point = Operating(machine, settings, scans)
        usual_c = learned.normal("stator_temperature", point.closed).mean
        warmed_k = np.fmax(np.abs(scans["stator_temperature"] - usual_c), 0)
        self.neutral = neutral = Neutral(point, learned, warmed_k)
        self.third = third = ThirdHarmonic(point, learned, memory)
        third.judge(neutral, warmed_k)
        self.injection = injection = Injection(point, learned)
        self.static_start = start = StaticStart(point, injection, learned, memory)
        # Run up or down with the field on, the machine passes through the injection frequency.
        injection.ignore(
            (point.voltage > 0) & ~(point.stopped | point.excited | neutral.overvoltage)
        )
        injection.ignore(start.on_purpose | start.injection_is_held)
        self.disconnected = (scans["neutral_disconnect"] < CONTACT_MADE) & ~start.contact_is_held
        self._held_from_ramp = held_from_ramp(point, memory)
        self.grounded, self.solid = injection.grounded, injection.solid
        self.insulated = injection.insulated
        self.neutral_is_healthy = (self.insulated | third.present) & ~self.grounded
        """Whether the neutral is shown to be neither grounded nor open."""
        self.life = Life(point, neutral, injection, self.neutral_is_healthy, memory, active)
        self.stopped_since_healthy = self.life.stopped_since_healthy
        self.strikes = Strikes(point, neutral, memory)
        self._follow_instruments()
        self._follow_pace()

    def _follow_instruments(self) -> None:
        memory, point, scans, state = self.memory, self.point, self.scans, self.injection.state
        failed = self.injection.within(Injected.LOST, Injected.OPEN) & self.third.healthy
        self._injection_failed = (
            memory.last("injection_failed", failed | (state >= Injected.HEALTHY), failed) != 0
        )
        """Whether it failed with the neutral healthy. At rest, it may have been switched off."""
        counted = point.idle & scans.is_sent("vn3") & scans.has("vn3")
        zeros = memory.total("zeros_at_rest", counted & (scans["vn3"] == 0))
        self.hides_noise = zeros > _MOSTLY_ZERO * memory.total("samples_at_rest", counted)
        """Whether this relay reads exactly zero at rest."""

    def _follow_pace(self) -> None:
        """Whether the values left their normal at once, or lingered on the way."""
        memory, neutral, third, time_s = self.memory, self.neutral, self.third, self.scans.time_s
        leaking = self.injection.within(Injected.WATCH, Injected.LEAKING)
        self.drifted = (neutral.drift > 1) | third.sagging | leaking
        moved = neutral.stepped | third.dropped | third.lost | self.grounded
        judged = ~np.isnan(neutral.drift) | third.by_ratio | self.insulated
        normal, lingering = judged & ~self.drifted & ~moved, self.drifted & ~moved
        lingered = memory.total("lingered", lingering, normal) >= _SLOW_SAMPLES
        self.step_s = step_s = np.fmax(time_s - memory.previous("time_s", time_s), 0)
        lingered &= memory.total("lingered_s", lingering * step_s, normal) >= SLOW_S
        self.creeping = lingered | (Kind.INSULATION_DEGRADING in self.active)
        # A change across a stop may be the work that was done in it.
        anew = self.point.idle | third.switched
        self.same_run = memory.total("usual", third.is_usual, anew) >= _SLOW_SAMPLES
        """Whether the third-harmonic ratio has been normal since the last start."""
        if not self.point.has_breaker:  # it may have been normal only while the breaker was open
            self.same_run &= memory.total("usual_s", third.is_usual * step_s, anew) >= SLOW_S
        self._present_s = memory.last("present_s", third.present, time_s)
        self._rise_before = memory.last("vn_before", third.healthy & third.sharp, neutral.rise)
        usual = neutral.drift < 1
        usual |= np.isnan(neutral.drift) & (neutral.step < WEAKEST_SIGNAL_PU)
        self.neutral_was_normal = memory.last("vn_same_run", usual | self.point.idle, usual) > 0

    @cached_property
    def neutral_rise(self) -> Floats:
        """The residual voltage over what it was when the third-harmonic ratio was last normal."""
        return self.neutral.rise / np.where(
            self.same_run & (self._rise_before > 0), self._rise_before, 1
        )

    @cached_property
    def least_resistor_rise(self) -> float:
        """Midway to what an open resistor gives, and clear of what the load does."""
        return max(self.machine.rise_without_resistor() ** 0.5, _BEYOND_LOAD_RISE)

    @cached_property
    def injection_is_contradicted(self) -> Bools:
        third, neutral = self.third, self.neutral
        return self.solid & third.healthy & third.by_ratio & ~neutral.stepped & ~neutral.overvoltage

    @cached_property
    def open_by_injection(self) -> Bools:
        """Unless the third harmonic, or an earlier alarm, puts the break in its own wiring."""
        opened = (self.injection.state == Injected.OPEN) & ~self.third.healthy
        return opened & (
            self.third.lost | ~(self._injection_failed & (Kind.INJECTION_LOST in self.active))
        )

    @cached_property
    def neutral_is_open(self) -> Bools:
        third = self.third
        kept = third.lost & (third.gained == 0) & (third.left < THIRD_HARMONIC_GONE)
        return self.open_by_injection | kept | (third.lost & self.disconnected)

    @cached_property
    def rules_out_ground(self) -> Bools:
        return self.injection.complete & self.injection.within(
            Injected.HEALTHY, Injected.NO_RESISTOR
        )

    @cached_property
    def doubts(self) -> dict[str, Bools]:
        """Where the third harmonic is lost, the reasons to blame the data for it."""
        third, scans, neutral = self.third, self.scans, self.neutral
        if not third.lost.any():
            return {}
        doubtful = third.lost & (third.gained != 1)
        live = neutral.stepped | (third.terminal > WEAKEST_SIGNAL_PU)
        witness = "terminal_voltage" if "terminal_voltage" in scans.quantities else "active_power"
        stalled = scans.is_stuck(witness) & (self.stopped_since_healthy != 1)
        # A grounded or open neutral leaves noise, which is faint and does not keep its digits.
        not_noise = (third.neutral > WEAKEST_SIGNAL_PU) | (~live & scans.is_stuck("vn3"))
        doubts = {
            "zero": (scans["vn3"] == 0) & ~(self.hides_noise & (scans["vt3"] > 0)),
            # No trouble at the neutral takes the third harmonic from the terminals as well.
            "stopped": ~live & (stalled | ~np.isnan(third.terminal)),
            "frozen": ~live & third.is_from_rest,
            "ramp": self._held_from_ramp & ~neutral.stepped & not_noise,
            "injection": self.rules_out_ground,
            "residual": neutral.is_unchanged,
        }
        # Where silence means "unchanged", it may also mean that the load's tags have stopped.
        polled = [q for q in LOAD if q in scans.quantities and q not in self.settings.on_change]
        if polled:
            heard_s = np.fmax.reduce(scans.reported_s[[scans.row(q) for q in polled]])
            unheard = (heard_s <= self._present_s) & (self.stopped_since_healthy != 1)
            doubts["unheard"] = ~live & unheard
        for reason, rows in doubts.items():  # one reason is enough
            doubts[reason], doubtful = doubtful & rows, doubtful & ~rows
        # In a dip there is little to lose, and that is no fault of the data.
        doubts["dip"] = doubts["stopped"] & (third.band.mean < STRONG_THIRD_HARMONIC_PU)
        doubts["stopped"] = doubts["stopped"] & ~doubts["dip"]
        return doubts

    def loss_of_third_harmonic(self, kind: Kind) -> Bools:
        """Where it is lost beyond doubt, and no other condition of this run accounts for that."""
        lost = self.third.lost & ~np.logical_or.reduce([self.never, *self.doubts.values()])
        for other in GROUND_KINDS:
            if other != kind and other in self.active and other not in self.carried:
                lost &= (self.third.gained == 0) & (not self.active[other])
        return lost

    def when(self, scan: int) -> str:
        return _WHEN.get(self.stopped_since_healthy[scan], _WHEN_UNKNOWN)

    def injection_in_words(self, scan: int) -> str:
        return f"The injection measures {ohms(1 / self.injection.added_s[scan])} to ground."

    def neutral_in_words(self, scan: int) -> str:
        now, usual = self.neutral.displacement_pu[scan], self.neutral.normal[scan]
        normal = f" The normal value is {usual:.2%}." if usual == usual else ""
        return f"The neutral voltage has moved to {now:.2%} of phase voltage.{normal}"
