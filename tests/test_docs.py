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

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_source_example_loads(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "sources.md").read_text(encoding="utf-8")
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, "secret")
    units = example_plant().split("[sources.relay]")[0]
    examples = "".join(re.findall(r"```toml\n(.*?)```", text, re.DOTALL))
    kinds = {
        source.kind
        for source in load_plant(plant_file(tmp_path, units + examples)).sources.values()
    }
    assert kinds == {get_args(kind.model_fields["type"].annotation)[0] for kind in source_types()}
    assert len(kinds) >= 7


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(
        re.search(
            r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL
        )[1]
    )
    assert "phase B, 98 %" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / path if path else page).read_text("utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_the_runbook_has_every_alarm():
    page = (ROOT / "docs" / "runbook.md").read_text(encoding="utf-8")
    kinds = {*Kind, *Verdict, *detectors(), "suspect_setting"} - {Verdict.HEALTHY}
    assert [kind for kind in kinds if f"`{kind}`" not in page] == []


@pytest.mark.parametrize("name", ["protection", "buses", "dashboards"])
def test_the_other_plant_file_examples_load(name, tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUXDB_TOKEN", "secret")
    text = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    examples = "".join(re.findall(r"```toml\n(.*?)```", text, re.DOTALL)).replace(
        "[units.G1]\n", ""
    )
    plant = load_plant(plant_file(tmp_path, ANNEX_A + ANNEX_A_GROUNDING + examples))
    assert plant.buses or plant.influxdb or plant.units["G1"].transformer_devices
