"""Reading and analysing records."""

from pathlib import Path
from tempfile import TemporaryDirectory

import comtrade
import numpy as np

from statorwatch.connectors.comtrade import read_comtrade, write_comtrade
from statorwatch.connectors.recording import AnalogChannel, DigitalChannel, Recording
from statorwatch.service.plant import load_plant
from statorwatch.service.records import analyze_record
from tests.support.files import DATA

from .timing import Figures, best_s

_SAMPLES = 50_000


def measure() -> Figures:
    random = np.random.default_rng(0)
    recording = Recording(
        np.arange(_SAMPLES) / 5000,
        tuple(AnalogChannel(f"A{n}", "V", random.normal(size=_SAMPLES)) for n in range(24)),
        tuple(DigitalChannel(f"D{n}", random.random(_SAMPLES) < 0.5) for n in range(64)),
        frequency_hz=50,
    )
    with TemporaryDirectory() as folder:
        for data_format in ("BINARY", "ASCII"):
            path = str(write_comtrade(Path(folder, "large.cfg"), recording, data_format))
            theirs_s = best_s(lambda p=path: comtrade.load(p, use_numpy_arrays=True), 2)
            ratio = theirs_s / best_s(lambda p=path: read_comtrade(p))
            yield f"Read {data_format}", f"{ratio:.1f} times as fast as PyPI comtrade"
    unit = load_plant(DATA / "records" / "plant.toml").units["steam974"]
    record = DATA / "records" / "steam974-05.cfg"
    ratio = read_comtrade(record).duration_s / best_s(lambda: analyze_record(record, unit))
    yield "Analyse a record", f"{ratio:.0f} times as fast as it was recorded"
