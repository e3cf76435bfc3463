"""Counting the strikes of a record with those that the unit's monitor has seen."""

from sqlite3 import Connection

from ...analytics.finding import Verdict
from ...analytics.monitor.trackers.strike_log import CLIMBING, RECORD, Sighting, StrikeLog
from ..plant import Plant
from ..records.intake import Analysed
from ..store import events
from .journal import Journal


def is_counted(one: Analysed, plant: Plant) -> bool:
    """A simulated record says nothing of a real machine."""
    tells = one.finding["verdict"] in (Verdict.STATOR_GROUND_FAULT, Verdict.EXTERNAL_FAULT)
    return tells and (plant.is_simulated or not one.finding["test"])


def count_record(log: StrikeLog, one: Analysed, now_s: float) -> bool:
    """Whether the rate has climbed with it."""
    finding, time_s = one.finding, now_s if one.onset_s is None else one.onset_s
    if finding["verdict"] == Verdict.EXTERNAL_FAULT:
        log.withdraw(time_s)
        return False
    # A fault that began while the unit ran on has struck once. A trip and its coast-down have not.
    ran_through = finding["still_running"] and finding["onset_s"] is not None
    strikes = finding["strikes"] or int(bool(finding["intermittent"] or ran_through))
    sighting = Sighting(time_s, strikes, [RECORD], None, finding["fault_resistance_ohm"])
    return log.add(sighting) and strikes > 0 and log.has_climbed(time_s)


def alarm_again(connection: Connection, journal: Journal, event_id: int, now_s: float) -> None:
    """An event that the record has just begun has had its alarm."""
    if (event := events.get(connection, event_id)) and (event.received_s or 0) < now_s - 1e-3:
        journal.annunciate(event, CLIMBING)
