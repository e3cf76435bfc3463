import importlib
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import statorwatch
from statorwatch import AnalogChannel, DigitalChannel, InputError, Recording
from tests.support.files import DATA, ROOT

RELEASED = {
    "service.plant": "load_plant",
    "service.records": "analyze_record",
    "service.frames": "Archive replay",
    "analytics.readings": "Readings locate",
    "analytics.finding": "Finding Verdict",
    "analytics.location": "method_a method_b general_method resistance_roots_ohm "
    "resistance_from_impedance_ohm method_a_error method_b_error NoSolutionError",
    "connectors.comtrade": "read_comtrade write_comtrade",
    "connectors.recording": "Recording AnalogChannel DigitalChannel",
    "analytics.errors": "InputError",
}
UNIT = statorwatch.load_plant(DATA / "records" / "plant.toml").units["steam974"]
RECORD = DATA / "records" / "steam974-05.cfg"


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_import_path_gives_the_same_objects_as_the_root(module):
    for name in RELEASED[module].split():
        own = getattr(importlib.import_module(f"statorwatch.{module}"), name)
        assert own is getattr(statorwatch, name)


def test_the_manual_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "developer" / "python.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (.*?) \|.*`statorwatch[\w.]+` \|$", page, re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(cells))) == dir(statorwatch)
    assert not hasattr(statorwatch, "Machine")


def test_the_root_costs_the_command_line_nothing():
    program = "import sys, statorwatch.service.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "statorwatch" in loaded
    assert {"pandas", "pydantic", "statorwatch.service.public"}.isdisjoint(loaded)


def test_readings_are_located_on_a_unit_as_on_its_machine():
    readings = statorwatch.Readings(vn_v=5000)
    found = statorwatch.locate(UNIT, readings)
    assert found.location_pct is not None
    assert found == statorwatch.locate(machine=UNIT.machine, readings=readings)


def own_recording():
    """As a program would make it from plain lists, with its own origin of time."""
    read = statorwatch.read_comtrade(RECORD)
    return Recording(
        (read.time_s + 100).tolist(),
        [AnalogChannel(c.name, "V", c.primary().tolist(), skew_s=c.skew_s) for c in read.analog],
        [DigitalChannel(c.name, c.values.astype(int).tolist()) for c in read.digital],
    )


def test_a_recording_in_memory_gives_the_finding_of_its_file():
    from_file = statorwatch.analyze_record(RECORD, UNIT)
    assert statorwatch.analyze_record(statorwatch.read_comtrade(RECORD), UNIT) == from_file
    own = statorwatch.analyze_record(own_recording(), UNIT)
    assert (own.summary, own.onset_s) == (from_file.summary, pytest.approx(from_file.onset_s))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: {"time_s": r.time_s[::-1]}, "time_s must be seconds that rise"),
        (lambda r: {"time_s": []}, "time_s must be seconds that rise"),
        (lambda r: {"time_s": np.array(r.time_s, "datetime64[s]")}, "time_s must be .* numbers"),
        (lambda r: {"time_s": r.time_s[1:]}, "channel '.*' must be .* numbers"),
        (lambda r: {"analog": r.analog[1:]}, "the recording: no channel"),
    ],
)
def test_a_recording_that_is_put_together_wrongly_is_refused(change, message):
    recording = own_recording()
    recording = replace(recording, time_s=np.arange(len(recording.time_s)))
    with pytest.raises(InputError, match=message):
        statorwatch.analyze_record(replace(recording, **change(recording)), UNIT)
