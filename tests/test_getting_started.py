"""The plant file, export and figures of docs/engineer/getting-started.md, used as it says."""

import csv
import math
import re

import pytest

from statorwatch.service.plant import load_plant
from tests.support.files import ROOT, plant_file, run, run_json

PAGE = (ROOT / "docs" / "engineer" / "getting-started.md").read_text(encoding="utf-8")
PLANT, SECONDARY_KEYS = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
(EXPORT,) = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
PROSE = " ".join(PAGE.split())


@pytest.fixture
def config(tmp_path):
    return "--config", plant_file(tmp_path, PLANT)


def test_both_ways_to_give_the_resistor_agree_with_the_worked_example(tmp_path, config):
    (study,) = run_json("study", *config)
    assert f"0.5 × 60 × 60 = {study['grounding_resistance_ohm']:,.0f} Ω" in PROSE
    assert f"1,800 Ω = {study['neutral_current_a']:.1f} A" in PROSE
    secondary = re.sub(r"grounding\.resistance_ohm.*\n", SECONDARY_KEYS, PLANT)
    machine = load_plant(plant_file(tmp_path, secondary)).units["G1"].machine
    assert (machine.transformer_ratio, machine.grounding_resistance_ohm) == (60, 1800)


def test_a_normal_record_gives_no_fault_and_no_warning(tmp_path, config):
    run("simulate", "record", tmp_path / "normal.cfg", *config, "--scenario", "healthy")
    (finding,) = run_json("analyze", tmp_path / "normal.cfg", *config)
    assert (finding["verdict"], finding["warnings"]) == ("healthy", [])
    assert f"`{finding['summary'].removeprefix('TEST: ')}`" in PROSE


def test_the_export_is_healthy_and_is_imported_whole(tmp_path, config):
    export = tmp_path / "export.csv"
    export.write_text(EXPORT, encoding="utf-8")
    assert run_json("replay", export, *config) == []
    data, trend = ("--data", tmp_path / "data"), tmp_path / "vn3.csv"
    assert run("import", export, *config, *data).returncode == 0
    run("export", "trends", trend, *config, *data, "--unit", "G1", "--quantity", "vn3")
    values = [float(row["value"]) for row in csv.DictReader(trend.read_text("utf-8").splitlines())]
    assert values == pytest.approx([60 * 2.41, 60 * 2.42, 60 * 2.40])


def test_the_simulated_fault_is_located_as_the_page_says(tmp_path, config):
    run("simulate", "record", tmp_path / "test.cfg", *config, "--location-pct", 30)
    (finding,) = run_json("analyze", tmp_path / "test.cfg", *config)
    low, high = finding["location_interval_pct"]
    assert low < 30 < high
    assert (
        f"phase {finding['phase']}, {finding['location_pct']:.0f} % from the neutral, "
        f"with a possible range of {math.floor(low)} to {math.ceil(high)} %"
    ) in PROSE
