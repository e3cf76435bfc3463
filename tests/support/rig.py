"""The pipeline on a virtual clock."""

import asyncio
import json
from datetime import UTC

from statorwatch.analytics.finding import Finding, Verdict
from statorwatch.connectors.protocols.payload import parse_payload
from statorwatch.service.alarms.manager import AlarmManager
from statorwatch.service.ingest.pipeline import Pipeline
from statorwatch.service.ingest.tags import TagMap
from statorwatch.service.notify import outbox
from statorwatch.service.plant import load_plant
from statorwatch.service.records.intake import Analysed, Arrival
from statorwatch.service.records.report import event_report
from statorwatch.service.store import events
from statorwatch.service.store.records import Extent
from statorwatch.service.workers.pool import WorkerPool
from tests.support.files import MAY_4_S, example_plant, messages, plant_file

NOW_S = MAY_4_S + 10 * 86400


class Rig:
    def __init__(self, folder, database, plant=None):
        text = (plant or example_plant()) + '[notify.crew]\nurl = "json://127.0.0.1/never-sent"'
        self.plant, self.database = load_plant(plant_file(folder, text)), database
        self.restart()

    def restart(self, now_s=NOW_S):
        self.pipeline = Pipeline(self.plant, self.database, now_s)

    def send(self, start_s, values, count=15, now_s=None, source="http"):
        return self.send_scans(messages(start_s, values, count), now_s or start_s + count, source)

    def send_scans(self, scans, now_s, source="http"):
        return self.pipeline.add_samples(self.blocks(scans, now_s), now_s, source)

    def blocks(self, scans, now_s):
        parsed = parse_payload(json.dumps(scans).encode(), now_s, UTC)
        return TagMap(self.plant).route(parsed).blocks

    def record(self, onset_s, now_s, location_pct=50.0, name="a.cfg", pages=True):
        finding = Finding(
            Verdict.STATOR_GROUND_FAULT,
            "B",
            location_pct=location_pct,
            location_interval_pct=(location_pct - 1, location_pct + 1),
        )
        self.add_finding(finding, onset_s, now_s, name, pages)

    def add_finding(self, finding, onset_s, now_s, name="a.cfg", pages=True, extent=()):
        found = (Analysed(name, name, "G1", onset_s, finding.as_json(), Extent(*extent)),)
        self.pipeline.add_record(Arrival("relay", name, "1", pages, analysed=found), now_s)

    def act(self, step, now_s, *arguments, event_id=None):
        with self.database.transaction() as connection:
            event = [events.get(connection, event_id)] if event_id else []
            return getattr(AlarmManager(connection, self.plant, now_s, "shift"), step)(
                *event, *arguments
            )

    def deliver(self, now_s):
        """The reasons of the alerts that were waiting."""
        with self.database.transaction() as connection:
            waiting = outbox.waiting(connection, "crew")
            outbox.note_attempt(connection, waiting, now_s, now_s)
        return [one.reason for one in waiting]

    def report(self, event_id):
        event, workers = events.get(self.database.writer, event_id), WorkerPool("os", 60)
        return asyncio.run(event_report(self.plant, self.database, workers, event))

    @property
    def states(self):
        return [event["state"] for event in self.events]

    @property
    def events(self):
        with self.database.reading() as connection:
            return [event.as_json() for event in events.find(connection, events.Filter())][::-1]

    @property
    def alerts(self):
        with self.database.reading() as connection:
            return outbox.unsent(connection).get("crew", 0)
