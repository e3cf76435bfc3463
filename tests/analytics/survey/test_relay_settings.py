import pytest

from statorwatch.analytics.monitor.data.block import Block
from statorwatch.analytics.monitor.settings import MonitorSettings
from statorwatch.analytics.simulation.scenario import Scenario
from statorwatch.analytics.survey.relay_settings import survey
from tests.support.machines import PLAIN
from tests.support.streams import DAY_S, IN_OUTAGE_S, history, overwritten


def surveyed(loads_and_volts, **settings):
    rows = [
        (60.0 * minute, {"active_power": mw * 1e6, "terminal_voltage": 15750, "vn3": v, "vt3": v})
        for minute, (mw, v) in enumerate(loads_and_volts)
    ]
    block = Block.from_rows(tuple(rows[0][1]), rows)
    return survey(PLAIN, MonitorSettings(block.quantities, **settings), [block])


def test_stien_and_linders_own_case():
    # Half the third harmonic at the neutral, 27TN at half of that: it reaches 25 %, 59N from 5 %.
    result = surveyed([(55, 100), (105, 100), (155, 100)])
    advice = result["undervoltage"]
    assert (advice["pickup_v"], advice["coverage_pct"], advice["overlap_pct"]) == (50, 25, 20)
    assert advice["overlap_is_full"]
    assert advice["block_w"] == []
    assert (result["ratio"]["normal_share"], result["ratio"]["pickup_share"]) == (0.5, 0.25)


def test_a_dip_is_blocked_and_the_present_setting_is_counted():
    passage = [(55, 100), (95, 10), (105, 8), (155, 150)]
    result = surveyed(passage + passage[::-1], undervoltage_v=20)
    assert (result["minimum"]["vn3_v"], result["minimum"]["active_power_w"]) == (8, 105e6)
    assert result["undervoltage"]["pickup_v"] == pytest.approx(0.06 * 300)
    assert result["undervoltage"]["block_w"] == [[90e6, 110e6]]
    assert result["undervoltage_unblocked"]["pickup_v"] == 4
    assert result["undervoltage_unblocked"]["overlap_pct"] < 0
    assert result["present"] == {"pickup_v": 20, "pickups": 2, "samples_picked_up": 4}


def test_faults_and_zero_filled_spells_do_not_set_the_minimum():
    block = history(PLAIN, scenario=Scenario.NEUTRAL_GROUNDED, onset_s=IN_OUTAGE_S)
    block = overwritten(block, ("vn", "vn3", "vt3"), DAY_S, 1.1 * DAY_S, 0.0)
    result = survey(PLAIN, MonitorSettings(block.quantities), [block])
    assert result["conditions"] == ["neutral_grounded"]
    assert result["minimum"]["vn3_v"] > 3
