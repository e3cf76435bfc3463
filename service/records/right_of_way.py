"""An arriving record may be a trip, so other analyses pause for it. Python runs one at a time."""

import threading
from collections.abc import Generator
from contextlib import contextmanager

# Longer than a record takes, and short enough that an archive being read stalls nothing for good.
_LONGEST_PAUSE_S = 1.0


class RightOfWay:
    def __init__(self) -> None:
        self._changed, self._holders = threading.Condition(), 0

    @contextmanager
    def held(self) -> Generator[None]:
        with self._changed:
            self._holders += 1
        try:
            yield
        finally:
            with self._changed:
                self._holders -= 1
                self._changed.notify_all()

    def give_way(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._holders, _LONGEST_PAUSE_S)


ARRIVALS = RightOfWay()
