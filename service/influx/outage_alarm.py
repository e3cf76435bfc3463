"""The alarm for an InfluxDB that takes no data. Dashboards that read it would go quietly stale."""

from sqlite3 import Connection

from ..events.event import INFLUXDB_FAILING, Event
from ..host import Annunciator
from ..store import events, meta

# A restart of InfluxDB takes less than this, and nothing is lost meanwhile.
_GRACE_S = 60.0
# It is stored, so that restarts cannot hide an outage.
_FAILING_SINCE = ("influxdb", "failing_since")
_ACTIVE = events.Filter(kind=INFLUXDB_FAILING, active=True)


def write_failed(connection: Connection, alarms: Annunciator, problem: str, now_s: float) -> None:
    since_s = meta.load(connection, *_FAILING_SINCE) or now_s
    meta.save(connection, *_FAILING_SINCE, since_s)
    if abs(now_s - since_s) < _GRACE_S:
        return
    content = {
        "message": "InfluxDB takes no data, so its dashboards show no new values or events",
        "evidence": [
            problem,
            "The units are still watched, and the data is kept until it is sent.",
        ],
        "next_step": "Check the InfluxDB server, the network and the [influxdb] table of the "
        "plant file. Use the console until the dashboards are up to date again.",
    }
    alarm = next(iter(events.find(connection, _ACTIVE)), None)
    if alarm is None:
        alarm = Event(None, INFLUXDB_FAILING, now_s, content, now_s, active=True)
        alarms.add(alarm)
    elif alarm.content != content:
        alarm.content = content
        events.save(connection, alarm)


def clear(connection: Connection, now_s: float) -> None:
    """For a write that has succeeded, and for a plant file that has no InfluxDB."""
    meta.delete(connection, *_FAILING_SINCE)
    for alarm in events.find(connection, _ACTIVE):
        events.clear(connection, alarm.id, now_s)
