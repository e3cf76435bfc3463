"""The plant file as a whole: its units, sources and alert targets."""

import socket
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, PrivateAttr, SecretStr, ValidationInfo, model_validator

from ...analytics.errors import InputError
from ...connectors.protocols import source_types
from ...connectors.protocols.source import RecordSource, Source
from ...connectors.settings import Encoding, Name, NotNegative, Positive, RelativePath, Section
from ...connectors.sinks.influxdb import InfluxSettings
from ...connectors.sinks.webhook import HeartbeatSettings
from ...connectors.tables.table import folded
from .bus import Bus
from .paralleled import connect_neighbours
from .unit import Unit
from .watched import PartName, Watched

__all__ = ["Notify", "Plant", "Unit", "time_zone"]
Chosen = TypeVar("Chosen")


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name like Europe/Madrid") from None


class Site(Section):
    name: Name = "Statorwatch"
    timezone: Annotated[str, AfterValidator(lambda name: time_zone(name).key)] | None = None
    encoding: Encoding | None = None


class Retention(Section):
    raw_days: Annotated[Positive, Field(le=36500)] = 365.0
    hourly_days: Annotated[Positive, Field(le=36500)] = 3650.0

    @model_validator(mode="after")
    def _roll_ups_last_longer(self) -> Self:
        if self.hourly_days < self.raw_days:
            raise ValueError("hourly_days must be at least raw_days")
        return self


if TYPE_CHECKING:
    AnySource = Source
else:
    AnySource = Annotated[reduce(or_, source_types()), Field(discriminator="type")]


def _in_parts(tables: dict[str, Source]) -> dict[str, Source]:
    sources: dict[str, Source] = {}
    for name, table in tables.items():
        for part_name, part in table.parts(name).items():
            if sources.setdefault(part_name, part) is not part:
                raise ValueError(f"two sources have the name {part_name}")
    return sources


class Notify(Section):
    url: SecretStr
    min_priority: Literal["low", "high", "critical"] = "high"
    units: list[Name] = []
    secret: Annotated[SecretStr, Field(min_length=16)] | None = None
    remind_s: NotNegative = 900.0


class Web(Section):
    host: Name = "127.0.0.1"
    public_url: Annotated[str, Field(pattern=r"^https?://[^\s@?#]+$")] | None = None
    allowed_hosts: list[Name] = []
    certificate: RelativePath | None = None
    private_key: RelativePath | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if bool(self.certificate) != bool(self.private_key):
            raise ValueError("give both certificate and private_key")
        return self

    def base_url(self, host: str, port: int) -> str:
        """For links to the console."""
        return self.link_base(self.own_url(host, port))

    def link_base(self, own_url: str) -> str:
        return (self.public_url or own_url).rstrip("/")

    def own_url(self, host: str, port: int) -> str:
        """Of the console, as it is reached with no proxy."""
        name = f"[{host}]" if ":" in host else host
        name = socket.gethostname() if host in ("0.0.0.0", "::") else name
        return f"{'https' if self.certificate else 'http'}://{name}:{port}"


class Plant(Section):
    plant: Site = Site()
    units: dict[PartName, Unit] = {}
    buses: dict[PartName, Bus] = {}
    sources: Annotated[dict[Name, AnySource], AfterValidator(_in_parts)] = {}
    store: Retention = Retention()
    notify: dict[Name, Notify] = {}
    web: Web = Web()
    influxdb: InfluxSettings | None = None
    heartbeat: HeartbeatSettings | None = None
    _path: Path = PrivateAttr()
    _saved_as: dict[Path, bytes | None] = PrivateAttr(default_factory=dict)
    _whole: "Plant | None" = PrivateAttr(None)
    _simulated: bool = PrivateAttr(False)
    _unit_patterns: Sequence[str] = PrivateAttr(())

    @model_validator(mode="after")
    def _units_exist(self, info: ValidationInfo) -> Self:
        self._path = (info.context or {}).get("path", Path())
        self._saved_as = (info.context or {}).get("saved_as", {})
        if not self.watched:
            raise ValueError("units: is required")
        if both := self.units.keys() & self.buses.keys():
            raise ValueError(f"buses.{min(both)}: a unit has that name")
        for name, unit in self.watched.items():
            unit.place_in_plant(name, self.zone if self.plant.timezone else None)
        connect_neighbours(self.units)
        for name, target in self.notify.items():
            if unknown := [unit for unit in target.units if unit not in self.watched]:
                raise ValueError(f"notify.{name}.units: there is no unit {unknown[0]!r}")
        for name, source in self.sources.items():
            for unit in source.units if isinstance(source, RecordSource) else ():
                if unit not in self.units:
                    raise ValueError(f"sources.{name}.units: there is no unit {unit!r}")
                if not self.units[unit].takes_records:
                    raise ValueError(f"sources.{name}.units: {unit} has no channels section")
        return self

    def check_installed(self) -> None:
        for name, source in self.sources.items():
            source.check_installed(name)

    @cached_property
    def watched(self) -> dict[str, Watched]:
        """Generators and buses. In events, routes and metrics, each is a unit."""
        return dict[str, Watched](self.units) | self.buses

    @property
    def tag_factors(self) -> dict[str, dict[str, float]]:
        return {name: unit.tag_factors for name, unit in self.watched.items()}

    @cached_property
    def folded_tags(self) -> frozenset[str]:
        units = self.watched.values()
        return frozenset(folded(point.tag) for unit in units for point in unit.points.values())

    @property
    def path(self) -> Path:
        return self._path

    @property
    def is_simulated(self) -> bool:
        """Whether its samples are simulated. No key sets it, so no copied file can."""
        return self._simulated

    def as_simulated(self) -> "Plant":
        copy = self.model_copy()
        copy._simulated = True
        return copy

    @property
    def named_path(self) -> Path:
        """As it was given. Where it is a link, the link may come to point at a newer file."""
        return next(iter(self._saved_as), self._path)

    @property
    def files(self) -> dict[Path, bytes | None]:
        """The plant file and its coil tables, each with its digest from when it was read."""
        windings = (unit.winding for unit in self.units.values())
        return self._saved_as | {one.coils: one.coils_digest for one in windings if one.coils}

    @property
    def unit_patterns(self) -> Sequence[str]:
        """Those given to `for_units`, if this is a part of the plant."""
        return self._unit_patterns

    @property
    def zone(self) -> ZoneInfo:
        return time_zone(self.plant.timezone or "UTC")

    def for_units(self, patterns: Sequence[str]) -> "Plant":
        """The part of the plant that one of several instances watches. A pattern may hold *."""
        names = set[str]()
        for pattern in patterns:
            found = {pattern} & self.watched.keys() or {
                n for n in self.watched if fnmatchcase(n, pattern)
            }
            if not found:
                raise InputError(f"--units: there is no unit {pattern!r} in {self.path}")
            names |= found
        tags = {folded(point.tag) for name in names for point in self.watched[name].points.values()}
        sources = {n: source for n, source in self.sources.items() if source.serves(names, tags)}
        part = self.model_copy(
            update={
                "units": {name: unit for name, unit in self.units.items() if name in names},
                "buses": {name: bus for name, bus in self.buses.items() if name in names},
                "sources": sources,
            }
        )
        del part.watched
        vars(part).pop("folded_tags", None)
        part._whole, part._unit_patterns = self, patterns
        return part

    @property
    def whole(self) -> "Plant":
        """With the units of the other instances, whose records may come from the same source."""
        return self._whole or self

    def record_encoding(self, unit: str) -> str | None:
        """The code page of a unit's records: its source's, or else the plant's."""
        owners = (s for s in self.sources.values() if isinstance(s, RecordSource))
        return next((s.encoding for s in owners if unit in s.units), None) or self.plant.encoding

    def unit(self, name: str | None) -> tuple[str, Unit]:
        """The generator of this name; with no name, the only one."""
        if name in self.buses:
            raise InputError(f"{name} is a bus, and this command works only for generators")
        return _chosen(self.units, name)

    def unit_or_bus(self, name: str | None) -> tuple[str, Watched]:
        return _chosen(self.watched if name or not self.units else self.units, name)


def _chosen(choices: Mapping[str, Chosen], name: str | None) -> tuple[str, Chosen]:
    if name is None and len(choices) == 1:
        return next(iter(choices.items()))
    if name is None or name not in choices:
        problem = "choose a unit with --unit" if name is None else f"there is no unit {name!r}"
        raise InputError(f"{problem}; the plant file has {', '.join(choices) or 'no generator'}")
    return name, choices[name]
