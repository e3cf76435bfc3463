"""The plant file as a whole: its units, sources and alert targets."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from ...analytics.errors import InputError
from .section import Encoding, Name, RelativePath, Section
from .unit import Unit

__all__ = ["FolderSource", "MqttSource", "Notify", "Plant", "Unit", "time_zone"]


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name like Europe/Madrid") from None


class Site(Section):
    name: Name = "Statorwatch"
    timezone: Annotated[str, AfterValidator(lambda name: time_zone(name).key)] | None = None
    encoding: Encoding | None = None


class FolderSource(Section):
    type: Literal["comtrade_folder"]
    path: RelativePath
    units: Annotated[list[Name], Field(min_length=1)]
    encoding: Encoding | None = None


class MqttSource(Section):
    type: Literal["mqtt"]
    url: SecretStr
    topics: Annotated[list[Name], Field(min_length=1)]
    username: Name | None = None
    password: SecretStr | None = None
    client_id: Name | None = None
    ca_file: RelativePath | None = None

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(url.get_secret_value())
            valid = parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.port != 0
        except ValueError:  # its message would quote the URL, password and all
            valid = False
        if not valid:
            raise ValueError("must look like mqtt://host:1883 or mqtts://host:8883")
        return url

    @field_validator("topics")
    @classmethod
    def _are_filters(cls, topics: list[str]) -> list[str]:
        for topic in topics:
            levels = topic.split("/")
            if "#" in levels[:-1] or any(len(x) > 1 and set(x) & set("#+") for x in levels):
                raise ValueError(f"in {topic!r}, + and # must be whole levels, and # the last")
        return topics


class Notify(Section):
    url: SecretStr
    min_priority: Literal["low", "high", "critical"] = "high"


UnitName = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^/\\\x00-\x1f]+$")]


class Plant(Section):
    plant: Site = Site()
    units: Annotated[dict[UnitName, Unit], Field(min_length=1)]
    sources: dict[Name, Annotated[FolderSource | MqttSource, Field(discriminator="type")]] = {}
    notify: dict[Name, Notify] = {}

    @model_validator(mode="after")
    def _folders_name_units(self) -> Self:
        for name, source in self.sources.items():
            for unit in source.units if isinstance(source, FolderSource) else ():
                if unit not in self.units:
                    raise ValueError(f"sources.{name}.units: there is no unit {unit!r}")
                if not self.units[unit].channels:
                    raise ValueError(f"sources.{name}.units: {unit} has no channels section")
        return self

    @property
    def zone(self) -> ZoneInfo:
        return time_zone(self.plant.timezone or "UTC")

    def unit(self, name: str | None) -> tuple[str, Unit]:
        """The unit of this name; with no name, the only one."""
        if name is None and len(self.units) == 1:
            return next(iter(self.units.items()))
        if name is None or name not in self.units:
            problem = "choose a unit with --unit" if name is None else f"there is no unit {name!r}"
            raise InputError(f"{problem}; the plant file has {', '.join(self.units)}")
        return name, self.units[name]
