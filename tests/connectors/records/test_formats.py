"""A new format is one module. This one has two files, whose suffixes are long and out of order."""

import json
import os
import sys
import zipfile

import numpy as np
import pytest

from statorwatch.connectors import records
from statorwatch.connectors.comtrade import read_comtrade
from statorwatch.connectors.records import formats
from tests.support.files import DATA, run, run_json
from tests.support.servers import InstalledService, wait_for

TOY = """
import json

import numpy as np

from ...analytics.errors import InputError
from ..recording import AnalogChannel, Recording
from .record_format import RecordFormat


class Toy(RecordFormat):
    name = "toy record"
    part_suffixes = (".title", ".body")

    def read(self, path, options):
        title, body = self.files(path)
        try:
            names, (time_s, *rows) = json.loads(title.read_text()), np.load(body)
        except (ValueError, EOFError) as error:
            raise InputError(f"{path}: {error}") from None
        return Recording(time_s, tuple(map(AnalogChannel, names, [""] * len(names), rows)))


FORMAT = Toy()
"""
PLANT, ORIGINAL = DATA / "records" / "plant.toml", DATA / "records" / "steam974-05.cfg"
SOURCE = '\n[sources.relay]\ntype = "comtrade_folder"\npath = "incoming"\nunits = ["steam974"]\n'


def write_toy(folder, name="trip"):
    recording = read_comtrade(ORIGINAL)
    title, body = folder / f"{name}.title", folder / f"{name}.BODY"
    title.write_text(json.dumps([channel.name for channel in recording.analog]))
    with body.open("wb") as file:
        np.save(file, [recording.time_s, *(channel.primary() for channel in recording.analog)])
    return title, body


@pytest.fixture
def plugin(tmp_path):
    (folder := tmp_path / "plugin").mkdir()
    (folder / "toy.py").write_text(TOY)
    return folder


@pytest.fixture
def installed(plugin, monkeypatch):
    def forget():
        sys.modules.pop(f"{records.__name__}.toy", None)
        formats.record_formats.cache_clear()
        formats.relay_suffixes.cache_clear()

    monkeypatch.setattr(records, "__path__", [*records.__path__, str(plugin)])
    forget()
    yield
    forget()


def test_the_commands_read_it_by_either_file_and_from_a_zip(tmp_path, installed):
    title, body = write_toy(tmp_path)
    with zipfile.ZipFile(tmp_path / "trip.zip", "w") as packed:
        for file in (body, title):
            packed.write(file, file.name)
    original, *toys = run_json("inspect", ORIGINAL, title, body, tmp_path / "trip.zip")
    assert [toy["samples"] for toy in toys] == [original["samples"]] * 3
    assert toys[2]["record"].endswith("trip.zip/trip.title")
    (finding,) = run_json("analyze", title, "--config", PLANT, "--unit", "steam974")
    assert (finding["phase"], finding["location_pct"]) == ("B", pytest.approx(98, abs=1))
    body.unlink()
    assert "trip.body is missing" in run("inspect", title).stderr
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    assert "no toy record" in run("inspect", tmp_path / "empty.zip").stderr


def test_the_service_takes_it_from_a_folder_and_as_an_upload(tmp_path, plugin):
    # By this way it reaches every process that the service starts.
    (plugin / "start").mkdir()
    (plugin / "start" / "sitecustomize.py").write_text(
        f"import {records.__name__} as records\nrecords.__path__.append({str(plugin)!r})"
    )
    plant = PLANT.read_text(encoding="utf-8").partition("[units.steam500]")[0] + SOURCE
    paths = filter(None, [str(plugin / "start"), os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    with InstalledService(tmp_path, environment=environment) as service:
        service.start(plant)
        files = write_toy(service.incoming)
        (record,) = wait_for(lambda: service.items("records"))
        assert (record["name"], record["finding"]["phase"]) == ("trip.title", "B")
        kept = service.data / "records" / record["digest"]
        assert {file.name for file in kept.iterdir()} == {file.name for file in files}
        form = [("files", (file.name, file.read_bytes())) for file in files]
        (uploaded,) = service.http.post("/api/v1/records", files=form).json()["items"]
        assert uploaded["record_id"] == record["id"]
        refusal = service.http.post("/api/v1/records", files=[("files", ("notes.txt", b"x"))])
        assert "a toy record (.title with .body)" in refusal.text
