"""SIGKILL in the middle of packing, retention, an upgrade and an import."""

import random
import signal
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.store import import_queue
from statorwatch.service.store.database import FILE_NAME, Database, read_beside_service
from statorwatch.service.store.maintenance import old_file
from statorwatch.service.store.timeseries import packing, samples, trends
from tests.support.files import EXAMPLE_PLANT, MAY_4_S, example_plant, run, run_json
from tests.support.processes import fork_command
from tests.support.servers import wait_for
from tests.support.stored import folder_bytes, stored_points, write_old_store

KILLS, DAY_US = 3, 86400 * 10**6
# Many short steps, so that each kill falls in the middle of the work.
SMALL_PACKS = {
    f"service.store.{module}.FULL_SCANS": 64 for module in ("packs", "recent", "old_rows")
}
TIME_S = MAY_4_S + 60.0 * np.arange(20 * 1440)
VALUES = np.where(np.arange(len(TIME_S)) % 9, np.sin(TIME_S).round(3) * 55.3333, np.nan) + 0.0
BLOCK = Block.from_columns(TIME_S, {"vn": VALUES, "vn3": VALUES + 1})
POINTS = sorted(
    (quantity, round(time_s * 1e6), value)
    for time_s, points in BLOCK.rows()
    for quantity, value in points.items()
)


@pytest.fixture(autouse=True)
def small_packs(service, monkeypatch):
    service.constants |= SMALL_PACKS
    for name, value in SMALL_PACKS.items():
        monkeypatch.setattr(f"statorwatch.{name}", value)


def ask(service, query):
    with closing(sqlite3.connect(service.data / FILE_NAME)) as connection:
        return connection.execute(query).fetchone()[0]


def content(folder):
    """The points, and the number that the roll-ups count."""
    with read_beside_service(folder) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
        hours, _ = trends.trend(connection, "G1", "vn", (None, None), 3600, 10**4)
        return stored_points(connection), sum(hour[-1] for hour in hours)


def kill_while_it_falls(service, query, plant):
    """Yields after each kill. The query gives the work that is left."""
    pause = random.Random(0)
    for _ in range(KILLS):
        left = ask(service.start(plant), query)
        wait_for(lambda left=left: ask(service, query) < left)
        time.sleep(pause.uniform(0, 0.02))
        service.stop(signal.SIGKILL)
        assert ask(service, query) > 0, "the work was over before the kill"
        yield
    service.start()
    wait_for(lambda: not ask(service, query))


def test_packing(service):
    with Database(service.data) as database, database.transaction() as connection:
        samples.add(connection, "G1", BLOCK)
    before, size = content(service.data), folder_bytes(service.data)
    assert before == (POINTS, np.isfinite(VALUES).sum())
    for _ in kill_while_it_falls(service, "SELECT count(*) FROM recent", example_plant()):
        assert content(service.data) == before
    assert content(service.data) == before
    wait_for(lambda: folder_bytes(service.data) < size / 2)


def test_retention(service):
    service.constants["service.store.maintenance.upkeep._PACKS_AT_ONCE"] = 1
    with Database(service.data) as database, database.transaction() as connection:
        samples.add(connection, "G1", BLOCK)
        packing.pack_all(connection, "G1")
    before_us = round(MAY_4_S * 1e6) + 19 * DAY_US - 3600 * 10**6
    kept, (_, counted) = [point for point in POINTS if point[1] >= before_us], content(service.data)
    size = folder_bytes(service.data)
    query = f"SELECT count(*) FROM packs WHERE first_us < {before_us}"
    for _ in kill_while_it_falls(service, query, example_plant("[store]\nraw_days = 1\n")):
        points, count = content(service.data)
        assert (points, count) == ([p for p in POINTS if p[1] >= points[0][1]], counted)
    assert content(service.data) == (kept, counted)
    wait_for(lambda: folder_bytes(service.data) < 0.75 * size)
    service.stop()
    with Database(service.data) as database, database.transaction() as connection:
        samples.add(connection, "G1", BLOCK)
        packing.pack_all(connection, "G1")
    assert content(service.data) == (POINTS, counted)


def test_an_upgrade(service):
    write_old_store(service.data, POINTS)
    size, whole = folder_bytes(service.data), (POINTS, np.isfinite(VALUES).sum())
    query = "SELECT total(last_us + 1 - from_us) FROM old_rows"
    for _ in kill_while_it_falls(service, query, example_plant()):
        assert content(service.data) == whole
    wait_for(lambda: not (service.data / old_file.NAME).exists())
    assert content(service.data) == whole
    wait_for(lambda: folder_bytes(service.data) < size / 2)
    assert "Packing the old samples: 0 % done" in service.log


@pytest.fixture
def importing(tmp_path):
    """The command without its data folder, and what it stores when it is left alone."""
    path, config = tmp_path / "history.csv", ("--config", EXAMPLE_PLANT)
    story = ("--scenario", "neutral_open", "--days", 10, "--onset-day", 9, "--step-s", 60)
    run("simulate", "history", path, *config, *story, "--start", "2026-05-04", check=True)
    [result] = run_json("import", path, *config, "--data", tmp_path / "undisturbed")
    return ("import", path, *config), result, content(tmp_path / "undisturbed")


def test_an_import_of_its_own_stores_all_or_nothing(service, importing):
    command, result, whole = importing
    command = (*command, "--data", service.data)
    Database(service.data).close()
    process = fork_command(command, service.folder, service.folder / "said", SMALL_PACKS)

    def is_writing():
        with closing(sqlite3.connect(service.data / FILE_NAME, timeout=0)) as connection:
            if not connection.execute("SELECT 1 FROM meta WHERE key GLOB '*:G1'").fetchone():
                return False
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return True

    wait_for(is_writing)
    time.sleep(0.1)
    process.kill()
    process.join()
    assert content(service.data) == ([], 0)
    assert run_json(*command) == [result]
    assert content(service.data) == whole


def test_an_import_through_the_service_is_finished_at_the_next_start(service, importing):
    command, result, whole = importing
    service.constants["service.runtime.importer._SLICE_ROWS"] = 64
    service.start(example_plant())
    wait_for(lambda: import_queue.is_served(service.data))
    said = service.folder / "said"
    process = fork_command((*command, "--data", service.data), service.folder, said)
    for kills in range(KILLS):
        packs = ask(service, "SELECT count(*) FROM packs")
        wait_for(lambda packs=packs: ask(service, "SELECT count(*) FROM packs") > packs + 3)
        service.stop(signal.SIGKILL)
        [path] = import_queue.waiting(service.data)
        if not kills:
            process.join()
            assert "It will finish it when it starts again" in said.read_text()
        service.start()
    wait_for(lambda: not path.exists())
    assert content(service.data) == whole
    with read_beside_service(service.data) as connection:
        answer = import_queue.answer(connection, path)["imported"]
    assert (answer["new_points"], answer["learned_hours"]) == (
        result["new_points"],
        result["learned_hours"],
    )
    assert len(service.items("events", kind="neutral_open")) == 1
