"""What a monitor carries from one block of scans to the next, and over a restart."""

from dataclasses import dataclass, field

from ..stored import stored_as
from .data.block import SampleRow
from .events import ConditionChange
from .logic.conditions import Conditions
from .logic.data_trouble import raise_silence
from .quality.align import AlignState
from .quality.tag_statistics import TagStatistics
from .trackers.fault_watch import FaultWatch
from .trackers.insulation_trend import Trends
from .trackers.relay_elements import RelayWatch
from .trackers.strike_log import StrikeLog
from .trackers.transformer_devices import DeviceWatch

COMMON_KEYS = "align validity conditions scanned_s coverage values deferred"
"""The stored keys of `CommonState`."""


@dataclass
class CommonState:
    align: AlignState = field(default_factory=AlignState)
    validity: TagStatistics = field(default_factory=TagStatistics)
    conditions: Conditions = field(default_factory=Conditions)
    scanned_s: float | None = None
    coverage: tuple[float, str] = (0.0, "nothing")
    """The monitoring coverage in percent of the winding, and what gives it."""
    values: dict[str, float] = field(default_factory=dict)
    deferred: list[SampleRow] = field(default_factory=list)
    """Scans that are aligned, and not yet judged."""

    def fall_silent(self, time_s: float, hold_s: float) -> list[ConditionChange]:
        self.values, self.coverage = {}, (0.0, "nothing")
        return raise_silence(self.conditions, time_s, hold_s)


@stored_as(
    f"{COMMON_KEYS} memory fault trends relay devices strikes", derived_period="derived_turn"
)
@dataclass
class GeneratorState(CommonState):
    memory: dict[str, float] = field(default_factory=dict)
    fault: FaultWatch = field(default_factory=FaultWatch)
    trends: Trends = field(default_factory=Trends)
    derived_period: float | None = None
    relay: RelayWatch = field(default_factory=RelayWatch)
    devices: DeviceWatch = field(default_factory=DeviceWatch)
    strikes: StrikeLog = field(default_factory=StrikeLog)
