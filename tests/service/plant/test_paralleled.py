"""Two generators on one transformer. Their circuit is solved here, apart from the product's."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.records.analysis import analyze
from statorwatch.analytics.records.dsp.waveforms import Waveforms
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.record import RecordPlan, simulate_record
from statorwatch.analytics.simulation.scenario import Scenario
from statorwatch.service.plant import Plant
from tests.support.streams import changes, kinds, raised

PHASE_V, FARADS, OHMS, OMEGA = 13800 / math.sqrt(3), 1e-6, 1200, 2 * math.pi * 60
UNIT = "rated_kv = 13.8\nrated_mva = 70\nfrequency_hz = 60\ncapacitance_uf = 1\n"
UNIT += "generator_breaker = true\nwinding.uniform = true\n"
GROUNDED, UNGROUNDED = f"grounding.resistance_ohm = {OHMS}\n", 'grounding.method = "VIII"\n'


def units(second=GROUNDED, first=GROUNDED + 'paralleled_with = ["G2"]\n'):
    text = f"[units.G1]\n{UNIT}{first}[units.G2]\n{UNIT}{second}"
    return Plant.model_validate(tomllib.loads(text)).units


def neutral(order, own, other, other_s, fault=None, unbalance=(0.001, 0.004)):
    """G1's, from the sum of the currents to ground. `other` is None for a neighbour off line.

    Each winding generates `own` or `other`. A fault is its machine, location and resistance.
    """
    machines = [(own, 1 / OHMS)] + ([] if other is None else [(other, other_s)])
    paths = []  # each is its admittance, and its voltage above G1's neutral
    for number, (generated, neutral_s) in enumerate(machines):
        above = own - generated if order == 3 else 0
        mean = 0.7 * generated if order == 3 else unbalance[number]
        paths += [(neutral_s, above), (1j * order * OMEGA * FARADS, above + mean)]
        if fault and fault[0] == number:
            paths.append((1 / fault[2], above + fault[1] * generated))
    return -sum(siemens * volts for siemens, volts in paths) / sum(s for s, _ in paths)


def record(before, after, other_s=1 / OHMS, window=None):
    """G1's. Each state is the neighbour's third harmonic and the fault."""
    time_s = np.arange(0, 0.8, 1 / 1920)
    noise = np.random.default_rng(0).normal

    def wave(first, third=(0, 0)):
        pairs = ((order, np.where(time_s < 0.4, *own)) for order, own in ((1, first), (3, third)))
        pu = sum((phasor * np.exp(1j * order * OMEGA * time_s)).real for order, phasor in pairs)
        return math.sqrt(2) * PHASE_V * (pu + noise(0, 1e-4, len(time_s)))

    states = (before, after)
    first = np.array([neutral(1, 1, third and 1, other_s, fault) for third, fault in states])
    third = np.array([neutral(3, 0.02, third, other_s, fault) for third, fault in states])
    analog = {"vn": wave(first, third)}
    for number, role in enumerate(("va", "vb", "vc")):
        analog[role] = wave(first + np.exp(-2j * math.pi * number / 3), third + 0.02)
    if window is not None:
        analog["i_window"] = wave(first * window)
    return Waveforms(time_s, analog, {"breaker": time_s >= 0})


@pytest.mark.parametrize(("second", "other_s"), [(GROUNDED, 1 / OHMS), (UNGROUNDED, 0)])
@pytest.mark.parametrize("faulted", [0, 1])
@pytest.mark.parametrize("third", [0.008, 0.02, 0.035 + 0.01j])
def test_the_fault_is_located_and_the_healthy_machine_never_named(second, other_s, faulted, third):
    for location, fault_ohm in ((0.2, 5), (0.7, 400)):
        waveforms = record((third, None), (third, (faulted, location, fault_ohm)), other_s)
        found = analyze(units(second)["G1"].machine, waveforms)
        assert found.faulted_unit in (None, ("G1", "G2")[faulted])
        assert any(low <= 100 * location <= high for low, high in found.intervals_pct)
        assert not found.suspect_settings
        if third == 0.02:  # the two machines are then alike in every way
            assert "in one of G1 and G2" in found.summary
            assert "insulation test of each" in found.next_step


@pytest.mark.parametrize(
    ("faulted", "window_s", "named"), [(1, 1 / OHMS, "G2"), (1, -1 / OHMS, "G2"), (0, 0, None)]
)
def test_a_core_balance_ct_clears_the_one_grounded_machine(faulted, window_s, named):
    waveforms = record((0.02, None), (0.02, (faulted, 0.5, 5)), 0, window_s + 3e-4j)
    assert analyze(units(UNGROUNDED)["G1"].machine, waveforms).faulted_unit == named


def test_a_core_balance_ct_around_four_leads_names_the_machine():
    first = 'paralleled_with = ["G2"]\nschemes = ["14"]\n'
    first += 'elements."50G" = { pickup_a = 1, ratio = 1 }\n'
    waveforms = record((0.02, None), (0.02, (0, 0.5, 5)), window=2 / OHMS + 7e-4j)
    assert analyze(units(first=GROUNDED + first)["G1"].machine, waveforms).faulted_unit == "G1"


@pytest.mark.parametrize("third", [0.002, 0.05, 0.03 - 0.03j])
def test_the_record_of_a_neighbour_that_comes_on_line_is_healthy(third):
    found = analyze(units()["G1"].machine, record((None, None), (third, None)))
    assert (found.verdict, found.suspect_settings) == ("healthy", ())


def history(other_s, third, fault=None):
    """The neighbour comes and goes after two days, and the fault begins in the last hour."""
    time_s, noise = np.arange(0, 3 * 86400, 120.0), np.random.default_rng(0).normal
    rows = []
    for at_s in time_s:
        other = third if at_s > 2 * 86400 and at_s // 21600 % 2 else None
        own_fault = fault if at_s > time_s[-30] else None
        vn3 = neutral(3, 0.02, other, other_s, own_fault)
        rows.append([neutral(1, 1, other and 1, other_s, own_fault), vn3, vn3 + 0.02])
    volts = PHASE_V * np.abs(rows).T * noise(1, 0.003, (3, len(time_s)))
    columns = dict(zip(("vn", "vn3", "vt3"), volts, strict=True))
    steady = {"active_power": 50e6, "reactive_power": 5e6, "terminal_voltage": 13800}
    columns |= {name: value * noise(1, 0.002, len(time_s)) for name, value in steady.items()}
    return Block.from_columns(time_s, columns)


@pytest.mark.parametrize(("second", "other_s"), [(GROUNDED, 1 / OHMS), (UNGROUNDED, 0)])
@pytest.mark.parametrize("third", [0.004, 0.045, 0.02 + 0.02j])
def test_a_neighbour_that_comes_on_line_raises_no_alarm(second, other_s, third):
    block = history(other_s, third)
    assert kinds(raised(changes(units(second)["G1"].machine, block))) == []


def test_it_would_without_the_key():
    assert raised(changes(units(first=GROUNDED)["G1"].machine, history(1 / OHMS, 0.045)))


@pytest.mark.parametrize("location", [0.005, 0.03, 0.5])
def test_the_stream_shows_a_fault_in_one_of_them(location):
    block = history(1 / OHMS, 0.03, (0, location, 5))
    (found,) = raised(changes(units()["G1"].machine, block))
    assert found.message.startswith("Stator ground fault in one of G1 and G2")


@pytest.mark.parametrize(("second", "resistors"), [(GROUNDED, 2), (UNGROUNDED, 1)])
def test_the_study_adds_the_neighbours_currents(second, resistors):
    study = units(second)["G1"].settings_study()
    expected_a = PHASE_V * abs(resistors / OHMS + 2j * OMEGA * FARADS)
    assert study["fault_current_a"] == pytest.approx(expected_a, rel=1e-4)
    alone_a = PHASE_V * abs(1 / OHMS + 1j * OMEGA * FARADS)
    assert study["fault_current_alone_a"] == pytest.approx(alone_a, rel=1e-4)
    ratio = resistors / OHMS / (2 * OMEGA * FARADS)
    assert study["damping"]["resistive_to_capacitive"] == pytest.approx(ratio, rel=1e-4)


def test_one_unit_may_name_the_other():
    assert [other.name for other in units()["G2"].machine.neighbours] == ["G1"]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ('paralleled_with = ["G3"]', "there is no other unit 'G3'"),
        ('paralleled_with = ["G1"]', "there is no other unit 'G1'"),
        ('paralleled_with = ["G2"]\ninjection = {}', "would take the grounding of G2 for a fault"),
        ('paralleled_with = ["G2"]\nconnection = "E"', "is on a grounded system"),
    ],
)
def test_what_cannot_be_paralleled_is_refused(keys, problem):
    with pytest.raises(ValidationError, match=problem):
        units(first=f"{GROUNDED}{keys}\n")


@pytest.mark.parametrize("fault_ohm", [5, 400])
def test_an_ungrounded_machines_own_record_is_located_through_its_neighbours_resistor(fault_ohm):
    waveforms = record((0.02, None), (0.02, (1, 0.6, fault_ohm)), 0)
    del waveforms.analog["vn"]
    found = analyze(units(UNGROUNDED)["G2"].machine, waveforms)
    assert any(low <= 60 <= high for low, high in found.intervals_pct)
    assert (found.faulted_unit, found.suspect_settings) == (None, ())


@pytest.mark.parametrize(("left", "named"), [(0.5, "G1"), (0.08, None)])
def test_what_an_open_breaker_couples_does_not_condemn_the_machine(left, named):
    waveforms = record((0.02, (0, 0.5, 5)), (None, (0, left, 5)))
    waveforms.digital["breaker"] = waveforms.time_s < 0.4
    assert analyze(units()["G1"].machine, waveforms).side == (named and "own")


def test_an_arc_in_the_ungrounded_machine_drains_through_its_neighbours_resistor():
    both_as_one = replace(units()["G1"].machine, neighbours=(), capacitance_f=2 * FARADS)
    waveforms = simulate_record(both_as_one, RecordPlan(Scenario.ARCING, Ground("A", 0.6, 20)))
    del waveforms.analog["vn"]
    found = analyze(units(UNGROUNDED)["G2"].machine, waveforms)
    assert found.location_pct == pytest.approx(60, abs=4)
