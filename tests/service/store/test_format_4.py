"""A store that the fourth format's release wrote opens whole, and goes on working."""

import pytest

from statorwatch.service.store import windows
from statorwatch.service.store.database import FILE_NAME, Database
from statorwatch.service.store.timeseries import packing
from tests.support.files import FAULTED, HEALTHY, protected_plant
from tests.support.rig import NOW_S, Rig
from tests.support.stored import load_dump, stored_count, stored_points

LAST_S = NOW_S + 110
GAS = {"G1.GSU.GAS": 1}


@pytest.fixture
def rig(tmp_path):
    load_dump(tmp_path / FILE_NAME, "format-4")
    with Database(tmp_path) as database:
        yield Rig(tmp_path, database, protected_plant())


def test_its_packed_and_recent_samples_are_all_there_and_are_packed_together(rig):
    before = stored_points(rig.database.writer)
    assert stored_count(rig.database.writer) == 9 * 3710 + 15
    assert [point[1:] for point in before if point[0] == "vn"] == [
        ((NOW_S + second) * 1e6, 4635 if 0 <= second < 15 else 15) for second in range(-3600, 110)
    ]
    assert rig.send(NOW_S - 10, HEALTHY, 10, now_s=LAST_S) == 0
    assert rig.send(NOW_S + 20, HEALTHY, 10, now_s=LAST_S) == 0
    with rig.database.transaction() as connection:
        packing.pack_all(connection, "G1")
    assert stored_points(rig.database.writer) == before


def test_its_fault_is_still_latched_with_its_dc_test_and_can_be_reset(rig):
    fault = rig.events[0]
    assert (fault["state"], fault["finding"]["location_pct"]) == ("latched_acknowledged", 50)
    assert (fault["dc_test"]["neutral_mv"], fault["dc_test"]["terminal_mv"]) == (52, -48)
    report = rig.report(1)
    assert "With the DC test" in report
    assert len(rig.deliver(LAST_S)) == 4
    rig.act("reset", LAST_S, "repaired", event_id=1)
    assert rig.states[0] == "normal"


def test_its_alarm_stays_shelved_until_its_time(rig):
    rig.send(LAST_S, HEALTHY | GAS)
    rig.act("unshelve_expired", LAST_S + 86399)
    assert rig.states[1] == "shelved"
    rig.act("unshelve_expired", LAST_S + 86401)
    assert rig.states[1] == "unacknowledged"


def test_its_window_still_keeps_a_test_from_paging(rig):
    [window] = windows.of_unit(rig.database.writer, "G1")
    assert (window.start_s, window.end_s) == (NOW_S + 3600, NOW_S + 7200)
    rig.act("reset", LAST_S, "repaired", event_id=1)
    at_rest = dict.fromkeys(("G1.MW", "G1.MVAR", "G1.KV", "G1.52A", "G1.VN", "G1.VN3", "G1.VT3"), 0)
    rig.send(NOW_S + 3700, HEALTHY | GAS | at_rest, 60)
    rig.deliver(NOW_S + 3760)
    rig.send(NOW_S + 3760, FAULTED | GAS | at_rest, 60)
    assert (rig.events[-1]["kind"], rig.states[-1]) == ("stator_ground_fault", "maintenance")
    assert rig.alerts == 0


def test_its_baseline_is_still_learned(rig):
    status = rig.pipeline.monitor(rig.database.writer, "G1").status()
    assert (status["experience"], status["expected_vn3"]["mean_v"]) == ("learned", 120)
    assert status["learned_hours"] == pytest.approx(1.008, abs=0.001)
