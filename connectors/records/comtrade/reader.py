"""Reading a whole record."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from ...recording import PackedAnalog, PackedDigital, Recording, unpack_bit
from ...tables.text import within_memory
from ..record_format import ReadOptions, RecordFormat
from .config import Config
from .data import DataRows, holds_every_sample, measured, parse_rows
from .files import read_parts
from .time_axis import time_axis


class Comtrade(RecordFormat):
    name = "COMTRADE record"
    suffixes = (".cff",)
    part_suffixes = (".cfg", ".dat")

    def read(self, path: Path, options: ReadOptions) -> Recording:
        return read_comtrade(path, options.encoding)

    def is_complete(self, path: Path) -> bool:
        """Whether the record's data has the size that its CFG declares."""
        try:
            parts = read_parts(self.files(path), None)
        except InputError:
            return False
        return parts.config.samples > 0 and holds_every_sample(parts.data, parts.config)


def read_comtrade(path: str | Path, encoding: str | None = None) -> Recording:
    """Read a record, given its CFG, DAT or CFF file.

    `encoding` is the code page for text that is not Unicode. Raises `InputError`, naming the
    file and line, for a record that cannot be read.
    """
    with within_memory(path):
        parts = read_parts(Comtrade().files(Path(path)), encoding)
        rows = parse_rows(parts.data, parts.config, parts.data_source, parts.data_first_line)
        config, config_source, data_source = rows.config, parts.config_source, parts.data_source
        del parts  # frees the file's bytes
        time_s, time_warnings = time_axis(rows, data_source)
        _check_scaling(rows, config_source)
    return Recording(
        time_s=time_s,
        analog=tuple(
            PackedAnalog.of(
                partial(_scaled, rows.counts[index], config, index),
                name=spec.name,
                unit=spec.unit,
                primary_ratio=spec.primary_ratio,
                skew_s=spec.skew_s,
            )
            for index, spec in enumerate(config.analog)
        ),
        digital=tuple(
            PackedDigital.of(partial(unpack_bit, rows.states, index), name=name)
            for index, name in enumerate(config.digital)
        ),
        start=config.start,
        trigger=config.trigger,
        utc_offset=config.utc_offset,
        station=config.station,
        device=config.device,
        frequency_hz=config.frequency_hz,
        warnings=config.warnings + rows.warnings + time_warnings,
        cut_short=len(time_s) < config.samples,
    )


def _scaled(counts: np.ndarray, config: Config, index: int, rows: slice) -> NDArray[np.float64]:
    values = measured(counts[rows], config, index)
    values *= config.analog[index].multiplier
    values += config.analog[index].offset
    return values


def _check_scaling(rows: DataRows, source: str) -> None:
    for index, (spec, counts) in enumerate(zip(rows.config.analog, rows.counts, strict=True)):
        if counts.dtype.kind == "f":
            counts = measured(counts, rows.config, index)
        elif math.isfinite(np.iinfo(counts.dtype).min * abs(spec.multiplier) - abs(spec.offset)):
            continue  # no whole number of this size can overflow
        extremes = np.array([np.fmin.reduce(counts), np.fmax.reduce(counts)], np.float64)
        with np.errstate(over="ignore"):
            if np.isinf(extremes * spec.multiplier + spec.offset).any():
                raise InputError(
                    f"{source}: the values of {spec.name!r} are too large "
                    "after scaling; check its multiplier and offset"
                )
