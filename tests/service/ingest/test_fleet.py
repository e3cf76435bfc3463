import json
import shutil
import sqlite3

import pytest

from statorwatch.analytics.errors import InputError
from statorwatch.service.influx import line_queue
from statorwatch.service.ingest.live_monitors import FLEET_UNITS
from statorwatch.service.plant import load_plant
from statorwatch.service.store import monitors
from statorwatch.service.store.database import Database
from tests.support.files import (
    DATA,
    FAULTED,
    HEALTHY,
    MAY_4_S,
    example_plant,
    flat,
    messages,
    plant_file,
)
from tests.support.rig import NOW_S, Rig
from tests.support.servers import Service, wait_for
from tests.support.stored import stored_points


def fleet(units):
    one = "[units.G1]" + example_plant().split("[units.G1]")[1].split("[sources.relay]")[0]
    return "".join(one.replace("G1", f"G{number}") for number in range(1, units + 1))


def stored(rig):
    rig.pipeline.flush_samples(["G1"])
    with rig.database.reading() as connection:
        samples = stored_points(connection)
        baseline = {
            row["key"]: json.loads(row["figures"])
            for row in connection.execute("SELECT * FROM baselines")
        }
        state = json.loads(monitors.load(connection, "G1", rig.plant.units["G1"]).state)
    # The last digits of a sum depend on how its terms were grouped.
    values = {
        key: round(x, 6) if isinstance(x, float) else x
        for key, x in flat([baseline, state]).items()
    }
    return (
        samples,
        values,
        [(event["kind"], event["time"], event["active"]) for event in rig.events],
    )


def play(folder, units, monkeypatch):
    """A scan a second, with repeats, two kills and a commit that fails."""
    folder.mkdir()
    with Database(folder / "data") as database:
        rig, most_buffered = Rig(folder, database, fleet(units)), 0
        for second in range(150):
            values = (FAULTED if 60 <= second < 65 else HEALTHY) | {"G1.MW": 400 + second / 10}
            if second in (20, 61):
                rig.restart(NOW_S + second)
            if second == 50:
                with monkeypatch.context() as patch, pytest.raises(sqlite3.OperationalError):
                    patch.setattr(line_queue, "add", lambda store, _: store.execute("FAIL"))
                    rig.send(NOW_S + second, values, 1)
            assert rig.send(NOW_S + second, values, 1) == len(values)
            if second in (7, 100):
                assert rig.send(NOW_S + second - 3, values, 1, NOW_S + second) == 0
            waiting = database.writer.execute("SELECT count(*) FROM unfiled").fetchone()[0]
            most_buffered = max(most_buffered, waiting)
        return stored(rig), most_buffered


def test_the_write_buffer_changes_nothing(tmp_path, monkeypatch):
    alone, never_put_off = play(tmp_path / "alone", 1, monkeypatch)
    in_fleet, most_buffered = play(tmp_path / "fleet", FLEET_UNITS, monkeypatch)
    assert alone[2][0][0] == "stator_ground_fault"
    assert in_fleet[::2] == alone[::2]
    # After a kill the rows are taken in as one run, whose sums round in another order.
    assert flat(in_fleet[1]) == pytest.approx(flat(alone[1]), abs=1e-6)
    assert never_put_off == 0
    assert 20 < most_buffered <= 30


def test_a_fleets_latest_samples_can_be_read_at_once(service):
    service.start(fleet(FLEET_UNITS))
    service.post(messages(MAY_4_S, HEALTHY, 3))
    assert service.trend("vn3") == [120] * 3


def test_one_delivery_for_more_units_than_a_transaction_takes_is_stored_whole(service):
    service.constants["service.runtime.runtime.MOST_UNITS_AT_ONCE"] = 2
    service.start(fleet(5))
    text = json.dumps(messages(MAY_4_S, HEALTHY, 3))
    service.post([scan for n in range(1, 6) for scan in json.loads(text.replace("G1", f"G{n}"))])
    stored = [service.items(f"units/G{n}/trends", quantity="vn3") for n in range(1, 6)]
    assert [len(items) for items in stored] == [3] * 5


def test_two_instances_split_one_plant_file_and_write_to_one_influxdb(
    tmp_path, mosquitto, influxdb
):
    recorded = (DATA / "records" / "plant.toml").read_text("utf-8").split("[units.gas120]")[0]
    folder = (
        '[sources.relay]\ntype = "comtrade_folder"\npath = "."\nunits = ["steam974", "steam500"]'
    )
    plant = plant_file(
        tmp_path, fleet(3) + recorded + folder + mosquitto.section + influxdb.section
    )
    for name in ("north", "south"):
        (tmp_path / name).mkdir()
    with Service(tmp_path / "north") as north, Service(tmp_path / "south") as south:
        north.launch("serve", "--config", plant, "--units", "G[12],steam500")
        south.launch("serve", "--config", plant, "--units", "G3", "--units", "steam974")
        wait_for(lambda: all(s["up"] for one in (north, south) for s in one.items("sources")))
        for unit, last in (("G1", HEALTHY), ("G2", FAULTED), ("G3", FAULTED)):
            scans = messages(MAY_4_S, HEALTHY, 20) + messages(MAY_4_S + 20, last, 10)
            mosquitto.publish([json.dumps(scan).replace("G1", unit) for scan in scans])
        for suffix in ("cfg", "dat"):
            shutil.copy(DATA / "records" / f"steam974-05.{suffix}", tmp_path)
        wait_for(lambda: len(influxdb.rows("SELECT kind FROM statorwatch_event")) == 3)
        counts = 'SELECT count(vn3) FROM statorwatch GROUP BY "unit"'
        wait_for(lambda: [row["count"] for row in influxdb.rows(counts)] == [30, 30, 30])
        units = [sorted(event["unit"] for event in one.items("events")) for one in (north, south)]
        assert units == [["G2"], ["G3", "steam974"]]
        assert north.http.get("/api/v1/units/G3/trends?quantity=vn3").status_code == 404


def test_an_instance_polls_only_for_its_own_units(tmp_path):
    meter = (
        '[sources.{0}]\ntype = "modbus"\nurl = "tcp://127.0.0.1"\n'
        'registers."{0}.VN3" = {{ address = 0, type = "int16" }}\n'
    )
    plant = load_plant(plant_file(tmp_path, fleet(2) + meter.format("G1") + meter.format("G2")))
    assert list(plant.for_units(["G2"]).sources) == list(plant.for_units(["G2"]).watched) == ["G2"]
    with pytest.raises(InputError, match="no unit 'G9'"):
        plant.for_units(["G9"])
