"""A life of the example plant's G1, told part by part as the scans of its tags."""

import random

from statorwatch.service.history.importing import import_history
from tests.support.files import FAULTED, HEALTHY, example_plant
from tests.support.rig import NOW_S, Rig

STEP_S = 5.0
_SOLID = {"G1.R20": 25.2, "G1.X20": 20.1}
NEUTRALS = {
    None: HEALTHY,
    "mid": FAULTED,
    "terminal": HEALTHY | _SOLID | {"G1.VN": 241, "G1.VN3": 3.9, "G1.VT3": 0.012},
    "ground": HEALTHY | _SOLID | {"G1.VN": 0.004, "G1.VN3": 0.005, "G1.VT3": 1.13},
    "open": HEALTHY | {"G1.VN": 0.004, "G1.VN3": 0.005, "G1.VT3": 0.4}
    | {"G1.R20": 2e5, "G1.X20": -9e5},
}  # fmt: skip
"""What the tags read at rated voltage."""


def plant_text(injection):
    text = example_plant()
    if injection:
        return text
    before, rest = text.split("[units.G1.injection]")
    lines = (before + rest[rest.index("[units.G1.channels]") :]).splitlines(keepends=True)
    return "".join(line for line in lines if "_injection" not in line)


class Life(Rig):
    def __init__(self, folder, database, injection=True, seed=0, plant=None):
        super().__init__(folder, database, plant or plant_text(injection))
        self.injection, self.random, self.now_s = injection, random.Random(seed), NOW_S
        self.imports = False
        """Whether the scans come as a historian's export, and not live."""

    def scans(self, count, neutral=None, voltage_pu=1.0, on_line=False, **other):
        scans = []
        for _ in range(count):
            values = {
                tag: x * self.random.gauss(1, 0.002) for tag, x in NEUTRALS[neutral].items()
            } | {"G1.52A": float(on_line)}
            for tag in ("G1.KV", "G1.VN", "G1.VN3", "G1.VT3"):
                values[tag] = values[tag] * voltage_pu + self.random.uniform(0.001, 0.004)
            values |= {} if on_line else {"G1.MW": 0, "G1.MVAR": 0}
            values |= {f"G1.{tag}": x for tag, x in other.items()}
            values = {t: x for t, x in values.items() if self.injection or not t.endswith("20")}
            self.now_s += STEP_S
            scans.append({"time": self.now_s, "values": values})
        return scans

    def live(self, scans):
        if self.imports:
            blocks = self.blocks(scans, self.now_s).values()
            import_history(self.database, self.plant, "G1", blocks, self.now_s)
            self.restart(self.now_s)
        else:
            self.send_scans(scans, self.now_s)
            self.pipeline.tick(self.now_s + 3)
        self.pipeline.review_alarms(self.now_s + 3)

    def run(self, count=20, neutral=None, **other):
        self.live(self.scans(count, neutral, on_line=True, **other))

    def stop(self, neutral=None):
        self.live(self.scans(1, neutral, 0.4) + self.scans(4, neutral, 0))

    def trip(self, neutral):
        self.run(4, neutral)
        self.stop(neutral)

    def rest(self, count=20, neutral=None, **other):
        self.live(self.scans(count, neutral, 0, **other))

    def start(self, neutral=None, count=8):
        ramp = [scan for pu in (0.15, 0.5, 0.9) for scan in self.scans(1, neutral, pu)]
        self.live(ramp + self.scans(count, neutral))

    def told(self):
        """The kind and the reason of each alert since the last call."""
        query = "SELECT kind, reason FROM outbox JOIN events ON event = events.id "
        with self.database.reading() as connection:
            rows = connection.execute(query + "WHERE sent_us IS NULL ORDER BY outbox.id").fetchall()
        self.deliver(self.now_s)
        return [tuple(row) for row in rows if row["reason"] not in ("reminder", "update")]

    def on_open_alarms(self, step, *arguments):
        for event in self.events:
            if event["state"] != "normal":
                self.act(step, self.now_s, *arguments, event_id=event["id"])

    def open_window(self):
        self.act("open_window", self.now_s, "G1", self.now_s, self.now_s + 86400, "outage")
