"""A fresh record may be a trip, so a busy stream of samples leaves the processor to it.

Other analyses give way through `records/right_of_way.py`. They can wait as long as records keep
coming, but samples cannot, because a broker's queue would overflow.
"""

import asyncio
import contextlib
from collections.abc import Generator
from math import inf

# Most records take half as long. A fleet's messages of that time fit in Mosquitto's default queue.
_LONGEST_PAUSE_S = 0.25
# Between pauses, so that an archive being copied into the folder leaves the stream its time.
_RUNNING_PER_PAUSED = 5


class RecordsFirst:
    """It is for the event loop's thread only."""

    def __init__(self) -> None:
        self._resumed, self._next_pause_s = asyncio.Event(), -inf
        self._resumed.set()

    @contextlib.contextmanager
    def pausing_samples(self) -> Generator[None]:
        loop = asyncio.get_running_loop()
        if (start_s := loop.time()) < self._next_pause_s:
            yield
            return
        self._next_pause_s, limit = inf, loop.call_later(_LONGEST_PAUSE_S, self._resumed.set)
        self._resumed.clear()
        try:
            yield
        finally:
            limit.cancel()
            self._resumed.set()
            paused_s = min(loop.time() - start_s, _LONGEST_PAUSE_S)
            self._next_pause_s = start_s + paused_s * (1 + _RUNNING_PER_PAUSED)

    async def wait(self) -> None:
        """Until samples may go on."""
        await self._resumed.wait()
