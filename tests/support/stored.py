"""What a store holds, and stores of the released formats."""

import sqlite3
from contextlib import closing

import numpy as np

from statorwatch.service.store.database import FILE_NAME
from statorwatch.service.store.maintenance.schema import APPLICATION_ID, MIGRATIONS
from statorwatch.service.store.timeseries import samples
from statorwatch.service.store.timeseries.points import FIRST_US, LAST_US
from tests.support.files import DATA


def stored_points(connection, unit="G1"):
    """Each is its quantity, time and value; None is bad quality. A repeat would show twice."""
    query = "SELECT id, quantity FROM series WHERE unit = ?"
    names = dict(map(tuple, connection.execute(query, (unit,))))
    return sorted(
        (
            (names[series], time_us, None if np.isnan(value) else value)
            for page in samples.pages(connection, unit, names, FIRST_US, LAST_US)
            for series, points in page.items()
            for time_us, value in zip(*(column.tolist() for column in points), strict=True)
        ),
        key=lambda point: point[:2],
    )


def stored_count(connection):
    """Of every unit."""
    series = connection.execute("SELECT id, unit FROM series").fetchall()
    return sum(
        len(page[number].values)
        for number, unit in series
        for page in samples.pages(connection, unit, [number], FIRST_US, LAST_US)
    )


def load_dump(path, name):
    """A store that a release wrote, from `tests/data`."""
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as old:
        old.execute("PRAGMA synchronous = OFF")
        old.executescript((DATA / f"store-{name}.sql").read_text("utf-8"))


def write_old_store(folder, points, version=2, unit="G1"):
    """With the released statements, whose trigger makes the roll-ups."""
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / FILE_NAME)) as old:
        old.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL")
        for step in MIGRATIONS[:version]:
            for statement in step:
                old.execute(statement)
        ids = {quantity: n + 1 for n, quantity in enumerate(sorted({p[0] for p in points}))}
        old.executemany("INSERT INTO series VALUES (?, ?, ?)", [(ids[q], unit, q) for q in ids])
        rows = ((ids[quantity], *point) for quantity, *point in points)
        old.executemany("INSERT OR IGNORE INTO samples VALUES (?, ?, ?)", rows)
        old.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        old.execute(f"PRAGMA user_version = {version}")
        old.commit()


def folder_bytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
