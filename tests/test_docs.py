import re
from typing import get_args

import pytest

from statorwatch.analytics.finding import Verdict
from statorwatch.analytics.monitor.detectors import detectors
from statorwatch.analytics.monitor.events import Kind
from statorwatch.connectors.protocols import source_types
from statorwatch.service.plant import load_plant
from tests.support.files import ROOT, example_plant, plant_file
from tests.support.plants import ANNEX_A, ANNEX_A_GROUNDING

README = ROOT / "README.md"
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))
SOURCE_FOLDERS = ["analytics", "benchmarks", "connectors", "dashboards", "deploy", "service"]


def examples(language, page):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def plant_with(text, tmp_path, monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, "a-secret-that-is-long-enough")
    return load_plant(plant_file(tmp_path, text))


def test_every_type_of_source_has_an_example_that_loads(tmp_path, monkeypatch):
    units = example_plant().split("[sources.relay]")[0]
    sources = [
        example
        for page in PAGES
        for example in examples("toml", page)
        if example.startswith("[sources.")
    ]
    plant = plant_with(units + "".join(sources), tmp_path, monkeypatch)
    kinds = {source.kind for source in plant.sources.values()}
    assert kinds == {get_args(kind.model_fields["type"].annotation)[0] for kind in source_types()}
    assert len(kinds) >= 7


@pytest.mark.parametrize(
    ("page", "read_back"),
    [
        ("administrator/access", lambda plant: plant.web.public_url),
        ("administrator/alert-targets", lambda plant: plant.notify),
        ("administrator/dashboards", lambda plant: plant.influxdb),
        ("administrator/heartbeat", lambda plant: plant.heartbeat),
        ("engineer/buses", lambda plant: plant.buses),
        ("engineer/protection", lambda plant: plant.units["G1"].transformer_devices),
    ],
)
def test_the_other_plant_file_examples_load(page, read_back, tmp_path, monkeypatch):
    text = "".join(examples("toml", DOCS / f"{page}.md")).replace("[units.G1]\n", "")
    assert read_back(plant_with(ANNEX_A + ANNEX_A_GROUNDING + text, tmp_path, monkeypatch))


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(examples("python", DOCS / "developer" / "python.md")[0])
    assert "phase B, 98 %" in capsys.readouterr().out


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / path if path else page).read_text("utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_the_readme_lists_every_page():
    table = README.read_text("utf-8").split("## Manual")[1]
    assert {ROOT / path for path in re.findall(r"\]\((docs/[^)#]*)", table)} == set(PAGES)


def test_every_page_that_the_source_names_exists():
    files = [*ROOT.glob("*"), *(f for name in SOURCE_FOLDERS for f in (ROOT / name).rglob("*"))]
    named = {
        (file, path)
        for file in files
        if file.is_file() and file.suffix != ".pyc"
        for path in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", file.read_text("utf-8", "replace"))
    }
    assert any(file != README for file, _ in named)
    assert [(file, path) for file, path in named if not (ROOT / path).is_file()] == []


def test_the_runbook_has_every_alarm():
    page = (DOCS / "operator" / "runbook.md").read_text(encoding="utf-8")
    kinds = {*Kind, *Verdict, *detectors(), "suspect_setting"} - {Verdict.HEALTHY}
    assert [kind for kind in kinds if f"`{kind}`" not in page] == []
