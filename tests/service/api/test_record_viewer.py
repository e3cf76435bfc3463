"""The viewer's routes, on a running service. The records are simulated."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from pytest import approx

from statorwatch.connectors.records.comtrade import read_comtrade
from tests.support.cev import as_cev
from tests.support.files import EXAMPLE_PLANT, FAULTED, HEALTHY, example_plant, run
from tests.support.records import RECORDS, held_until, records_plant, upload, upload_case
from tests.support.servers import wait_for

TRIP = read_comtrade(RECORDS / "steam974-05.cfg")
TWO_RATES = """STATION,RELAY,1999
7,5A,2D
1,VAY,,,kV,0.001,0,0,-32767,32767,1,1,P
2,VBY,,,kV,0.001,0,0,-32767,32767,1,1,P
3,VCY,,,kV,0.001,0,0,-32767,32767,1,1,P
4,VN,,,V,1,0,0,-32767,32767,1,1,P
5,FIELD,,,kA,0.001,0,0,-32767,32767,1,1,P
1,TRIP,,,0
2,SPARE,,,0
60
2
1920,1920
480,2400
15/03/2026,14:38:53.000000
15/03/2026,14:38:53.250000
ASCII
1
"""


def ask(service, record, part, **query):
    return service.http.get(f"/api/v1/records/{record['id']}/{part}", params=query)


def got(service, record, part, **query):
    response = ask(service, record, part, **query)
    assert response.status_code == 200, response.text
    return response.json()


def test_a_record_with_two_rates_a_gap_and_unmapped_channels(service, tmp_path):
    time_s = np.cumsum([0] + [1 / 1920] * 1919 + [1 / 480] * 480)
    time_s[1000:] += 0.25
    phases = [17_960 * np.cos(2 * np.pi * (60 * time_s - n / 3)) for n in range(3)]
    field, trip = np.full(2400, 2000), np.arange(2400) == 1500
    field[777], field[1200] = 9000, 99999  # a spike, and the mark of a missing sample
    columns = [np.arange(1, 2401), time_s * 1e6, *phases, 0 * field, field, trip, 0 * field]
    np.savetxt(tmp_path / "odd.dat", np.round(columns).T, "%d", ",")
    (tmp_path / "odd.cfg").write_text(TWO_RATES)
    record = upload(service.start(records_plant()), tmp_path / "odd.cfg", "steam974")
    channels = got(service, record, "channels")
    assert (channels["start"], channels["trigger_s"]) == ("2026-03-15T14:38:53Z", 0.25)
    assert (channels["samples"], channels["gaps"]) == (2400, 1)
    assert [(one["name"], one["value_unit"], one["roles"]) for one in channels["analog"][2:]] == [
        ("VCY", "V", ["vc"]),
        ("VN", "V", ["vn", "v_injection"]),
        ("FIELD", "A", []),
    ]
    assert [(one["roles"], one["changes"]) for one in channels["digital"]] == [
        (["trip"], 2),
        ([], 0),
    ]
    whole = got(service, record, "waveforms", parts=20)
    values = whole["analog"][4]["values"]
    assert (whole["reduced"], values.count(None), set(values)) == (True, 1, {2000, 9000, None})
    assert whole["digital"][0]["changes_s"] == approx(time_s[1500:1502], abs=1e-5)
    near = got(service, record, "waveforms", start_s=time_s[1198], end_s=time_s[1202], analog=4)
    assert (near["reduced"], near["digital"]) == (False, [])
    assert near["analog"][0]["values"].count(None) == 1
    for at_s, orders in ((0.3, 14), (2.0, 3)):
        reading = got(service, record, "cursor", at_s=at_s)
        assert reading["voltage"]["positive"]["rms"] == approx(12_700, rel=1e-3)
        assert len(reading["analog"][0]["harmonics"]) == orders
        assert reading["analog"][4]["offset"] == approx(2000)


def test_a_cev_file_and_a_table_read_as_the_comtrade_record_does(service, tmp_path):
    (tmp_path / "trip.cev").write_bytes(as_cev(TRIP, 32, False, settings=""))
    columns = {"time": TRIP.time_s} | {one.name: one.primary() for one in TRIP.analog}
    rows = [
        ",".join(f"{value:.8g}" for value in row) for row in zip(*columns.values(), strict=True)
    ]
    lines = [",".join(columns) + ",Remark,Speed", *(f"{row},fine,3600" for row in rows)]
    lines[9] = lines[9].replace("fine,3600", "fine,fault")
    (tmp_path / "trip.csv").write_text("\n".join(lines))
    service.start(records_plant())
    expected = got(service, upload_case(service, "steam974-05"), "cursor", at_s=0.8)["analog"][3]
    for name in ("trip.cev", "trip.csv"):
        record = upload(service, tmp_path / name, "steam974")
        assert record["finding"]["location_pct"] == approx(97.35, abs=2)
        found = got(service, record, "cursor", at_s=0.8)["analog"][3]
        assert found["fundamental"] == approx(expected["fundamental"], rel=0.01)
        assert len(got(service, record, "traces")["traces"]) == 5
    names = [one["name"] for one in got(service, record, "channels")["analog"]]
    assert names == [*list(columns)[1:], "Speed"]
    assert service.http.post(f"/api/v1/records/{record['id']}/analyze").status_code == 200
    report = service.http.get(f"/api/v1/events/{record['event_id']}/report").text
    assert "cannot be drawn" not in report
    files = {"files": ("trip.csv", "\n".join(lines))}
    assert "choose its unit" in service.http.post("/api/v1/records", files=files).text


def test_a_viewer_may_try_spans_and_nothing_is_stored(service):
    record = upload_case(service.start(records_plant()), "steam974-05")
    service.http.headers["Authorization"] = f"Bearer {service.add_token('guest', 'viewer')}"
    before = [service.items(path) for path in ("records", "events", "actions")]
    assert got(service, record, "trial") == record["finding"]
    trial = got(service, record, "trial", during_start_s=0.1, during_end_s=0.4)
    assert trial["verdict"] == "healthy"
    assert [service.items(path) for path in ("records", "events", "actions")] == before
    assert service.http.post(f"/api/v1/records/{record['id']}/analyze").status_code == 403


def test_bad_requests_and_a_lost_original_are_explained(service):
    record = upload_case(service.start(records_plant()), "steam974-05")
    for part, query, words in [
        ("waveforms", {"analog": 8}, "the record has 8 analog channels"),
        ("waveforms", {"digital": -1}, "the record has 2 digital channels"),
        ("waveforms", {"start_s": 7}, "within the record's 1.29531 s"),
        ("waveforms", {"analog": [0] * 500, "parts": 10_000}, "fewer parts or fewer channels"),
        ("traces", {"start_s": 1, "end_s": 0.5}, "must run forward"),
        ("cursor", {"at_s": "nan"}, "at_s"),
        ("trial", {"prefault_start_s": 0}, "prefault: give both a start and a later end"),
        ("trial", {"during_start_s": 0.6, "during_end_s": 0.61}, "at least 1.5 cycles"),
    ]:
        response = ask(service, record, part, **query)
        assert (response.status_code, words in response.json()["detail"]) == (422, True), query
    lost = upload_case(service, "gas120-07")
    shutil.rmtree(service.data / "records" / lost["digest"])
    assert "original files are no longer" in ask(service, lost, "channels").json()["detail"]
    assert ask(service, {"id": 99}, "channels").status_code == 404


def test_an_alert_leaves_while_the_viewer_is_swamped(service, webhook, tmp_path):
    release, path = tmp_path / "release", tmp_path / "quiet.cff"
    run("simulate", "record", path, "--config", EXAMPLE_PLANT, "--scenario", "healthy", check=True)
    service.constants["service.api.routes.record_viewer.reading_at"] = partial(held_until, release)
    record = upload(service.start(example_plant(webhook.section)), path, "G1")
    with ThreadPoolExecutor(50) as callers:
        try:
            asked = [callers.submit(ask, service, record, "cursor", at_s=0.5) for _ in range(50)]
            wait_for(lambda: sum(one.done() for one in asked) == 50 - 16)
            service.post({"values": HEALTHY})
            service.post({"values": FAULTED})
            wait_for(lambda: any("Stator ground" in str(alert) for alert in webhook.received))
            assert service.items("alarms")
        finally:
            release.touch()
    assert sorted(one.result().status_code for one in asked) == [200] * 16 + [429] * 34
