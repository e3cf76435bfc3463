"""`analyze --join`: one finding for each fault."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ...analytics.finding import GROUND_FAULTS
from ...analytics.incidents.grouping import group
from ...analytics.incidents.incident import join
from ...analytics.incidents.sighting import Sighting
from ..plant import Plant
from ..records.incidents import incident_json, sighting_of


@dataclass(frozen=True)
class Analysis:
    result: dict[str, Any]
    """As `analyze` gives it without `--join`."""
    digest: str

    def sighting(self, plant: Plant) -> Sighting:
        result = self.result
        time_s = result["time"] and datetime.fromisoformat(result["time"]).timestamp()
        return sighting_of(result["record"], plant.units[result["unit"]], time_s, result)


def joined(
    plant: Plant, analyses: list[Analysis]
) -> Iterator[tuple[dict[str, Any], tuple[str, str]]]:
    """The faults, the earliest first, and then the records that show none.

    With each comes the record that it shows the measurements of, and that record's unit.
    """
    # The same record under two names is one piece of evidence.
    by_name = sorted(analyses, key=lambda one: one.result["record"], reverse=True)
    unique = {(one.digest, one.result["unit"]): one for one in by_name}.values()
    faults = {one.sighting(plant): one for one in unique if one.result["verdict"] in GROUND_FAULTS}
    incidents = [join(fault) for fault in group(list(faults))]
    for incident in sorted(incidents, key=lambda one: (one.times_s[:1], one.latest.name)):
        found = incident_json(incident)
        own = {faults[one].digest for one in incident.sightings}
        copies = [one.result["record"] for one in reversed(by_name) if one.digest in own]
        found["records"] = list(dict.fromkeys((*found["records"], *copies)))
        shown = incident.latest.name, incident.latest.unit
        yield {"record": incident.latest.name, "time": found["first_time"]} | found, shown
    for one in reversed(by_name):
        if one.result["verdict"] not in GROUND_FAULTS:
            record, unit = one.result["record"], one.result["unit"]
            yield one.result | {"records": [record]}, (record, unit)
