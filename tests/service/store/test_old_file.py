"""The upgrade of a store from before packing."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.store.database import FILE_NAME, Database
from statorwatch.service.store.maintenance import old_file, old_rows, upkeep
from statorwatch.service.store.timeseries import packing
from tests.support.files import DATA, MAY_4_S
from tests.support.stored import stored_points, write_old_store

POINTS = [("vn", round(MAY_4_S + n) * 10**6, n / 7 if n % 9 else None) for n in range(10_000)]


def pack_old(database, unit="G1", steps=1000):
    with database.transaction() as connection:
        for _ in range(steps):
            if not packing.pack_old(connection, unit, *packing.read_old(connection, unit)):
                break


def opened(folder):
    with Database(folder) as database:
        return stored_points(database.writer)


@pytest.mark.parametrize("version", [1, 2])
def test_every_row_of_a_released_store_is_carried_over(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as old:
        old.executescript((DATA / f"store-format-{version}.sql").read_text("utf-8"))
        old.executescript("CREATE TABLE our_notes (x); INSERT INTO our_notes VALUES ('kept')")
        names = old.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        tables = {name: old.execute(f"SELECT * FROM {name}").fetchall() for (name,) in names}
    series = {number: (unit, quantity) for number, unit, quantity in tables["series"]}
    points = sorted((*series[number], *point) for number, *point in tables.pop("samples"))
    with Database(tmp_path) as database:
        units = sorted(old_rows.units(database.writer))
        for unit in units:
            pack_old(database, unit)
        database.release_old_file().unlink()
    with Database(tmp_path) as database:
        new = database.writer
        assert [(u, *point) for u in units for point in stored_points(new, u)] == points != []
        for name, rows in tables.items():
            rows = [row for row in rows if row[0] != "origin"]
            now = [
                tuple(row)[: len(rows[0])] for row in new.execute(f"SELECT * FROM {name}") if rows
            ]
            assert set(rows) <= set(now), name


@pytest.mark.parametrize("renames", [0, 1])
def test_an_upgrade_that_is_cut_short_at_a_rename_starts_again(tmp_path, monkeypatch, renames):
    write_old_store(tmp_path, POINTS)
    allowed = [Path.rename] * renames
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(Path, "rename", lambda *paths: allowed.pop()(*paths))
        Database(tmp_path)
    assert opened(tmp_path) == POINTS


def test_a_backup_in_the_middle_of_the_upgrade_is_whole(tmp_path):
    write_old_store(tmp_path / "data", POINTS)
    with Database(tmp_path / "data") as database:
        pack_old(database, steps=2)
        assert old_rows.packed_fraction(database.writer) == pytest.approx(0.41, abs=0.01)
        assert database.release_old_file() is None
        upkeep.backup(database.folder, tmp_path / "middle")
        pack_old(database)
        upkeep.backup(database.folder, tmp_path / "end")
    assert opened(tmp_path / "middle") == opened(tmp_path / "end") == POINTS
    assert not (tmp_path / "end" / old_file.NAME).exists()


def test_a_store_that_has_lost_its_old_file_says_so(tmp_path):
    write_old_store(tmp_path, POINTS)
    Database(tmp_path).close()
    (tmp_path / old_file.NAME).unlink()
    with pytest.raises(InputError, match="put that file back"):
        Database(tmp_path)
    with pytest.raises(InputError, match="is missing"):
        upkeep.backup(tmp_path, tmp_path / "copy")


def test_the_old_file_of_another_store_is_never_overwritten(tmp_path):
    write_old_store(tmp_path, POINTS)
    (tmp_path / old_file.NAME).write_text("theirs")
    with pytest.raises(InputError, match="move it away"):
        Database(tmp_path)
    assert (tmp_path / old_file.NAME).read_text() == "theirs"


def test_the_old_file_of_another_store_is_never_read_or_deleted(tmp_path):
    for name in ("theirs", "upgrading"):
        write_old_store(tmp_path / name, POINTS)
    for name in ("upgrading", "new"):
        Database(tmp_path / name).close()
        shutil.copy(tmp_path / "theirs" / FILE_NAME, tmp_path / name / old_file.NAME)
    with pytest.raises(InputError, match="put that file back"):
        Database(tmp_path / "upgrading")
    with Database(tmp_path / "new") as database:
        assert database.release_old_file() is None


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
