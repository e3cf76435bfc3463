"""Where to look: the three windings, and the ring of slots."""

import math
from typing import Any

from markupsafe import Markup

from ...analytics.generator.winding import PHASES, Winding
from . import svg

_NEUTRAL_X, _TERMINAL_X, _FIRST_Y, _APART_Y = 50, 370, 50, 52
_TURNS, _TURN_HEIGHT = 16, 9


def x_of(location_pct: float) -> float:
    return _NEUTRAL_X + (_TERMINAL_X - _NEUTRAL_X) * min(max(location_pct, 0), 100) / 100


def scale(y: float) -> list[Markup]:
    ticks = ((0, "neutral"), (25, "25"), (50, "50 %"), (75, "75"), (100, "terminal"))
    return [svg.text(x_of(tick), y, words, style="faint") for tick, words in ticks]


def _band(low_pct: float, high_pct: float, y: float) -> str:
    return svg.box(x_of(low_pct) - 2, y - 16, x_of(high_pct) - x_of(low_pct) + 4, 26, "interval")


def windings(finding: dict[str, Any], found: dict[str, Any] | None) -> Markup:
    """With no phase named, the interval is marked on all three."""
    location_pct, (low, high) = finding["location_pct"], finding["location_interval_pct"]
    last_y, parts = _FIRST_Y + 2 * _APART_Y, []
    for index, phase in enumerate(PHASES):
        y = _FIRST_Y + index * _APART_Y
        if finding["phase"] in (None, phase):
            parts.append(_band(low, high, y))
        rivals = [one for one in finding.get("rival_places", ()) if one["phase"] in (None, phase)]
        parts += [_band(*rival["location_interval_pct"], y) for rival in rivals]
        steps = range(8 * _TURNS + 1)
        turns = (
            (x_of(100 * n / steps[-1]), y - _TURN_HEIGHT * abs(math.sin(math.pi * n / 8)))
            for n in steps
        )
        parts += [
            svg.line([(30, y), *turns, (385, y)], "wire"),
            svg.text(392, y + 5, phase, "start"),
        ]
        if finding["phase"] in (None, phase):
            parts.append(svg.dot(x_of(location_pct), y - 3, 5, "fault"))
        parts += [svg.dot(x_of(rival["location_pct"]), y - 3, 5, "candidate") for rival in rivals]
        if finding["phase"] == phase or (finding["phase"] is None and index == 0):
            words = f"{location_pct:.0f} %" + ", phase unknown" * (finding["phase"] is None)
            anchor = "start" if location_pct < 20 else "end" if location_pct > 80 else "middle"
            parts.append(svg.text(x_of(location_pct), y - 22, words, anchor, "mark"))
        if found and found["location_pct"] is not None and found["phase"] in (None, phase):
            parts.append(svg.text(x_of(found["location_pct"]), y + 24, "▲"))
            parts.append(svg.text(x_of(found["location_pct"]) - 9, y + 24, "found", "end"))
    parts.append(svg.line([(30, _FIRST_Y), (30, last_y + 14)], "wire"))
    parts += [
        svg.line([(30 - w, last_y + 14 + 4 * n), (30 + w, last_y + 14 + 4 * n)], "wire")
        for n, w in enumerate((9, 6, 3))
    ]
    parts += scale(last_y + 46)
    return svg.drawing(410, last_y + 56, f"The fault at {location_pct:.0f} % of the winding", parts)


def slot_ring(winding: Winding, coils: list[dict[str, Any]]) -> Markup:
    """The likeliest coil's slots are filled, and those of the others outlined."""

    def at(slot: int, radius: float) -> tuple[float, float]:
        angle = 2 * math.pi * (slot - 1) / winding.slots
        return 205 + radius * math.sin(angle), 120 - radius * math.cos(angle)

    ranks: dict[int, int] = {}
    for rank, coil in enumerate(coils):
        for slot in (coil["go_slot"], coil["return_slot"]):
            ranks.setdefault(slot, rank)
    parts = [svg.dot(205, 120, radius, "core") for radius in (70, 94)]
    parts += [
        svg.line([at(slot, 70), at(slot, 84)], "slot") for slot in range(1, winding.slots + 1)
    ]
    for slot, rank in ranks.items():
        if slot <= winding.slots:
            parts.append(svg.dot(*at(slot, 80), 5, "candidate" if rank else "fault"))
    best = coils[0]
    labelled = {best["go_slot"]: "mark", best["return_slot"]: "mark"}
    if all(2 < slot < winding.slots for slot in labelled):
        labelled[1] = "faint"
    for slot, style in labelled.items():
        left, top = at(slot, 108)
        parts.append(svg.text(left, top + 5, str(slot), style=style))
    parts.append(svg.text(205, 116, f"Phase {best['phase']}, branch {best['branch']}"))
    parts.append(svg.text(205, 134, f"coil {best['coil']}"))
    return svg.drawing(410, 240, f"Slots {best['go_slot']} and {best['return_slot']}", parts)
