"""`[units.NAME]`: one generator, as its owner describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from ...analytics.finding import Finding, SuspectSetting
from ...analytics.generator.grounding import AT_THE_TERMINALS, DELTA, Connection, Method
from ...analytics.generator.machine import Injection, Machine
from ...analytics.generator.winding import Winding
from ...analytics.monitor.baseline.learning import Baseline
from ...analytics.monitor.data.quantities import DEVICE, QUANTITIES
from ...analytics.monitor.settings import Device, MonitorSettings
from ...analytics.monitor.trackers.transformer_devices import TRIPS_BY_TYPE
from ...analytics.monitor.unit_monitor import UnitMonitor
from ...analytics.protection.elements import Element
from ...analytics.protection.schemes import SCHEMES, in_schemes
from ...analytics.study.circuit import StudyCircuit, StudyData
from ...analytics.study.study import study_generator
from ...connectors.settings import (
    Name,
    NotNegative,
    Number,
    Positive,
    RelativePath,
    Section,
)
from ...connectors.tables.coil_table import read_winding
from ...connectors.tables.table import folded
from .elements import Elements, HighImpedance, SchemeName
from .file_digests import digest_of_file
from .recorder import Channel, Recorder, Role, TerminalVoltages, check_voltages
from .study import GeneratorStudy
from .watched import PartName, Tag, Watched

_TAKES_INJECTION = (Method.DISTRIBUTION_TRANSFORMER, Method.HIGH_RESISTANCE, Method.BROKEN_DELTA)


class InjectionSection(Section):
    frequency_hz: Annotated[Number, Field(ge=1, le=1000)] = 20.0
    series_resistance_ohm: NotNegative = 0.0
    series_reactance_ohm: Number = 0.0
    includes_grounding_resistor: bool = False


class WindingSection(Section):
    uniform: bool = False
    slots: Annotated[int, Field(ge=6, le=2000)] | None = None
    poles: Annotated[int, Field(ge=2, le=200, multiple_of=2)] | None = None
    branches: Annotated[int, Field(ge=1, le=24)] | None = None
    pitch_slots: Annotated[int, Field(ge=1)] | None = None
    coils: RelativePath | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = any((self.slots, self.poles, self.branches, self.pitch_slots, self.coils))
        if given and (self.uniform or not (self.slots and self.poles)):
            raise ValueError(
                "give either uniform = true, or slots and poles, with branches and pitch_slots "
                "or coils where they are known"
            )
        # A bad coil table is an error now, not on the night of the trip.
        _ = self.coils_digest, self.described
        return self

    @cached_property
    def coils_digest(self) -> bytes | None:
        return self.coils and digest_of_file(self.coils)

    @cached_property
    def described(self) -> Winding | None:
        if not (self.slots and self.poles):
            return Winding() if self.uniform else None
        coils = read_winding(self.coils, self.slots, self.poles).coils if self.coils else ()
        return Winding(coils, self.slots, self.poles, self.branches, self.pitch_slots)


class TransformerDevice(Tag):
    type: Literal[tuple(TRIPS_BY_TYPE)]  # pyright: ignore[reportInvalidTypeForm]
    grade: Literal["alarm", "trip"] | None = Field(None, alias="class")

    @property
    def trips(self) -> bool:
        return self.grade == "trip" if self.grade else TRIPS_BY_TYPE[self.type]


class Unit(Watched):
    rated_mva: Annotated[Positive, Field(le=5000)]
    connection: Connection = Connection.UNIT
    terminal_voltages: TerminalVoltages = "phase_to_ground"
    rotation: Literal["ABC", "ACB"] | None = None
    generator_breaker: bool = False
    static_start: bool = False
    instrument_class_pct: Annotated[Positive, Field(le=6)] = Machine.instrument_class_pct
    paralleled_with: list[PartName] = []
    station: Name | None = None
    injection: InjectionSection | None = None
    winding: WindingSection = WindingSection()
    channels: dict[Role, Channel] = {}
    recorders: dict[PartName, Recorder] = {}
    tags: dict[Literal[QUANTITIES], Tag] = {}  # pyright: ignore[reportInvalidTypeForm]
    transformer_devices: dict[PartName, TransformerDevice] = {}
    schemes: list[SchemeName] = []
    elements: Elements = Elements.model_validate({})
    study: GeneratorStudy = GeneratorStudy()
    _neighbours: tuple[Machine, ...] = PrivateAttr(())
    _recorder: str | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        method = self.grounding.method
        further = ((f"recorders.{n}.channels", one.channels) for n, one in self.recorders.items())
        for table, keys in (("channels", self.channels), ("tags", self.tags), *further):
            for key in keys:
                if key.endswith("_injection") and self.injection is None:
                    raise ValueError(f"{table}.{key} needs an injection section")
        if self.injection and abs(self.injection.frequency_hz - self.frequency_hz) < 5:
            raise ValueError("injection.frequency_hz is too near the machine's own frequency")
        if self.injection and method not in _TAKES_INJECTION:
            raise ValueError(f"injection is read for grounding methods I, II and VI, not {method}")
        if self.connection in DELTA and method not in AT_THE_TERMINALS:
            raise ValueError(
                f"connection {self.connection} has no neutral for grounding.method {method}"
            )
        self.study.check(method, self.capacitance_uf)
        _ = self.tag_factors, self.monitor_settings
        return self

    @model_validator(mode="after")
    def _recorders_differ(self) -> Self:
        check_voltages(self.channels, self.terminal_voltages)
        names: dict[str, str] = {}
        for name, recorder in self.recorders.items():
            if (first := names.setdefault(folded(recorder.device), name)) != name:
                raise ValueError(f"recorders.{name}.device: recorders.{first} has that device")
        return self

    @property
    def takes_records(self) -> bool:
        return bool(self.channels or self.recorders)

    @property
    def recorder(self) -> str | None:
        """Whose channels these are, if they are those of one of the unit's `recorders`."""
        return self._recorder

    def recorded_by(self, device: str) -> "Unit":
        """The unit with the channels and the VT connection of the device that wrote a record."""
        names = (n for n, one in self.recorders.items() if folded(one.device) == folded(device))
        return self.through(next(names, None))

    def through(self, recorder: str | None) -> "Unit":
        """Likewise, by the recorder's name in the plant file."""
        return self._through.get(recorder or "", self)

    @cached_property
    def _through(self) -> dict[str, "Unit"]:
        return {name: self._as_seen_by(name, own) for name, own in self.recorders.items()}

    def _as_seen_by(self, recorder: str, own: Recorder) -> "Unit":
        seen = {"channels": own.channels, "terminal_voltages": own.terminal_voltages}
        unit = self.model_copy(update=seen | {"recorders": {}})
        for derived in ("machine", "_through"):
            vars(unit).pop(derived, None)
        unit._recorder = recorder
        return unit

    @cached_property
    def points(self) -> dict[str, Tag]:
        tags = {quantity: self.tags[quantity] for quantity in QUANTITIES if quantity in self.tags}
        return tags | {DEVICE + name: tag for name, tag in self.transformer_devices.items()}

    @cached_property
    def machine(self) -> Machine:
        source = self.injection
        return self._circuit(
            rated_power_va=self.rated_mva * 1e6,
            injection=source
            and Injection(
                source.frequency_hz,
                complex(source.series_resistance_ohm, source.series_reactance_ohm),
                source.includes_grounding_resistor,
            ),
            winding=self.winding.described,
            terminals_to_ground=self.terminal_voltages == "phase_to_ground",
            instrument_class_pct=self.instrument_class_pct,
            connection=self.connection,
            open_delta=self.terminal_voltages == "phase_to_phase",
            rotation=self.rotation,
            generator_breaker=self.generator_breaker,
            static_start=self.static_start,
            four_wire_window="14" in self.schemes,
            neighbours=self._neighbours,
            name=self.name if self._neighbours else "",
        )

    def place_beside(self, neighbours: Mapping[str, "Unit"]) -> None:
        """The other generators on its transformer's winding."""
        self._neighbours = tuple(
            replace(unit.machine, name=name, neighbours=()) for name, unit in neighbours.items()
        )
        vars(self).pop("machine", None)

    @cached_property
    def monitor_settings(self) -> MonitorSettings:
        elements, chosen = self._elements(), dict[str, Any]()
        for under in (element for element in elements if element.name == "27TN"):
            chosen |= {
                "undervoltage_v": under.pickup,
                "supervision_pu": under.supervision_pu,
                "blocked_power_w": under.blocked_power_w,
            } | ({} if under.delay_s is None else {"undervoltage_delay_s": under.delay_s})
        if injection := self.elements.injection:
            chosen["insulation_alarm_ohm"] = injection.alarm_primary_ohm
            chosen["insulation_trip_ohm"] = injection.trip_primary_ohm
        devices = (
            Device(name, one.type, one.trips) for name, one in self.transformer_devices.items()
        )
        return self._settings(elements, devices=tuple(devices), **chosen)

    def _elements(self) -> list[Element]:
        elements = self.elements.primary(self.relay_ratio)
        in_use = {name for scheme in self.schemes for name in SCHEMES[scheme].elements}
        for name in self._without_ratio(elements):
            # These two may be written down before anything is mapped, and then wait for it.
            if name in in_use or name not in ("59N", "27TN"):
                raise ValueError(f"elements.{name}.ratio is required: no other key gives it")
        for scheme in self.schemes:
            if SCHEMES[scheme].elements.keys().isdisjoint(element.name for element in elements):
                wanted = " or ".join(name for name in SCHEMES[scheme].elements if " " not in name)
                raise ValueError(f"schemes: {scheme} needs the settings of {wanted} under elements")
        return [in_schemes(element, self.schemes) for element in elements]

    def _without_ratio(self, elements: Sequence[Element]) -> list[str]:
        scaled = {element.name for element in elements}
        return [name for name, _ in self.elements.given() if name not in scaled]

    def key_as_written(self, key: str) -> str:
        """The analysis knows primary values and roles only, so this gives the file's own key."""
        section, _, name = key.partition(".")
        if section == "grounding" and getattr(self.grounding, f"secondary_{name}", None):
            return f"grounding.secondary_{name}"
        stand_in = {"vab": "vbc", "vn": "i_neutral"}.get(name)
        if section == "channels" and name not in self.channels and stand_in in self.channels:
            key = f"channels.{stand_in}"
        is_recorders = self._recorder and section in Recorder.model_fields
        return f"recorders.{self._recorder}.{key}" if is_recorders else key

    def as_written(self, finding: Finding) -> Finding:
        """With the keys and the units of this plant file. A channel's value is its factor."""
        suspects = tuple(map(self._suspect_as_written, finding.suspect_settings))
        return replace(finding, suspect_settings=suspects, recorder=self._recorder)

    def _suspect_as_written(self, suspect: SuspectSetting) -> SuspectSetting:
        key = self.key_as_written(suspect.key)
        section, _, name = key.partition(".")
        written = getattr(self.grounding, name, None) if section == "grounding" else None
        for role, channel in self.channels.items():
            written = channel.factor if key.endswith(f"channels.{role}") else written
        given, fits = suspect.given, suspect.fits
        if not (written and isinstance(given, float) and isinstance(fits, float)):
            return replace(suspect, key=key) if section == "recorders" else suspect
        return replace(suspect, key=key, given=written, fits=float(f"{written * fits / given:.3g}"))

    def new_monitor(
        self,
        state: str | None = None,
        baseline: Baseline | None = None,
        settings: MonitorSettings | None = None,
    ) -> UnitMonitor:
        return UnitMonitor(self.machine, settings or self.monitor_settings, state, baseline)

    def settings_study(self) -> dict[str, Any]:
        wiring = {
            name: (one.ratio, one.ct_ohm, one.lead_ohm, one.pickup_v)
            for name, one in self.elements.given()
            if isinstance(one, HighImpedance) and one.ct_ohm
        }
        data = StudyData(
            **self.study.fields,
            **self.grounding.study_fields,
            high_impedance=wiring,
        )
        elements = self.monitor_settings.elements
        result = study_generator(StudyCircuit(self.machine, data), elements, self.schemes)
        result["warnings"] += [
            f"{name} is left out: give elements.{name}.ratio."
            for name in self._without_ratio(elements)
        ]
        return result
