"""Many tests raise the very same fault, and locating it takes longer than all the rest of them."""

from functools import cache

import pytest

from statorwatch.analytics.monitor.trackers import fault_watch

_locate = cache(fault_watch.locate)


@pytest.fixture(autouse=True)
def each_fault_is_located_once(monkeypatch):
    """The real estimator still answers for every new machine and every new set of readings."""
    monkeypatch.setattr(fault_watch, "locate", _locate)
