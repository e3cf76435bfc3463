"""What each tag usually does: how often it reports, and how often its value changes."""

from dataclasses import dataclass, field

import numpy as np

from ...stored import stored_as
from ..data.columns import Bools, Floats, Values, latest_row, running_total

# Fewer reports than this give no statistics.
_LEAST_REPORTS = 10
# The pace is taken anew from each batch of this many intervals, so that it follows a change.
_BATCH = 64
# Random intervals pass eight times their mean once in 3,000.
_LONGEST_PER_MEAN = 8.0
# A report may be half an interval late before it counts as missed.
_LATE = 1.5
# The intervals of a polled feed keep within a third of each other.
_UNEVEN_SIGMA = 0.3


@stored_as("quantities first_s", running="figures")
@dataclass
class TagStatistics:
    quantities: list[str] = field(default_factory=list)
    running: dict[str, list[float | None]] = field(default_factory=dict)
    """By name, a running value for each of those quantities."""
    first_s: float | None = None

    def arrange(self, quantities: list[str]) -> None:
        """Keep only these, in this order. Nothing is known of one that is new."""
        if quantities != self.quantities:
            for name, kept in self.running.items():
                by_quantity = dict(zip(self.quantities, kept, strict=True))
                self.running[name] = [by_quantity.get(quantity) for quantity in quantities]
            self.quantities = quantities


class Reports:
    """Every tag's reports in one column, tag after tag, each led by its last report before these.

    The work then depends on the number of reports, and not on the number of tags or scans.
    """

    def __init__(self, state: TagStatistics, time_s: Floats, values: Floats, sent: Bools) -> None:
        marked = np.ones((sent.shape[0], sent.shape[1] + 1), bool)
        marked[:, 1:] = sent
        self.tag, scan = marked.nonzero()
        self.scan, self._state = scan - 1, state
        self._leads = scan == 0
        self._firsts = self._leads.nonzero()[0]
        self.latest = sent.cumsum(axis=1) + self._firsts[:, None]
        """For each tag and scan, the report that holds."""
        self._lasts = self.latest[:, -1]
        self.time_s = self._kept("time_s", self._led("time_s", time_s[self.scan]))
        self.value = self._kept("value", self._led("value", values[self.tag, self.scan]))
        self.interval_s = self._step(self.time_s)
        self.follows = ~np.isnan(self.interval_s)
        """Whether it is a new report with an earlier one before it."""
        self.changed = self._step(self.value) != 0

    def _step(self, column: Floats) -> Floats:
        steps = np.empty(len(column))
        steps[1:] = column[1:] - column[:-1]
        steps[self._firsts] = np.nan
        return steps

    def _led(self, name: str, values: Values) -> Floats:
        column = np.array(values, float)
        column[self._firsts] = np.array(self._state.running.get(name, np.nan), float)
        return column

    def _kept(self, name: str, column: Floats) -> Floats:
        self._state.running[name] = column[self._lasts].tolist()
        return column

    def last(self, name: str, where: Bools, values: Values) -> Floats:
        return self._kept(name, self._led(name, values)[latest_row(where | self._leads)])

    def total(self, name: str, values: Values, restart: Bools | bool = False) -> Floats:
        column = self._led(name, values)
        column[column != column] = 0
        return self._kept(name, running_total(column, self._leads | restart))


def pace(reports: Reports) -> tuple[Floats, Bools]:
    """The longest interval that is usual, or NaN, and whether the tag reports by exception."""
    number = reports.total("intervals", reports.follows)
    count = (number - 1) % _BATCH + 1
    restart, logarithm = reports.follows & (count == 1), np.log(reports.interval_s + 1e-6)
    mean_s = reports.total("interval_sum_s", reports.interval_s, restart) / count
    mean = reports.total("interval_logs", logarithm, restart) / count
    square = reports.total("interval_log_squares", logarithm**2, restart) / count
    sigma = np.sqrt(np.maximum(square - mean**2, 0))
    longest_s = np.minimum(_LONGEST_PER_MEAN * mean_s, _LATE * np.exp(mean + 3 * sigma))
    known = (count == _BATCH) | ((number < _BATCH) & (number >= _LEAST_REPORTS))
    known &= reports.follows
    return (
        reports.last("longest_s", known, np.rint(longest_s)),
        reports.last("unevenness", known, sigma) > _UNEVEN_SIGMA,
    )


def liveliness(reports: Reports, excited: Bools) -> Floats:
    """In what part of its reports the tag's value changes, in the state that the machine is in."""
    rates = []
    for name, state in (("at_rest", ~excited), ("excited", excited)):
        counted = reports.follows & state
        count = reports.total(f"reports_{name}", counted)
        changes = reports.total(f"changes_{name}", counted & reports.changed)
        rates.append((changes / np.maximum(count, _LEAST_REPORTS), count))
    (at_rest, _), (running, count) = rates
    # Noise that shows at rest does not vanish with the field on. The reverse is not so.
    return np.where(excited, np.maximum(running, at_rest * (count < _LEAST_REPORTS)), at_rest)
