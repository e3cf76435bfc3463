"""Records simulated with ngspice, as they are and as field equipment spoils them."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.readings import Readings, locate
from statorwatch.connectors.records.comtrade import read_comtrade
from statorwatch.service.plant import load_plant
from statorwatch.service.records.analysis import analyze_record, analyze_recording
from tests.support.files import DATA, truth

FOLDER = DATA / "records"
UNITS = load_plant(FOLDER / "plant.toml").units
ROWS = {row["record"].removesuffix(".cfg"): row for row in truth("records")}


def check_fault(finding, row, points=1.0):
    location_pct, fault_ohm = float(row["location_pct"]), float(row["fault_resistance_ohm"])
    assert (finding.verdict, finding.phase) == ("stator_ground_fault", row["phase"])
    assert finding.location_pct == pytest.approx(location_pct, abs=points)
    assert finding.location_interval_pct[0] <= location_pct <= finding.location_interval_pct[1]
    return fault_ohm


@pytest.mark.parametrize("name", ROWS)
def test_verdict_location_resistance_and_coil(name):
    row = ROWS[name]
    finding = analyze_record(FOLDER / row["record"], UNITS[row["unit"]])
    assert (finding.verdict, finding.intermittent) == (row["verdict"], row["intermittent"] == "1")
    assert finding.evidence
    if finding.intermittent:
        check_fault(finding, row, points=10)
        assert finding.strikes > 1
    elif row["location_pct"]:
        fault_ohm = check_fault(finding, row)
        assert finding.fault_resistance_ohm == pytest.approx(fault_ohm, rel=0.03, abs=15)
    if row["coil"] and not finding.intermittent:
        assert (finding.coils[0].branch, finding.coils[0].coil) == (
            int(row["branch"]),
            int(row["coil"]),
        )


def changed(recording, names, change):
    analog = [
        replace(c, values=change(c.values)) if c.name in names else c for c in recording.analog
    ]
    return replace(recording, analog=tuple(analog))


def kept(recording, rows):
    return replace(
        recording,
        time_s=recording.time_s[rows] - recording.time_s[rows][0],
        analog=tuple(replace(c, values=c.values[rows]) for c in recording.analog),
        digital=tuple(replace(c, values=c.values[rows]) for c in recording.digital),
    )


def with_holes(values):
    return np.where(np.random.default_rng(1).random(len(values)) < 0.02, np.nan, values)


def clipped(values):
    return np.clip(values, 0.85 * values.min(), 0.85 * values.max())


def half_rate_later(recording, onset_s):
    return (recording.time_s < onset_s + 0.15) | (np.arange(len(recording.time_s)) % 2 == 0)


SPOILERS = {
    "reversed neutral": lambda r, vn, _: changed(r, [vn], np.negative),
    "offset": lambda r, vn, _: changed(r, [vn], lambda values: values + 0.05 * values.max()),
    "missing samples": lambda r, *_: changed(r, [c.name for c in r.analog], with_holes),
    "clipped neutral": lambda r, vn, _: changed(r, [vn], clipped),
    "rate change": lambda r, _, onset_s: kept(r, half_rate_later(r, onset_s)),
    "100 ms of fault": lambda r, _, onset_s: kept(r, r.time_s < onset_s + 0.1),
    "wrong trigger": lambda r, *_: replace(r, trigger=r.start),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("name", ["gas120-03", "turbo300-01"])
def test_a_spoiled_record_is_still_located(name, spoiler):
    row, recording = ROWS[name], read_comtrade(FOLDER / f"{name}.cfg")
    unit = UNITS[row["unit"]]
    onset_s = analyze_recording(recording, unit, name).onset_s
    spoiled = SPOILERS[spoiler](recording, unit.channels["vn"].name, onset_s)
    finding = analyze_recording(spoiled, unit, name)
    check_fault(finding, row, points=1.5)
    if spoiler == "reversed neutral":
        assert ("channels.vn", -1) in [(one.key, one.fits) for one in finding.suspect_settings]


def test_acb_rotation_names_the_other_phase_at_the_same_location():
    swap = {"Vb": "Vc", "Vc": "Vb", "Ib": "Ic", "Ic": "Ib"}
    recording = read_comtrade(FOLDER / "gas120-03.cfg")
    analog = tuple(replace(c, name=swap.get(c.name, c.name)) for c in recording.analog)
    finding = analyze_recording(replace(recording, analog=analog), UNITS["gas120"], "swapped")
    check_fault(finding, ROWS["gas120-03"] | {"phase": "B"})


def test_without_a_healthy_part_the_interval_widens_and_still_holds():
    recording, unit = read_comtrade(FOLDER / "gas120-03.cfg"), UNITS["gas120"]
    whole = analyze_recording(recording, unit, "whole")
    cut = analyze_recording(kept(recording, recording.time_s > whole.onset_s + 0.03), unit, "cut")
    check_fault(cut, ROWS["gas120-03"], points=6)
    assert np.ptp(cut.location_interval_pct) > np.ptp(whole.location_interval_pct)
    assert any("no healthy part" in warning for warning in cut.warnings)


def test_a_wrong_nameplate_is_named_and_does_not_move_the_location():
    unit = UNITS["steam974"]
    wrong = type(unit).model_validate(unit.model_dump(by_alias=True) | {"capacitance_uf": 2.0})
    finding = analyze_record(FOLDER / "steam974-05.cfg", wrong)
    check_fault(finding, ROWS["steam974-05"])
    (suspect,) = finding.suspect_settings
    assert (suspect.key, suspect.given) == ("capacitance_uf", 2.0)
    assert suspect.fits == pytest.approx(unit.capacitance_uf, rel=0.2)


@pytest.mark.parametrize("name", ["gas120-03", "gas120-12", "steam974-16", "steam974-05"])
def test_rms_values_without_injection_bracket_the_location(name):
    row = ROWS[name]
    machine = UNITS[row["unit"]].machine
    recorded = analyze_record(FOLDER / row["record"], UNITS[row["unit"]])
    before, during = recorded.prefault, recorded.during
    readings = Readings(
        during["vn_v"],
        during["phase_voltage_v"] * 3**0.5,
        vn3_v=during["vn3_v"],
        vt3_v=during["vt3_v"],
        sound_share=before["vn3_v"] / (before["vn3_v"] + before["vt3_v"]),
    )
    finding = locate(machine, readings, fault_is_known=True)
    low, high = finding.location_interval_pct
    assert finding.method == "third_harmonic_share"
    assert low <= float(row["location_pct"]) <= high
    # Far from the neutral, magnitudes can hardly tell a resistance from a solid fault further in.
    assert high - low < (3 if float(row["location_pct"]) < 5 else 40)
    if high - low < 10:
        assert finding.location_pct == pytest.approx(float(row["location_pct"]), rel=0.1)
