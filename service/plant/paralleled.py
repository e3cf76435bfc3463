"""Generators on one winding of a step-up transformer."""

from collections.abc import Mapping

from ...analytics.generator.grounding import ON_GROUNDED_SYSTEM, Method
from .unit import Unit

# Machines on one bus may be rated a few percent apart, such as 13.2 and 13.8 kV.
_SAME_VOLTAGE = 0.1


def connect_neighbours(units: Mapping[str, Unit]) -> None:
    """It is enough for one of two units to name the other."""
    zones = {name: {name} for name in units}
    for name, unit in units.items():
        for other in unit.paralleled_with:
            if other not in units or other == name:
                raise ValueError(f"units.{name}.paralleled_with: there is no other unit {other!r}")
            zone = zones[name] | zones[other]
            zones |= dict.fromkeys(zone, zone)
    for name, zone in zones.items():
        if neighbours := {other: units[other] for other in sorted(zone - {name})}:
            _check(name, units[name], neighbours)
            units[name].place_beside(neighbours)


def _check(name: str, unit: Unit, neighbours: Mapping[str, Unit]) -> None:
    if not unit.capacitance_uf:
        raise ValueError(f"units.{name}.capacitance_uf: is required with paralleled_with")
    if unit.connection in ON_GROUNDED_SYSTEM:
        raise ValueError(
            f"units.{name}.connection: {unit.connection} is on a grounded system, and "
            "paralleled_with is for a transformer's delta winding"
        )
    for other, beside in neighbours.items():
        differs = abs(beside.rated_kv / unit.rated_kv - 1) > _SAME_VOLTAGE
        if differs or beside.frequency_hz != unit.frequency_hz:
            raise ValueError(
                f"units.{name}.paralleled_with: {other} has another rated_kv or frequency_hz"
            )
        if unit.injection and beside.grounding.method != Method.UNGROUNDED:
            raise ValueError(
                f"units.{name}.injection: it would take the grounding of {other} for a fault, "
                "so it can be read only if this is the one grounded neutral"
            )
