"""Spans that a user chooses, in place of those that the analysis would."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .segmentation import SHORTEST_CYCLES
from .waveforms import Prepared

Span = tuple[float, float]
"""Its first and last moment, in seconds from the record's first sample."""


class SpanError(InputError):
    """A chosen span cannot be used."""


class ChosenSpans(NamedTuple):
    """The analysis chooses whichever is None."""

    prefault: Span | None = None
    during: Span | None = None


AUTOMATIC = ChosenSpans()


def rows_of(record: Prepared, frequency_hz: float, name: str, span: Span) -> slice:
    """From the sample nearest to each end, so that a finding's rounded times give its own span."""
    slack_s = 0.5 / record.rate_hz
    first, stop = np.searchsorted(record.time_s, [span[0] - slack_s, span[1] + slack_s]).tolist()
    length_s = record.time_s[stop - 1] - record.time_s[first] if stop > first else 0.0
    if (length_s + 4 * slack_s) * frequency_hz < SHORTEST_CYCLES:
        raise SpanError(
            f"{name}: the span must hold at least {SHORTEST_CYCLES:g} cycles of usable samples"
        )
    return slice(first, stop)
