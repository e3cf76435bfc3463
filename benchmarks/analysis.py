"""The processor time of a record's analysis, beside a release's.

`python -m benchmarks.analysis FOLDER...` takes other records, laid out as in `tests/data/plants`.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.files import DATA

from .release import release_environment
from .timing import ENVIRONMENT, Figures

_RELEASE = "d0c59b6"
_PROGRAM = """
import json, sys, time
from statorwatch.service.plant import load_plant
from statorwatch.service.records import analyze_record
for line in sys.stdin:
    record, plant, name = json.loads(line)
    unit, started_s = load_plant(plant).units[name], time.process_time()
    finding = analyze_record(record, unit)
    print(json.dumps([time.process_time() - started_s, finding.intermittent]), flush=True)
"""


def _timed(process: subprocess.Popen[str], folder: Path, row: dict[str, str]) -> tuple[float, bool]:
    assert process.stdin and process.stdout
    own = folder / f"{row['unit']}.toml"
    case = [folder / row["record"], own if own.exists() else folder / "plant.toml", row["unit"]]
    print(json.dumps(list(map(str, case))), file=process.stdin, flush=True)
    return tuple(json.loads(process.stdout.readline()))


def measure(*folders: Path) -> Figures:
    """The two take turns at each record, after one that loads their modules."""
    command = [sys.executable, "-P", "-c", _PROGRAM]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        TemporaryDirectory() as name,
        subprocess.Popen(command, env=ENVIRONMENT, **pipes) as ours,
        subprocess.Popen(command, env=release_environment(Path(name), _RELEASE), **pipes) as theirs,
    ):
        for folder in folders or (DATA / "plants", DATA / "records"):
            rows = list(csv.DictReader((folder / "truth.csv").read_text("utf-8").splitlines()))
            pairs = [
                [_timed(one, folder, row) for one in (ours, theirs)] for row in rows[:1] + rows
            ]
            steady = [(now[0], then[0]) for now, then in pairs[1:] if not now[1]]
            ours_s, theirs_s = map(sum, zip(*steady, strict=True))
            arcs_s = [now[0] for now, _ in pairs[1:] if now[1]]
            yield (
                f"Analyse the records of {folder.name}",
                f"{len(steady)} without an arc, {ours_s / theirs_s:.2f} times the release "
                f"({ours_s / len(steady):.3f} s each); slowest arc {max(arcs_s, default=0):.2f} s",
            )


if __name__ == "__main__":
    for figure in measure(*map(Path, sys.argv[1:])):
        print(*figure, sep=": ")
