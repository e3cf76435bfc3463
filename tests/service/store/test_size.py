"""Bytes a point, in the whole data folder."""

import numpy as np

from tests.support.files import DATA, HEALTHY, MAY_4_S, example_plant, run_json
from tests.support.servers import wait_for
from tests.support.stored import folder_bytes


def test_an_imported_history_at_a_scan_a_minute_takes_at_most_four(tmp_path):
    plant = ("--config", DATA / "trends" / "plant.toml", "--unit", "steam974")
    [done] = run_json("import", DATA / "trends" / "steam974-01.csv.gz", *plant, "--data", tmp_path)
    assert folder_bytes(tmp_path) <= 4 * done["new_points"]


def test_a_running_service_at_a_scan_a_second_takes_at_most_two_and_a_half(service):
    random, scans = np.random.default_rng(0), 12 * 3600
    service.start(example_plant())

    def scan(second):
        values = {tag: float(f"{x * random.normal(1, 0.002):.5g}") for tag, x in HEALTHY.items()}
        polled_s = MAY_4_S + second + random.uniform(0, 0.003)
        return {"time": polled_s, "values": values | {"G1.52A": 1}}

    for start in range(0, scans, 1200):
        service.post([scan(second) for second in range(start, start + 1200)])
    wait_for(lambda: folder_bytes(service.data) <= 2.5 * scans * len(HEALTHY))
    hours = service.items("units/G1/trends", quantity="vn3", step="1h")
    assert [hour["count"] for hour in hours] == [3600] * 12
