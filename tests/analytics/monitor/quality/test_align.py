from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statorwatch.analytics.monitor.baseline.learning import Baseline
from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.quality.align import Aligner, AlignState
from statorwatch.analytics.monitor.settings import MonitorSettings
from statorwatch.analytics.monitor.unit_monitor import UnitMonitor
from statorwatch.analytics.simulation.circuit import Ground
from statorwatch.analytics.simulation.scenario import Scenario
from tests.support.machines import OUTSIDE, PLAIN
from tests.support.streams import (
    DAY_S,
    EXCITED_S,
    HOUR_S,
    IN_OUTAGE_S,
    STEP_S,
    changes,
    history,
    kinds,
    monitor_for,
    overwritten,
    raised,
)


def scans(rows):
    aligner = Aligner(MonitorSettings(("vn", "vn3"), lateness_s=2), AlignState())
    return [scan for row in rows for scan in aligner.add(*row)] + list(aligner.flush())


def test_points_within_the_lateness_make_one_scan_in_any_order():
    rows = [(10.5, {"vn3": 2}), (10, {"vn": 1}), (20, {"vn": 3}), (20, {"vn3": 4}), (20, {"vn": 9})]
    assert scans(rows) == [(10.5, {"vn": 1, "vn3": 2}), (20, {"vn": 3, "vn3": 4})]


def test_a_late_point_joins_the_next_scan_unless_it_is_outdated():
    rows = [(10, {"vn": 1}), (20, {"vn": 2}), (5, {"vn3": 7}), (4, {"vn3": 8}), (9, {"vn": 9})]
    assert scans(rows) == [(10, {"vn": 1}), (20, {"vn": 2, "vn3": 7})]


def as_points(block, spread_s, seed):
    """Each point on its own, some twice, shuffled by up to `spread_s`."""
    random = np.random.default_rng(seed)
    rows = [(time_s, {q: value}) for time_s, points in block.rows() for q, value in points.items()]
    rows += [rows[index] for index in random.integers(0, len(rows), len(rows) // 10)]
    order = np.argsort([time_s + random.uniform(0, spread_s) for time_s, _ in rows])
    return Block.from_rows(block.quantities, [rows[index] for index in order])


@cache
def story(index):
    machine, scenario = [
        (PLAIN, Scenario.NEUTRAL_OPEN),
        (OUTSIDE, Scenario.FAULT),
        (PLAIN, Scenario.RESISTOR_OPEN),
    ][index]
    plan = {"scenario": scenario, "onset_s": EXCITED_S + HOUR_S, "ground": Ground("A", 0.04, 300)}
    block = history(machine, 2.4 * DAY_S, start_s=1.7 * DAY_S, **plan)
    block = overwritten(block, ("vn", "vn3", "vt3"), 1.9 * DAY_S, 1.92 * DAY_S, np.nan)
    block = as_points(block, 3 * STEP_S if index == 2 else 1, seed=index)
    whole = changes(machine, block)
    assert raised(whole)
    assert raised(whole, data=True)
    return machine, block, whole


@settings(max_examples=20)
@given(st.integers(0, 2), st.lists(st.tuples(st.floats(0, 1), st.booleans()), max_size=40))
def test_cuts_and_restarts_never_change_the_events(index, cuts):
    machine, block, whole = story(index)
    # The middle, where the conditions are raised, is always cut finely too.
    near = int(np.argmax(block.time_s > EXCITED_S + HOUR_S))
    edges = {int(fraction * len(block)): restart for fraction, restart in cuts}
    edges |= {near + 3 * step + len(cuts) % 3: True for step in range(15)} | {
        0: False,
        len(block): True,
    }
    monitor, stored, found = monitor_for(machine, block), {}, []
    for start, end in pairwise(sorted(edges)):
        found += monitor.feed(block[start:end])
        stored |= monitor.baseline.take_changes()
        if edges[end]:
            monitor = UnitMonitor(
                machine, monitor.settings, monitor.state, Baseline.from_entries(stored)
            )
    assert found + monitor.flush() == whole


def test_disorder_within_the_lateness_gives_the_clean_events():
    block = history(
        OUTSIDE,
        2.3 * DAY_S,
        start_s=1.5 * DAY_S,
        scenario=Scenario.NEUTRAL_GROUNDED,
        onset_s=IN_OUTAGE_S,
    )
    clean = changes(OUTSIDE, block)
    assert kinds(clean) == ["neutral_grounded"]
    assert changes(OUTSIDE, as_points(block, 280, seed=1), lateness_s=300) == clean


@pytest.mark.parametrize("declared", [False, True])
def test_points_sent_only_on_change(declared):
    block = history(PLAIN, scenario=Scenario.NEUTRAL_GROUNDED, onset_s=IN_OUTAGE_S)
    heartbeat_s = np.inf if declared else 600
    for column, values in enumerate(block.values.T):
        deadband, last, last_s = 0.01 * np.abs(values).max(), np.inf, 0
        for row, (time_s, value) in enumerate(zip(block.time_s, values, strict=True)):
            block.sent[row, column] = abs(value - last) > deadband or time_s - last_s >= heartbeat_s
            if block.sent[row, column]:
                last, last_s = value, time_s
    on_change = frozenset(block.quantities if declared else ["breaker"])
    (found,) = changes(PLAIN, block, on_change=on_change)
    assert found.kind == "neutral_grounded"
    assert EXCITED_S <= found.time_s <= EXCITED_S + 1200
