"""The alarm for an arrival that gave no finding."""

from ..events.event import ANALYSIS_FAILING, UNREADABLE_RECORD, Event
from .intake import Arrival


def record_alarm(arrival: Arrival, now_s: float) -> Event:
    kind, evidence = UNREADABLE_RECORD, []
    message = f"A record cannot be read: {arrival.problem}"
    next_step = (
        "Copy the record from the relay again, or correct the plant file and reload it. "
        "The record will then be read again."
    )
    if arrival.abandoned:  # nothing is known to be wrong with it, so it may well show a trip
        first, *evidence = arrival.abandoned
        evidence += [message] if arrival.problem else []
        kind, message = ANALYSIS_FAILING, f"A record was not analysed: {first}"
        next_step = (
            "Read the relay's own display, because the record may show a trip. To analyse it "
            "again, upload the kept files. A reload also tries those that a source still holds."
        )
    content = {"message": message, "evidence": evidence, "next_step": next_step}
    content |= {"record": arrival.name, "source": arrival.source}
    return Event(arrival.unit, kind, now_s, content, now_s, active=True)
