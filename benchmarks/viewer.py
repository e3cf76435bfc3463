"""The record viewer in real Chromium, on a record of 300,000 samples and on one of 3,000."""

import statistics
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from statorwatch.analytics.simulation.record import RecordPlan
from statorwatch.connectors.recording import AnalogChannel, DigitalChannel
from statorwatch.connectors.records.comtrade import read_comtrade, write_comtrade
from statorwatch.service.demo.simulated_files import write_record
from statorwatch.service.plant import load_plant
from tests.support.files import EXAMPLE_PLANT, HEALTHY, example_plant
from tests.support.records import upload
from tests.support.servers import Service, http_client, need

from .timing import Figures

_ANALOG, _DIGITAL, _REPEATS = 24, 64, 3
_DRAWN = "document.querySelector('.surface[aria-busy=false]')"
_WAVEFORMS = """[...document.querySelectorAll('.lane canvas')].slice(0, 1).some((canvas) =>
  canvas.getContext('2d').getImageData(100, 12, 200, 12).data.some(Boolean))"""
# In to a few cycles and out again, one step in every frame.
_ZOOM = """async () => {
  const surface = document.querySelector(".surface"), times = [];
  for (let step = 0; step <= 120; step++) {
    const deltaY = step < 60 ? -30 : 30;
    surface.dispatchEvent(new WheelEvent("wheel", { deltaY, ctrlKey: true, clientX: 400 }));
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((at, index) => at - times[index]);
}"""


def _write(path: Path, samples: int, seed: int) -> Path:
    unit = load_plant(EXAMPLE_PLANT).units["G1"]
    per_cycle = 128 if samples > 10_000 else 32
    length_s = samples / per_cycle / unit.frequency_hz
    plan = RecordPlan(
        onset_s=length_s / 2, duration_s=length_s, samples_per_cycle=per_cycle, seed=seed
    )
    write_record(path, "G1", unit, plan, 1.8e9 + 3600 * seed)
    plain, random = read_comtrade(path), np.random.default_rng(seed)
    count = len(plain.time_s)
    analog = [AnalogChannel(f"A{n}", "V", random.normal(size=count)) for n in range(_ANALOG)]
    digital = [DigitalChannel(f"D{n}", plain.time_s > n * length_s / 20) for n in range(_DIGITAL)]
    full = replace(
        plain,
        analog=(*plain.analog, *analog)[:_ANALOG],
        digital=(*plain.digital, *digital)[:_DIGITAL],
    )
    write_comtrade(path, full)
    return path


def _look(browser: Browser, service: Service, record_id: int) -> tuple[float, ...]:
    """Seconds until the waveforms show, and until all does; the usual and a slow frame's time."""
    with browser.new_page(viewport={"width": 1440, "height": 1000}) as page:
        page.goto(f"{service.url}/#/records")
        link = page.locator(f'a[href="#/record/{record_id}"]')
        link.wait_for()
        started_s = time.perf_counter()
        link.dispatch_event("click")
        shown_s = []
        for condition in (_WAVEFORMS, _DRAWN):
            page.wait_for_function(f"() => {condition}")
            shown_s.append(time.perf_counter() - started_s)
        frames_ms = page.evaluate(_ZOOM)
        return *shown_s, statistics.median(frames_ms), float(np.percentile(frames_ms, 95))


def _storing_s(service: Service) -> float:
    """The median time until a posted sample has been judged and stored."""
    taken_s = []
    for _ in range(60):
        started_s = time.perf_counter()
        service.post({"values": HEALTHY})
        taken_s.append(time.perf_counter() - started_s)
        time.sleep(0.02)
    return statistics.median(taken_s)


def _storing_while_viewed_s(service: Service, record_id: int) -> float:
    done = Event()

    def keep_asking(part: str) -> None:
        with http_client(service.url) as client:
            while not done.is_set():
                client.get(f"/api/v1/records/{record_id}/{part}").raise_for_status()

    callers = [Thread(target=keep_asking, args=(part,)) for part in ("waveforms", "trial") * 4]
    for caller in callers:
        caller.start()
    try:
        return _storing_s(service)
    finally:
        done.set()
        for caller in callers:
            caller.join()


def measure() -> Figures:
    with (
        TemporaryDirectory() as name,
        Service(Path(name)) as service,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=need("chromium")) as browser,
    ):
        service.start(example_plant())
        looks, record_id = [], 0
        # A new record each time, as the service keeps those that were looked at in memory.
        for seed, samples in enumerate((3000, 300_000) * _REPEATS):
            record_id = upload(service, _write(Path(name, "r.cfg"), samples, seed), "G1")["id"]
            looks.append(_look(browser, service, record_id))
        small, large = np.min(looks[::2], axis=0), np.min(looks[1::2], axis=0)
        works = (
            "Show the waveforms",
            "Show the derived traces too",
            "A frame while zooming",
            "The slowest frame of 20",
        )
        for work, unit, usual, long in zip(
            works, ("s", "s", "ms", "ms"), small, large, strict=True
        ):
            yield (
                f"{work}, 300,000 samples",
                f"{long / usual:.1f} times as long as with 3,000 ({long:.2f} {unit})",
            )
        idle_s, busy_s = _storing_s(service), _storing_while_viewed_s(service, record_id)
        yield (
            "Store a sample while eight callers keep the viewer busy",
            f"{busy_s / idle_s:.1f} times as long as with none ({1000 * busy_s:.0f} ms)",
        )
