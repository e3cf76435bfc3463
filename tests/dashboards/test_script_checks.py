"""The linter and the type check that `make lint` runs on the console's new scripts."""

import hashlib
import json
import re
import shutil
import subprocess
import sys

import pytest

from statorwatch.dashboards import CONSOLE
from tests.support.files import ROOT
from tests.support.servers import missing, need

TOOLS = ROOT / ".ci" / "javascript"
EXEMPT = (TOOLS / "exempt.txt").read_text("utf-8").split()
CLEAN = """\
import { Refusal, element, request } from "./dom.js";
import { session } from "./format.js";
import "./app.js";

/** @param {string} unit */
export async function trend(unit) {
  /** @type {uPlot.Options} */
  const options = { width: 300, height: 200, series: [{}, { label: unit }] };
  try {
    const answer = await request("trends", "POST", { unit });
    return new uPlot(options, await answer.json(), element("div", "", session.plant));
  } catch (error) {
    return error instanceof Refusal ? `${error.status}: ${error.message}` : null;
  }
}
"""
LINT_ERRORS = {
    "unused.js": ("const unused = 1;", "no-unused-vars"),
    "markup.js": ("document.body.innerHTML = location.hash;", "no-restricted-properties"),
    "bare.js": ('import "./dom";', "no-restricted-imports"),
    "unchecked.js": ("// @ts-nocheck", "no-warning-comments"),
    "unlinted.js": ("/* eslint-disable */ export var old = 1;", "no-var"),
}
TYPE_ERRORS = {
    "untyped.js": ("export const twice = (value) => 2 * value;", "implicitly has an 'any' type"),
    "null.mjs": ('document.getElementById("view").hidden = true;', "possibly 'null'"),
    "misspelt.js": ('export { elements } from "./dom.js";', "no exported member"),
    "plot.js": ('new uPlot({ width: "wide", height: 1, series: [] });', "'string' is not assign"),
    "views/dom.js": ('/** @type {number} */ export const ohm = "500";', "'string' is not assign"),
}


def check(folder, new_scripts):
    """On the exempt scripts and these."""
    need("node", "npm")
    if not (TOOLS / "node_modules" / "has-tools").exists():
        missing("needs ESLint and TypeScript: apt-get install npm, and then make javascript-tools")
    for name in EXEMPT:
        shutil.copy(CONSOLE / name, folder)
    for name, text in new_scripts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    command = [sys.executable, TOOLS / "check.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_clean_script_may_use_the_exempt_ones_and_uplot(tmp_path):
    done = check(tmp_path, {"trend.js": CLEAN})
    assert (done.returncode, done.stderr) == (0, "")
    assert f"1 passed, {len(EXEMPT)} exempt" in done.stdout


@pytest.mark.parametrize("mistakes", [LINT_ERRORS, TYPE_ERRORS], ids=["lint", "types"])
def test_each_mistake_in_a_new_script_is_refused(tmp_path, mistakes):
    done = check(tmp_path, {name: text for name, (text, _) in mistakes.items()})
    assert done.returncode == 1
    for name, (_, words) in mistakes.items():
        assert re.search(rf"{name}(.*\n )*.*{words}", done.stderr), done.stderr


def test_only_the_scripts_of_release_d0c59b6_are_exempt():
    """Change the digest only when a name leaves the list."""
    assert hashlib.sha256(" ".join(EXEMPT).encode()).hexdigest()[:16] == "056eebb05f3c09cc"
    assert [name for name in EXEMPT if not (CONSOLE / name).exists()] == []


def test_the_types_are_those_of_the_uplot_that_is_shipped():
    pinned = json.loads((TOOLS / "package.json").read_text("utf-8"))["devDependencies"]["uplot"]
    assert f"(v{pinned})" in (CONSOLE / "uPlot.iife.min.js").read_text("utf-8").splitlines()[0]
