"""What was measured: waveforms and phasors."""

from typing import Any

import numpy as np
from markupsafe import Markup

from ...analytics.records.dsp.waveforms import LINE_VOLTAGES, VOLTAGES, Floats, Waveforms
from . import svg

_PANELS = (
    ("vn", "Neutral", "V"),
    ("va", "Phase A", "V"),
    ("vb", "Phase B", "V"),
    ("vc", "Phase C", "V"),
    ("vab", "A to B", "V"),
    ("vbc", "B to C", "V"),
    ("vca", "C to A", "V"),
    ("i_injection", "Injection", "A"),
)
_TERMINALS = (*VOLTAGES, *LINE_VOLTAGES)
_WIDTH, _PANEL, _COLUMNS = 820, 84, 700


def waveforms(record: Waveforms, finding: dict[str, Any]) -> Markup:
    time_s, panels = record.time_s, [panel for panel in _PANELS if panel[0] in record.analog]
    first_s = float(time_s[0])
    length_s, bottom = float(time_s[-1]) - first_s or 1.0, 22 + _PANEL * len(panels)

    def x(at_s: float) -> float:
        return 4 + (_WIDTH - 8) * (at_s - first_s) / length_s

    parts = []
    if window := finding["window_s"]:
        parts.append(svg.box(x(window[0]), 22, x(window[1]) - x(window[0]), bottom - 22, "window"))
        parts.append(svg.text(x(window[1]), 15, "window used", "end", "faint"))
    traces = {role: _thinned(time_s, record.analog[role]) for role, _, _ in panels}
    peaks = {role: float(np.abs(values).max(initial=0)) for role, (_, values) in traces.items()}
    for index, (role, name, unit) in enumerate(panels):
        (at_s, values), peak, middle = traces[role], peaks[role], 22 + _PANEL * index + 50
        # The phases share a scale, so that the faulted one is seen to fall and the others to rise.
        scale = (max(peaks.get(r, 0) for r in _TERMINALS) if role in _TERMINALS else peak) or 1.0
        parts.append(
            svg.line(zip(map(x, at_s), middle - 30 * values / scale, strict=True), "trace")
        )
        magnitude = f"{peak / 1e3:.3g} k{unit}" if peak >= 1e3 else f"{peak:.3g} {unit}"
        parts.append(svg.text(4, middle - 36, f"{name}, peak {magnitude}", "start"))
    if (onset_s := finding["onset_s"]) is not None:
        parts.append(svg.line([(x(onset_s), 18), (x(onset_s), bottom)], "onset"))
        anchor = "end" if x(onset_s) > 110 else "start"
        parts.append(svg.text(x(onset_s) - 4, 15, f"onset {onset_s:.3f} s", anchor, "mark"))
    for fraction, anchor in ((0, "start"), (0.5, "middle"), (1, "end")):
        tick_s = first_s + fraction * length_s
        parts.append(svg.text(x(tick_s), bottom + 18, f"{tick_s:.2f} s", anchor, "faint"))
    return svg.drawing(_WIDTH, bottom + 24, "The record's waveforms", parts)


def _thinned(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each column keeps its lowest and highest sample, so that no spike is lost."""
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if len(values) <= 4 * _COLUMNS:
        return time_s, values
    starts = np.linspace(0, len(values), _COLUMNS, endpoint=False).astype(int)
    extremes = np.column_stack(
        [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    )
    return np.repeat(time_s[starts], 2), extremes.ravel()


def phasors(record: Waveforms, finding: dict[str, Any], rated_hz: float) -> Markup | None:
    """Over the window's first three cycles, as the channels are wired, with phase A upward."""
    if not finding["window_s"]:
        return None
    frequency_hz = (finding["during"] or {}).get("frequency_hz") or rated_hz
    since_s = record.time_s - finding["window_s"][0]
    found = {}
    for role in (role for role in (*_TERMINALS, "vn") if role in record.analog):
        used = (since_s >= 0) & (since_s < 3 / frequency_hz) & np.isfinite(record.analog[role])
        if used.sum() >= 8:
            angle = 2 * np.pi * frequency_hz * since_s[used]
            basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(len(angle))])
            found[role] = (
                complex(*np.linalg.lstsq(basis, record.analog[role][used])[0][:2]) / 2**0.5
            )
    if not any(found.values()):
        return None
    first = next(value for value in found.values() if value)
    turn, largest = abs(first) / first, max(map(abs, found.values()))
    parts = [svg.dot(115, 115, 90, "core")]
    for index, (role, value) in enumerate(found.items()):
        tip, name = 90 * value * turn / largest, role[1:].upper()
        end, style = (115 - tip.imag, 115 - tip.real), "mark" if role == "vn" else ""
        parts.append(svg.line([(115, 115), end], "onset solid" if style else "wire"))
        away = tip * (1 + 12 / max(abs(tip), 1))
        parts.append(svg.text(115 - away.imag, 120 - away.real, name, style=style))
        words = f"{name}  {abs(value):,.0f} V at {round(np.degrees(np.angle(value * turn)))}°"
        parts.append(svg.text(240, 80 + 24 * index, words, "start", style))
    return svg.drawing(410, 230, "The voltages as phasors", parts)
