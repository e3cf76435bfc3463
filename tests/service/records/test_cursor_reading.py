"""Signals that are written out here, so that every answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from statorwatch.connectors.recording import AnalogChannel, Recording
from statorwatch.service.plant import load_plant
from statorwatch.service.records.cursor_reading import reading_at
from statorwatch.service.records.opened import OpenRecord
from tests.support.files import plant_file

PLANT = """
[units.G]
rated_kv = 17.32
rated_mva = 100
frequency_hz = 60
{keys}
grounding = {{ resistance_ohm = 1500 }}
[units.G.channels]
{channels}
vn = {{ name = "VN", factor = 2 }}
ia = "IA"
ib = "IB"
ic = "IC"
"""
TO_GROUND = 'va = "VA"\nvb = "VB"\nvc = "VC"'
HZ = 58.7


def polar(rms, degrees):
    return rms * np.exp(1j * np.radians(degrees))


def phasor(rms, degrees):
    return {"rms": approx(rms, rel=2e-3), "angle_deg": approx(degrees, abs=0.15)}


def wave(time_s, value, hz=HZ):
    return np.sqrt(2) * (value * np.exp(2j * np.pi * hz * time_s + 0.7j)).real


def phases(zero, positive, negative, turn):
    return [zero + positive * polar(1, turn * n) + negative * polar(1, -turn * n) for n in range(3)]


def opened(tmp_path, time_s=None, turn=-120, keys="", channels=TO_GROUND, injected_v=0, **more):
    time_s = np.arange(2000) / 1920 if time_s is None else time_s
    va, vb, vc = phases(polar(3000, 150), 10_000, polar(200, -40), turn)
    values = {"VA": va, "VB": vb, "VC": vc, "VAB": va - vb, "VBC": vb - vc}
    values |= zip(("IA", "IB", "IC"), phases(0, polar(2000, -25), polar(50, 80), turn), strict=True)
    analog = [AnalogChannel(name, "", wave(time_s, value)) for name, value in values.items()]
    neutral = 7 + wave(time_s, polar(1500, 150)) + wave(time_s, 100, 3 * HZ)
    neutral += wave(time_s, 20, 4 * HZ) + wave(time_s, injected_v, 20)
    late = wave(time_s + 1e-3, polar(4, 10))
    analog += [AnalogChannel("VN", "V", neutral), AnalogChannel("SPARE", "kV", late, 10, 1e-3)]
    unit = load_plant(plant_file(tmp_path, PLANT.format(keys=keys, channels=channels))).units["G"]
    return OpenRecord(Recording(time_s, tuple(analog), **more), unit, "test.cfg")


@pytest.mark.parametrize(("turn", "rotation"), [(-120, "ABC"), (120, "ACB")])
@pytest.mark.parametrize("at_s", [0.3, 0.5071, 0.8])
def test_off_the_rated_frequency_in_either_rotation(tmp_path, turn, rotation, at_s):
    reading = reading_at(opened(tmp_path, turn=turn), at_s, None)
    window, neutral, spare = reading["window"], *reading["analog"][-2:]
    assert reading["at_s"] == window["end_s"] == approx(at_s, abs=0.5 / 1920)
    assert (window["cycles"], window["rotation"]) == (1, rotation)
    assert window["frequency_hz"] == approx(HZ, abs=0.02)
    assert reading["voltage"]["positive"] == phasor(10_000, 0)
    assert reading["voltage"]["zero"] == phasor(3000, 150)
    assert reading["voltage"]["negative"]["rms"] == approx(200, rel=0.01)
    assert reading["current"]["positive"] == phasor(2000, -25)
    assert reading["current"]["negative"]["angle_deg"] == approx(80, abs=0.5)
    assert neutral["fundamental"] == phasor(3000, 150)
    assert neutral["harmonics"][:5] == approx([3000, 0, 200, 40, 0], abs=1.5)
    assert neutral["offset"] == approx(14, abs=1)
    assert neutral["rms"] == approx(np.linalg.norm([14, 3000, 200, 40]), rel=5e-4)
    assert spare["fundamental"] == phasor(40_000, 10)


def test_open_delta_gives_no_zero_sequence(tmp_path):
    keys, lines = 'terminal_voltages = "phase_to_phase"', 'vab = "VAB"\nvbc = "VBC"'
    voltage = reading_at(opened(tmp_path, keys=keys, channels=lines), 0.5, None)["voltage"]
    assert (voltage["zero"], voltage["positive"]) == (None, phasor(10_000, 0))
    assert voltage["negative"]["angle_deg"] == approx(-40, abs=0.5)


def test_the_injection_is_kept_out_of_the_harmonics_and_the_traces(tmp_path):
    keys = "injection = { frequency_hz = 20 }"
    channels = TO_GROUND + '\nv_injection = "VN"\ni_injection = "IA"'
    record = opened(tmp_path, keys=keys, channels=channels, injected_v=150)
    reading = reading_at(record, 0.5, None)
    assert reading["window"]["cycles"] == 3
    assert reading["analog"][-2]["injected"] == approx(300, rel=0.005)
    assert reading["analog"][-2]["harmonics"][:3] == approx([3000, 0, 200], abs=1.5)
    assert reading_at(record, 0.5, 1)["analog"][-2]["injected"] is None
    traces = {one["name"]: one["values"] for one in record.traces((0.1, 0.9), 1000)["traces"]}
    assert traces["vn_v"] == approx([3000] * len(traces["vn_v"]), rel=0.003)
    assert traces["vn3_v"] == approx([200] * len(traces["vn3_v"]), rel=0.01)


def test_a_filtered_report_has_only_its_fundamental(tmp_path):
    record = opened(tmp_path, np.arange(60) / (4 * HZ), filtered=True)
    for row in (0, 17, 59):
        reading = reading_at(record, row / (4 * HZ), None)
        assert len(reading["analog"][0]["harmonics"]) == 1
        assert reading["current"]["positive"] == phasor(2000, -25)
    assert [one["name"] for one in record.traces((0, 0.25), 100)["traces"]] == ["vn_v"]


def test_where_a_cycle_cannot_be_seen_only_the_sample_is_given(tmp_path):
    fast_s = np.arange(1000) / 1920
    record = opened(tmp_path, np.concatenate([fast_s, 0.6 + fast_s, 1.2 + np.arange(30) / 60]))
    for at_s in (0.603, 1.5):
        reading = reading_at(record, at_s, None)
        assert (reading["window"], reading["analog"][0]["rms"]) == (None, None)
        assert reading["problem"]
        expected = wave(reading["at_s"], 10_000 + polar(3000, 150) + polar(200, -40))
        assert reading["analog"][0]["value"] == approx(expected, rel=1e-5)
    for at_s in (-1, 0.55, 0.62, 1.11):
        assert reading_at(record, at_s, None)["current"]["positive"] == phasor(2000, -25)


def test_a_dead_channel_spoils_no_other_and_a_wrong_map_still_gives_phasors(tmp_path):
    whole = opened(tmp_path)
    dead = AnalogChannel("SPARE", "V", np.full(2000, np.nan))
    recording = replace(whole.recording, analog=(*whole.recording.analog[1:-1], dead))
    record = OpenRecord(recording, whole.unit, "test.cfg")
    assert "no channel 'VA'" in record.problem
    reading = reading_at(record, 0.5, None)
    assert (reading["window"]["frequency_measured"], reading["voltage"]) == (False, None)
    assert reading["analog"][-1]["rms"] is None
    assert reading["analog"][-2]["rms"] == approx(1500, rel=0.02)
