import shutil
from pathlib import Path

import pytest

from tests.support.files import DATA, run, run_json, truth
from tests.support.incidents import INCIDENTS, record_paths

FAULTS = truth("incidents")


def joined(case, paths=None, *more):
    config = INCIDENTS / f"{case.partition('-')[0]}.toml"
    return run_json("analyze", *(paths or record_paths(case)), "--config", config, "--join", *more)


@pytest.mark.parametrize("case", sorted({row["case"] for row in FAULTS}))
def test_each_fault_has_one_finding(case):
    rows = {frozenset(row["records"].split()): row for row in FAULTS if row["case"] == case}
    found = {frozenset(Path(name).stem for name in one["records"]): one for one in joined(case)}
    assert found.keys() == rows.keys()
    for key, row in rows.items():
        one = found[key]
        assert (one["verdict"], one["phase"]) == (row["verdict"], row["phase"])
        assert one["unit"] == (row["unit"] or None) or (row["story"], one["unit"]) == (
            "no_trip",
            None,
        )
        assert (one["strikes"] or 0) == pytest.approx(int(row["strikes"]), rel=0.4)
        intervals = [place["location_interval_pct"] for place in (one, *one["rival_places"])]
        if row["location_pct"]:
            assert any(low <= float(row["location_pct"]) <= high for low, high in intervals)


def test_neither_the_order_nor_a_copy_changes_the_finding(tmp_path):
    paths = record_paths("cogen-04")
    for suffix in (".cfg", ".dat"):
        shutil.copy(paths[0].with_suffix(suffix), tmp_path / f"copy{suffix}")
    (first,), (again,) = joined("cogen-04"), joined("cogen-04", paths[::-1])
    assert first == again
    (copied,) = joined("cogen-04", [*paths, tmp_path / "copy.cfg"])
    assert copied["location_interval_pct"] == first["location_interval_pct"]
    assert len(copied["records"]) == 4
    assert first["first_time"] < first["last_time"]


def test_the_words_and_the_report_give_the_joined_finding_despite_a_bad_file(tmp_path):
    report, config = tmp_path / "report.html", INCIDENTS / "twin.toml"
    paths = ("absent.cfg", *record_paths("twin-03"))
    done = run("analyze", *paths, "--config", config, "--join", "--report", report)
    assert (done.returncode, done.stdout.count("Stator ground fault in twina")) == (1, 1)
    assert "stayed on twina" in " ".join(done.stdout.split())
    assert "This fault is seen in 2 records" in report.read_text(encoding="utf-8")


def test_a_record_with_no_fault_keeps_its_own_finding():
    healthy = next(row for row in truth("records") if row["verdict"] == "healthy")
    path, config = DATA / "records" / healthy["record"], DATA / "records" / "plant.toml"
    options = ("--config", config, "--unit", healthy["unit"], "--no-checklist")
    (alone,), (one,) = (run_json("analyze", path, *options, *more) for more in ((), ["--join"]))
    assert one == alone | {"records": [str(path)]}
