"""Sorting any number of points by time, on disk."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

POINT = np.dtype([("time_s", "f8"), ("tag", "u2"), ("value", "f8")])
"""`take` and `compress` pick these several times as fast as an index does."""
_MOST_POINTS = 100_000
_FAN_OUT = 32


class Spill:
    """A file for each span of time; one too large to sort in memory is split again."""

    def __init__(self, folder: Path, span_s: float = 86400.0) -> None:
        self._folder, self._span_s = folder, span_s
        self._spans: set[int] = set()
        self.points = 0
        folder.mkdir(exist_ok=True)

    def add(self, points: np.ndarray) -> None:
        spans = (points["time_s"] // self._span_s).astype(np.int64)
        order = np.argsort(spans, kind="stable")
        keys, starts = np.unique(spans[order], return_index=True)
        parts = np.split(points.take(order), starts[1:])
        for span, part in zip(keys.tolist(), parts, strict=False):
            self._spans.add(span)
            with (self._folder / str(span)).open("ab") as file:
                file.write(part.tobytes())
        self.points += len(points)

    def add_file(self, path: Path) -> None:
        """Take in a file of points, and delete it."""
        with path.open("rb") as file:
            while data := file.read(_MOST_POINTS * POINT.itemsize):
                self.add(np.frombuffer(data, POINT))
        path.unlink()

    def sorted_parts(self) -> Iterator[np.ndarray]:
        """By time, then tag, then the order of arrival. No time is split between parts."""
        for span in sorted(self._spans):
            path = self._folder / str(span)
            if path.stat().st_size > _MOST_POINTS * POINT.itemsize and self._span_s > 1e-3:
                finer = Spill(self._folder / f"{span}.parts", self._span_s / _FAN_OUT)
                finer.add_file(path)
                yield from finer.sorted_parts()
            else:
                points = np.fromfile(path, POINT)
                path.unlink()
                yield points.take(np.lexsort((points["tag"], points["time_s"])))
