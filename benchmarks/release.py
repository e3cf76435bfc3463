"""An earlier release as a baseline, taken from the repository's history."""

import subprocess
from pathlib import Path

from .timing import ENVIRONMENT

RELEASE = "74ca32f"
_PACKAGES = ("analytics", "connectors", "dashboards", "service")


def release_environment(folder: Path, release: str = RELEASE) -> dict[str, str]:
    """The environment in which the `statorwatch` package is the release's, unpacked here."""
    archive = subprocess.run(
        ["git", "archive", "--prefix=statorwatch/", release, *_PACKAGES],
        cwd=Path(__file__).parents[1],
        stdout=subprocess.PIPE,
        check=True,
    )
    subprocess.run(["tar", "--extract"], input=archive.stdout, cwd=folder, check=True)
    (folder / "statorwatch" / "__init__.py").touch()  # or the installed package would be taken
    return ENVIRONMENT | {"PYTHONPATH": str(folder)}
