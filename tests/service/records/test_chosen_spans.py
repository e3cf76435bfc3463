"""Trial findings and derived traces. The stored records were simulated with ngspice."""

import numpy as np
import pytest
from pytest import approx

from statorwatch.analytics.records.dsp.manual_windows import ChosenSpans, SpanError
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.record import RecordPlan
from statorwatch.service.demo.simulated_files import write_record
from statorwatch.service.plant import load_plant
from statorwatch.service.records import opened
from statorwatch.service.records.analysis import analyze_recording, analyze_spans, read_record
from statorwatch.service.records.opened import OpenRecord
from tests.support.files import DATA, truth


def case(name, folder="records"):
    unit = load_plant(DATA / folder / "plant.toml").units[name.partition("-")[0]]
    return read_record(DATA / folder / name), unit, name


@pytest.mark.parametrize(
    ("folder", "name"), [(f, row["record"]) for f in ("records", "plants") for row in truth(f)]
)
def test_a_findings_own_spans_give_it_again(folder, name):
    record = case(name, folder)
    stored = analyze_recording(*record).as_json()
    spans = ChosenSpans(stored["prefault_window_s"], stored["window_s"])
    assert analyze_spans(*record, spans).summary == stored["summary"]


def test_other_steady_spans_are_used_and_give_the_true_location():
    spans = ChosenSpans((0.1, 0.3), (0.65, 0.85))
    finding = analyze_spans(*case("steam974-05.cfg"), spans)
    assert (*finding.prefault_window_s, *finding.window_s) == approx(
        (0.1, 0.3, 0.65, 0.85), abs=1e-3
    )
    assert finding.location_pct == approx(97.35, abs=1.5)
    assert finding.fault_resistance_ohm == approx(997, rel=0.03)
    assert not any("chosen" in warning for warning in finding.warnings)


@pytest.mark.parametrize(
    ("spans", "verdict", "warning"),
    [
        (ChosenSpans(during=(0.1, 0.4)), "healthy", "Another part of the record shows worse"),
        (
            ChosenSpans(prefault=(0.6, 0.8)),
            "stator_ground_fault",
            "not healthy, so it was not used",
        ),
        (ChosenSpans(during=(0.4, 0.8)), "stator_ground_fault", "event span is not steady"),
    ],
)
def test_a_poor_choice_is_said_to_be_one(spans, verdict, warning):
    finding = analyze_spans(*case("steam974-05.cfg"), spans)
    assert finding.verdict == verdict
    assert warning in " ".join(finding.warnings)


@pytest.mark.parametrize("span", [(0.6, 0.61), (5, 6), (-2, -1)])
def test_a_span_without_enough_samples_is_refused(span):
    with pytest.raises(SpanError, match=r"during: the span must hold at least 1\.5 cycles"):
        analyze_spans(*case("steam974-05.cfg"), ChosenSpans(during=span))


def test_only_the_strikes_within_the_span_count():
    record = case("steam974-04.cfg")
    whole = analyze_recording(*record)
    first_s, last_s = whole.window_s
    half = analyze_spans(*record, ChosenSpans(during=(first_s, (first_s + last_s) / 2)))
    assert half.strikes == approx(whole.strikes / 2, rel=0.4)


def between(traces, name, start_s, end_s):
    [trace] = (one for one in traces["traces"] if one["name"] == name)
    time_s, values = np.array(trace["time_s"]), np.array(trace["values"], float)
    values = values[(time_s > start_s) & (time_s < end_s)]
    return values.min(), values.max()


def test_the_traces_agree_with_the_finding_and_the_true_resistance():
    record = case("steam974-05.cfg")
    finding, traces = analyze_recording(*record), OpenRecord(*record).traces((0, 1.29), 1000)
    for name in ("vn_v", "vn3_v", "vt3_v", "r_injection_ohm"):
        assert between(traces, name, 0.65, 0.88) == approx([finding.during[name]] * 2, rel=0.04)
    assert between(traces, "vn3_v", 0, 0.49) == approx([finding.prefault["vn3_v"]] * 2, rel=0.03)
    assert between(traces, "insulation_ohm", 0.65, 0.88) == approx([997, 997], rel=0.04)
    assert between(traces, "insulation_ohm", 0, 0.49)[0] > 300e3


def test_a_long_record_is_traced_throughout_and_tried_anywhere(tmp_path, monkeypatch):
    _, unit, _ = case("steam974-05.cfg")
    plan = RecordPlan(
        ground=Ground("A", 0.4, 500), onset_s=12, duration_s=19.5, samples_per_cycle=256
    )
    write_record(tmp_path / "long.cfg", "G", unit, plan, 1.8e9)
    record = (read_record(tmp_path / "long.cfg"), unit, "long.cfg")
    traces = OpenRecord(*record).traces((0, 19.4), 10_000)
    assert between(traces, "insulation_ohm", 0, 12)[0] > 100e3
    assert between(traces, "insulation_ohm", 12.2, 19.4) == approx([500, 500], rel=0.03)
    assert np.diff(traces["traces"][0]["time_s"]).max() < 0.01
    monkeypatch.setattr(opened, "_MOST_TRACED_EXCERPTS", 1)
    middle = OpenRecord(*record).traces((0, 19.4), 100)
    assert 0 < middle["start_s"] < 9.7 < middle["end_s"] < 19.4
    trial = analyze_spans(*record, ChosenSpans((8, 8.5), (15, 15.5)))
    assert (trial.location_pct, trial.test) == (approx(40, abs=1), True)
    with pytest.raises(SpanError, match=r"must lie within 8\.53 s"):
        analyze_spans(*record, ChosenSpans((1, 1.5), (15, 15.5)))
