"""Judging the quality of a channel."""

import numpy as np
import pytest

from statorwatch.analytics.records.dsp.waveforms import Waveforms, prepare
from tests.support.machines import PLAIN


@pytest.mark.parametrize("samples_per_cycle", [16, 64, 200])
@pytest.mark.parametrize("limit", [np.inf, 12000])
def test_a_crest_midway_between_two_samples_is_not_clipping(samples_per_cycle, limit):
    rows = np.arange(10 * samples_per_cycle)
    crest = np.where(rows < 2 * samples_per_cycle, 11000 + rows, 16000)
    wave = np.round(crest * np.cos(2 * np.pi * (rows + 0.5) / samples_per_cycle))
    record = Waveforms(rows / samples_per_cycle / 50, {"vn": np.clip(wave, -limit, limit)})
    assert ("vn" in prepare(record, PLAIN).clipped) == (limit < 16000)
