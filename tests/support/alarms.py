"""Alarms that are put straight into the store."""

from statorwatch.service.events.event import Event
from statorwatch.service.store import events
from statorwatch.service.store.database import Database
from tests.support.files import MAY_4_S, example_plant


def alarm(kind, message="Something", time_s=MAY_4_S, unit="G1", **more):
    return Event(unit, kind, time_s, {"message": message, "evidence": [], "next_step": None} | more)


def start_with(service, *stored):
    with Database(service.data) as database, database.transaction() as connection:
        for event in stored:
            events.save(connection, event)
    return service.start(example_plant())
