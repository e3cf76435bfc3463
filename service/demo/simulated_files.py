"""The simulator's output in a unit's own channel and tag names."""

import csv
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from ...analytics.errors import InputError
from ...analytics.monitor.data.quantities import si_unit
from ...analytics.records.dsp.waveforms import Floats
from ...analytics.simulation.record import RecordPlan, simulate_record
from ...analytics.simulation.scada import HistoryPlan, simulate_history
from ...connectors.recording import SIMULATOR, AnalogChannel, DigitalChannel, Recording
from ...connectors.records.comtrade import write_comtrade
from ...connectors.tables.sheets import inert
from ..clock import iso_time, moment
from ..plant import Unit

_ROWS_AT_ONCE = 10_000


def write_record(path: Path, name: str, unit: Unit, plan: RecordPlan, start_s: float) -> None:
    if not unit.channels:
        raise InputError(f"units.{name} has no channels section, so a record would be empty")
    waveforms = simulate_record(unit.machine, plan)
    analog, digital = [], []
    for role, channel in unit.channels.items():
        if any(channel.name == written.name for written in analog):
            continue  # vn and v_injection may be one channel
        if role in waveforms.analog:
            values = waveforms.analog[role] / channel.factor
            analog.append(AnalogChannel(channel.name, "V" if role[0] == "v" else "A", values))
        elif role in waveforms.digital:
            digital.append(
                DigitalChannel(channel.name, waveforms.digital[role] ^ (channel.factor < 0))
            )
    start = moment(start_s).replace(tzinfo=None)
    recording = Recording(
        waveforms.time_s,
        tuple(analog),
        tuple(digital),
        start=start,
        trigger=start + timedelta(seconds=max(plan.onset_s, 0)),
        utc_offset=timedelta(0),
        station=unit.station or name,
        device=SIMULATOR,
        frequency_hz=unit.frequency_hz,
    )
    write_comtrade(path, recording)


def tag_values(unit: Unit, time_s: Floats, plan: HistoryPlan) -> dict[str, Floats]:
    """By tag, in the tag's own unit. What is not simulated, a contact say, stays at zero."""
    values = simulate_history(unit.machine, time_s, plan)
    inverted = {q for q, factor in unit.tag_factors.items() if factor < 0 and not si_unit(q)}
    return {
        tag.tag: (values.get(quantity, 0 * time_s) - (quantity in inverted))
        / unit.tag_factors[quantity]
        for quantity, tag in unit.points.items()
    }


def write_history(
    path: Path, unit: Unit, start_s: float, step_s: float, rows: int, plan: HistoryPlan
) -> None:
    if not unit.tags:
        raise InputError("the unit has no tags section, so a history would be empty")

    def lines() -> Iterator[list[str]]:
        for first in range(0, rows, _ROWS_AT_ONCE):
            time_s = start_s + step_s * np.arange(
                first, min(first + _ROWS_AT_ONCE, rows), dtype=np.float64
            )
            columns = tag_values(unit, time_s, plan)
            if not first:
                yield ["timestamp", *map(inert, columns)]
            for at_s, *values in zip(time_s.tolist(), *columns.values(), strict=True):
                yield [iso_time(at_s), *(f"{value:.6g}" for value in values)]

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(lines())
