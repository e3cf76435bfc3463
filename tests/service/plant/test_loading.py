import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.plant import load_plant
from tests.support.files import EXAMPLE_PLANT, example_plant, plant_file, run


def test_the_example_loads_in_primary_si():
    plant = load_plant(EXAMPLE_PLANT)
    unit = plant.units["G1"]
    assert unit.machine.grounding_resistance_ohm == 1875
    assert (unit.monitor_settings.overvoltage_v, unit.monitor_settings.undervoltage_v) == (600, 25)
    assert (unit.tag_factors["active_power"], unit.tag_factors["vn3"]) == (1e6, 50)
    assert plant.sources["relay"].path == EXAMPLE_PLANT.resolve().parent / "incoming"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rated_mva", "rated_mwa", r"units\.G1\.rated_mwa: unknown key; did you mean rated_mva"),
        ("rated_kv = 21", "rated_kv = 21000", r"units\.G1\.rated_kv"),
        ("capacitance_uf = 1.4", "capacitance_uf = nan", r"units\.G1\.capacitance_uf"),
        ("transformer_ratio = 50", "", "needs transformer_ratio"),
        ('unit = "kV"', 'unit = "MW"', r"tags\.terminal_voltage\.unit must be"),
        ('units = ["G1"]', 'units = ["G9"]', r"sources\.relay\.units: there is no unit 'G9'"),
        ("Europe/Madrid", "Mars/Base", r"plant\.timezone"),
        ("pickup_v = 12", "pickup_v = 600", "secondary volts"),
        ("Example plant", "${NOT_SET_ANYWHERE}", r"plant\.name: the variable NOT_SET_ANYWHERE"),
        ("frequency_hz = 50", "frequency_hz = ", "line 11"),
        ("capacitance_uf = 1.4", "capacitance_uf = 1,4", "line .*decimal point"),
        ('"Europe/Madrid"', "“Europe/Madrid”", "line .*plain quotes"),
        ('"incoming"', r'"D:\Records"', "line .*single quotes"),
        ('"incoming"', r'"D:\new\trips"', r"sources\.relay\.path: .*single quotes"),
        pytest.param("= 21", "= " + "9" * 5000, "too many digits", id="digits"),
        pytest.param("= 21", "= " + "[" * 5000 + "]" * 5000, "nested", id="lists"),
        pytest.param("= 21", "= " + "{a=" * 40 + "1" + "}" * 40, "units: .*nested", id="tables"),
        pytest.param("rated_kv", "a." * 100_000 + "a", "nested", id="dotted key"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_plant(plant_file(tmp_path, example_plant().replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "p.toml").write_text(example_plant(), encoding, newline="\r\n")
    assert load_plant(tmp_path / "p.toml").units == load_plant(EXAMPLE_PLANT).units


def test_a_file_in_the_plants_own_code_page(tmp_path):
    text = example_plant().replace('"Example plant"', '"Станция"\nencoding = "cp1251"')
    (tmp_path / "p.toml").write_text(text, "cp1251", errors="replace")
    assert load_plant(tmp_path / "p.toml").plant.name == "Станция"


@pytest.mark.parametrize(
    ("section", "key"),
    [
        ('[notify.crew]\nurl = "nosuch://me:${SECRET}@127.0.0.1"', "notify.crew.url"),
        (
            '[sources.s]\ntype = "mqtt"\nurl = "http://me:${SECRET}@127.0.0.1"\ntopics = ["a"]',
            "sources.s.url",
        ),
    ],
)
def test_check_config_refuses_a_bad_url_without_showing_it(tmp_path, monkeypatch, section, key):
    monkeypatch.setenv("SECRET", "hunter2")
    done = run("check-config", plant_file(tmp_path, example_plant(section)))
    assert done.returncode == 1
    assert key in done.stderr
    assert "hunter2" not in done.stderr + done.stdout


def test_the_frequency_may_be_in_quotes_like_any_other_number(tmp_path):
    quoted = example_plant().replace("frequency_hz = 50", 'frequency_hz = "50"')
    assert load_plant(plant_file(tmp_path, quoted)).units["G1"].machine.frequency_hz == 50
    with pytest.raises(InputError, match="frequency_hz: must be the number 50 or 60, with no unit"):
        load_plant(plant_file(tmp_path, quoted.replace('"50"', '"50 Hz"')))


def test_no_required_key_borrows_the_default_of_another(tmp_path):
    with pytest.raises(InputError) as refusal:
        load_plant(plant_file(tmp_path, "[units.G1]\nstudy.step_up = {}\n"))
    for key in ("rated_kv", "rated_mva", "study.step_up.high_kv", "study.step_up.interwinding_nf"):
        assert f"units.G1.{key}: is required" in str(refusal.value)
