"""A plant of any number of like units, and their messages."""

import json
import time
from collections.abc import Iterator

import numpy as np

from statorwatch.analytics.simulation.scada import HistoryPlan
from statorwatch.analytics.simulation.scenario import Scenario
from statorwatch.service.demo.simulated_files import tag_values
from statorwatch.service.plant import load_plant
from tests.support.files import DATA
from tests.support.servers import InstalledService

_TRENDS = DATA / "trends" / "plant.toml"
_UNIT = "[units.steam974]" + _TRENDS.read_text("utf-8").split("[units.steam974]")[1]
VALUES_A_MESSAGE = 11
_FIRST_FAULT_S = 5


def plant_text(units: int) -> str:
    return "".join(
        _UNIT.replace("steam974", f"U{n}").replace("STEAM974", f"U{n}") for n in range(units)
    )


def _values(time_s: np.ndarray, plan: HistoryPlan) -> list[str]:
    columns = tag_values(load_plant(_TRENDS).units["steam974"], time_s, plan)
    rows = zip(*(np.round(column, 4).tolist() for column in columns.values()), strict=True)
    return [json.dumps(dict(zip(columns, row, strict=True))) for row in rows]


def _message(time_s: float, values: str) -> str:
    return f'{{"time": {time_s}, "values": {values}}}'


def payloads(units: int, start_s: float, seconds: int, faulted: int = 0) -> Iterator[list[str]]:
    """For each second, a message for each unit, with its own noise.

    The first `faulted` units get a ground fault that lasts, one a second.
    """
    time_s = start_s + np.arange(seconds + units)
    healthy = _values(time_s, HistoryPlan(stops=False))
    fault = HistoryPlan(Scenario.FAULT, start_s + _FIRST_FAULT_S, stops=False)
    grounded = _values(time_s, fault) if faulted else []

    def message(second: int, n: int) -> str:
        is_grounded = n < faulted and second >= _FIRST_FAULT_S + n
        values = (grounded if is_grounded else healthy)[second + n].replace("STEAM974", f"U{n}")
        return _message(start_s + second, values)

    for second in range(seconds):
        yield [message(second, n) for n in range(units)]


def histories(units: int, end_s: float) -> Iterator[str]:
    """For each unit, one message with the last hour at a scan a minute."""
    time_s = end_s - np.arange(3600, -1, -60)
    scans = zip(time_s.tolist(), _values(time_s, HistoryPlan(stops=False)), strict=True)
    text = f"[{', '.join(_message(*scan) for scan in scans)}]"
    return (text.replace("STEAM974", f"U{n}") for n in range(units))


def stored_points(service: InstalledService) -> int:
    return sum(source["stored"] for source in service.items("sources"))


def wait_for_points(service: InstalledService, points: int) -> None:
    while stored_points(service) < points:
        time.sleep(0.1)
