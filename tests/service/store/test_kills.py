"""SIGKILL in the middle of packing, retention, an upgrade and an import."""

import re
import shutil
import signal
import sqlite3
from contextlib import closing
from pkgutil import resolve_name

import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.store import import_queue
from statorwatch.service.store.database import FILE_NAME, Database, read_beside_service
from statorwatch.service.store.maintenance import old_file
from statorwatch.service.store.maintenance.backups import backup
from statorwatch.service.store.timeseries import packing, samples, trends
from tests.support.files import EXAMPLE_PLANT, MAY_4_S, example_plant, plant_file, run, run_json
from tests.support.processes import KillAfter, fork_command
from tests.support.servers import wait_for
from tests.support.stored import folder_bytes, stored_points, write_old_store

DAY_US = 86400 * 10**6
# So that the work has many steps.
SMALL_PACKS = {f"service.store.timeseries.{name}.FULL_SCANS": 256 for name in ("packs", "recent")}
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


def kill_after(function, calls):
    """As a constant for the command. The kill comes before the function's work is committed."""
    name = f"service.store.{function}"
    return {name: KillAfter(resolve_name(f"statorwatch.{name}"), calls)}


def run_until_killed(service, kill, *command):
    """With no command, the service."""
    serve = ("serve", "--config", service.folder / "plant.toml", "--port", service.port)
    command, log = (*(command or serve), "--data", service.data), service.folder / "log"
    process = fork_command(command, service.folder, log, service.constants | kill)
    wait_for(lambda: process.exitcode is not None)
    assert process.exitcode == -signal.SIGKILL, service.log


def kill_while_it_falls(service, query, plant, functions):
    """Yields after each kill. The query gives the work that is left."""
    plant_file(service.folder, plant)
    for function in functions:
        left = ask(service, query)
        run_until_killed(service, kill_after(function, 5))
        assert 0 < ask(service, query) < left
        yield
    service.start()
    wait_for(lambda: not ask(service, query))


def test_packing(service):
    with Database(service.data) as database, database.transaction() as connection:
        samples.add(connection, "G1", BLOCK)
    before, size = content(service.data), folder_bytes(service.data)
    assert before == (POINTS, np.isfinite(VALUES).sum())
    steps = ("timeseries.recent.take", "timeseries.packs.put", "timeseries.hourly.add")
    for _ in kill_while_it_falls(service, "SELECT count(*) FROM recent", example_plant(), steps):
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
    steps = ("timeseries.hourly.seal", "timeseries.packs.trim", "maintenance.upkeep.prune")
    for _ in kill_while_it_falls(service, query, example_plant("[store]\nraw_days = 1\n"), steps):
        points, count = content(service.data)
        assert (points, count) == ([p for p in POINTS if p[1] >= points[0][1]], counted)
    assert content(service.data) == (kept, counted)
    wait_for(lambda: folder_bytes(service.data) < 0.75 * size)
    service.stop()
    with Database(service.data) as database, database.transaction() as connection:
        samples.add(connection, "G1", BLOCK)
        packing.pack_all(connection, "G1")
    assert content(service.data) == (POINTS, counted)


def test_an_upgrade(service, tmp_path):
    write_old_store(service.data, POINTS)
    plant_file(service.folder, example_plant())
    size, whole = folder_bytes(service.data), (POINTS, np.isfinite(VALUES).sum())
    export = ("export", "events", "--config", EXAMPLE_PLANT)
    for function, calls, command in (
        ("maintenance.old_file._copy_tables", 1, ()),
        ("maintenance.old_file.sync_folder", 1, export),  # between the two renames
        ("maintenance.old_file.sync_folder", 2, export),
        ("maintenance.upgrade._readable", 2, ()),  # one series' roll-ups are copied
        ("timeseries.packs.put", 30, export),
        ("maintenance.upgrade._pack", 1, ()),  # all is packed, and the old file is still there
    ):
        run_until_killed(service, kill_after(function, calls), *command)
        backup(service.data, tmp_path / "copy")
        assert content(tmp_path / "copy") == whole
        shutil.rmtree(tmp_path / "copy")
    assert re.findall(r"store: (\d+) % done", service.log) == ["0", "25"]
    service.start()
    assert not (service.data / old_file.NAME).exists()
    assert content(service.data) == whole
    wait_for(lambda: folder_bytes(service.data) < size / 2)


@pytest.fixture(scope="module")
def importing(tmp_path_factory):
    """The command without its data folder, and what it stores when it is left alone."""
    tmp_path = tmp_path_factory.mktemp("importing")
    path, config = tmp_path / "history.csv", ("--config", EXAMPLE_PLANT)
    story = ("--scenario", "neutral_open", "--days", 3, "--onset-day", 2.5, "--step-s", 120)
    run("simulate", "history", path, *config, *story, "--start", "2026-05-04", check=True)
    [result] = run_json("import", path, *config, "--data", tmp_path / "undisturbed")
    return ("import", path, *config), result, content(tmp_path / "undisturbed")


def test_an_import_of_its_own_stores_all_or_nothing(service, importing):
    command, result, whole = importing
    run_until_killed(service, kill_after("timeseries.packs.put", 5), *command)
    assert content(service.data) == ([], 0)
    assert run_json(*command, "--data", service.data) == [result]
    assert content(service.data) == whole


def test_an_import_through_the_service_is_finished_at_the_next_start(service, importing):
    command, result, whole = importing
    service.constants["service.runtime.importer._SLICE_ROWS"] = 64
    kill, constants = kill_after("import_queue.note_progress", 5), service.constants
    service.constants = constants | kill
    service.start(example_plant())
    service.constants = constants
    wait_for(lambda: import_queue.is_served(service.data))
    assert "It will finish it when it starts again" in run(*command, "--data", service.data).stderr
    assert service.stop() == -signal.SIGKILL
    for function in ("timeseries.packs.put", "timeseries.samples.add"):
        run_until_killed(service, kill_after(function, 5))
    [path] = import_queue.waiting(service.data)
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
