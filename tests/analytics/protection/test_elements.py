"""Each element on waveforms made here from plain phasors, with no use of the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from statorwatch.analytics.generator.grounding import Connection
from statorwatch.analytics.protection.elements import KINDS, Element
from statorwatch.analytics.protection.timer import Timer, operating_time_s
from statorwatch.analytics.records.analysis import analyze
from statorwatch.analytics.records.dsp.waveforms import Waveforms
from tests.support.plants import ANNEX_A, annex_a, watched

E, LOAD_A, ONSET_S = 12_702, 20_000, 0.3
PHASORS = {phase: np.exp(-2j * np.pi / 3 * index) for index, phase in enumerate("abc")}
TIME_S = np.arange(0, 1.5, 1 / 1920)
AFTER_ONSET = np.greater_equal(TIME_S, ONSET_S)


def channels(vn_pu=0.0, vn3=160, vt3=110, voltage=1.0, hz=60, fault_ohm=1e9, **currents):
    """Phasors by role and frequency. `vn_pu` is the neutral displacement, against phase A."""
    vn, tones = -vn_pu * E * voltage, {}
    for phase, phasor in PHASORS.items():
        tones[f"v{phase}"] = {hz: E * voltage * phasor + vn, 3 * hz: vt3}
        load_a = currents.pop("through", LOAD_A) if phase == "a" else LOAD_A
        tones[f"i{phase}_neutral"] = {hz: load_a * phasor}
        tones[f"i{phase}"] = {hz: load_a * phasor + (phase == "a") * currents.pop("terminal", 0)}
    injected_a = 100 * (1 / fault_ohm + 2j * np.pi * 20 * 1.17e-6)
    tones |= {
        "vn": {hz: vn, 3 * hz: -vn3},
        "v_injection": {20: 100},
        "i_injection": {20: injected_a},
    }
    tones |= {"i_neutral": {hz: vn / 2260}, "i_window": {hz: 0}}
    return tones | {role: {hz: value} for role, value in currents.items()}


def record(during, before=None, closed=True, trip_s=None, when=AFTER_ONSET):
    def wave(tones):
        return sum(
            np.real(2**0.5 * p * np.exp(2j * np.pi * hz * TIME_S)) for hz, p in tones.items()
        )

    healthy, troubled = channels(**before or {}), channels(**(before or {}) | during)
    analog = {role: np.where(when, wave(troubled[role]), wave(healthy[role])) for role in healthy}
    digital = {
        "breaker": np.full(len(TIME_S), closed),
        "trip": np.greater_equal(TIME_S, trip_s or 9),
    }
    return Waveforms(TIME_S, analog, digital)


def finding_of(settings, waveforms):
    unit = annex_a("injection.frequency_hz = 20", settings)
    return analyze(unit.machine, waveforms, unit.monitor_settings.elements)


HIGH_IMPEDANCE = "pickup_v = 75, ratio = 240, relay_ohm = 1700, excitation_a = 0.03"
VERY_INVERSE = 'curve = "very_inverse", time_dial = 1'
OUTSIDE = {"through": LOAD_A + 400, "i_neutral": -400}
# The settings, what must operate it, and what must not.
CASES = {
    "59N": ("pickup_v = 5.4, delay_s = 0.5", {"vn_pu": 0.03}, {"vn_pu": 0.02, "vn3": 900}),
    "59H": ("pickup_v = 60", {"vn_pu": 0.3}, {"vn_pu": 0.2}),
    "59G": ("pickup_v = 24, ratio = 200, delay_s = 0.5", {"vn_pu": 0.14}, {"vn_pu": 0.11}),
    "59S": ("pickup_v = 7", {"vn_pu": 0.04}, {"vn_pu": 0.02}),
    "59GS": ("pickup_v = 7, ratio = 200", {"vn_pu": 0.05}, {"vn_pu": 0.03}),
    "27TN": ("pickup_v = 1.4, delay_s = 0.5", {"vn3": 20}, {"vn3": 20, "voltage": 0.5}),
    "59T": ("pickup_v = 3, ratio = 200", {"vt3": 260}, {"vt3": 170}),
    "59D": ("pickup_v = 1, normal_ratio = 1.45", {"vn3": 30, "vt3": 240}, {"vn3": 320, "vt3": 220}),
    "64S": ("delay_s = 0.5", {"fault_ohm": 3000}, {"fault_ohm": 8000}),
    "64S alarm": ("alarm_delay_s = 0.5", {"fault_ohm": 40e3}, {"fault_ohm": 100e3}),
    "51R": (f"pickup_a = 0.5, ratio = 50, {VERY_INVERSE}", {"vn_pu": 1}, {"vn_pu": 0.1}),
    "50H": ("pickup_a = 1.5, ratio = 50", {"vn_pu": 0.3}, {"vn_pu": 0.2}),
    "51N": ("pickup_a = 0.5, ratio = 1, delay_s = 0.5", {"vn_pu": 0.1}, {"vn_pu": 0.08}),
    "50N": ("pickup_a = 2, ratio = 1", {"vn_pu": 0.4}, {"vn_pu": 0.3}),
    "50X": ("pickup_a = 5, ratio = 80", {"i_neutral": 5000}, {"vn_pu": 1}),
    "51L": ("pickup_a = 0.5, ratio = 200, delay_s = 0.5", {"terminal": -150}, {"terminal": -80}),
    "50L": ("pickup_a = 2, ratio = 200", {"terminal": -500}, {"terminal": -300}),
    "51G": ("pickup_a = 1, ratio = 10, delay_s = 0.5", {"i_window": 15}, {"i_window": 7}),
    "50G": ("pickup_a = 1.5, ratio = 10", {"i_window": 20}, {"i_window": 10}),
    # The same spill, behind a heavy through current, is a saturating CT.
    "87": ("pickup_a = 1, ratio = 1200", {"terminal": -5000}, {"terminal": -5000, "through": 1e5}),
    "87N": ("pickup_a = 0.5, ratio = 80", {"i_neutral": -400}, OUTSIDE | {"terminal": -30}),
    "87H": (HIGH_IMPEDANCE, {"terminal": -40}, {"through": 1e5}),
    "87NH": (HIGH_IMPEDANCE, {"i_neutral": -40}, OUTSIDE),
}  # fmt: skip


def result(name, waveforms, settings=None):
    """On a grounded bus the elements see the same, and no time goes into locating the fault."""
    element = f"elements.{name.split()[0]} = {{ {settings or CASES[name][0]} }}"
    unit = annex_a("injection.frequency_hz = 20", element)
    machine = replace(unit.machine, connection=Connection("E"))
    protection = analyze(machine, waveforms, unit.monitor_settings.elements).protection
    return next(element for element in protection.elements if element.name == name)


@pytest.mark.parametrize("name", KINDS)
def test_each_element_operates_for_its_fault_and_not_short_of_it(name):
    _, fault, harmless = CASES[name]
    closed = "breaker" not in KINDS[name].inputs
    operated = result(name, record(fault, closed=closed))
    assert operated.state == "operated"
    assert ONSET_S < operated.pickup_s < ONSET_S + (0.11 if "64S" in name else 0.025)
    if "delay_s" in CASES[name][0]:
        assert operated.operate_s - operated.pickup_s == pytest.approx(0.5, abs=0.001)
    assert result(name, record(harmless, closed=closed)).state != "operated"


def test_a_start_up_element_follows_the_speed_and_is_out_once_the_breaker_closes():
    slow = {"hz": 20, "voltage": 1 / 3}
    assert result("59S", record({"vn_pu": 0.04}, slow, closed=False)).state == "operated"
    assert result("59N", record({"vn_pu": 0.04}, slow, closed=False)).state == "quiet"
    assert result("59S", record({"vn_pu": 0.9}, closed=True)).state == "quiet"


def test_the_third_harmonic_element_is_blocked_in_its_load_band():
    settings = "pickup_v = 1.4, delay_s = 0.5, block_mw = [[{}, 900]]"
    states = [result("27TN", record({"vn3": 20}), settings.format(mw)).state for mw in (700, 800)]
    assert states == ["quiet", "operated"]  # the load is 762 MW


def test_an_integrating_timer_adds_up_an_arcing_fault_that_resets_a_plain_one():
    bursts = record({"vn_pu": 0.5}, when=AFTER_ONSET & (TIME_S % 0.2 > 0.1))
    assert result("59N", bursts, "pickup_v = 5.4, delay_s = 0.3").state == "picked_up"
    assert result("59N", bursts, "pickup_v = 5.4, delay_s = 0.3, reset_s = 5").state == "operated"


@pytest.mark.parametrize(
    ("curve", "multiple", "time_s"),
    [
        ("very_inverse", 5, 1.308),
        ("iec_standard_inverse", 10, 2.971),
        ("iec_very_inverse", 10, 1.5),
    ],
)
def test_inverse_curves_whatever_the_pace_of_the_samples(curve, multiple, time_s):
    element = Element("51N", 1, curve=curve)
    assert operating_time_s(element, multiple) == pytest.approx(time_s, abs=0.001)
    for step_s in (0.004, 60):
        timer = Timer()
        for at_s in np.arange(0, 4 + step_s, step_s):
            timer.step(element, at_s, multiple)
        assert timer.operate_s == pytest.approx(time_s, abs=0.001)


TRIPS = "schemes = [1]\nelements.59N = { pickup_v = 5.4, delay_s = 0.5 }"


@pytest.mark.parametrize(
    ("settings", "vn_pu", "trip_s", "outcome"),
    [
        (TRIPS, 0.5, 0.83, "as_expected"),
        (TRIPS, 0.5, None, "failed_to_trip"),
        (TRIPS, 0.5, 1.3, "late_trip"),
        (TRIPS, 0.5, 0.4, "unexplained_trip"),
        (TRIPS, 0.0, 0.8, "unexplained_trip"),
        (TRIPS, 0.0, None, "no_trip_due"),
        (TRIPS, 0.0245, None, "no_trip_due"),  # at the pickup, either is right
        (TRIPS, 0.0225, 0.83, "as_expected"),
        (TRIPS.replace("[1]", "[4]"), 0.5, None, "no_trip_due"),
        (TRIPS.replace("[1]", "[]"), 0.5, None, "not_judged"),
        (TRIPS.replace(", delay_s = 0.5", ""), 0.5, None, "no_trip_due"),
        (TRIPS.replace(", delay_s = 0.5", ""), 0.5, 0.4, "as_expected"),
    ],
)
def test_the_trip_contact_is_judged(settings, vn_pu, trip_s, outcome):
    during = {"vn_pu": vn_pu, "fault_ohm": 50 if vn_pu > 0.1 else 1e9}
    finding = finding_of(settings, record(during, trip_s=trip_s))
    assert finding.protection.outcome == outcome
    assert ("should have tripped" in finding.summary) == (outcome == "failed_to_trip")


def test_an_element_with_no_signal_says_what_it_needs_and_excuses_a_trip():
    waveforms = record({}, trip_s=0.8)
    del waveforms.analog["i_window"]
    protection = finding_of(
        f"schemes = [13]\nelements.50G = {{ {CASES['50G'][0]} }}", waveforms
    ).protection
    assert (protection.elements[0].note, protection.outcome) == ("needs i_window", "not_judged")


def test_on_a_grounded_bus_only_the_differential_says_whose_fault_it_is():
    unit = watched(
        ANNEX_A,
        'connection = "E"\ngrounding = { method = "III", resistance_ohm = 16 }',
        f"schemes = [16]\nelements.87N = {{ {CASES['87N'][0]} }}",
    )
    inside, outside = (
        analyze(unit.machine, record({"vn_pu": 0.5} | currents), unit.monitor_settings.elements)
        for currents in ({"i_neutral": -400}, OUTSIDE)
    )
    assert (inside.verdict, inside.phase, inside.location_pct) == ("stator_ground_fault", "A", None)
    assert "Cannot locate" in inside.evidence[-1]
    assert outside.verdict == "inconclusive"
