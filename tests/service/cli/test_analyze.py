import json

import numpy as np
import pytest

from statorwatch.connectors.records.comtrade import read_comtrade
from tests.support.files import (
    DATA,
    EXAMPLE_PLANT,
    plant_file,
    run,
    run_json,
)

RECORDS = ("--config", DATA / "records" / "plant.toml")
EXAMPLE = ("--config", EXAMPLE_PLANT)


def test_analyze_goes_on_past_an_unreadable_record():
    good = DATA / "records" / "steam974-05.cfg"
    done = run("analyze", "absent.cfg", good, *RECORDS, "--unit", "steam974", "--json")
    failed, finding = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 1
    assert failed == {"record": "absent.cfg", "error": "absent.cfg: no such file"}
    assert {"a", "b", "general"} <= set(finding["methods"])
    assert finding["prefault"]["vn3_v"] > 0


def test_a_found_fault_is_no_error_and_is_told_in_words():
    done = run("analyze", DATA / "records" / "turbo300-01.cfg", *RECORDS, "--unit", "turbo300")
    assert done.returncode == 0
    assert "Stator ground fault, phase A, 48 % from the neutral" in done.stdout


def test_a_waveform_table_gives_the_records_finding(tmp_path):
    record = DATA / "records" / "gas120-03.cfg"
    recording = read_comtrade(record)
    columns = [recording.time_s, *(channel.primary() for channel in recording.analog)]
    header = ";".join(["Time", *(channel.name for channel in recording.analog)])
    table = tmp_path / "waves.csv"
    np.savetxt(table, np.column_stack(columns), "%.6f", ";", header=header, comments="")
    table.write_text(table.read_text().replace(".", ","))
    findings = run_json("analyze", record, table, *RECORDS, "--unit", "gas120")
    assert findings[1]["location_pct"] == pytest.approx(findings[0]["location_pct"], abs=0.1)


def test_locate_takes_typed_readings():
    (finding,) = run_json(
        "locate", "--config", DATA / "paper" / "plant.toml", "--vn", 6.8, "--r20", 78.2
    )
    assert finding["methods"]["general"]["location_pct"] == pytest.approx(3.88, abs=0.01)


def test_locate_uses_the_third_harmonic_or_says_why_not():
    unit = (*RECORDS, "--unit", "gas120")
    (recorded,) = run_json("analyze", DATA / "records" / "gas120-12.cfg", *unit)
    before, during = recorded["prefault"], recorded["during"]
    command = ("locate", *unit, "--vn", during["vn_v"])
    command += ("--vn3", during["vn3_v"], "--vt3", during["vt3_v"])
    (alone,) = run_json(*command)
    assert alone["verdict"] == "inconclusive"
    assert "not used" in alone["warnings"][0]
    assert "--healthy-vn3" in alone["warnings"][-1]
    healthy = ("--healthy-vn3", before["vn3_v"], "--healthy-vt3", before["vt3_v"])
    (finding,) = run_json(*command, *healthy)
    low, high = finding["location_interval_pct"]
    assert low < recorded["location_pct"] < high < low + 3
    assert finding["method"] == "third_harmonic_share"
    assert "--healthy-vt3 together" in run(*command, *healthy[:2]).stderr


def test_a_simulated_record_is_inspected_and_located(tmp_path):
    path = tmp_path / "fault.cff"
    fault = ("--phase", "c", "--location-pct", 30, "--resistance-ohm", 700, "--start", "2026-05-04")
    assert run("simulate", "record", path, *EXAMPLE, *fault).returncode == 0
    (contents,) = run_json("inspect", path)
    assert (contents["start"], contents["digital"]) == ("2026-05-04T00:00:00", ["52A", "TRIP"])
    (finding,) = run_json("analyze", path, *EXAMPLE)
    assert (finding["phase"], round(finding["location_pct"])) == ("C", 30)
    assert finding["time"].startswith(
        "2026-05-04T00:00:00."
    )  # its time code outranks the plant's zone


def test_analyze_writes_a_self_contained_report(tmp_path):
    folder, report = DATA / "records", tmp_path / "report.html"
    done = run(
        "analyze",
        folder / "turbo300-01.cfg",
        "-c",
        folder / "plant.toml",
        "-u",
        "turbo300",
        "--report",
        report,
    )
    html = report.read_text(encoding="utf-8")
    assert (done.returncode, html.count("<svg")) == (0, 6)
    assert not any(outside in html for outside in ("src=", "http", "<script", "url("))


def test_analyze_sets_the_elements_beside_the_trip_contact(tmp_path):
    """The record is ngspice's: a fault at 0.5 s."""
    text = (DATA / "records" / "plant.toml").read_text("utf-8").split("[units.steam500]")[0]
    text = text.replace("rated_kv", 'schemes = [1, "18d"]\nrated_kv', 1)
    text += "[units.steam974.elements]\n59N = { pickup_v = 5.4, ratio = 55.3, delay_s = 0.1 }\n"
    text += "64S.delay_s = 0.2"
    arguments = (
        "analyze",
        DATA / "records" / "steam974-05.cfg",
        "--config",
        plant_file(tmp_path, text),
    )
    [finding] = run_json(*arguments)
    first, injection, _ = finding["protection"]["elements"]
    assert first["operate_s"] == pytest.approx(finding["onset_s"] + 0.1, abs=0.015)
    assert injection["peak_multiple"] >= 5000 / 997 * 0.98
    page = tmp_path / "report.html"
    assert "should have operated: 59N at" in run(*arguments, "--report", page).stdout
    assert "Relay elements" in page.read_text("utf-8")
