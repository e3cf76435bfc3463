"""The store beside a plain model of it: a dictionary of the points, and lists by the hour."""

import math
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.store.database import Database
from statorwatch.service.store.maintenance import renaming, upkeep
from statorwatch.service.store.maintenance.schema import HOUR_US
from statorwatch.service.store.timeseries import packing, packs, recent, samples, trends
from statorwatch.service.store.timeseries.points import LAST_US
from tests.support.files import MAY_4_S
from tests.support.stored import stored_points, write_old_store

START_US, QUANTITIES = round(MAY_4_S * 1e6), ("breaker", "vn", "vn3")
TIMES = st.builds(
    lambda steps, off_us: START_US + steps * HOUR_US // 4 + off_us,
    st.integers(0, 40),
    st.sampled_from([0, 0, 0, 1, -1]),
)
VALUES = st.one_of(
    st.sampled_from([None, -0.0, 0.0, 0.1 + 0.2, 5e-324]),
    st.integers(0, 99999).map(lambda digits: digits / 1000 * 55.3333),
    st.floats(-1e6, 1e6),
)
ROWS = st.lists(
    st.tuples(TIMES, st.dictionaries(st.sampled_from(QUANTITIES), VALUES)), min_size=1, max_size=25
)
STEPS = st.one_of(
    st.tuples(st.just("add"), ROWS),
    st.tuples(st.just("add"), ROWS.map(lambda rows: sorted(dict(rows).items()))),
    st.tuples(st.just("pack"), st.integers(1, 5)),
    st.tuples(st.just("prune"), st.integers(2, 9)),
)
QUESTIONS = st.tuples(
    st.sampled_from(QUANTITIES),
    st.none() | TIMES,
    st.none() | TIMES,
    st.sampled_from([None, 1000, 3600, 7200]),
    st.integers(1, 9),
)


@pytest.fixture(autouse=True)
def tiny_packs(monkeypatch):
    for module in (packs, recent):
        monkeypatch.setattr(module, "FULL_SCANS", 4)


class Model:
    def __init__(self):
        self.points, self.hours, self.sealed = {}, defaultdict(list), set()

    def add(self, points):
        before = len(self.points)
        for quantity, time_us, value in points:
            if (quantity, time_us) not in self.points:
                self.points[quantity, time_us] = value
                if value is not None and (quantity, time_us // HOUR_US) not in self.sealed:
                    self.hours[quantity, time_us // HOUR_US].append(value)
        return len(self.points) - before

    def prune(self, hours):
        newest_us = dict(sorted(self.points))
        for quantity, time_us in list(self.points):
            if time_us // HOUR_US < newest_us[quantity] // HOUR_US - hours:
                del self.points[quantity, time_us]
                self.sealed |= {(quantity, time_us // HOUR_US)} & self.hours.keys()

    def listed(self):
        return [(*key, self.points[key]) for key in sorted(self.points)]

    def trend(self, quantity, start_us, end_us, step_s):
        good = [
            (at, x) for q, at, x in self.listed()
            if q == quantity and start_us <= at < end_us and x is not None
        ]  # fmt: skip
        if not step_s:
            return good
        step_us, buckets = step_s * 10**6, defaultdict(list)

        def is_rolled_up(hour):
            return step_s % 3600 == 0 and start_us <= hour * HOUR_US <= end_us - HOUR_US

        for time_us, value in good:
            if not is_rolled_up(time_us // HOUR_US):
                buckets[time_us // step_us * step_us].append(value)
        for (own, hour), values in self.hours.items():
            if own == quantity and is_rolled_up(hour):
                buckets[hour * HOUR_US // step_us * step_us] += values
        return [
            (at, pytest.approx(math.fsum(xs) / len(xs), abs=1e-8), min(xs), max(xs), len(xs))
            for at, xs in sorted(buckets.items())
        ]


def flat(rows):
    return [(quantity, at, value) for at, points in rows for quantity, value in points.items()]


def as_block(rows):
    return Block.from_rows(QUANTITIES, [(time_us / 1e6, points) for time_us, points in rows])


def check(connection, model, question, unit="G1"):
    assert repr(stored_points(connection, unit)) == repr(model.listed())  # so that -0.0 is not 0.0
    assert samples.newest_us(connection, unit) == dict(sorted(model.points))
    quantity, *span_us, step_s, limit = question
    start_us, end_us = samples.bounded(span_us)
    found, cursor = [], start_us
    while cursor is not None:
        page, cursor = trends.trend(connection, unit, quantity, (cursor, end_us), step_s, limit)
        assert len(page) <= limit
        found += page
    assert found == model.trend(quantity, start_us, end_us, step_s)
    blocks = samples.blocks(connection, unit, QUANTITIES, span_us)
    rows = [(round(time_s * 1e6), points) for block in blocks for time_s, points in block.rows()]
    within = [point for point in model.listed() if start_us <= point[1] < end_us]
    assert flat(rows) == sorted(within, key=lambda point: point[1])
    latest = samples.latest(connection, unit, QUANTITIES, start_us).rows()
    before = {q: value for q, time_us, value in model.listed() if time_us < start_us}
    assert next(latest, (0, {}))[1] == before


def take_step(connection, model, kind, argument):
    if kind == "add":
        known = all(model.points.get((q, at), "none") == x for q, at, x in flat(argument))
        assert samples.has(connection, "G1", as_block(argument)) == known
        assert samples.add(connection, "G1", as_block(argument)) == model.add(flat(argument))
    elif kind == "prune":
        while upkeep.prune(connection, "G1", LAST_US, argument / 24, 1000):
            pass
        model.prune(argument)
    for _ in range(argument if kind == "pack" else 0):
        packing.pack_some(connection, "G1")


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    with Database(tmp_path_factory.mktemp("samples")) as database:
        yield database


@contextmanager
def with_packed(database, rows):
    """A connection and its model. All is undone afterwards, so that examples share one store."""
    with database.transaction() as connection:
        model = Model()
        if rows:
            take_step(connection, model, "add", rows)
            packing.pack_all(connection, "G1")
        yield connection, model
        connection.rollback()


@settings(max_examples=100)
@given(st.just([]) | ROWS, st.lists(st.tuples(STEPS, QUESTIONS), min_size=3, max_size=12))
def test_the_store_answers_as_the_model_does_after_every_step(database, packed, steps):
    with with_packed(database, packed) as (connection, model):
        for step, question in steps:
            take_step(connection, model, *step)
            check(connection, model, question)


@settings(max_examples=25)
@given(ROWS, STEPS, QUESTIONS)
def test_an_upgraded_store_answers_as_the_model_does(rows, step, question):
    # A store of the earlier formats kept no sign on a zero.
    points, model = [(q, at, 0.0 if x == 0 else x) for q, at, x in flat(rows)], Model()
    model.add(points)
    with TemporaryDirectory() as folder:
        write_old_store(Path(folder), points)
        with Database(Path(folder)) as database, database.transaction() as connection:
            check(connection, model, question)
            take_step(connection, model, *step)
            check(connection, model, question)


@given(st.just([]) | ROWS, st.lists(STEPS, max_size=4), ROWS, st.booleans(), QUESTIONS)
def test_a_renamed_unit_joins_the_samples_under_its_new_name(
    database, packed, steps, rows, are_packed, question
):
    with with_packed(database, packed) as (connection, model):
        for step in steps:
            take_step(connection, model, *step)
        samples.add(connection, "G2", as_block(rows))
        if are_packed:
            packing.pack_all(connection, "G2")
        renaming.move_unit(connection, "G1", "G2")
        model.add(flat(rows))
        check(connection, model, question, "G2")
        assert not stored_points(connection, "G1")


@given(st.just([]) | ROWS, ROWS, QUESTIONS)
def test_a_renamed_quantity_joins_the_samples_under_its_new_name(database, packed, rows, question):
    with with_packed(database, packed) as (connection, model):
        take_step(connection, model, "add", rows)
        renaming.move_series(connection, "G1", "vn", "vn3")
        joined = Model()
        joined.add(("vn3" if q == "vn" else q, at, x) for q, at, x in model.listed())
        check(connection, joined, question)


def test_a_reader_sees_each_point_once_while_the_writer_packs_between_its_queries(tmp_path):
    rows, model = [(START_US + n * HOUR_US // 4, {"vn": float(n)}) for n in range(200)], Model()
    with Database(tmp_path) as database, database.reading() as reader:
        with database.transaction() as connection:
            take_step(connection, model, "add", rows[::2])
            packing.pack_all(connection, "G1")
            take_step(connection, model, "add", rows)

        def pack(_statement):
            with database.transaction() as connection:
                take_step(connection, model, "pack", 1)

        reader.set_trace_callback(pack)
        assert trends.trend(reader, "G1", "vn", (None, None), 3600, 999)[0] == model.trend(
            "vn", 0, LAST_US, 3600
        )
        assert database.writer.execute("SELECT count(*) FROM recent").fetchone()[0] in range(1, 20)
        check(reader, model, ("vn", None, None, None, 7))


def test_a_stream_that_is_packed_in_small_steps_ends_in_full_packs(tmp_path):
    with Database(tmp_path) as database, database.transaction() as connection:
        for n in [*range(0, 80, 2), 1, 41]:
            samples.add(connection, "G1", as_block([(START_US + n, {"vn": 1.0})]))
            packing.pack_all(connection, "G1")
        sizes = [pack.scans for pack in packs.overlapping(connection, "G1", 0, LAST_US)]
    assert sizes == [5, 4, 4, 4, 4, 5, 4, 4, 4, 4]
