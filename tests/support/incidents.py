"""The simulated faults that have several records each."""

from dataclasses import replace
from functools import cache

from statorwatch.service.plant import load_plant
from statorwatch.service.records.intake import Arrival, Intake
from tests.support.files import DATA

INCIDENTS = DATA / "incidents"


def station_plant(station):
    return (INCIDENTS / f"{station}.toml").read_text(encoding="utf-8")


def record_paths(case):
    return sorted((INCIDENTS / case).glob("*.cfg"))


@cache
def analysed(case):
    """The earliest first."""
    plant = load_plant(INCIDENTS / f"{case.partition('-')[0]}.toml")
    intake = Intake.of(plant, list(plant.units), None)
    found = [one for path in record_paths(case) for one in intake.analyse(path.name, path)]
    return sorted(found, key=lambda one: one.onset_s)


def later(one, seconds):
    """The same waveforms as a new record."""
    name = f"{seconds}-{one.name}"
    return replace(one, name=name, digest=name, onset_s=one.onset_s + seconds, extent=(None, None))


def arrive(rig, one, now_s=None, pages=True):
    arrival = Arrival("relay", one.name, "1", pages, analysed=(one,))
    rig.pipeline.add_record(arrival, now_s or one.onset_s + 10)
