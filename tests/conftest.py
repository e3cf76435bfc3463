import gc
import os

# As the command does, before numpy is imported: its threads only slow our small matrices down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from statorwatch.service.store.database import Database
from tests.support.databases import InfluxDB
from tests.support.rig import Rig
from tests.support.servers import Mosquitto, Service, Webhook

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    # As the command does, and early: collecting the tests builds very large syntax trees.
    gc.set_threshold(50_000, 20, 20)


def pytest_collection_modifyitems(items):
    # Its demo runs in real time. Left to the last, it would keep every other worker idle.
    items.sort(key=lambda item: item.path.name != "test_project.py")


def pytest_collection_finish():
    # Everything imported so far stays, so searching it for garbage again and again is waste.
    gc.freeze()


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def service(tmp_path):
    """Not yet started: give it a plant file with `start`."""
    with Service(tmp_path) as running:
        yield running


@pytest.fixture
def rig(tmp_path):
    with Database(tmp_path / "data") as database:
        yield Rig(tmp_path, database)


@pytest.fixture
def influxdb(tmp_path):
    with InfluxDB(tmp_path / "influxdb") as server:
        yield server.start()
