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
_FAULT_AFTER_S = 8.0
_OUTAGE_S = 8.0
_HEALTHY, _HEALTHY_AGE_S = RecordPlan(Scenario.HEALTHY), 3600.0
_FAULTS = {
    "G1": (Ground("B", 0.69, 250.0, 2), Ground("A", 0.06, 40.0, 1), Ground("C", 0.43, 1200.0, 1)),
    "G4": (Ground("A", 0.56, 600.0, 1), Ground("C", 0.31, 80.0, 2), Ground("B", 0.81, 1500.0, 1)),
}
_RECORD_FOLDERS = {"G1": "incoming", "G4": "incoming-G4"}
_SLOTS, _COIL_SPAN = 48, 20


def check_folder(folder: Path) -> None:
    if (folder / FILE_NAME).exists() and not (folder / _PLANT_FILE).exists():
        raise InputError(f"{folder}: holds a real plant's store; give the demo another --data")


class Demo:
    """G1 and G4 trip, G2 starts with a ground left on, and G3's neutral opens after a leak."""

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
        onset_s = started.stat().st_mtime - 3.4 * DAY_S
        self._plans = {
            "G1": HistoryPlan(stops=False, seed=1),
            "G2": HistoryPlan(stops=False, seed=2),
            "G3": HistoryPlan(Scenario.DEGRADING, onset_s, leak, stops=False, seed=3),
            "G4": HistoryPlan(stops=False, seed=4),
        }
        self._faults = {name: cycle(faults) for name, faults in _FAULTS.items()}
        self._restart_s, self._unrecorded = dict[str, float](), set[str]()
        self._mended = False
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
        story = [
            (0.0, "fault"),
            (20.0, "fault_without_injection"),
            (45.0, "maintenance_ground"),
            (100.0, "open_neutral"),
        ]
        started_s = time.time()
        while True:
            while story and not self._mended and time.time() - started_s >= story[0][0]:
                runtime.demo_actions[story.pop(0)[1]]()
            await asyncio.sleep(1 - time.time() % 1)
            now_s = float(round(time.time()))
            for name, plan in self._plans.copy().items():
                if name in self._unrecorded and now_s >= plan.onset_s:
                    self._unrecorded.remove(name)
                    await asyncio.to_thread(self._write_fault_record, name, plan)
            values = {}
            for name, plan in self._plans.items():
                if now_s >= self._restart_s.get(name, np.inf):
                    plan = replace(plan, trip_after_s=np.inf)
                columns = tag_values(self.plant.units[name], np.array([now_s]), plan)
                values |= {tag: float(column[0]) for tag, column in columns.items()}
            await self._send(runtime, Message(now_s, values))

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
        """The unit runs for some seconds, so that the record has a healthy part, and then trips."""
        onset_s = round(time.time()) + _FAULT_AFTER_S
        ground = next(self._faults[name])
        self._plans[name] = HistoryPlan(Scenario.FAULT, onset_s, ground, False, 0.5)
        self._unrecorded.add(name)

    def leave_ground_on(self) -> None:
        """G2 stops and is started again. With no injection, it shows only once there is voltage."""
        now_s = time.time()
        self._plans["G2"] = HistoryPlan(
            Scenario.NEUTRAL_GROUNDED, now_s, stops=False, trip_after_s=0
        )
        self._restart_s["G2"] = now_s + _OUTAGE_S

    def open_neutral(self) -> None:
        self._plans["G3"] = HistoryPlan(Scenario.NEUTRAL_OPEN, time.time(), stops=False)

    def mend(self) -> None:
        self._plans = dict.fromkeys(self._plans, HistoryPlan(stops=False))
        self._mended, self._unrecorded = True, set()

    def _write_fault_record(self, name: str, fault: HistoryPlan) -> None:
        plan = RecordPlan(Scenario.FAULT, fault.ground, trip_after_s=0.5, seed=int(fault.onset_s))
        self._write_record(name, plan, fault.onset_s)

    def _write_record(self, name: str, plan: RecordPlan, trigger_s: float) -> None:
        path = self._folder / _RECORD_FOLDERS[name] / f"{name}-{int(trigger_s)}.cfg"
        path.parent.mkdir(exist_ok=True)
        write_record(path, name, self.plant.units[name], plan, trigger_s - plan.onset_s)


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
