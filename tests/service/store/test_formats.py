import json
import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.notify import outbox
from statorwatch.service.store import monitors
from statorwatch.service.store.database import FILE_NAME, Database, read_beside_service
from statorwatch.service.store.maintenance.schema import MIGRATIONS
from tests.support.files import FAULTED, HEALTHY, flat, protected_plant
from tests.support.rig import NOW_S, Rig
from tests.support.stored import load_dump

ADD_COLUMN = ("ALTER TABLE meta ADD COLUMN note TEXT",)


def later_release(folder, step):
    with mock.patch("statorwatch.service.store.database.MIGRATIONS", (*MIGRATIONS, step)):
        return Database(folder)


def test_a_migration_keeps_what_was_stored_and_an_older_release_refuses_it(tmp_path):
    with Database(tmp_path) as database:
        store_id = database.store_id
    with later_release(tmp_path, ADD_COLUMN) as database:
        assert database.store_id == store_id
        with pytest.raises(InputError, match="newer Statorwatch"), read_beside_service(tmp_path):
            pass
    with pytest.raises(InputError, match="newer Statorwatch"):
        Database(tmp_path)


def test_a_migration_that_fails_changes_nothing(tmp_path):
    Database(tmp_path).close()
    with pytest.raises(InputError, match="syntax error"):
        later_release(tmp_path, (*ADD_COLUMN, "NOT SQL"))
    with Database(tmp_path) as database, database.reading() as connection:
        assert len(connection.execute("SELECT * FROM meta").fetchone()) == 2


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as other:
        other.execute("CREATE TABLE theirs (x)")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="not a Statorwatch store"):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_store_of_the_first_format_opens_whole(tmp_path):
    """The dump is of a store that the first format's own code wrote."""
    load_dump(tmp_path / FILE_NAME, "format-1")
    with Database(tmp_path) as database:
        rig = Rig(tmp_path, database)
        [fault] = rig.events
        assert (fault["active"], round(fault["finding"]["location_pct"])) == (True, 50)
        assert rig.send(NOW_S, HEALTHY) == 0  # its samples are all there
        rig.send(NOW_S + 30, HEALTHY, 80)
        assert [event["active"] for event in rig.events] == [False]
        assert "50 % from the neutral" in rig.report(1)


@pytest.fixture
def format_2(tmp_path):
    load_dump(tmp_path / FILE_NAME, "format-2")
    with Database(tmp_path) as database:
        yield Rig(tmp_path, database, protected_plant())


def test_a_store_of_the_second_format_keeps_its_fault_baseline_and_alerts(format_2):
    rig = format_2
    assert rig.states == ["unacknowledged", "acknowledged", "unacknowledged"]
    assert rig.deliver(NOW_S + 23) == ["new"] * 3
    status = rig.pipeline.monitor(rig.database.writer, "G1").status()
    assert status["expected_vn3"]["mean_v"] == 120

    def faults():
        return [e["active"] for e in rig.events if e["kind"] == "stator_ground_fault"]

    rig.send(NOW_S + 23, FAULTED)
    assert faults() == [True]  # a monitor that had lost it would raise it again
    rig.send(NOW_S + 38, HEALTHY, 80)
    assert faults() == [False]


def test_a_store_of_the_third_format_keeps_its_fault_record_and_half_sent_alert(tmp_path):
    load_dump(tmp_path / FILE_NAME, "format-3")
    with Database(tmp_path) as database:
        rig = Rig(tmp_path, database, protected_plant())
        fault = rig.events[0]
        assert (fault["active"], fault["finding"]["phase"]) == (True, "B")
        first = outbox.waiting(database.writer, "crew")[0]
        assert (first.reason, first.attempts, first.reached) == ("new", 1, {"a1"})
        rig.send(NOW_S + 18, FAULTED)
        rig.send(NOW_S + 33, HEALTHY, 80)
        assert [e["active"] for e in rig.events if e["kind"] == "stator_ground_fault"] == [False]


@pytest.mark.parametrize("name", ["G1", "AUX"])
def test_every_value_of_a_stored_monitor_survives_reading_and_writing(format_2, name):
    connection = format_2.database.writer
    [stored] = connection.execute("SELECT state FROM monitors WHERE unit = ?", (name,)).fetchone()
    monitor = monitors.load(connection, name, format_2.plant.watched[name])
    before, after = json.loads(stored), json.loads(monitor.state)
    held = before.pop("validity")["held"]
    assert after["validity"]["quantities"] == list(held)
    assert after["validity"]["figures"]["value"] == [one["value"] for one in held.values()]
    # The rest of these are running means, which a few samples bring back.
    relearned = ("/history", "/learner", "/fault/by_voltage")
    kept = {key: value for key, value in flat(before).items() if not key.startswith(relearned)}
    assert kept.items() <= flat(after).items()


def test_the_load_bands_of_the_second_format_are_converted_once(format_2):
    connection, unit = format_2.database.writer, format_2.plant.units["G1"]
    first = monitors.load(connection, "G1", unit)
    assert len(first.baseline.load_curve()) == 1
    monitors.save(connection, "G1", first)
    again = monitors.load(connection, "G1", unit).baseline
    assert (again.load_curve(), again.learned_s) == (
        first.baseline.load_curve(),
        first.baseline.learned_s,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"standing"', '"upright"', "G1: .* cannot be read: conditions.upright"),
        ('{"align"', '{"version":99,"align"', "G1: .* newer Statorwatch"),
    ],
)
def test_stored_state_that_is_not_understood_is_refused_not_dropped(format_2, old, new, message):
    connection = format_2.database.writer
    connection.execute("UPDATE monitors SET state = replace(state, ?, ?)", (old, new))
    with pytest.raises(InputError, match=message):
        monitors.load(connection, "G1", format_2.plant.units["G1"])
