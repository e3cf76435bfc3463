import json
import re
import signal

import pytest

from tests.support.databases import VictoriaMetrics
from tests.support.files import FAULTED, HEALTHY, MAY_4_S, example_plant, messages, run
from tests.support.servers import wait_for


def metric(service, name):
    return float(
        re.search(rf"^statorwatch_{name} (.*)", service.http.get("/metrics").text, re.M)[1]
    )


def drained(service):
    wait_for(lambda: metric(service, "influxdb_backlog_lines") == 0)


def counting(first, count):
    return [
        {"time": MAY_4_S + index, "values": HEALTHY | {"G1.MVAR": index / 100}}
        for index in range(first, first + count)
    ]


def test_nothing_is_lost_across_an_outage_and_a_kill_and_no_alert_waits(service, influxdb, webhook):
    service.start(example_plant(influxdb.section + webhook.section))
    service.post(counting(0, 100))
    drained(service)
    influxdb.stop()
    service.post(counting(100, 3000))
    service.stop(signal.SIGKILL)
    service.start()
    service.post(counting(3100, 3000) + messages(MAY_4_S + 6100, FAULTED, 15))
    wait_for(lambda: webhook.received)
    wait_for(lambda: metric(service, "influxdb_up") == 0)
    assert metric(service, "influxdb_backlog_lines") > 6000
    influxdb.start()
    drained(service)
    rows = influxdb.rows("SELECT reactive_power, vn3 FROM statorwatch WHERE unit = 'G1' LIMIT 6100")
    assert [row["reactive_power"] for row in rows] == pytest.approx([1e4 * n for n in range(6100)])
    assert (rows[0]["time"], rows[0]["vn3"]) == (MAY_4_S * 1e6, 120)
    [derived] = influxdb.rows(
        "SELECT * FROM statorwatch WHERE expected_vn3_low > 0 ORDER BY time LIMIT 1"
    )
    assert derived["expected_vn3_low"] < 120 < derived["expected_vn3_high"]
    assert derived["capacitance"] == pytest.approx(1.4e-6, rel=0.01)
    service.http.post("/api/v1/events/1/acknowledge").raise_for_status()
    drained(service)
    [event] = influxdb.rows("SELECT * FROM statorwatch_event")
    assert (event["state"], round(event["location_pct"])) == ("acknowledged", 50)
    assert event["link"] == f"{service.url}/#/event/1"


def test_a_refused_line_is_listed_and_the_rest_go_through(service, influxdb):
    influxdb.rows("CREATE DATABASE plant")
    taken = f'statorwatch,unit=X vt3="text" {MAY_4_S:.0f}000000000'
    influxdb.http.post("/write?db=plant", content=taken).raise_for_status()
    service.start(example_plant(influxdb.section))
    values = [{"G1.VN3": 2.4} | ({"G1.VT3": 0.4} if index == 7 else {}) for index in range(20)]
    service.post([{"time": MAY_4_S + index, "values": one} for index, one in enumerate(values)])
    drained(service)
    assert len(influxdb.rows("SELECT vn3 FROM statorwatch")) == 19
    assert metric(service, "influxdb_lines_rejected_total") == 1
    [rejected] = service.items("rejected")
    assert (rejected["source"], "type conflict" in rejected["reason"]) == ("influxdb", True)


def test_a_second_value_for_a_time_changes_nothing_there_either(service, influxdb):
    service.start(example_plant(influxdb.section))
    service.post(messages(MAY_4_S, {"G1.VN3": 2, "G1.VN": None}, 1))
    service.post(messages(MAY_4_S, {"G1.VN3": 3}, 2))
    drained(service)
    assert [row["vn3"] for row in influxdb.rows("SELECT * FROM statorwatch")] == [100, 150]


def test_stored_history_is_sent_again(service, influxdb):
    service.start(example_plant())
    service.post(counting(0, 6000) + messages(MAY_4_S + 6000, FAULTED, 15))
    (service.folder / "with.toml").write_text(example_plant(influxdb.section), "utf-8")
    for _ in range(2):
        done = run(
            "influxdb", "resend", "--config", service.folder / "with.toml", "--data", service.data
        )
        assert done.returncode == 0, done.stderr
        [counts] = influxdb.rows("SELECT count(vn3) AS n, count(vn3_share) AS d FROM statorwatch")
        assert (counts["n"], counts["d"]) == (6015, 602)
        assert len(influxdb.rows("SELECT * FROM statorwatch_event")) == 1


def test_the_v2_path_is_read_back_from_victoria_metrics(service, tmp_path):
    with VictoriaMetrics(tmp_path / "victoria") as server:
        server.start()
        section = (
            f'[influxdb]\nurl = "{server.url}"\napi = "v2"\norg = "o"\nbucket = "b"\ntoken = "t"'
        )
        service.start(example_plant(section)).post(counting(0, 50))
        drained(service)

        def stored():
            server.http.get("/internal/force_flush")
            wanted = {"match[]": 'statorwatch_reactive_power{unit="G1"}'}
            return server.http.get("/api/v1/export", params=wanted).text

        series = json.loads(wait_for(stored))
    assert series["values"] == pytest.approx([1e4 * index for index in range(50)])
    assert series["timestamps"] == [1000 * (MAY_4_S + index) for index in range(50)]
