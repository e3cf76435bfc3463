"""The event report: one self-contained page, which the console also shows as its event page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from ..analytics.generator.description import settings_in_words
from ..analytics.generator.machine import Machine
from ..analytics.location import dc_test
from ..analytics.records.dsp.waveforms import Waveforms
from . import CONSOLE
from .drawings import basis, signals, winding
from .tables import element_table

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True
)


@dataclass(frozen=True)
class Report:
    plant: str
    when: str
    event: dict[str, Any]
    """As the API gives it."""
    machine: Machine | None
    waveforms: Waveforms | None
    notes: Sequence[str]
    digest: str | None = None
    """Of the record's samples."""
    narrowed: dict[str, Any] | None = None
    """The finding with the crew's DC test taken into account."""

    @property
    def located(self) -> dict[str, Any] | None:
        """The finding that the crew should go by."""
        return self.narrowed or self.event.get("finding")

    def drawings(self) -> dict[str, Markup | None]:
        finding, machine, drawn = self.event.get("finding"), self.machine, {}
        located, reasons = self.located or {}, (finding or {}).get("basis") or {}
        if located.get("location_interval_pct"):
            drawn["windings"] = winding.windings(located, self.event.get("found"))
        if finding and reasons.get("along_winding"):
            test = located["methods"].get(dc_test.METHOD, {})
            drawn["probability"] = basis.probability(finding, test.get("location_pct"))
        if reasons.get("windings"):
            drawn["plane"] = basis.complex_plane(reasons)
        in_slots = [coil for coil in located.get("coils") or () if coil["go_slot"]]
        if in_slots and machine and machine.winding and machine.winding.slots:
            drawn["slots"] = winding.slot_ring(machine.winding, in_slots)
        if finding and self.waveforms and machine:
            drawn["waveforms"] = signals.waveforms(self.waveforms, finding)
            drawn["phasors"] = signals.phasors(self.waveforms, finding, machine.frequency_hz)
        return drawn


def _unbroken(text: str) -> str:
    """A figure stays on the same line as its unit."""
    return re.sub(r"(?<=\d) (?=%|[kM]?Ω)", "\N{NO-BREAK SPACE}", text)


def render(reports: Sequence[Report], fragment: bool = False) -> str:
    return render_page(
        "report.html",
        reports=reports,
        fragment=fragment,
        element_table=element_table,
        settings_in_words=settings_in_words,
        unbroken=_unbroken,
        version=version("statorwatch"),
    )


def render_page(template: str, **content: Any) -> str:
    style = Markup((CONSOLE / "base.css").read_text(encoding="utf-8"))
    return _TEMPLATES.get_template(template).render(style=style, **content)
