"""Timing."""

import time
from collections.abc import Callable, Iterator

Figures = Iterator[tuple[str, str]]


def best_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several runs is the one that other programs disturbed least."""
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)
