import re

import pytest

from statorwatch.service.plant import load_plant
from tests.support.files import ROOT, example_plant, plant_file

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
    assert kinds == {path.stem for path in (ROOT / "connectors" / "protocols").glob("[a-z]*.py")}


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(
        re.search(
            r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL
        )[1]
    )
    assert "phase B, 97 %" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / path if path else page).read_text("utf-8", errors="replace")
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]
