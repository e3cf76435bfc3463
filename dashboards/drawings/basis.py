"""Why there: the probability along the winding, and the fault's voltage on the winding's curve."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from markupsafe import Markup

from ...analytics.finding import ohms
from ...analytics.generator.winding import POSITIONS
from . import svg
from .winding import scale, x_of

_BASE_Y, _HEIGHT = 140, 100
_PLANE_WIDTH, _PLANE_HEIGHT, _MARGIN_X, _MARGIN_Y = 410, 220, 45, 25
_KEY_COLUMNS, _KEY_STEP_X, _KEY_STEP_Y = 3, 115, 22


def probability(finding: dict[str, Any], dc_test_pct: float | None) -> Markup:
    """One filled curve for each phase that may hold the fault."""
    by_phase: dict[str | None, Any] = defaultdict(float)
    at_pct = 100 * POSITIONS
    for curve in finding["basis"]["along_winding"]:
        own_pct = curve["start_pct"] + curve["step_pct"] * np.arange(len(curve["probability"]))
        by_phase[curve["phase"]] += np.interp(at_pct, own_pct, curve["probability"], 0, 0)
    highest = max(density.max() for density in by_phase.values())
    parts = [svg.line([(x_of(0), _BASE_Y), (x_of(100), _BASE_Y)], "trace")]
    for density in by_phase.values():
        possible = np.flatnonzero(density)
        heights = _BASE_Y - _HEIGHT * density / highest
        tops = [(x_of(at_pct[n]), heights[n]) for n in range(possible[0], possible[-1] + 1)]
        parts.append(svg.line([(tops[0][0], _BASE_Y), *tops, (tops[-1][0], _BASE_Y)], "chance"))
    rivals, total = finding["rival_places"], np.stack(list(by_phase.values())).sum(axis=0)
    main: dict[str, Any] = finding | {"probability": 1 - sum(r["probability"] for r in rivals)}
    for place in (main, *rivals):
        low, high = place["location_interval_pct"]
        peak = total[(at_pct >= low) & (at_pct <= high)].max(initial=0)
        phase = f"{place['phase']}, " if place["phase"] != finding["phase"] else ""
        x, y = x_of(place["location_pct"]), _BASE_Y - _HEIGHT * min(peak / highest, 1) - 8
        words = f"{phase}{place['location_pct']:.0f} %"
        parts.append(svg.text(x, y - 14 * bool(rivals), words, style="mark" * (place is main)))
        if rivals:
            parts.append(svg.text(x, y, f"{100 * place['probability']:.0f} in 100", style="faint"))
    if dc_test_pct is not None:
        x = x_of(dc_test_pct)
        parts += [svg.text(x, _BASE_Y + 14, "▲"), svg.text(x, _BASE_Y + 46, "▲ DC test")]
    parts += scale(_BASE_Y + 28)
    height = _BASE_Y + (38 if dc_test_pct is None else 54)
    return svg.drawing(410, height, "The probability along the winding", parts)


def complex_plane(basis: dict[str, Any]) -> Markup:
    """Both axes have the same scale, so that angles are true."""
    windings = basis["windings"]
    likeliest, *others = (np.array(w["real"]) + 1j * np.array(w["imaginary"]) for w in windings)
    voltages = [complex(v["real"], v["imaginary"]) for v in basis["fault_voltages"]]
    # A transformer's winding reaches far away. Where it is only a rival, it is cut off.
    framed = [c for c, w in zip(others, windings[1:], strict=True) if not w["in_transformer"]]
    every = np.concatenate([likeliest, *framed, voltages, [0, 1]]).astype(np.complex128)
    width, height = np.ptp(every.real), max(np.ptp(every.imag), 0.01)
    size = min((_PLANE_WIDTH - 2 * _MARGIN_X) / width, (_PLANE_HEIGHT - 2 * _MARGIN_Y) / height)
    middle = complex(every.real.min() + width / 2, every.imag.min() + height / 2)
    plane_height = round(max(size * height + 2 * _MARGIN_Y, 120))

    def at(voltage: complex) -> tuple[float, float]:
        offset = size * (voltage - middle)
        return _PLANE_WIDTH / 2 + offset.real, plane_height / 2 - offset.imag

    parts = [svg.line([at(0), at(1)], "trace dash2")]
    for curve in others:
        points = map(at, _in_steps(curve, 100))
        parts.append(svg.line([(x, y) for x, y in points if 0 <= y <= plane_height], "trace"))
    parts.append(svg.line(map(at, likeliest), "wire"))
    parts += [svg.dot(*at(voltage), 2, "tick") for voltage in _in_steps(likeliest, 10)]
    solid, main, *rivals = voltages
    for x, y, words in ((*at(0), "neutral"), (*at(1), "terminal")):
        parts.append(svg.text(x, y + (-10 if main.imag < 0 else 19), words, style="faint"))
    farthest = max(voltages, key=lambda voltage: abs(voltage - solid))
    parts.append(svg.line([at(solid), at(farthest)], "onset"))
    first, *more = (ohms(v["fault_resistance_ohm"]) for v in basis["fault_voltages"][1:])
    marks = [(solid, 3, "tick", "solid"), (main, 5, "fault", first)]
    marks += [(rival, 5, "candidate", words) for rival, words in zip(rivals, more, strict=True)]
    # The marks may lie close together, so their words stand in a key.
    for index, (voltage, radius, style, words) in enumerate(marks):
        row, column = divmod(index, _KEY_COLUMNS)
        x, y = _MARGIN_X + column * _KEY_STEP_X, plane_height + (row + 0.5) * _KEY_STEP_Y
        parts += [svg.dot(*at(voltage), radius, style), svg.dot(x, y, radius, style)]
        parts.append(svg.text(x + 10, y + 5, f"if {words}", "start", "mark" * (style == "fault")))
    key_height = math.ceil(len(marks) / _KEY_COLUMNS) * _KEY_STEP_Y
    title = "The fault's voltage on the winding"
    return svg.drawing(_PLANE_WIDTH, plane_height + key_height, title, parts)


def _in_steps(curve: Any, steps: int) -> Any:
    return np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(curve)), curve)
