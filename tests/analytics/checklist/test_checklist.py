"""The checklist on records of an independent simulator, under right and wrong plant files."""

import re
import tomllib
from functools import cache

import pytest

from statorwatch.analytics.checklist.outlook import Forecaster
from statorwatch.analytics.checklist.result import Outlook
from statorwatch.service.plant import Plant
from statorwatch.service.records.analysis import analyze_recording, read_record
from statorwatch.service.records.checklist import record_checklist
from tests.support.files import DATA, truth

# The first is healthy. The others are faults, whose prefault part is used.
PLAIN, INJECTED, OPEN_DELTA = "records/gas120-07", "records/steam500-06", "plants/delta350-01"
NOTHING_KNOWN, STATIC_START = "plants/cogen45-04", "plants/gas190-12"
ROOT_3 = 3**0.5


class NoForecast(Forecaster):
    def outlook(self, seen):
        return Outlook("not made")


@cache
def recording(case):
    return read_record(DATA / f"{case}.cfg")


def unit_of(case, edits=None):
    """A number multiplies the key's value or factor, None removes the key, and text replaces it."""
    folder, name = DATA / case.partition("/")[0], case.partition("/")[2].partition("-")[0]
    unit = tomllib.loads((folder / "plant.toml").read_text(encoding="utf-8"))["units"][name]
    for keys, edit in (edits or {}).items():
        for key in keys.split():
            section, _, last = key.rpartition(".")
            table = unit[section] if section else unit
            if edit is None:
                del table[last]
            elif isinstance(edit, str):
                table[last] = edit
            elif section == "channels":
                given = table[last] if isinstance(table[last], dict) else {"name": table[last]}
                table[last] = given | {"factor": edit * given.get("factor", 1)}
            else:
                table[last] *= edit
    return Plant.model_validate({"units": {name: unit}}, context={"folder": folder}).units[name]


def checklist_of(case, edits=None, forecaster=NoForecast):
    unit = unit_of(case, edits)
    finding = analyze_recording(recording(case), unit, case)
    return record_checklist(recording(case), unit, finding, case, forecaster())


def checks_of(case, edits=None):
    return {check.name: check for check in checklist_of(case, edits).checks}


def with_status(checks, status):
    return {name for name, check in checks.items() if check.status == status}


@pytest.mark.parametrize(
    ("case", "untold"),
    [
        (PLAIN, "neutral_ratio current_ratio rotation"),
        (INJECTED, "current_ratio rotation"),
        (
            OPEN_DELTA,
            "neutral_ratio neutral_polarity current_ratio rotation grounding capacitance "
            "third_harmonic",
        ),
        (NOTHING_KNOWN, "neutral_ratio current_ratio rotation grounding capacitance"),
    ],
)
def test_a_right_plant_file_is_confirmed_only_where_the_record_can_tell(case, untold):
    checks = checks_of(case)
    assert checks.keys() - with_status(checks, "confirmed") == set(untold.split())
    assert not with_status(checks, "contradicted")


@pytest.mark.parametrize("case", [PLAIN, NOTHING_KNOWN])
def test_a_value_that_fits_is_told_with_the_range_that_is_really_ruled_out(case):
    for factor in (1, 1.5, 3):
        check = checks_of(case, {"channels.vn": factor})["neutral_ratio"]
        assert check.status == "fits" or (check.status == "contradicted" and factor > 1)
        if ruled_out := re.search(
            r"The value fits.* under (\S+) or over (\S+) times", check.reason
        ):
            assert float(ruled_out[1]) < factor < float(ruled_out[2])
        assert ruled_out or check.status == "contradicted"
    assert checks_of(case)["grounding"].status != "cannot_be_told"


TERMINALS, CURRENTS = "channels.va channels.vb channels.vc", "channels.ia channels.ib channels.ic"


@pytest.mark.parametrize(
    ("case", "edits", "name", "said"),
    [
        (PLAIN, {"capacitance_uf": 1 / 3}, "capacitance", "gives 0.633333 for capacitance_uf"),
        (PLAIN, {"grounding.resistance_ohm": 1 / 2500}, "grounding", "secondary's ohms"),
        (PLAIN, {TERMINALS: 1 / ROOT_3}, "terminal_ratio", "√3"),
        (PLAIN, {"channels.vn": -1}, "neutral_polarity", "other way round"),
        (PLAIN, {"channels.vb": -1}, "terminal_polarity", "voltage of phase B"),
        (PLAIN, {"channels.ic": -1}, "current_polarity", "negative sequence"),
        (PLAIN, {CURRENTS: 10}, "current_ratio", "No machine carries"),
        (PLAIN, {"rotation": "ACB"}, "rotation", "fits ABC"),
        (PLAIN, {"terminal_voltages": "phase_to_neutral"}, "vt_connection", "phase_to_ground"),
        (OPEN_DELTA, {"channels.vbc": -1}, "terminal_polarity", "two voltages at phase B"),
        (INJECTED, {"channels.i_injection": 50}, "injection_ratio", "gives 1 for the factor"),
        (INJECTED, {"channels.i_injection": -1}, "injection_polarity", "reversed"),
        (INJECTED, {"injection.frequency_hz": 0.625}, "injection_signal", "At 12.5 Hz"),
    ],
)
def test_a_setting_error_is_named_and_stops_the_forecast(case, edits, name, said):
    checklist = checklist_of(case, edits)
    (check,) = (check for check in checklist.checks if check.name == name)
    assert check.status == "contradicted"
    assert said in check.reason
    assert checklist.outlook.summary.startswith("Correct what is contradicted")


@pytest.mark.parametrize("case", [PLAIN, INJECTED, OPEN_DELTA])
@pytest.mark.parametrize("way", [1, -1])
def test_a_setting_error_is_never_confirmed(case, way):
    resistor = "secondary_resistance_ohm" if case == OPEN_DELTA else "resistance_ohm"
    slips = {
        "neutral_ratio": {"channels.vn": ROOT_3**way},
        "grounding": {f"grounding.{resistor}": 2**way},
        "capacitance": {"capacitance_uf": 2**way},
        "current_polarity": {CURRENTS: -1},
    }
    for name, edits in slips.items():
        assert checks_of(case, edits)[name].status != "confirmed", name


def test_the_injection_measures_the_capacitance_that_the_nameplate_has_wrong():
    assert "gives 2.3 µF. The injection measures 2 µF" in checks_of(INJECTED)["capacitance"].reason


def test_a_neutral_channel_in_secondary_volts_is_pointed_out():
    check = checks_of(PLAIN, {"channels.vn": 1 / 60})["neutral_ratio"]
    assert check.status == "cannot_be_told"
    assert "secondary volts" in check.reason


def test_a_static_start_confirms_nothing():
    checklist = checklist_of(STATIC_START, forecaster=Forecaster)
    assert {check.status for check in checklist.checks} == {"cannot_be_told"}
    assert checklist.outlook.accuracy is None


def test_the_forecast_agrees_with_a_real_fault_and_is_better_with_injection():
    case = "records/steam974-05"
    with_it = checklist_of(case, forecaster=Forecaster).outlook
    (real,) = (row for row in truth("records") if row["record"] == "steam974-05.cfg")
    finding = analyze_recording(recording(case), unit_of(case), case)
    low, high = finding.location_interval_pct
    assert with_it.accuracy.typical_pct == pytest.approx((high - low) / 2, rel=0.6)
    assert abs(finding.location_pct - float(real["location_pct"])) < with_it.accuracy.typical_pct
    assert with_it.improvements == ()

    without = checklist_of(case, {"channels.i_injection": None}, Forecaster).outlook
    best = without.improvements[0]
    assert without.accuracy.worst_pct > 3 * with_it.accuracy.worst_pct
    assert best.name == "injection_channels"
    assert best.accuracy.worst_pct == pytest.approx(with_it.accuracy.worst_pct, rel=0.3)
