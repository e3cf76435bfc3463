"""Noticing what has changed, and saying what was done about it."""

import logging
from sqlite3 import Connection

from ...events.event import PLANT_FILE_CHANGED, Event
from ...plant import Plant
from ...store.maintenance import renaming
from ..journal import Journal
from .sources import follow_sources
from .units import follow_unit, retire_units

# Correcting a fleet's file may change every unit. The log has all of it.
_MOST_LISTED = 50
logger = logging.getLogger(__name__)


def follow_plant_file(connection: Connection, plant: Plant, now_s: float, serving: bool) -> None:
    """Only the service takes what is missing as removed: a command may get part of the file."""
    done = [
        f"{name}: {note}"
        for name in plant.watched
        for note in follow_unit(connection, plant, name, now_s, serving)
    ]
    if serving:
        done += retire_units(connection, plant, now_s) + follow_sources(connection, plant, now_s)
    for note in done:
        logger.warning("%s", note)
    if done and renaming.known_units(connection):  # an empty store has nothing to lose
        content = {
            "message": "The plant file has changed",
            "evidence": done[:_MOST_LISTED] + ["The log has more."] * (len(done) > _MOST_LISTED),
            "next_step": "Check that each of these changes was meant.",
        }
        notice = Event(None, PLANT_FILE_CHANGED, now_s, content, now_s, cleared_s=now_s)
        Journal(connection, plant, now_s, pages=True).add(notice)
