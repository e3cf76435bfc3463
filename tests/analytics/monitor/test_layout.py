"""The monitor's imports run one way, along the signal's way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

from statorwatch.analytics import monitor

STAGES = [
    "settings", "events", "data", "quality", "baseline", "signals", "logic", "detectors",
    "trackers",
]  # fmt: skip
FOLDER, PACKAGE = Path(monitor.__file__).parent, monitor.__name__


def name_of(path):
    return ".".join([PACKAGE, *path.relative_to(FOLDER).with_suffix("").parts])


MODULES = {name_of(path).removesuffix(".__init__"): path for path in FOLDER.rglob("*.py")}


def imported_by(path):
    """Also inside a function, or for type checking alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = name_of(path).rpartition(".")[0]
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{origin}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else origin for name in names)


IMPORTS = {name: MODULES.keys() & set(imported_by(path)) for name, path in MODULES.items()}


def stage(module):
    """The modules that put the stages together come last."""
    first = module.removeprefix(f"{PACKAGE}.").split(".")[0]
    return STAGES.index(first) if first in STAGES else len(STAGES)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in FOLDER.glob("*/__init__.py")} <= set(STAGES)


def test_no_stage_imports_a_later_one():
    pairs = [(module, other) for module, others in IMPORTS.items() for other in others]
    assert (f"{PACKAGE}.detectors.vt_fuse", f"{PACKAGE}.logic.delays") in pairs
    assert [(module, other) for module, other in pairs if stage(other) > stage(module)] == []


def test_no_modules_import_each_other():
    assert set(TopologicalSorter(IMPORTS).static_order()) == MODULES.keys()
