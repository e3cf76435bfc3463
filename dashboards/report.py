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
from ..analytics.records.waveforms import Waveforms
from . import CONSOLE
from .drawings import signals, winding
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

    def drawings(self) -> dict[str, Markup | None]:
        finding, machine, drawn = self.event.get("finding"), self.machine, {}
        if finding and finding["location_interval_pct"]:
            drawn["windings"] = winding.windings(finding, self.event.get("found"))
        in_slots = [coil for coil in (finding or {}).get("coils", ()) if coil["go_slot"]]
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
