import asyncio

from statorwatch.service.runtime import records_first
from statorwatch.service.runtime.records_first import RecordsFirst


async def is_paused(first):
    waiting = asyncio.create_task(first.wait())
    await asyncio.sleep(0)
    return waiting.cancel()


async def test_samples_wait_while_a_record_is_in_hand(monkeypatch):
    monkeypatch.setattr(records_first, "_LONGEST_PAUSE_S", 3600)
    first = RecordsFirst()
    with first.pausing_samples():
        with first.pausing_samples():  # another source's record
            pass
        assert await is_paused(first)
    assert not await is_paused(first)


async def test_neither_a_slow_record_nor_an_archive_holds_the_samples_up(monkeypatch):
    monkeypatch.setattr(records_first, "_RUNNING_PER_PAUSED", 10_000)
    first = RecordsFirst()
    with first.pausing_samples():
        await asyncio.wait_for(first.wait(), 60)
    with first.pausing_samples():
        assert not await is_paused(first)
