"""Reading a whole CEV file."""

import math
import re
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from ...recording import AnalogChannel, PackedDigital, Recording
from ...tables.text import within_memory
from ..record_format import ReadOptions, RecordFormat
from .filtering import is_filtered
from .layout import Layout, read_layout
from .samples import Samples, read_samples
from .settings import instrument_ratio, nominal_frequency_hz, positive

_NAME_AND_UNIT = re.compile(r"(.*?) ?\(([^()]*)\)")
_VOLTS, _AMPERES = ("V", "kV", "KV"), ("A", "kA", "KA", "mA")
# Outside these, the column holds a mark for "not measured" and not what the sampling followed.
_TRACKED_HZ = (10.0, 100.0)
_NO_TRIGGER = "No row is marked as the trigger, so its time is given to the first row."
_FILTERED = (
    "This is a filtered report, so it holds no third harmonic and no injection signal. "
    "Fetch the raw report of the same event, with the relay's command CEV R."
)


class Cev(RecordFormat):
    name = "CEV file"
    suffixes = (".cev",)

    def read(self, path: Path, options: ReadOptions) -> Recording:
        """As instantaneous primary values."""
        with within_memory(path):
            layout = read_layout(path, options.encoding)
            per_cycle, samples = _per_cycle(layout), read_samples(layout)
            analog, warnings = _analog(layout, samples)
        header, settings = layout.header, layout.settings or {}
        nominal_hz = nominal_frequency_hz(header | settings)
        time_s = _time_s(layout, samples, per_cycle, nominal_hz)
        trigger = _trigger(header)
        if trigger is None:
            warnings.append("The file's date and time cannot be read.")
        elif samples.trigger_row is None:
            warnings.append(_NO_TRIGGER)
        cycles, set_cycles = positive(header.get("NUM_OF_CYC")), positive(settings.get("LER"))
        filtered = is_filtered(
            [c.primary() for c in analog if c.unit in _VOLTS and _is_alternating(c.name, c.unit)],
            per_cycle,
            # The 400 series gives this length in seconds, and no report has only 10 cycles.
            cycles - set_cycles if cycles and set_cycles and set_cycles > 10 else None,
        )
        return Recording(
            time_s=time_s,
            analog=tuple(analog),
            digital=tuple(
                PackedDigital.of(partial(samples.digital, index), name=name)
                for index, name in enumerate(layout.digital_names)
                if name != "*" and len(samples.states)
            ),
            start=trigger and trigger - timedelta(seconds=time_s[samples.trigger_row or 0]),
            trigger=trigger,
            station=header.get("SID") or settings.get("TID", ""),
            device=header.get("FID", "").removeprefix("FID="),
            frequency_hz=nominal_hz or 0.0,
            warnings=(*_damage(layout, samples), *warnings, *[_FILTERED] * filtered),
            filtered=filtered,
            settings=settings,
            cut_short=layout.settings is None and len(time_s) < _declared_rows(layout),
        )

    def is_complete(self, path: Path) -> bool:
        """Whether the file has every row that it declares, and the end of its settings."""
        try:
            layout = read_layout(path, None)
            if layout.settings is not None:
                return not layout.settings_cut_short
            return len(layout.rows) >= max(_declared_rows(layout), 1) and layout.rows[-1].is_intact
        except InputError:
            return False


def _per_cycle(layout: Layout) -> float:
    per_cycle = positive(layout.header.get("SAM/CYC_A"))
    if per_cycle is None or not 1 <= per_cycle <= 1024:
        raise InputError(f"{layout.source}: the header gives no samples a cycle (SAM/CYC_A)")
    return per_cycle


def _declared_rows(layout: Layout) -> int:
    return round(_per_cycle(layout) * (positive(layout.header.get("NUM_OF_CYC")) or 0))


def _damage(layout: Layout, samples: Samples) -> list[str]:
    lines = [row.line for row in layout.header_rows if not row.is_intact] + samples.damaged_lines
    warnings = [
        f"The checksum of the row on line {line} is wrong, so its values may be too."
        for line in lines[:5]
    ]
    if len(lines) > 5:
        warnings.append(f"The checksums of {len(lines) - 5} more rows are wrong.")
    count, declared = len(samples.state_of_row), _declared_rows(layout)
    if declared and count != declared:
        warnings.append(f"The file declares {declared} samples but holds {count}.")
    if layout.more_reports:
        warnings.append("The file holds more than one report, and only the first was read.")
    return warnings


def _is_alternating(name: str, unit: str) -> bool:
    """Some models leave out the unit."""
    if "DC" in name:
        return False
    return unit in _VOLTS + _AMPERES if unit else name.startswith(("V", "I"))


def _analog(layout: Layout, samples: Samples) -> tuple[list[AnalogChannel], list[str]]:
    split = [
        (match[1], match[2]) if (match := _NAME_AND_UNIT.fullmatch(column[:80])) else (column, "")
        for column in layout.columns
    ]
    voltage_unit = next((u for name, u in split if u in _VOLTS and _is_alternating(name, u)), "")
    is_secondary = layout.header.get("PRIM_VAL", "").upper() in ("N", "NO")
    channels, no_ratio, no_unit = [], [], []
    for (name, unit), values in zip(split, samples.values, strict=True):
        if name == "*":
            continue
        if name.startswith("ANA"):  # a quantity that the user chose, which the summary names
            name = layout.header.get(f"ERAQ{name[3:]}") or name
        elif _is_alternating(name, unit):
            unit = unit or ("A" if name.startswith("I") else voltage_unit)
            # Even a raw report is scaled so that a sine's crest reads as its RMS value.
            values = values * math.sqrt(2)
            if is_secondary:
                kind = "CTR" if unit in _AMPERES else "PTR"
                ratio = instrument_ratio(kind, name, layout.header, layout.settings or {})
                values *= ratio or 1
                no_ratio += [name] * (ratio is None)
            no_unit += [name] * (not unit)
        channels.append(AnalogChannel(name, unit, values))
    warnings = []
    if no_ratio:
        warnings.append(
            f"The values of {', '.join(no_ratio)} are secondary, and the file gives no ratio. "
            "Give it as the channel's factor."
        )
    if no_unit:
        warnings.append(
            f"The file gives no unit for {', '.join(no_unit)}, so volts are assumed. "
            "If they are kilovolts, give the channels a factor of 1000."
        )
    return channels, warnings


def _time_s(
    layout: Layout, samples: Samples, per_cycle: float, nominal_hz: float | None
) -> NDArray[np.float64]:
    """The relay samples in step with the power frequency, which each row gives."""
    lowest_hz, highest_hz = _TRACKED_HZ
    measured_hz = positive(layout.header.get("FREQ")) or 0
    usual_hz = measured_hz if lowest_hz <= measured_hz <= highest_hz else nominal_hz
    rows_hz = np.full(len(samples.state_of_row), usual_hz or np.nan)
    for name, values in zip(layout.columns, samples.values, strict=True):
        tracked = np.flatnonzero((values >= lowest_hz) & (values <= highest_hz))
        if name.startswith("FREQ") and len(tracked):
            rows_hz = np.interp(np.arange(len(values)), tracked, values[tracked])
            break
    if np.isnan(rows_hz[0]):
        raise InputError(f"{layout.source}: the file gives no frequency (FREQ), so it has no times")
    return np.append(0, np.cumsum(1 / (per_cycle * rows_hz[:-1])))


def _trigger(header: dict[str, str]) -> datetime | None:
    try:
        year, month, day, hour, minute, second = (
            int(header[name]) for name in ("YEAR", "MONTH", "DAY", "HOUR", "MIN", "SEC")
        )
        if year < 100:
            year += 1900 if year >= 80 else 2000
        time = datetime(year, month, day, hour, minute, second)
        time += timedelta(milliseconds=float(header.get("MSEC") or 0))
    except (KeyError, ValueError, OverflowError):
        return None
    return time if time.year >= 1900 else None
