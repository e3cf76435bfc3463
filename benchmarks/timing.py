"""Timing. Processor time where it can be, as other programs on the host disturb it least."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

Figures = Iterator[tuple[str, str]]
# An installed program has its bytecode, and so do the baselines.
ENVIRONMENT = {key: text for key, text in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def best_s(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least of several runs each. They take turns, so a busy spell falls on all alike."""
    least_s = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            started_s = time.process_time()
            work()
            least_s[index] = min(least_s[index], time.process_time() - started_s)
    return least_s


def process_costs(*commands: Sequence[object], repeats: int = 1) -> list[Cost]:
    """The same, for whole processes."""

    def cost(command: Sequence[object]) -> Cost:
        arguments = ["/usr/bin/time", "--format", "%U %S %M", *map(str, command)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        done = subprocess.run(arguments, env=ENVIRONMENT, check=True, text=True, **quiet)
        user_s, system_s, peak_kb = map(float, done.stderr.splitlines()[-1].split())
        return Cost(user_s + system_s, peak_kb / 1024)

    turns = [[cost(command) for command in commands] for _ in range(repeats)]
    return [min(runs) for runs in zip(*turns, strict=True)]


def used(pid: int) -> Cost:
    """By a running process, so far."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    peak_kb = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return Cost(sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(peak_kb) / 1024)


def growth(small: Cost, large: Cost) -> str:
    times, memory = large.seconds / small.seconds, large.peak_mb / small.peak_mb
    return f"{times:.1f} times the time, {memory:.2f} times the memory"
