import numpy as np
import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.service.history.replay import EventLog
from tests.support.buses import BUS, readings
from tests.support.plants import watched

HEALTHY = [readings()] * 20


def events_of(rows, bus=BUS, cut=1000):
    """A scan a second, with 1 % of noise. The monitor is restored from its state at each cut."""
    unit, log, state = watched(bus), EventLog("AUX"), None
    quantities, random = tuple(unit.points), np.random.default_rng(0)
    noisy = [{q: row[q] * random.normal(1, 0.01) for q in quantities} for row in rows]
    block = Block.from_rows(quantities, list(enumerate(noisy)))
    for start in range(0, len(block), cut):
        monitor = unit.new_monitor(state)
        log.apply(monitor.feed(block[start : start + cut]))
        state = monitor.state
    log.apply(monitor.flush())
    return log.events


def without_vn(bus=BUS):
    return bus.replace(', vn = "AUX.vn"', "")


@pytest.mark.parametrize("bus", [BUS, without_vn()], ids=["vn", "phases_only"])
@pytest.mark.parametrize("fault_ohm", [1, 300, 900])
@pytest.mark.parametrize(("feeder", "phase"), [("fan", "A"), ("pump", "B"), ("mill", "C")])
def test_the_faulted_feeder_and_phase_are_named(feeder, phase, fault_ohm, bus):
    [event] = events_of(HEALTHY + [readings([(feeder, phase, fault_ohm)])] * 30 + HEALTHY, bus)
    assert event.content["message"] == f"Ground fault on the bus, phase {phase}, feeder {feeder}"
    assert (event.kind, event.time_s, event.active) == ("bus_ground_fault", 21, False)


def test_the_other_rotation():
    values = readings([("fan", "B", 900)])
    swapped = values | {"vb": values["vc"], "vc": values["vb"]}
    [event] = events_of(HEALTHY + [swapped] * 9, BUS + 'rotation = "ACB"')
    assert event.content["bus"]["phase"] == "C"


def test_a_fault_on_the_bus_itself_names_no_feeder_however_long_its_cable():
    [event] = events_of(HEALTHY + [readings([(None, "A", 1)])] * 30)
    assert (event.content["bus"]["phase"], event.content["bus"]["feeder"]) == ("A", None)
    assert "No monitored feeder" in event.content["evidence"][1]


def test_where_the_magnitudes_cannot_tell_the_pulser_does():
    """Ungrounded, the longest feeder carries less when it is faulted than when it is healthy."""
    ungrounded = BUS.replace('"II", resistance_ohm = 480, rating_s = 600', '"VIII"')
    fault = [("mill", "B", 5)]
    steady, pulse = readings(fault, 1e12), readings(fault, 1500)
    [unnamed] = events_of(HEALTHY + [steady] * 60, ungrounded)
    assert unnamed.content["bus"]["feeder"] is None
    [event] = events_of(HEALTHY + [steady] * 20 + [pulse, pulse, steady, steady] * 10, ungrounded)
    assert event.content["message"].endswith("phase B, feeder mill")
    assert event.content["evidence"][1] == "Only the current of mill follows the pulser."


def test_a_fault_whose_resistance_wanders_is_no_pulsing():
    rows = [readings([(None, "A", ohm)]) for ohm in (1, 500) * 30]
    [event] = events_of(HEALTHY + rows)
    assert event.content["bus"]["feeder"] is None


@pytest.mark.parametrize("second", [("pump", "B", 20), ("pump", "A", 20)], ids=["phase", "same"])
def test_a_second_ground_is_warned_of(second):
    first = ("fan", "A", 20)
    bus = BUS.replace('pump = "AUX.feeder.pump"', 'pump = { tag = "P", charging_a = 0.45 }')
    bus = bus.replace('fan = "AUX.feeder.fan"', 'fan = { tag = "F", charging_a = 0.81 }')
    events = events_of(HEALTHY + [readings([first])] * 20 + [readings([first, second])] * 10, bus)
    assert [event.kind for event in events] == ["bus_ground_fault", "bus_second_ground"]
    assert "fan" in events[1].content["evidence"][0] and "pump" in events[1].content["evidence"][0]


@pytest.mark.parametrize("cut", [1000, 7])
def test_the_time_on_fault_runs_against_the_resistors_rating(cut):
    fault, overload = events_of(HEALTHY + [readings([("fan", "A", 1)])] * 600, cut=cut)
    assert overload.kind == "grounding_resistor_overload"
    assert overload.time_s == pytest.approx(20 + 0.8 * 600, abs=10)
    duty = fault.content["bus"]
    assert duty["resistor_rating_used_pct"] == pytest.approx(duty["time_on_fault_s"] / 6, rel=0.03)
    assert duty["time_on_fault_s"] > 530


def test_a_part_winding_fault_heats_the_resistor_by_its_square():
    half = readings([("fan", "A", 420)])
    assert half["vn"] == pytest.approx(1201, rel=0.02)
    assert len(events_of(HEALTHY + [half] * 900)) == 1


@pytest.mark.parametrize("left", [0.0, 0.3, 0.5])
def test_a_blown_fuse_is_no_ground(left):
    rows = HEALTHY + [readings() | {"va": left * readings()["va"]}] * 30
    assert [event.kind for event in events_of(rows, without_vn())] == ["data_inconsistent"]
    assert events_of(rows) == []


def test_a_motor_start_raises_nothing_and_a_dead_bus_clears_nothing():
    assert events_of(HEALTHY + [readings(supply=0.8)] * 10 + HEALTHY, without_vn()) == []
    [event] = events_of(HEALTHY + [readings([("fan", "A", 1)])] * 10 + [readings(supply=0)] * 60)
    assert event.active
