"""Each unit's state, for the console, the API and the metrics. Call it on the store's thread."""

from typing import Literal, NotRequired, cast

from typing_extensions import TypedDict

from ...analytics.monitor.baseline.normals import DAY_S, Learned
from ...connectors.protocols.source import RecordSource
from ..clock import iso_time
from ..events.event import MONITOR_FAILING
from ..events.event_json import EventJson, Time, UnitName
from ..history.strikes import StrikeHistory, strike_history
from ..ingest.pipeline import Pipeline
from ..plant import Unit
from ..store import events, windows


class ExpectedVoltage(TypedDict):
    """The normal range of the neutral's third harmonic, from the baseline."""

    mean_v: float
    low_v: float
    high_v: float


class LoadPoint(ExpectedVoltage):
    """The normal range of the neutral's third harmonic at one load."""

    active_power_w: float


class _MonitorStatus(TypedDict):
    type: Literal["generator", "bus"]
    state: str
    values: dict[str, float]
    # For a generator:
    coverage_pct: NotRequired[float | None]
    covered_by: NotRequired[str | None]
    expected_vn3: NotRequired[ExpectedVoltage | None]
    experience: NotRequired[str | None]
    learned_hours: NotRequired[float]
    insulation_ohm: NotRequired[float | None]
    derived: NotRequired[dict[str, float]]
    strikes_per_day: NotRequired[int]
    fault_resistance_ohm: NotRequired[float | None]
    # For a bus:
    time_on_fault_s: NotRequired[float | None]
    resistor_rating_used_pct: NotRequired[float | None]


class UnitStatus(_MonitorStatus):
    """The present state of a generator or a bus. The optional keys depend on which it is.

    stale is true if the values are old, or the monitor cannot evaluate them. watched is false
    then too, and also if a source should have brought the unit's first samples and has not.
    strikes_per_day counts the last 24 hours, and fault_resistance_ohm is from the last record of
    a fault within 30 days.
    """

    name: UnitName
    rated_mva: float | None
    rated_kv: float
    quantities: list[str]
    last_sample_time: Time | None
    conditions: list[EventJson]
    maintenance: windows.WindowJson | None
    sources: list[str]
    stale: bool
    watched: bool


def unit_statuses(pipeline: Pipeline, now_s: float) -> list[UnitStatus]:
    statuses, plant = list[UnitStatus](), pipeline.plant
    recorders = {n: s.units for n, s in plant.sources.items() if isinstance(s, RecordSource)}
    with pipeline.database.reading() as connection:
        active = events.find(connection, events.Filter(active=True))
        for name, unit in plant.watched.items():
            monitor = pipeline.monitor(connection, name)
            conditions = [event for event in active if event.unit == name]
            failed_s = next((e.time_s for e in conditions if e.kind == MONITOR_FAILING), None)
            try:
                shown = cast(_MonitorStatus, monitor.status())
            except Exception as error:  # one unit must not take the whole console down
                pipeline.report_failure(name, error, now_s)
                shown, failed_s = cast(_MonitorStatus, unit.new_monitor().status()), now_s
            newest_s = failed_s or monitor.newest_s
            stale = bool(failed_s or (newest_s and now_s - newest_s > monitor.hold_s))
            if stale and "coverage_pct" in shown:
                shown["coverage_pct"], shown["covered_by"] = 0.0, "nothing"
            if isinstance(unit, Unit):
                log = pipeline.strikes(connection, name)
                shown["strikes_per_day"] = log.count(now_s - DAY_S, now_s)
                shown["fault_resistance_ohm"] = log.resistance_ohm(now_s)
            window = windows.covering(connection, name, now_s)
            sources = {source for source, units in recorders.items() if name in units}
            statuses.append(
                {
                    "name": name,
                    "rated_mva": unit.rated_mva if isinstance(unit, Unit) else None,
                    "rated_kv": unit.rated_kv,
                    "quantities": list(unit.points),
                    "last_sample_time": iso_time(newest_s) if newest_s else None,
                    "conditions": [event.as_json() for event in conditions],
                    "maintenance": window and window.as_json(),
                    "sources": sorted(
                        sources.union(pipeline.arrivals.streams_of(name) if unit.points else ())
                    ),
                    "stale": stale,
                    "watched": not (stale or pipeline.arrivals.is_overdue(name)),
                    **shown,
                }
            )
    return statuses


def learned_baseline(pipeline: Pipeline, name: str) -> Learned:
    """It never changes, so it may be read on another thread."""
    return pipeline.database.read(pipeline.monitor, name).baseline.learned


def strikes_of(pipeline: Pipeline, name: str) -> StrikeHistory:
    with pipeline.database.reading() as connection:
        return strike_history(pipeline.strikes(connection, name).sightings, pipeline.plant.zone)


def load_curve(pipeline: Pipeline, name: str) -> list[LoadPoint]:
    monitor = pipeline.database.read(pipeline.monitor, name)
    power_va, phase_v = monitor.machine.rated_power_va, monitor.machine.phase_voltage_v
    return [
        {
            "active_power_w": load * power_va,
            "low_v": low * phase_v,
            "mean_v": mean * phase_v,
            "high_v": high * phase_v,
        }
        for load, low, mean, high in monitor.baseline.load_curve()
    ]
