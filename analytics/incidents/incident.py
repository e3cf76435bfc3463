"""One finding from all the sightings of one fault."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from ..assumptions import judgement
from ..finding import Finding, Side, Verdict
from ..location.peaks import transformer_chance
from ..location.result import with_location, without_location
from .grouping import SAME_TRIP_S, has_tripped
from .moments import Moment, moments
from .pooling import Opinion, Vote, opinion_of, overlap, pooled, reweighted
from .sighting import Sighting
from .which_unit import unit_probabilities

_MOST_POOLED = judgement(6, "records")
"""The errors that records share limit the result long before this, so only the best are used."""
_SAME_STATE = judgement(0.1, "ratio")
"""Two faults' neutral voltages that differ by less are of one resistance, and add nothing new."""
_LEAST_OVERLAP = judgement(0.01, "of the peak")
"""Records contradict each other if no point is within three sigmas of them all."""
_STATOR_SURE = judgement(0.99, "probability")
"""RMS values cannot weigh a fault in a transformer, so they are used only if that is ruled out."""


@dataclass(frozen=True)
class Incident:
    finding: Finding
    unit: str | None
    """None if it cannot be told which of several it is."""
    moments: tuple[Moment, ...]
    latest: Sighting
    """The one whose measurements the finding shows."""
    used: tuple[Sighting, ...]
    """Those that the location rests on."""
    contradicting: tuple[Sighting, ...]

    @property
    def sightings(self) -> list[Sighting]:
        return [one for moment in self.moments for one in moment.sightings]

    @property
    def times_s(self) -> list[float]:
        return [moment.time_s for moment in self.moments if moment.time_s is not None]


def join(sightings: Sequence[Sighting]) -> Incident:
    """The result does not depend on their order."""
    timeline = moments(sightings)
    ranked = sorted(sightings, key=lambda one: one.merit)
    chances = unit_probabilities(ranked)
    unit = max(chances, key=chances.__getitem__)
    # A healthy neighbour's record shows the fault only through the faulted machine's circuit.
    own = [one for one in ranked if one.unit == unit] or [
        one for one in ranked if one.unit == ranked[0].unit
    ]
    if outside := _beyond_every_breaker(ranked):
        finding, latest, used, contradicting = outside.finding, outside, [outside], []
    else:
        finding, latest, used, contradicting = _located(own, timeline, chances[unit] == 1)
    if len(sightings) > 1:
        finding = _of_all(finding, timeline, used, contradicting)
    if len(chances) > 1:
        is_stator = finding.verdict == Verdict.STATOR_GROUND_FAULT
        finding = replace(finding, unit_probabilities=chances if is_stator else None)
        unit = finding.faulted_unit
    return Incident(finding, unit, tuple(timeline), latest, tuple(used), tuple(contradicting))


def _beyond_every_breaker(ranked: Sequence[Sighting]) -> Sighting | None:
    """A fault that a generator breaker has cut off is outside, whatever its voltage also fits."""
    if any(one.finding.side == Side.OWN for one in ranked):
        return None
    outside = (one for one in ranked if one.finding.verdict == Verdict.GROUND_FAULT_OUTSIDE_STATOR)
    return next((one for one in outside if not one.evidence), None)


def _located(
    ranked: Sequence[Sighting], timeline: Sequence[Moment], is_own: bool
) -> tuple[Finding, Sighting, list[Sighting], list[Sighting]]:
    """The finding, and its latest, its used and its contradicting sightings."""
    usable = [one for one in ranked if one.evidence]
    if any(one.is_record and one.finding.intermittent for one in ranked):
        usable = [one for one in usable if one.is_record]  # RMS values of an arc mean nothing
    # A setting error bends every location that is read through it.
    usable = [one for one in usable if not one.finding.suspect_settings] or usable
    if len(usable) < 2:
        best = _alone(usable, ranked)
        return best.finding, best, [best], []
    latest = _latest(usable, timeline)
    votes, contradicting = _agreeing(_best_of_each_state(usable, latest), is_own)
    if len(votes) < 2:
        best = _alone(list(votes) or usable, ranked)
        return best.finding, best, [best], [one for one in contradicting if one is not best]
    latest = _latest(list(votes), timeline)
    chances = pooled(_votes(votes))
    assert chances is not None
    posterior = reweighted(votes[latest].posterior, chances)
    finding = without_location(latest.finding)
    method = latest.finding.method or next(filter(None, (o.finding.method for o in votes)), None)
    finding = with_location(finding, posterior, method or "neutral_phasor")
    phase = finding.phase or next(filter(None, (one.finding.phase for one in votes)), None)
    if finding.verdict == Verdict.STATOR_GROUND_FAULT:
        finding = replace(finding, phase=phase)
    return finding, latest, list(votes), contradicting


def _alone(usable: Sequence[Sighting], ranked: Sequence[Sighting]) -> Sighting:
    """With nothing to join, a record outranks the tags, since it names the phase."""
    records = [one for one in (*usable, *ranked) if one.is_record]
    return (records or ranked)[0]


def _latest(ranked: Sequence[Sighting], timeline: Sequence[Moment]) -> Sighting:
    """The best of those that show the fault as it is now. A record has more to show than tags."""
    time_s = {one: moment.time_s or 0 for moment in timeline for one in moment.sightings}
    ranked = [one for one in ranked if one.evidence and one.evidence.has_angles] or ranked
    last_s = max(time_s[one] for one in ranked)
    recent = [one for one in ranked if time_s[one] >= last_s - SAME_TRIP_S]
    return min(recent, key=lambda one: (one.finding.prefault is None, one.merit))


def _states(ranked: Sequence[Sighting]) -> dict[Sighting, Hashable]:
    """The same key for those with the same resistance. All arcs are one state."""
    keys: dict[Sighting, Hashable] = {}
    known: list[float] = []
    for one in ranked:
        assert one.evidence
        moved_pu = one.evidence.displacement_pu
        known.append(next((k for k in known if abs(moved_pu - k) <= _SAME_STATE * k), moved_pu))
        keys[one] = "arc" if one.evidence.arcing else known[-1]
    return keys


def _best_of_each_state(ranked: Sequence[Sighting], latest: Sighting) -> list[Sighting]:
    """The best of every state comes before the second best of any."""
    seen: dict[Hashable, int] = defaultdict(int)
    turn = {}
    for one, state in _states(ranked).items():
        turn[one], seen[state] = seen[state], seen[state] + 1
    chosen = sorted(ranked, key=lambda one: (one is not latest, turn[one]))[:_MOST_POOLED]
    return sorted(
        chosen, key=lambda one: (not (one.evidence and one.evidence.has_angles), one.merit)
    )


def _agreeing(
    chosen: Sequence[Sighting], is_own: bool
) -> tuple[dict[Sighting, Opinion], list[Sighting]]:
    """Those that agree with all the better ones, and those that do not."""
    agreeing: dict[Sighting, Opinion] = {}
    contradicting = []
    for one in chosen:
        assert one.evidence
        evidence = replace(one.evidence, in_own_machine=is_own)
        if not (opinion := opinion_of(one.machine, evidence, one.is_record)):
            continue
        first = next(iter(agreeing.values()), opinion)
        if not evidence.has_angles and transformer_chance(first.posterior) > 1 - _STATOR_SURE:
            continue
        if overlap([*agreeing.values(), opinion]) >= _LEAST_OVERLAP:
            agreeing[one] = opinion
        else:
            contradicting.append(one)
    return agreeing, contradicting


def _votes(opinions: dict[Sighting, Opinion]) -> list[Vote]:
    """Within a state, each counts by its precision."""
    states = _states(list(opinions))
    precision = {one: min(one.finding.width_pct, 100) ** -2 for one in opinions}
    votes = []
    for one, opinion in opinions.items():
        alike = math.fsum(precision[other] for other in opinions if states[other] == states[one])
        votes.append(Vote(opinion, one.source, precision[one] / alike))
    return votes


def _of_all(
    finding: Finding,
    timeline: Sequence[Moment],
    used: Sequence[Sighting],
    contradicting: Sequence[Sighting],
) -> Finding:
    """With what only the sightings together say: the strikes, the trip and each one's doubts."""
    every = [one for moment in timeline for one in moment.sightings]
    last_s = timeline[-1].time_s or 0
    last = [o for m in timeline if (m.time_s or 0) >= last_s - SAME_TRIP_S for o in m.sightings]
    running = [one.finding.still_running for one in last if one.finding.still_running is not None]
    strikes = sum(moment.strikes for moment in timeline)
    records = sum(one.is_record for one in every)
    shown = f"{records} record{'s' * (records > 1)}" + " and the tags" * (records < len(every))
    evidence = [f"This fault is seen in {shown}."]
    if len(used) > 1:
        evidence.append(f"The location joins {', '.join(one.name for one in used)}.")
    if strikes and len(timeline) > 1:
        evidence.append(f"It has struck {strikes} times in all.")
    warnings = [
        f"{one.name} does not agree with the better evidence, so the location leaves it out."
        for one in contradicting
    ]
    suspects = {s.key: s for one in every for s in one.finding.suspect_settings}
    judged = [one.finding.protection for one in last if has_tripped(one) and one.finding.prefault]
    told = (one.finding for one in every if one.finding.side and one.is_record)
    sides = (line for one in told for line in one.evidence[-1:])
    return replace(
        finding,
        intermittent=any(one.finding.intermittent for one in last),
        strikes=strikes or None,
        still_running=all(running) if running else None,
        protection=finding.protection or next(filter(None, judged), None),
        suspect_settings=tuple(suspects.values()),
        evidence=tuple(dict.fromkeys((*evidence, *finding.evidence, *sides))),
        warnings=(*finding.warnings, *warnings),
    )
