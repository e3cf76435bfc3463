"""What is drawn under "Why there" agrees with the finding, and with the truth of the record."""

import numpy as np
import pytest

from statorwatch.analytics.readings import Readings, locate
from statorwatch.service.plant import load_plant
from statorwatch.service.records.analysis import analyze_record
from tests.support.files import DATA, truth
from tests.support.machines import PLAIN

STEADY = [
    (folder, row)
    for folder in ("records", "plants")
    for row in truth(folder)
    if row["location_pct"] and row.get("story", "steady") == "steady"
    if row.get("intermittent") != "1"
]


@pytest.mark.parametrize(("folder", "row"), STEADY, ids=[row["record"] for _, row in STEADY])
def test_the_curves_hold_the_interval_and_meet_at_the_true_location(folder, row):
    unit = load_plant(DATA / folder / "plant.toml").units[row["unit"]]
    finding = analyze_record(DATA / folder / row["record"], unit)
    basis, (low, high) = finding.basis, finding.location_interval_pct
    held = sum(
        chance
        for curve in basis.along_winding
        for step, chance in enumerate(curve.probability)
        if curve.phase == row["phase"] and low <= curve.start_pct + step * curve.step_pct <= high
    )
    assert 0.94 < held + sum(rival.probability for rival in finding.rival_places) < 1.01
    winding = basis.windings[0]
    curve = np.array(winding.real) + 1j * np.array(winding.imaginary)
    assert (winding.phase, curve[0], curve[-1]) == (row["phase"], 0, 1)
    solid, fitted, *_ = (complex(v.real, v.imaginary) for v in basis.fault_voltages)
    true = np.interp(float(row["location_pct"]), np.linspace(0, 100, len(curve)), curve)
    assert abs(fitted - true) < 0.05
    # The neutral's channel is behind the grounding transformer, which drops a few percent.
    displacement = finding.during["vn_v"] / finding.during["phase_voltage_v"]
    assert abs(solid) == pytest.approx(displacement, rel=0.08, abs=0.005)


def test_rms_values_give_a_probability_but_no_phase_and_no_voltages():
    basis = locate(PLAIN, Readings(3000)).basis
    (curve,) = basis.along_winding
    assert (curve.phase, basis.windings, basis.fault_voltages) == (None, (), ())
    assert sum(curve.probability) == pytest.approx(1, abs=0.02)
    assert basis.settings["Grounding"] == "1800 Ω"
