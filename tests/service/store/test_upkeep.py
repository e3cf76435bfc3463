import shutil
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.store.database import Database
from statorwatch.service.store.maintenance import upkeep
from statorwatch.service.store.timeseries import samples, trends
from tests.support.files import DATA, HEALTHY, MAY_4_S, example_plant, messages, run
from tests.support.servers import Service, wait_for

DAY_S = 86400
TIME_S = MAY_4_S + 600.0 * np.arange(10 * 144)
VALUES = np.where(np.arange(len(TIME_S)) % 7 == 0, np.nan, np.arange(len(TIME_S)))
BLOCK = Block.from_columns(TIME_S, {"vn": VALUES})


@pytest.fixture
def connection(tmp_path):
    with Database(tmp_path) as database, database.transaction() as open_connection:
        samples.add(open_connection, "G1", BLOCK)
        yield open_connection


def trend(connection, step_s, span_s=(0, 20 * DAY_S), limit=10_000):
    items, (start_us, end_us) = [], (round((MAY_4_S + offset_s) * 1e6) for offset_s in span_s)
    while start_us is not None:
        page, start_us = trends.trend(connection, "G1", "vn", (start_us, end_us), step_s, limit)
        items += [
            dict(zip(("time", "value", "min", "max", "count"), p, strict=False)) for p in page
        ]
    return items


@given(
    st.integers(-9999, 5 * DAY_S),
    st.integers(0, 6 * DAY_S),
    st.sampled_from([1800, 3600, 7 * 3600]),
    st.integers(1, 50),
)
def test_buckets_from_roll_ups_are_those_of_the_raw_samples(
    connection, start_s, length_s, step_s, limit
):
    inside = (
        (start_s <= TIME_S - MAY_4_S)
        & (start_s + length_s > TIME_S - MAY_4_S)
        & np.isfinite(VALUES)
    )
    groups = [
        VALUES[inside & (key == TIME_S // step_s)] for key in np.unique(TIME_S[inside] // step_s)
    ]
    found = trend(connection, step_s, (start_s, start_s + length_s), limit)
    assert [(b["count"], b["min"], b["max"]) for b in found] == [
        (len(g), g.min(), g.max()) for g in groups
    ]
    assert [bucket["value"] for bucket in found] == pytest.approx(
        [group.mean() for group in groups]
    )


def test_retention_keeps_the_roll_ups_and_a_resend_is_not_counted_twice(connection):
    days = trend(connection, DAY_S)
    years_later_us = round((MAY_4_S + 4000 * DAY_S) * 1e6)
    assert not upkeep.prune(connection, "G1", years_later_us, raw_days=2, hourly_days=10)
    assert trend(connection, None)[0]["time"] == (MAY_4_S + 8 * DAY_S - 3600) * 1e6
    samples.add(connection, "G1", BLOCK)
    assert trend(connection, DAY_S) == days
    upkeep.prune(connection, "G1", years_later_us, raw_days=2, hourly_days=5)
    assert trend(connection, DAY_S)[1:] == days[5:]


def test_the_service_prunes_and_keeps_events(service):
    service.start(example_plant("[store]\nraw_days = 1\n"))
    service.post(messages(MAY_4_S, HEALTHY, 3, step_s=2 * DAY_S))
    wait_for(lambda: service.items("events"))
    service.stop()
    service.start()
    wait_for(lambda: len(service.trend("vn")) == 1)
    assert len(service.items("units/G1/trends", quantity="vn", step="1d")) == 3
    assert service.items("events")


def test_a_backup_taken_under_load_is_a_whole_data_folder(service, tmp_path):
    shutil.copy(DATA / "records" / "turbo300-coils.csv", service.folder)
    plant = example_plant((DATA / "records" / "plant.toml").read_text(encoding="utf-8"))
    service.start(plant)
    files = [
        ("files", (DATA / "records" / f"steam974-05.{suffix}").open("rb"))
        for suffix in ("cfg", "dat")
    ]
    service.http.post("/api/v1/records", files=files).raise_for_status()
    done = threading.Event()

    def keep_sending():
        for start_s in range(0, 10**6, 50):
            service.post(messages(MAY_4_S + start_s, HEALTHY, 50))
            if done.is_set():
                return

    sender = threading.Thread(target=keep_sending)
    sender.start()
    wait_for(lambda: service.trend("vn"))
    (tmp_path / "restored").mkdir()
    with Service(tmp_path / "restored") as restored:
        copied = run("backup", restored.data, "--data", service.data)
        done.set()
        sender.join()
        assert copied.returncode == 0
        assert "already exists" in run("backup", restored.data, "--data", service.data).stderr
        shutil.copy(service.folder / "turbo300-coils.csv", restored.folder)
        restored.start(plant)
        assert len(restored.trend("vn")) == len(restored.trend("x_injection")) >= 50
        assert len(restored.trend("vn")) % 50 == 0
        assert (
            restored.data / "records" / restored.items("records")[0]["digest"] / "steam974-05.dat"
        ).is_file()
