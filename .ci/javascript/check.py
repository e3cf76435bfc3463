"""Runs ESLint and `tsc --checkJs` on each script of the console that `exempt.txt` does not list."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
PACKAGES, ESLINT_CONFIG = TOOLS / "node_modules", TOOLS / "eslint.config.js"
UPLOT_TYPES = PACKAGES / "uplot" / "dist" / "uPlot.d.ts"
TYPE_CHECK = (
    "--checkJs --strict --noEmit --skipLibCheck --pretty false --allowUmdGlobalAccess "
    "--target es2022 --module es2022 --moduleResolution bundler --moduleDetection force"
)


def node(program: str, arguments: list[str | Path], folder: Path) -> str:
    """What the program printed, if it failed."""
    command = ["node", PACKAGES / program, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if done.returncode == 0:
        return ""
    return done.stdout + done.stderr or f"{program} ended with status {done.returncode}\n"


def lint_errors(scripts: list[Path]) -> str:
    # ESLint passes over whatever lies outside the folder that it runs in.
    folder = Path(os.path.commonpath([script.parent for script in scripts]))
    options = ["--config", ESLINT_CONFIG, "--max-warnings", "0"]
    return node("eslint/bin/eslint.js", [*options, *scripts], folder)


def declarations(script: str) -> str:
    """The names that an exempt script exports, with no types.

    Left to itself, tsc would report the script's own errors, and guess types that refuse right
    calls: it takes `body = undefined` to mean that there can be no body.
    """
    values = re.findall(r"^export (?:const|function|async function) (\w+)", script, re.MULTILINE)
    classes = re.findall(r"^export (class [\w ]+)", script, re.MULTILINE)
    lines = [f"export const {name}: any;" for name in values]
    lines += [f"export {head}{{ [key: string]: any }}" for head in classes]
    return "\n".join(["export {};", *lines])


def type_errors(console: Path, new: list[Path], exempt: list[Path]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(console, Path(folder, console.name))
        for script in exempt:  # tsc reads dom.d.ts in place of dom.js
            text = declarations(script.read_text(encoding="utf-8"))
            (copy / script.name).with_suffix(".d.ts").write_text(text, encoding="utf-8")
        scripts = [ESLINT_CONFIG, *(script.relative_to(console) for script in new)]
        return node("typescript/bin/tsc", [*TYPE_CHECK.split(), UPLOT_TYPES, *scripts], copy)


def main(console: Path) -> None:
    exempt = [console / name for name in (TOOLS / "exempt.txt").read_text("utf-8").split()]
    new = sorted({*console.rglob("*.js"), *console.rglob("*.mjs")} - set(exempt))
    if errors := lint_errors([ESLINT_CONFIG, *new]) + type_errors(console, new, exempt):
        sys.exit(errors)
    print(f"The console's scripts: {len(new)} passed, {len(exempt)} exempt")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
