"""One record's or the stream's view of a ground fault."""

from dataclasses import dataclass
from functools import cached_property

from ..finding import Finding
from ..generator.machine import Machine
from ..location.evidence import Evidence, evidence_from_json


@dataclass(frozen=True, eq=False)
class Sighting:
    name: str
    unit: str
    time_s: float | None
    """Of the onset, by the recorder's own clock. None if it has none."""
    finding: Finding
    machine: Machine
    """With this recorder's VT connection."""
    is_record: bool = True

    @property
    def source(self) -> tuple[str, bool, str]:
        """Those of one source share their instruments and their clock."""
        return self.unit, self.is_record, self.finding.recorder or ""

    @cached_property
    def zone(self) -> frozenset[str]:
        """The units that share one neutral displacement."""
        return frozenset((self.unit, *(other.name for other in self.machine.neighbours)))

    @cached_property
    def evidence(self) -> Evidence | None:
        basis = self.finding.basis
        return evidence_from_json(basis.measurements) if basis and basis.measurements else None

    @property
    def merit(self) -> tuple[float, float, str]:
        """The narrowest sorts first. Nothing in it depends on the order of arrival."""
        return self.finding.width_pct, self.time_s or 0.0, self.name
