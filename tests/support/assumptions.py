"""Collects the declared priors and thresholds into their page. `make assumptions` runs this."""

import ast
import importlib
from itertools import pairwise

from statorwatch.analytics.location.parameters import Normal
from tests.support.files import ROOT

PAGE = ROOT / "docs" / "engineer" / "assumptions.md"
SECTIONS = {
    "The machine": ("generator/*.py",),
    "The estimator": ("location/*.py", "readings.py"),
    "Measuring a record": ("records/measurement/*.py",),
    "The verdict on a record": ("records/diagnosis/*.py",),
    "A ground fault in a record": ("records/fault/*.py",),
    "Joining the records of one fault": ("incidents/*.py",),
}
OPENING = """\
# Priors and thresholds

These are the values that the [estimator and the diagnosis](methods.md) assume. `make assumptions`
writes this page from their declarations in the code. A value with no source is an engineering
judgement, for the reason given. A sigma (σ) is one standard deviation, ± gives it beside a mean,
and the unit ln means a natural logarithm.
"""


def modules(*patterns):
    return [path for pattern in patterns for path in sorted((ROOT / "analytics").glob(pattern))]


def declarations(path):
    """Each is its name, value, unit, source and reason."""
    dotted = ".".join(("statorwatch", *path.relative_to(ROOT).with_suffix("").parts))
    for node, after in pairwise([*ast.parse(path.read_text(encoding="utf-8")).body, None]):
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("cited" | "judgement"), given)):
                assert isinstance(after, ast.Expr), f"{path}: {name} has no reason under it"
                unit, source = [*(one.value for one in given[1:]), None][:2]
                value = getattr(importlib.import_module(dotted), name)
                yield name, value, unit, source, after.value.value


def in_words(value):
    if isinstance(value, Normal):
        return f"{value.mean:g} ± {value.sigma:g}"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {one:g}" for key, one in value.items())
    if isinstance(value, tuple):
        return ", ".join(map(in_words, value))
    return f"{value:.3g}" if abs(value) < 1 else f"{value:,.10g}"


def page():
    lines = [OPENING]
    for title, patterns in SECTIONS.items():
        lines += [f"## {title}\n", "|Name|Value|Reason|", "|---|---|---|"]
        for path in modules(*patterns):
            for name, value, unit, source, reason in declarations(path):
                credit = f" Source: {source}." if source else ""
                named = f"{path.stem}.{name.lstrip('_')}"
                lines.append(f"|`{named}`|{in_words(value)} {unit}|{reason}{credit}|")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
