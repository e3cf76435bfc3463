"""A neutralizer's circuit, integrated step by step here: the simulator takes no part."""

import numpy as np
import pytest

from statorwatch.analytics.readings import Readings, locate
from statorwatch.analytics.records.analysis import analyze
from statorwatch.analytics.records.dsp.waveforms import Waveforms
from tests.support.plants import ANNEX_A, watched

CREST_V, OMEGA, STEP_S, EVERY = 12_702 * 2**0.5, 2 * np.pi * 60, 1 / 19_200, 10
CAPACITANCES_F = np.array([1.006, 1.0, 0.997]) * 1.1737e-6 / 3


def tuned_record(place, fault_ohm, reactance_ohm, onset_s=0.5):
    """The trapezoidal rule on the neutral's voltage and the coil's current."""
    time_s = np.arange(-1.0, 1.3, STEP_S)
    angles = OMEGA * time_s - 2 * np.pi / 3 * np.arange(3)[:, None]
    own_v, fault_s = CREST_V * np.cos(angles), (time_s >= onset_s) / fault_ohm
    driven_a = CAPACITANCES_F @ (CREST_V * OMEGA * np.sin(angles)) - place * own_v[1] * fault_s
    total_s = fault_s + 2 / (25 * reactance_ohm)
    by_c, by_l = 2 * CAPACITANCES_F.sum() / STEP_S, STEP_S * OMEGA / (2 * reactance_ohm)
    neutral_v, coil_a = [0.0], 0.0
    for k in range(1, len(time_s)):
        known_a = driven_a[k] + driven_a[k - 1] - 2 * coil_a
        known_a += (by_c - by_l - total_s[k - 1]) * neutral_v[-1]
        neutral_v.append(known_a / (by_c + by_l + total_s[k]))
        coil_a += by_l * (neutral_v[-1] + neutral_v[-2])
    kept = slice(round(1 / STEP_S), None, EVERY)
    analog = {f"v{p}": (own_v[i] + neutral_v)[kept] for i, p in enumerate("abc")}
    return Waveforms(time_s[kept], analog | {"vn": np.array(neutral_v)[kept]})


def machine(grounding, more=""):
    return watched(ANNEX_A, f"grounding = {{ {grounding} }}", more).machine


@pytest.mark.parametrize("reactance_ohm", [2260, 2150])
@pytest.mark.parametrize(("place", "fault_ohm"), [(0.2, 100), (0.6, 1000), (0.95, 30)])
def test_a_fault_behind_a_neutralizer_is_placed(place, fault_ohm, reactance_ohm):
    tuned = machine(f'method = "V", reactance_ohm = {reactance_ohm}')
    finding = analyze(tuned, tuned_record(place, fault_ohm, reactance_ohm))
    assert (finding.verdict, finding.phase) == ("stator_ground_fault", "B")
    assert finding.location_pct == pytest.approx(100 * place, abs=2.5)
    low, high = finding.location_interval_pct
    assert low <= 100 * place <= high


def test_the_voltage_that_tuning_leaves_on_a_sound_neutral_is_no_fault():
    waveforms = tuned_record(0, 1e12, 2260)
    assert np.abs(waveforms.analog["vn"]).max() > 0.03 * CREST_V
    assert analyze(machine('method = "V", reactance_ohm = 2260'), waveforms).verdict == "healthy"


@pytest.mark.parametrize(
    ("grounding", "more", "verdict"),
    [
        ('method = "III", resistance_ohm = 30', "", "stator_ground_fault"),
        ('method = "VI", resistance_ohm = 2260', 'connection = "C"', "stator_ground_fault"),
        ("resistance_ohm = 2260", 'connection = "E"', "inconclusive"),
    ],
)
def test_where_the_methods_do_not_apply_no_place_is_given(grounding, more, verdict):
    for finding in (
        locate(machine(grounding, more), Readings(6000)),
        analyze(machine(grounding, more), tuned_record(0.6, 100, 2260)),
    ):
        assert (finding.verdict, finding.location_pct, finding.methods) == (verdict, None, {})
        assert "annot" in finding.evidence[-1]
