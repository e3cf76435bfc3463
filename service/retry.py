"""Trying again until it works. The service never gives up, so there is no limit on the tries."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

Result = TypeVar("Result")
Failure = TypeVar("Failure", bound=Exception)
PAUSE_S = 1.0


async def retry(
    attempt: Callable[[], Awaitable[Result]],
    expected: type[Failure],
    on_failure: Callable[[Failure], float] = lambda _: PAUSE_S,
) -> Result:
    """`on_failure` returns the seconds to wait before the next try, or raises to end the tries."""
    while True:
        try:
            return await attempt()
        except expected as error:
            pause_s = on_failure(error)
        await asyncio.sleep(pause_s)
