"""`[buses.NAME]`: one station-service bus and its feeders."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import model_validator

from ...analytics.bus.monitor import BusMonitor, BusSettings
from ...analytics.generator.grounding import BY_REACTOR
from ...analytics.generator.machine import Machine
from ...analytics.monitor.baseline.learning import Baseline
from ...analytics.monitor.data.quantities import FEEDER
from ...analytics.monitor.settings import MonitorSettings
from ...analytics.study.circuit import StudyCircuit, StudyData
from ...analytics.study.study import study_bus
from ...connectors.settings import NotNegative, Positive
from .elements import BusElements
from .study import BusStudy
from .watched import PartName, Tag, Watched


class Feeder(Tag):
    charging_a: NotNegative | None = None
    rated_a: Positive | None = None


class Bus(Watched):
    rotation: Literal["ABC", "ACB"] = "ABC"
    tags: dict[Literal["va", "vb", "vc", "vn", "i_neutral"], Tag] = {}
    feeders: dict[PartName, Feeder] = {}
    elements: BusElements = BusElements.model_validate({})
    study: BusStudy = BusStudy()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.grounding.method in BY_REACTOR:
            raise ValueError("grounding.method: a bus must be resistance grounded or ungrounded")
        if self.points and "vn" not in self.tags and not self.tags.keys() >= {"va", "vb", "vc"}:
            raise ValueError("tags: give vn, or all of va, vb and vc")
        if self.elements.overvoltage and not self.monitor_settings.overvoltage_v:
            raise ValueError(
                "elements.59N.ratio is required, because no other key gives that ratio"
            )
        _ = self.tag_factors, self.machine, self.monitor_settings
        return self

    @cached_property
    def points(self) -> dict[str, Tag]:
        return {str(quantity): tag for quantity, tag in self.tags.items()} | {
            FEEDER + n: tag for n, tag in self.feeders.items()
        }

    @cached_property
    def machine(self) -> Machine:
        """The grounding circuit is a generator's, with no rating of its own."""
        return self._circuit(rated_power_va=0.0)

    @cached_property
    def monitor_settings(self) -> MonitorSettings:
        return self._settings(self.elements.primary(self.relay_ratio))

    def new_monitor(
        self,
        state: str | None = None,
        baseline: Baseline | None = None,
        settings: MonitorSettings | None = None,
    ) -> BusMonitor:
        charging_a = {name: feeder.charging_a for name, feeder in self.feeders.items()}
        bus = BusSettings(charging_a, self.grounding.rating_s, self.rotation == "ABC")
        return BusMonitor(self.machine, settings or self.monitor_settings, bus, state, baseline)

    def settings_study(self) -> dict[str, Any]:
        # A feeder's window CT carries the whole of a fault in its motor.
        data = StudyData(**self.study.fields, **self.grounding.study_fields)
        machine = replace(self.machine, four_wire_window=True)
        ratings_a = {name: one.rated_a for name, one in self.feeders.items() if one.rated_a}
        return study_bus(StudyCircuit(machine, data), self.monitor_settings.elements, ratings_a)
