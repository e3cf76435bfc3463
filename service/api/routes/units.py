"""Routes for a unit's state, its baseline and its insulation."""

import asyncio
import math
import time

from ....analytics.generator.injection import FAULT_BELOW_OHM, insulation
from ....analytics.monitor.monitoring_coverage import Reach, reach
from ...clock import iso_time
from ...history.expected import expected_trend
from ...history.queries import span_of, step_seconds
from ...history.strikes import StrikeHistory
from ...runtime.status import (
    LoadPoint,
    UnitStatus,
    learned_baseline,
    load_curve,
    strikes_of,
    unit_statuses,
)
from ...store.timeseries.trends import trend
from ..common import Caller, End, FlushedUnit, Service, Start, Step, UnitName, api_router
from ..responses import BaselineReset, ExpectedPoint, InsulationPoint, Json, Page, only_page

router = api_router("/api/v1")
# A breaker moves the reactance by up to a third. A bucket that spans more holds a fault's edge.
_MIXED = 0.5


@router.get("/units")
async def list_units(runtime: Service) -> Json[Page[UnitStatus]]:
    """List each unit's state, latest values, expected third harmonic and active conditions."""
    units = await runtime.write(unit_statuses, runtime.pipeline, time.time())
    return only_page(units)


@router.post("/units/{unit}/baseline/reset")
async def reset_baseline(runtime: Service, user: Caller, unit: UnitName) -> Json[BaselineReset]:
    """Delete the unit's baseline, so that it is learned again. Its active conditions are cleared.

    Use this after the stator is rewound or the equipment on the bus is changed.
    """
    await runtime.commit(runtime.pipeline.reset_baseline, unit, time.time())
    await runtime.log(user.name, "baseline_reset", unit)
    return {"unit": unit, "learned_hours": 0}


@router.get("/units/{unit}/third-harmonic")
async def get_load_curve(runtime: Service, unit: UnitName) -> Json[Page[LoadPoint]]:
    """Get the baseline of the neutral's third harmonic against load, at rated voltage."""
    return only_page(await runtime.write(load_curve, runtime.pipeline, unit))


@router.get("/units/{unit}/third-harmonic/expected")
async def get_expected_trend(
    runtime: Service, unit: FlushedUnit, start: Start = None, end: End = None, step: Step = None
) -> Json[Page[ExpectedPoint]]:
    """Get the neutral's normal third harmonic over time, by the baseline as it is now.

    The answer has up to 10,000 buckets. Each is one hour long unless `step` is given. A bucket is
    left out if the field was off in it, or if its load has not been learned.
    """
    span_us, step_s = span_of(runtime.plant, start, end), step_seconds(step) or 3600
    generator = runtime.plant.unit(unit)[1]
    learned = await runtime.write(learned_baseline, runtime.pipeline, unit)
    rows = await asyncio.to_thread(
        runtime.database.read, expected_trend, unit, generator, learned, span_us, step_s
    )
    points: list[ExpectedPoint] = [
        {"time": iso_time(time_us / 1e6), "mean_v": mean, "low_v": low, "high_v": high}
        for time_us, mean, low, high in rows
    ]
    return only_page(points)


@router.get("/units/{unit}/detectable")
async def list_detectable(runtime: Service, unit: UnitName) -> Json[Page[Reach]]:
    """List the conditions that a generator's tags can show, and what they lack for the others."""
    return only_page(reach(runtime.plant.unit(unit)[1].tags))


@router.get("/units/{unit}/strikes")
async def get_strikes(runtime: Service, unit: UnitName) -> Json[StrikeHistory]:
    """Get a generator's strikes from records, scans and pickups, and their count for each day."""
    return await runtime.write(strikes_of, runtime.pipeline, runtime.plant.unit(unit)[0])


@router.get("/units/{unit}/insulation")
def get_insulation(
    runtime: Service, unit: FlushedUnit, start: Start = None, end: End = None, step: Step = None
) -> Json[Page[InsulationPoint]]:
    """Get the resistance and capacitance to ground that the injection measured.

    The answer has up to 10,000 buckets. Each is one hour long unless `step` is given.
    The capacitance is null during a fault.
    """
    span_us, step_s = span_of(runtime.plant, start, end), step_seconds(step) or 3600
    real, reactive = (
        {p[0]: p[1:4] for p in runtime.database.read(trend, unit, q, span_us, step_s, 10_000)[0]}
        for q in ("r_injection", "x_injection")
    )
    machine, items = runtime.plant.watched[unit].machine, list[InsulationPoint]()
    for time_us in (time_us for time_us in real if time_us in reactive):
        reactance_ohm, least_ohm, most_ohm = reactive[time_us]
        impedance_ohm = complex(real[time_us][0], reactance_ohm)
        resistance_ohm, capacitance_f = insulation(machine, impedance_ohm)
        is_mixed = most_ohm - least_ohm > _MIXED * abs(reactance_ohm)
        if is_mixed or (resistance_ohm or math.inf) < FAULT_BELOW_OHM:
            capacitance_f = None
        items.append(
            {
                "time": iso_time(time_us / 1e6),
                "resistance_ohm": resistance_ohm,
                "capacitance_f": capacitance_f,
            }
        )
    return only_page(items)
