import ast
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from itertools import pairwise

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.files import ROOT
from tests.support.servers import InstalledService, wait_for

MAY_IMPORT = {
    "analytics": {"analytics"},
    "connectors": {"analytics", "connectors"},
    "dashboards": {"analytics", "dashboards"},
}
# From the lowest to the highest.
SERVICE_PARTS = (
    "clock", "retry", "workers", "plant", "events", "store", "records", "host", "notify", "influx",
    "alarms", "ingest", "history", "runtime", "frames", "public", "api", "server", "commissioning",
    "demo", "cli",
)  # fmt: skip
IMPURE = {"asyncio", "time", "datetime", "os", "pathlib", "socket", "sqlite3", "fastapi", "logging"}
EXTRAS = ("opcua", "dnp3", "iec61850", "sftp")
# Starlette reads uploads with the first, and zoneinfo needs the second on Windows.
USED_WITHOUT_IMPORT = {"python-multipart", "tzdata"}
# Only `make dashboards` needs it; the product ships the JSON that it wrote.
GRAFANA_SDK = "grafana-foundation-sdk"
QUICKER_DEMO = """
import runpy
from statorwatch.service.demo import demo
demo._STRIKING_S, demo._STAGE_S = 2, 3
runpy.run_module("statorwatch.service.cli", run_name="__main__")
"""


def imports(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, False, name.name.split(".")) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) - node.level + 1] if node.level else ()
                names = (node.module or node.names[0].name).split(".")
                yield path, bool(node.level), (*base, *names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    found = list(imports(layer))
    assert found
    assert [(p, name) for p, own, name in found if own and name[0] not in MAY_IMPORT[layer]] == []
    assert [path for path, own, name in found if not own and name[0] == "statorwatch"] == []


def test_each_part_of_the_service_imports_only_from_the_parts_below_it():
    found = [
        (path.relative_to(ROOT).parts[1].removesuffix(".py"), name[1], path.name)
        for path, own, name in imports("service")
        if own and name[0] == "service"
    ]
    assert {part for part, _, _ in found} == set(SERVICE_PARTS) - {"clock", "retry"}
    level = SERVICE_PARTS.index
    assert [one for one in found if level(one[1]) > level(one[0])] == []


def test_a_record_passes_through_its_stages_one_way():
    stages = ("dsp", "measurement", "diagnosis", "fault")
    found = {
        (stage, name[2])
        for stage in stages
        for _, own, name in imports(f"analytics/records/{stage}")
        if own and name[1] == "records"
    }
    assert found >= set(pairwise(stages[::-1]))
    assert [pair for pair in found if stages.index(pair[1]) > stages.index(pair[0])] == []


def test_analytics_has_no_input_output_or_clock():
    assert [p for p, own, name in imports("analytics") if not own and name[0] in IMPURE] == []


def declared(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = project["dependencies"] + [
        line for extra in extras for line in project["optional-dependencies"][extra]
    ]
    return {canonicalize_name(one.name): one for one in map(Requirement, lines)}


def imported_packages(*folders):
    """By the names under which they are installed."""
    modules = {name[0] for folder in folders for _, own, name in imports(folder) if not own}
    modules -= {*sys.stdlib_module_names, "statorwatch", "tests"}
    owners = metadata.packages_distributions()
    return {canonicalize_name(name) for module in modules for name in owners.get(module, [module])}


def test_the_product_declares_exactly_what_it_imports_each_with_a_lowest_version():
    product = declared(*EXTRAS)
    imported = imported_packages(*MAY_IMPORT, "service") - {GRAFANA_SDK}
    assert imported == product.keys() - USED_WITHOUT_IMPORT
    assert [name for name, one in product.items() if ">=" not in str(one.specifier)] == ["tzdata"]


def test_what_the_tests_and_benchmarks_import_is_declared():
    imported = imported_packages("tests", "benchmarks") | {GRAFANA_SDK}
    assert imported - declared(*EXTRAS, "dev").keys() == set()


@pytest.fixture
def installed(tmp_path):
    """A service that runs from the wheel, which is checked to hold every file."""
    source, site = tmp_path / "source", tmp_path / "site"
    for name in (*MAY_IMPORT, "service"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "__init__.py", "py.typed"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(site)
        packed = {name.removeprefix("statorwatch/") for name in wheel.namelist()}
    wanted = {
        path.relative_to(source).as_posix()
        for name in (*MAY_IMPORT, "service")
        for path in (source / name).rglob("*.*")
    }
    assert {*wanted, "__init__.py", "py.typed"} - packed == set()
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"statorwatch"}

    # -S leaves the editable install's finder out, so only the wheel can supply the package.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *libraries])}
    command = [sys.executable, "-S", "-c", QUICKER_DEMO]
    with InstalledService(tmp_path, command, environment) as service:
        yield service


def test_the_wheel_runs_the_demo_and_its_page_from_another_folder(installed):
    service = installed.launch("demo")
    assert "console/app.js" in service.http.get("/").text
    assert service.http.get("/console/app.js").status_code == 200
    assert len(service.items("units/G2/trends", quantity="vn3", step="1d")) >= 4

    def alarmed_again():
        actions = service.items("actions")[::-1]
        return [(one["event_id"], one["comment"]) for one in actions if one["unit"] == "G1"]

    def has_restarted():
        events = service.items("events", unit="G1")
        is_whole = len(events) > 1 and len(events[-1]["finding"]["records"]) == 5
        return is_whole and service.items("units")[0]["state"] == "on_line" and events

    ground, fault = wait_for(has_restarted)
    assert (ground["kind"], ground["state"]) == ("neutral_grounded", "unacknowledged")
    assert (fault["kind"], fault["sources"]) == ("stator_ground_fault", ["stream", "record"])
    assert (fault["id"], "worse") in alarmed_again()
    assert (fault["id"], "field applied") not in alarmed_again()

    incident = service.http.get(f"/api/v1/events/{fault['id']}/incident").json()
    *arcs, trip = (one for one in incident["sightings"] if one["record_id"])
    assert [one["strikes"] > 10 for one in arcs] == [True] * 4
    assert sum(day["strikes"] for day in service.items("units/G1/strikes")) == sum(
        one["strikes"] for one in arcs
    )
    warning = incident["steps"][0]
    assert warning["cause"] in [one["name"] for one in arcs]
    assert warning["location_interval_pct"][0] < 69 < warning["location_interval_pct"][1]

    finding, coil = fault["finding"], fault["finding"]["coils"][0]
    assert (finding["still_running"], fault["record"]) == (False, trip["name"])
    assert finding["location_pct"] == pytest.approx(69, abs=1)
    assert (finding["phase"], coil["branch"], coil["coil"]) == ("B", 2, 6)
    assert service.http.get(f"/api/v1/events/{fault['id']}/report").text.count("<svg") == 6
    others = [(one["unit"], one["kind"]) for one in service.items("events") if one["unit"] != "G1"]
    assert others == [("G3", "insulation_degrading")]
    assert service.stop() == 0
