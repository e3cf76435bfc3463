"""The upgrade of a store from before packing."""

import os
import shutil
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.store.database import FILE_NAME, Database, read_beside_service
from statorwatch.service.store.maintenance import old_file
from statorwatch.service.store.maintenance.backups import backup
from statorwatch.service.store.timeseries import packs, trends
from tests.support.files import EXAMPLE_PLANT, FAULTED, MAY_4_S, example_plant, protected_plant, run
from tests.support.rig import NOW_S, Rig
from tests.support.stored import load_dump, stored_points, write_old_store

POINTS = [("vn", round(MAY_4_S + n) * 10**6, n / 7 if n % 9 else None) for n in range(10_000)]


def opened(folder, unit="G1"):
    with Database(folder) as database:
        return stored_points(database.writer, unit)


def tables_of(path):
    with closing(sqlite3.connect(path)) as connection:
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {name: connection.execute(f"SELECT * FROM {name}").fetchall() for (name,) in names}


def rows_of(tables, unit):
    names = {number: quantity for number, own, quantity in tables["series"] if own == unit}
    return sorted(
        (names[number], *point) for number, *point in tables["samples"] if number in names
    )


@pytest.fixture
def half_upgraded(tmp_path):
    """A backup that the first release of format 4 took in the middle of its own upgrade."""
    load_dump(tmp_path / "half" / FILE_NAME, "half-upgraded")
    load_dump(tmp_path / "half" / old_file.NAME, "format-3")
    return tmp_path / "half"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_row_of_a_released_store_is_carried_over(tmp_path, version):
    load_dump(tmp_path / FILE_NAME, f"format-{version}")
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as old:
        old.executescript("CREATE TABLE our_notes (x); INSERT INTO our_notes VALUES ('kept')")
    before = tables_of(tmp_path / FILE_NAME)
    assert opened(tmp_path) == rows_of(before, "G1") != []
    assert not (tmp_path / old_file.NAME).exists()
    assert opened(tmp_path, "AUX") == rows_of(before, "AUX")
    after = tables_of(tmp_path / FILE_NAME)
    for name in before.keys() - {"samples"}:
        kept = {row[: len(own)] for row in after[name] for own in before[name][:1]}
        assert set(before[name]) <= kept, name


@pytest.mark.parametrize("is_copied", [False, True])
def test_a_store_that_was_left_half_upgraded_opens_whole(half_upgraded, tmp_path, is_copied):
    old, folder = tables_of(half_upgraded / old_file.NAME), half_upgraded
    if is_copied:
        backup(half_upgraded, folder := tmp_path / "copy")
    added_s = {"G1": [-4, 5.5, *range(18, 25)], "AUX": [23, 24]}
    with read_beside_service(folder) as connection:
        for unit, seconds in added_s.items():
            points, rows = stored_points(connection, unit), rows_of(old, unit)
            quantities = sorted({row[0] for row in rows})
            added = [(q, (NOW_S + second) * 1e6) for q in quantities for second in seconds]
            assert [point[:2] for point in points] == sorted([row[:2] for row in rows] + added)
            assert set(rows) < set(points)
            for quantity in quantities:
                hours, _ = trends.trend(connection, unit, quantity, (None, None), 3600, 9)
                good = [point for point in points if point[0] == quantity and point[2] is not None]
                assert sum(hour[-1] for hour in hours) == len(good)
    assert not (folder / old_file.NAME).exists()
    with Database(folder) as database:
        rig = Rig(tmp_path, database, protected_plant())
        assert rig.send(NOW_S + 10, FAULTED, 20) == 5 * len(FAULTED)
        assert [e["active"] for e in rig.events if e["kind"] == "stator_ground_fault"] == [True]


def test_a_command_that_only_reads_upgrades_first_and_shows_its_progress(half_upgraded, tmp_path):
    folders = ("--config", EXAMPLE_PLANT, "--data", half_upgraded)
    first, second = (run("export", "trends", tmp_path / f"{n}.csv", *folders) for n in (1, 2))
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
    assert "Upgrading the store: 24 % done" in first.stderr
    assert "Upgrading" not in second.stderr


def test_a_reader_is_refused_while_another_process_is_upgrading(tmp_path, monkeypatch):
    write_old_store(tmp_path, POINTS)
    put, refusals = packs.put, []

    def read_and_put(*arguments):
        with pytest.raises(InputError, match="Wait for") as refusal, read_beside_service(tmp_path):
            pass
        refusals.append(refusal)
        return put(*arguments)

    monkeypatch.setattr(packs, "put", read_and_put)
    assert opened(tmp_path) == POINTS
    assert refusals


def test_an_interrupted_upgrade_frees_the_folder(tmp_path, monkeypatch):
    write_old_store(tmp_path, POINTS)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as _kept_by_a_notebook:
        patch.setattr(packs, "put", Mock(side_effect=KeyboardInterrupt))
        Database(tmp_path)
    assert opened(tmp_path) == POINTS


def test_a_backup_leaves_an_old_store_in_its_format(tmp_path):
    write_old_store(tmp_path / "data", POINTS)
    backup(tmp_path / "data", tmp_path / "copy")
    for name in ("data", "copy"):
        assert rows_of(tables_of(tmp_path / name / FILE_NAME), "G1") == POINTS


def test_with_too_little_room_the_store_is_left_as_it_is(tmp_path, monkeypatch):
    write_old_store(tmp_path, POINTS)
    before = (tmp_path / FILE_NAME).read_bytes()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Mock(free=len(before) // 11))
    with pytest.raises(InputError, match="Nothing was changed; free some space"):
        Database(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_an_upgrade_that_fills_the_disk_goes_on_when_there_is_room(tmp_path, monkeypatch):
    write_old_store(tmp_path, POINTS)
    put = packs.put

    def put_the_last_that_fits(connection, *arguments):
        end_us = put(connection, *arguments)
        connection.execute("PRAGMA max_page_count = 1")  # SQLite makes that the present size
        return end_us

    with monkeypatch.context() as patch:
        patch.setattr(packs, "put", put_the_last_that_fits)
        with pytest.raises(InputError, match="stopped at 40 %: database or disk is full"):
            Database(tmp_path)
    assert opened(tmp_path) == POINTS


def test_a_damaged_page_costs_an_hour_at_most_and_its_file_is_named_and_kept(tmp_path, caplog):
    write_old_store(tmp_path, POINTS)
    with (tmp_path / FILE_NAME).open("r+b") as file:
        file.seek(-40 * 4096, os.SEEK_END)
        file.write(bytes(4096))
    points = opened(tmp_path)
    lost = sorted(set(POINTS) - set(points))
    assert set(points) < set(POINTS)
    assert POINTS[0][1] < lost[0][1] < lost[-1][1] < min(lost[0][1] + 3600e6, POINTS[-1][1])
    assert f"{old_file.NAME} is damaged" in caplog.text
    assert opened(tmp_path) == points
    assert (tmp_path / old_file.NAME).exists()


def test_the_service_packs_old_samples_with_the_plant_files_factors(service):
    secondary_v = np.random.default_rng(0).normal(0.45, 0.01, len(POINTS)).astype(np.float32)
    points = [("vt3", p[1], 175 * x) for p, x in zip(POINTS, secondary_v.tolist(), strict=True)]
    write_old_store(service.data, points)
    assert service.start(example_plant()).trend("vt3") == [point[2] for point in points]
    with read_beside_service(service.data) as connection:
        [size] = connection.execute("SELECT sum(length(data)) FROM packs").fetchone()
    assert size < 3 * len(points)  # four bytes of noisy digits, and not eight


def test_a_store_that_has_lost_its_old_file_says_so(half_upgraded, tmp_path):
    (half_upgraded / old_file.NAME).unlink()
    with pytest.raises(InputError, match="put that file back"), read_beside_service(half_upgraded):
        pass
    with pytest.raises(InputError, match="is missing"):
        backup(half_upgraded, tmp_path / "copy")


def test_the_old_file_of_another_store_is_never_overwritten(tmp_path):
    write_old_store(tmp_path, POINTS)
    (tmp_path / old_file.NAME).write_text("theirs")
    with pytest.raises(InputError, match="move it away"):
        Database(tmp_path)
    assert (tmp_path / old_file.NAME).read_text() == "theirs"


def test_the_old_file_of_another_store_is_never_read_or_deleted(half_upgraded, tmp_path):
    write_old_store(tmp_path / "theirs", POINTS)
    Database(tmp_path / "new").close()
    for folder in (half_upgraded, tmp_path / "new"):
        shutil.copy(tmp_path / "theirs" / FILE_NAME, folder / old_file.NAME)
    with pytest.raises(InputError, match="put that file back"):
        Database(half_upgraded)
    assert opened(tmp_path / "new") == []
    assert (tmp_path / "new" / old_file.NAME).exists()


def test_a_store_that_another_program_is_reading_is_left_as_it_is(tmp_path):
    write_old_store(tmp_path, POINTS)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as other:
        rows = other.execute("SELECT * FROM samples")
        with pytest.raises(InputError, match="locked"):
            Database(tmp_path)
        assert len(rows.fetchall()) == len(POINTS)
    assert opened(tmp_path) == POINTS


def test_a_linked_store_stays_on_its_own_disk_with_its_permissions(tmp_path):
    data, disk = tmp_path / "data", tmp_path / "a disk #2?"
    write_old_store(disk, POINTS)
    (disk / FILE_NAME).chmod(0o600)
    data.mkdir()
    (data / FILE_NAME).symlink_to(disk / FILE_NAME)
    assert opened(data) == POINTS
    assert (data / FILE_NAME).is_symlink()
    assert (disk / FILE_NAME).stat().st_mode & 0o777 == 0o600
