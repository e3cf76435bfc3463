"""Starting up, and replaying, importing, querying and exporting histories."""

import sqlite3
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.store.database import FILE_NAME, Database, read_beside_service
from statorwatch.service.store.maintenance.schema import HOUR_US
from statorwatch.service.store.timeseries import packing, samples, trends
from tests.support.files import COMMAND, DATA, MAY_4_S, run
from tests.support.servers import InstalledService
from tests.support.stored import folder_bytes, stored_count, write_old_store

from .timing import Figures, best_s, growth, process_costs

_PLANT_FILE = DATA / "trends" / "plant.toml"
_PLANT = ("--config", _PLANT_FILE, "--unit", "steam974")
_ONLY_READ = (sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])")
_TRENDS = DATA / "trends" / "steam974-01.csv.gz"
_YEAR_MINUTES = 525_600
# The most that a unit holds back from packing, when its scans come one by one.
_UNPACKED = 255


def measure() -> Figures:
    ours, numpy = process_costs(
        [*COMMAND, "--help"], [sys.executable, "-c", "import numpy"], repeats=7
    )
    yield "--help", f"{ours.seconds / numpy.seconds:.1f} times importing numpy"
    with TemporaryDirectory() as folder:
        yield from _replay(Path(folder))
        yield from _import(Path(folder))
        yield from _store(Path(folder))


def _replay(folder: Path) -> Figures:
    short, long = folder / "28.csv", folder / "280.csv"
    for path, days in ((short, 28), (long, 280)):
        run("simulate", "history", path, *_PLANT, "--days", days, check=True)
    costs = []
    for words, path in (
        ("healthy", short),
        ("a week of it in alarm", _TRENDS),
    ):
        ours, pandas = process_costs(
            [*COMMAND, "replay", path, *_PLANT], [*_ONLY_READ, path], repeats=3
        )
        costs.append(ours)
        yield (
            f"Replay 28 days, {words}",
            f"{ours.seconds / pandas.seconds:.1f} times only reading it with pandas",
        )
    ours, pandas = process_costs(
        [*COMMAND, "replay", compressed := _compressed(short), *_PLANT],
        [*_ONLY_READ, compressed],
        repeats=3,
    )
    yield (
        "Replay 28 days, a row for each value at uneven steps",
        f"{ours.seconds / pandas.seconds:.1f} times only reading it with pandas",
    )
    yield "Replay 280 days", growth(costs[0], *process_costs([*COMMAND, "replay", long, *_PLANT]))


def _compressed(wide: Path) -> Path:
    """As an archive keeps it: about half of the values, each with its own row."""
    long = pd.read_csv(wide).melt("timestamp", var_name="tag").sample(frac=0.5, random_state=0)
    long.sort_values("timestamp").to_csv(path := wide.with_name("long.csv"), index=False)
    return path


def _import(folder: Path) -> Figures:
    fast = folder / "second.csv"
    run("simulate", "history", fast, *_PLANT, "--days", 3, "--step-s", 1, check=True)
    relay_values = pd.read_csv(fast, index_col=0)
    relay_values.to_csv(fast, float_format="%.5g")
    for words, path in (
        ("28 days at a scan a minute", _TRENDS),
        ("3 days at a scan a second", fast),
    ):
        data = folder / path.stem
        replay, ours = process_costs(
            [*COMMAND, "replay", path, *_PLANT], [*COMMAND, "import", path, *_PLANT, "--data", data]
        )
        with read_beside_service(data) as connection:
            points = stored_count(connection)
        point_bytes = folder_bytes(data) / points
        (home := folder / f"{path.stem}-service").mkdir()
        with InstalledService(home) as service:
            service.start(_PLANT_FILE.read_text(encoding="utf-8"))
            replay_s = _elapsed_s("replay", path, *_PLANT)
            beside_s = _elapsed_s("import", path, *_PLANT, "--data", service.data)
        yield (
            f"Import {words}",
            f"{point_bytes:.1f} bytes a point in the whole folder; "
            f"{ours.seconds / replay.seconds:.1f} times the time of replay, and "
            f"{beside_s / replay_s:.1f} times by the clock while the service runs",
        )


def _elapsed_s(*arguments: object) -> float:
    started_s = time.monotonic()
    process_costs([*COMMAND, *arguments])
    return time.monotonic() - started_s


def _store(folder: Path) -> Figures:
    """A year at a sample a minute, and then a day at one a second, whose end is not packed yet."""
    random = np.random.default_rng(0)
    day_s = MAY_4_S + 60.0 * _YEAR_MINUTES
    time_s = np.append(np.arange(MAY_4_S, day_s, 60), day_s + np.arange(86400))
    values = random.normal(2, 0.02, len(time_s)).round(4) * 55.3333
    block = Block.from_columns(time_s, dict.fromkeys(["vn", "vn3", "vt3"], values))
    with Database(folder / "data") as database, database.transaction() as connection:
        samples.add(connection, "steam974", block[:-_UNPACKED])
        packing.pack_all(connection, "steam974")
        for row in range(len(block) - _UNPACKED, len(block)):
            samples.add(connection, "steam974", block[row : row + 1])
    time_us = np.rint(time_s * 1e6).astype(np.int64).tolist()
    rows = [("vn3", *point) for point in zip(time_us, values.tolist(), strict=True)]
    write_old_store(folder / "plain", rows, unit="steam974")
    end_us = time_us[-1] + 1
    day_us, year_us = ((end_us - days * 86400 * 10**6, end_us) for days in (1, 365))
    with (
        read_beside_service(folder / "data") as packed,
        closing(sqlite3.connect(folder / "plain" / FILE_NAME)) as plain,
    ):
        for words, span_us, step_s in (
            ("A raw day at a scan a second", day_us, None),
            ("A year in 1,000 buckets", year_us, 9 * 3600),
        ):
            ours_s, plain_s = best_s(
                partial(trends.trend, packed, "steam974", "vn3", span_us, step_s, 100_000),
                partial(_from_plain_rows, plain, *span_us, step_s),
                repeats=15,
            )
            yield words, f"{ours_s / plain_s:.2f} times the time of a store with a row a point"
    export = [*COMMAND, "export", "trends", "--quantity", "vn3", "--data", folder / "data", *_PLANT]
    for form in ("csv", "parquet"):
        ends = ("2026-06-09T12:00Z", "2027-05-04T00:00Z")
        tenth, year = process_costs(
            *([*export, folder / f"out.{form}", "--end", end] for end in ends)
        )
        yield f"Export a year as {form}, beside a tenth of one", growth(tenth, year)


def _from_plain_rows(
    connection: sqlite3.Connection, start_us: int, end_us: int, step_s: int | None
) -> list[tuple[float, ...]]:
    """The queries of format 2: roll-ups for the whole hours, and rows for the two ends."""
    connection.row_factory = sqlite3.Row
    rows = "FROM samples WHERE series = 1 AND time_us >= ? AND time_us < ? AND value NOT NULL"
    if not step_s:
        found = connection.execute(f"SELECT time_us, value {rows}", (start_us, end_us))
        return list(map(tuple, found.fetchall()))
    first, end, step_us = -(-start_us // HOUR_US), end_us // HOUR_US, step_s * 10**6
    raw = f"SELECT time_us, 1 AS n, value AS total, value AS low, value AS high {rows}"
    hours = f"SELECT hour * {HOUR_US}, count, total, low, high FROM hourly WHERE series = 1"
    found = connection.execute(
        f"SELECT time_us / {step_us} * {step_us} AS bucket, sum(total) / sum(n), min(low), "
        f"max(high), sum(n) FROM ({raw} UNION ALL {hours} AND hour >= ? AND hour < ? "
        f"UNION ALL {raw}) GROUP BY bucket ORDER BY bucket",
        (start_us, first * HOUR_US, first, end, end * HOUR_US, end_us),
    )
    return list(map(tuple, found))
