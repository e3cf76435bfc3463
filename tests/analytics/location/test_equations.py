import math
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from statorwatch.analytics.errors import InputError
from statorwatch.analytics.location import equations
from statorwatch.analytics.readings import Readings, locate
from statorwatch.service.plant import load_plant
from tests.support.files import DATA, truth
from tests.support.machines import INSIDE, OUTSIDE, PLAIN

LAB = load_plant(DATA / "paper" / "plant.toml").units["lab"].machine


@pytest.mark.parametrize("row", truth("paper"), ids=lambda r: f"{r['table']}-{r['location_pct']}")
def test_published_tables(row):
    finding = locate(LAB, Readings(float(row["vn_v"]), None, float(row["r20_ohm"])))
    for method, column in (
        ("a", "method_a_pct"),
        ("b", "method_b_pct"),
        ("general", "general_pct"),
    ):
        assert finding.methods[method].location_pct == pytest.approx(float(row[column]), abs=0.1)
    if published_ohm := row["general_resistance_ohm"]:
        assert finding.fault_resistance_ohm == pytest.approx(float(published_ohm), abs=1)


def circuit_readings(machine, place, fault_ohm):
    """Solved here by hand, apart from the product's code."""
    omega, source = 2j * 3.141592653589793, machine.injection
    healthy_s = 1 / machine.neutral_impedance_ohm(machine.frequency_hz)
    healthy_s += omega * machine.frequency_hz * machine.capacitance_f
    vn_v = place * machine.phase_voltage_v / abs(1 + fault_ohm * healthy_s)
    seen_s = 1 / fault_ohm + omega * source.frequency_hz * machine.capacitance_f
    seen_s += source.includes_grounding_resistor / machine.grounding_resistance_ohm
    measured_ohm = 1 / seen_s + source.series_impedance_ohm
    vn_v /= abs(machine.neutral_gain(machine.frequency_hz))
    return Readings(vn_v, machine.rated_voltage_v, measured_ohm.real, measured_ohm.imag)


@example(INSIDE, 0.9302, 4360)
@given(st.sampled_from([INSIDE, OUTSIDE]), st.floats(0.02, 1), st.floats(1, 5000))
def test_both_wirings_and_any_frequency_give_back_the_fault(machine, place, fault_ohm):
    finding = locate(machine, circuit_readings(machine, place, fault_ohm))
    # Exact readings do not say that the resistor is exact. Its tolerance makes a high resistance,
    # and so the location, uncertain by a factor, and the mode of that lies below its middle.
    low, high = finding.location_interval_pct
    assert finding.location_pct == pytest.approx(100 * place, abs=0.05 + (high - low) / 8)
    assert low <= 100 * place <= high
    assert high - low < 2.5 + fault_ohm / 100
    assert finding.fault_resistance_ohm == pytest.approx(fault_ohm, rel=1e-3, abs=0.1)


@given(st.floats(0.05, 1), st.floats(1, 1000))
def test_error_formulas_match_the_methods_they_describe(place, fault_ohm):
    vn_v = place * 230 / abs(1 + fault_ohm * complex(1 / 333, 314.159265 * 3e-6))
    r20_ohm = equations.injection_resistance_ohm(fault_ohm, 333, 3e-6, 20)
    assert equations.method_a_error(place, fault_ohm, 333, 3e-6, 50) == pytest.approx(
        place - equations.method_a(vn_v, 230)
    )
    assert equations.method_b_error(place, fault_ohm, 333, 3e-6, 50, 20) == pytest.approx(
        place - equations.method_b(vn_v, 230, r20_ohm, 333), abs=1e-7
    )


@pytest.mark.parametrize(
    ("r20_ohm", "reason"), [(340, "sound machine"), (2000, "check the capacitance")]
)
def test_a_reading_with_no_solution_says_why(r20_ohm, reason):
    general = locate(LAB, Readings(50, None, r20_ohm)).methods["general"]
    assert general.location_pct is None
    assert reason in general.note


def test_readings_beyond_the_terminal_are_not_located():
    finding = locate(LAB, Readings(200, None, 250))
    assert (finding.verdict, finding.location_pct) == ("inconclusive", None)
    assert finding.methods["general"].location_pct > 300


def test_voltage_alone_assumes_a_solid_fault_and_says_so():
    finding = locate(PLAIN, Readings(0.4 * PLAIN.phase_voltage_v))
    # An unstated grounding transformer takes a part of the voltage, so the fault is not at 40.
    assert 40 <= finding.location_pct <= 41
    # It could be at the terminal, but only one narrow range of resistance puts it there.
    assert finding.location_interval_pct[1] > 80
    assert "if solid" in finding.summary


def test_a_miscalibrated_terminal_signal_is_not_used_to_locate():
    # A sound share of 0.2 cannot come from this circuit.
    readings = Readings(0.03 * PLAIN.phase_voltage_v, None, None, None, 10, 90, 0.2)
    assert locate(PLAIN, readings, fault_is_known=True).method == "solid_fault"
    assert locate(PLAIN, replace(readings, sound_share=0.6), True).method != "solid_fault"


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1.0])
@pytest.mark.parametrize("name", ["vn_v", "terminal_voltage_v", "r_injection_ohm", "vn3_v"])
def test_a_reading_that_no_instrument_gives_is_refused(name, bad):
    with pytest.raises(InputError, match=name):
        locate(OUTSIDE, replace(Readings(3000.0), **{name: bad}))
