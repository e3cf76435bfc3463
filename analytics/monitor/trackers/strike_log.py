"""The strikes of an arcing fault, from records, scans and pickups: their count and their rate."""

from bisect import insort
from dataclasses import dataclass, field
from operator import attrgetter

from ...finding import ohms
from ...generator.machine import Machine
from ...readings import Readings, locate
from ...stored import stored_as
from ..baseline.normals import DAY_S
from ..events import ConditionChange, Kind, Updated
from ..logic.conditions import Conditions, Indication
from ..logic.delays import AT_ONCE

RECORD, SCAN, PICKUP = "record", "scan", "pickup"
CLIMBING = "striking more often"
# Two may be chance, such as a lightning stroke and a relay test. A third within a month is not.
_LEAST_STRIKES, QUIET_S = 3, 30 * DAY_S
# The rate is taken over this many intervals, and has climbed when it has doubled.
_INTERVALS, _CLIMB = 3, 2
# After a pause of a day, and of this many usual intervals, the earlier rate no longer counts.
_PAUSE = 10
# A historian scans as slowly as once a minute, and a recorder's clock may be minutes off.
_SAME_MOMENT_S = 300.0
# The log is stored with every scan, so it is kept short. Older neighbours are added together.
_MOST_SIGHTINGS = 200
_KIND = Kind.INTERMITTENT_GROUND_FAULT
_BY_PICKUPS = (
    "Only the relay's pickups show it, so it cannot be located yet. A fault on the system can make "
    "59N pick up too, so compare the times with the system's faults."
)


@stored_as("time_s strikes witnesses displacement_pu resistance_ohm")
@dataclass
class Sighting:
    """One moment at which the fault showed, however many witnesses it had."""

    time_s: float
    strikes: int
    """0 for a record of a fault that lasted, which adds only its resistance."""
    witnesses: list[str]
    displacement_pu: float | None = None
    resistance_ohm: float | None = None

    def take_in(self, other: "Sighting", strikes: int) -> None:
        self.strikes, self.witnesses = strikes, sorted({*self.witnesses, *other.witnesses})
        self.displacement_pu = max(self.displacement_pu or 0, other.displacement_pu or 0) or None
        if other.resistance_ohm is not None:
            self.resistance_ohm = other.resistance_ohm


@stored_as("sightings since_s told_s told_interval_s stopped located_pu least_pct")
@dataclass
class StrikeLog:
    sightings: list[Sighting] = field(default_factory=list)
    """In the order of time."""
    since_s: float = 0.0
    """Strikes up to this time have led to a fault that lasted, and warn of nothing more."""
    told_s: float = 0.0
    told_interval_s: float | None = None
    """The mean time between strikes at the last alarm, which was at `told_s`."""
    stopped: bool = False
    """Whether the field has been off since the last strike."""
    located_pu: float = 0.0
    least_pct: float | None = None
    """The nearest to the neutral that a fault with a displacement of `located_pu` can be."""

    @property
    def last_s(self) -> float:
        return next((one.time_s for one in reversed(self.sightings) if one.strikes), 0.0)

    def count(self, start_s: float, end_s: float) -> int:
        return sum(one.strikes for one in self.sightings if start_s < one.time_s <= end_s)

    def resistance_ohm(self, time_s: float) -> float | None:
        """By the last record that gave one, unless the fault has been quiet since."""
        recent = (one for one in reversed(self.sightings) if one.time_s > time_s - QUIET_S)
        return next((one.resistance_ohm for one in recent if one.resistance_ohm is not None), None)

    def add(self, new: Sighting) -> bool:
        """False if another witness has shown it already. Two recorders are two witnesses."""
        for known in self._near(new.time_s):
            if new.witnesses == [RECORD] or new.witnesses[0] not in known.witnesses:
                known.take_in(new, max(known.strikes, new.strikes))
                return False
        insort(self.sightings, new, key=attrgetter("time_s"))
        if len(log := self.sightings) > _MOST_SIGHTINGS:
            older = range(1, _MOST_SIGHTINGS // 2)
            at = min(older, key=lambda n: log[n].time_s - log[n - 1].time_s)
            log[at - 1].take_in(log[at], log[at - 1].strikes + log[at].strikes)
            del log[at]
        return True

    def withdraw(self, time_s: float) -> None:
        """A record has shown that what moved the neutral then was a fault on the system."""
        if (near := self._near(time_s)) and RECORD not in near[0].witnesses:
            self.sightings.remove(near[0])

    def _near(self, time_s: float) -> list[Sighting]:
        near = (one for one in self.sightings if abs(one.time_s - time_s) <= _SAME_MOMENT_S)
        return sorted(near, key=lambda one: abs(one.time_s - time_s))

    def _recent(self, time_s: float) -> list[Sighting]:
        start_s = max(time_s - QUIET_S, self.since_s)
        return [one for one in self.sightings if one.strikes and start_s < one.time_s <= time_s]

    def has_climbed(self, time_s: float) -> bool:
        """Whether the rate has doubled since the last alarm. If so, this one is the last."""
        times_s = [one.time_s for one in self._recent(time_s)][-_INTERVALS - 1 :]
        if len(times_s) < _LEAST_STRIKES:
            self.told_interval_s = None
            return False
        interval_s, told_s = (times_s[-1] - times_s[0]) / (len(times_s) - 1), self.told_interval_s
        is_anew = told_s is None or times_s[-1] - times_s[-2] > max(_PAUSE * told_s, DAY_S)
        climbed = not is_anew and times_s[0] >= self.told_s and _CLIMB * interval_s <= (told_s or 0)
        if is_anew or climbed:
            self.told_s, self.told_interval_s = times_s[-1], interval_s
        return climbed

    def review(
        self, machine: Machine, conditions: Conditions, time_s: float
    ) -> list[ConditionChange]:
        """After a strike in the stream. One that a record shows has that record's alarm."""
        recent, climbed = self._recent(time_s), self.has_climbed(time_s)
        was_stopped, self.stopped = self.stopped, False
        if _KIND in conditions.active:
            again = CLIMBING if climbed else "field applied" if was_stopped else None
            message, evidence = self._in_words(machine, recent, time_s)
            return [Updated(_KIND, {"message": message, "evidence": evidence}, alarms_again=again)]
        if sum(RECORD not in one.witnesses for one in recent) < _LEAST_STRIKES:
            return []
        message, evidence = self._in_words(machine, recent, time_s)
        indication = Indication(AT_ONCE, message, tuple(evidence))
        return [conditions.raise_now(_KIND, indication, time_s)]

    def _in_words(
        self, machine: Machine, recent: list[Sighting], time_s: float
    ) -> tuple[str, list[str]]:
        strikes, last_day = sum(one.strikes for one in recent), self.count(time_s - DAY_S, time_s)
        message = f"Intermittent ground fault, {strikes} strike{'s' * (strikes != 1)}"
        evidence = [f"Strikes in the last 24 hours: {last_day}."]
        if highest_pu := max((one.displacement_pu or 0 for one in recent), default=0):
            self._locate(machine, highest_pu)
            evidence.append(
                f"The neutral voltage has jumped to {highest_pu:.0%} of phase voltage. A scan may "
                "catch only a part of a strike, so the fault can be nearer to the terminals than "
                "that suggests. A record gives its phase and its place."
            )
            if self.least_pct is not None:
                message += f", at least {self.least_pct:.0f} % from the neutral"
        elif all(one.witnesses == [PICKUP] for one in recent):
            evidence.append(_BY_PICKUPS)
        if (resistance_ohm := self.resistance_ohm(time_s)) is not None:
            evidence.append(f"The last record gave a fault resistance of {ohms(resistance_ohm)}.")
        return message, evidence

    def _locate(self, machine: Machine, displacement_pu: float) -> None:
        if displacement_pu != self.located_pu:
            readings = Readings(displacement_pu * machine.phase_voltage_v)
            interval_pct = locate(machine, readings, fault_is_known=True).location_interval_pct
            self.located_pu, self.least_pct = displacement_pu, interval_pct and interval_pct[0]
