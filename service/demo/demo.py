"""A small simulated plant, fed through the same sources and pipeline as a real one."""

import asyncio
import contextlib
import json
import time
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from ...analytics.errors import InputError
from ...analytics.monitor.data.block import Block
from ...analytics.simulation.circuit import Ground
from ...analytics.simulation.record import RecordPlan
from ...analytics.simulation.scada import DAY_S, HistoryPlan, simulate_history
from ...analytics.simulation.scenario import Scenario
from ...connectors.protocols.mqtt.client import MqttSource
from ...connectors.protocols.payload import Message
from ...connectors.tables.text import decode, read_limited
from ..history.importing import import_history
from ..plant import Plant, load_plant
from ..plant.loading import MAX_PLANT_FILE_BYTES
from ..runtime.runtime import Runtime
from ..store import monitors
from ..store.database import FILE_NAME, Database
from .simulated_files import tag_values, write_record

_PLANT_FILE = "demo-plant.toml"
_HISTORY_S, _HISTORY_STEP_S = 4 * DAY_S, 180.0
# The time to look at a unit that strikes but still runs, and the length of each stage of an outage.
_STRIKING_S, _STAGE_S = 20, 8
_G4_TRIPS_S, _G3_OPENS_S = 70, 100
# The records of earlier strikes are history. The relay hands over the last one as the demo starts.
_STRIKE_AGES_S, _LAST_STRIKE_AGE_S = (3.2 * DAY_S, 1.3 * DAY_S, 0.4 * DAY_S), 600.0
_HEALTHY, _HEALTHY_AGE_S = RecordPlan(Scenario.HEALTHY), 3600.0
_FAULTS = {
    "G1": (Ground("B", 0.69, 250.0, 2), Ground("A", 0.06, 40.0, 1), Ground("C", 0.43, 1200.0, 1)),
    "G4": (Ground("A", 0.56, 600.0, 1), Ground("C", 0.31, 80.0, 2), Ground("B", 0.81, 1500.0, 1)),
}
_ARC = replace(_FAULTS["G1"][0], resistance_ohm=10.0)
_RUNNING = HistoryPlan(stops=False)
_STOPPED = replace(_RUNNING, trip_after_s=0)
_TRIPPING = replace(_RUNNING, scenario=Scenario.FAULT, trip_after_s=0.5)
_GROUNDED = replace(_RUNNING, scenario=Scenario.NEUTRAL_GROUNDED)
_OPEN = replace(_RUNNING, scenario=Scenario.NEUTRAL_OPEN)
_RECORD_FOLDERS = {"G1": "incoming", "G4": "incoming-G4"}
_SLOTS, _COIL_SPAN = 48, 20
_Script = list[HistoryPlan | None]
"""A unit's change, or none, at each coming scan. So a busy computer cuts no stage short."""


def check_folder(folder: Path) -> None:
    if (folder / FILE_NAME).exists() and not (folder / _PLANT_FILE).exists():
        raise InputError(f"{folder}: holds a real plant's store; give the demo another --data")


class Demo:
    """G1 strikes, trips, is repaired and starts with a ground left on. G4 trips, and G3 leaks.

    It only decides what happens to the machines. Every event is the service's own conclusion.
    """

    def __init__(self, database: Database, more: Path | None = None) -> None:
        folder = self._folder = database.folder
        (folder / "demo-coils.csv").write_text(_coil_table(), encoding="utf-8")
        template = Path(__file__).with_name(_PLANT_FILE).read_text(encoding="utf-8")
        template += f"\n{decode(read_limited(more, MAX_PLANT_FILE_BYTES))[0]}" if more else ""
        (folder / _PLANT_FILE).write_text(template, encoding="utf-8")
        self.plant: Plant = load_plant(folder / _PLANT_FILE).as_simulated()
        leak = Ground("C", 0.3, 25e3)
        # The folder remembers when the leak began, so that it goes on after a restart.
        started = folder / "demo-started"
        if not started.exists():
            started.touch()
            for name in _RECORD_FOLDERS:
                self._write_record(name, _HEALTHY, time.time() - _HEALTHY_AGE_S)
            for age_s in _STRIKE_AGES_S:
                self._write_strikes(age_s)
        onset_s = started.stat().st_mtime - 3.4 * DAY_S
        self._plans = {
            "G1": HistoryPlan(stops=False, seed=1),
            "G2": HistoryPlan(stops=False, seed=2),
            "G3": HistoryPlan(Scenario.DEGRADING, onset_s, leak, stops=False, seed=3),
            "G4": HistoryPlan(stops=False, seed=4),
        }
        self._faults = {name: cycle(faults) for name, faults in _FAULTS.items()}
        repair = _after(_STAGE_S, _STOPPED) + _after(_STAGE_S, *_grounded_start())
        self._scripts: dict[str, _Script] = {
            "G1": _after(_STRIKING_S, _TRIPPING) + repair,
            "G3": _after(_G3_OPENS_S, _OPEN),
            "G4": _after(_G4_TRIPS_S, _TRIPPING),
        }
        self._load_history(database)

    def _load_history(self, database: Database) -> None:
        now_s = time.time()
        for name, plan in self._plans.items():
            unit = self.plant.units[name]
            last_s = database.read(monitors.load, name, unit).newest_s or 0
            time_s = np.arange(
                round(now_s) - 1.0, max(now_s - _HISTORY_S, last_s), -_HISTORY_STEP_S
            )
            if len(time_s):
                values = simulate_history(unit.machine, time_s[::-1], plan)
                block = Block.from_columns(time_s[::-1], {q: values[q] for q in unit.tags})
                import_history(database, self.plant, name, [block], now_s)

    async def run(self, runtime: Runtime) -> None:
        runtime.demo_actions = {
            "fault": partial(self.cause_fault, "G1"),
            "fault_without_injection": partial(self.cause_fault, "G4"),
            "maintenance_ground": self.leave_ground_on,
            "open_neutral": self.open_neutral,
            "mend": self.mend,
        }
        # What a source finds at its first look is history, and alarms no one.
        while not runtime.health["relay"].last_good_s:
            await asyncio.sleep(0.1)
        await asyncio.to_thread(self._write_strikes, _LAST_STRIKE_AGE_S)
        while True:
            await asyncio.sleep(1 - time.time() % 1)
            now_s, values = float(round(time.time())), {}
            for name in self._plans:
                await self._advance(name, now_s)
                columns = tag_values(self.plant.units[name], np.array([now_s]), self._plans[name])
                values |= {tag: float(column[0]) for tag, column in columns.items()}
            await self._send(runtime, Message(now_s, values))

    async def _advance(self, name: str, now_s: float) -> None:
        script = self._scripts.get(name)
        if not (script and (plan := script.pop(0))):
            return
        if plan is _TRIPPING:
            plan = replace(plan, ground=next(self._faults[name]))
            trip = RecordPlan(
                plan.scenario, plan.ground, trip_after_s=plan.trip_after_s, seed=int(now_s)
            )
            await asyncio.to_thread(self._write_record, name, trip, now_s)
        self._plans[name] = replace(plan, onset_s=now_s)

    async def _send(self, runtime: Runtime, message: Message) -> None:
        """Through the broker, if the plant has one."""
        broker = next((s for s in self.plant.sources.values() if isinstance(s, MqttSource)), None)
        if broker is None:
            await runtime.add_messages("demo", [message])
            return
        with contextlib.suppress(ConnectionError):  # the source's own alarm tells of it
            payload = json.dumps({"time": message.time_s, "values": message.values})
            await broker.publish_once("plant/demo", payload)

    def cause_fault(self, name: str) -> None:
        """The unit runs for some seconds, so that the tags have a healthy part, and then trips."""
        self._scripts[name] = [_RUNNING, *_after(_STAGE_S, _TRIPPING)]

    def leave_ground_on(self) -> None:
        """With no injection, G2's ground shows only once there is voltage."""
        self._scripts["G2"] = _grounded_start()

    def open_neutral(self) -> None:
        self._scripts["G3"] = [_OPEN]

    def mend(self) -> None:
        self._scripts = {name: [_RUNNING] for name in self._plans}

    def _write_strikes(self, age_s: float) -> None:
        """An arc where G1 will fail. It is too brief for the relay to trip or a scan to see it."""
        plan = RecordPlan(Scenario.ARCING, _ARC, seed=round(age_s))
        self._write_record("G1", plan, time.time() - age_s)

    def _write_record(self, name: str, plan: RecordPlan, trigger_s: float) -> None:
        path = self._folder / _RECORD_FOLDERS[name] / f"{name}-{int(trigger_s)}.cfg"
        path.parent.mkdir(exist_ok=True)
        write_record(path, name, self.plant.units[name], plan, trigger_s - plan.onset_s)


def _after(seconds: int, *changes: HistoryPlan | None) -> _Script:
    return [*[None] * (seconds - 1), *changes]


def _grounded_start() -> _Script:
    """The stopped unit gets a safety ground, and is started with it on."""
    return [replace(_GROUNDED, trip_after_s=0), *_after(_STAGE_S, _GROUNDED)]


def _coil_table() -> str:
    """A two-pole lap winding with two branches of eight coils in each phase."""
    lines = ["phase,branch,coil,go_slot,return_slot"]
    for index, phase in enumerate("ABC"):
        for branch in (1, 2):
            for coil in range(8):
                # The second branch lies under the other pole and is wound the other way round.
                first = index * _SLOTS // 3 + (coil if branch == 1 else _SLOTS // 2 + 7 - coil)
                sides = [first % _SLOTS + 1, (first + _COIL_SPAN) % _SLOTS + 1]
                go, back = sides if branch == 1 else sides[::-1]
                lines.append(f"{phase},{branch},{coil + 1},{go},{back}")
    return "\n".join(lines) + "\n"
